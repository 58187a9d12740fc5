"""`minep study`: many runs into one folder."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from minep_core.api import solve
from minep_core.cli import options
from minep_core.cli.console import emit_json, note
from minep_core.cli.exits import Exit
from minep_core.cli.job import Job
from minep_core.cli.options import option
from minep_core.cli.progress import Ticker
from minep_core.cli.solve import conclude
from minep_core.cli.summary.study import show_study, tally
from minep_core.contracts.factory import parse_setting
from minep_core.errors import InputError, MinepError
from minep_core.proof.ledger import Status

if TYPE_CHECKING:
    from minep_core.study import Study, Table

_PAPER = "paper"
_PROVED = (Status.EQUILIBRIUM, Status.NO_EQUILIBRIUM)


def study(
    source: Annotated[
        str,
        typer.Argument(
            metavar="STUDY", help="A .toml file, or paper. With --restarts: a game file or family."
        ),
    ],
    output: Annotated[
        Path, option("--output", "-o", metavar="DIR", help="The study's folder. It resumes there.")
    ],
    workers: Annotated[
        int | None, option(metavar="N", help="Local processes. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    seeds: Annotated[
        int | None, option(metavar="N", help="With paper: how many markets. Default: 50.")
    ] = None,
    restarts: Annotated[
        int | None, option(metavar="N", help="Spread N restarts of one game, until one succeeds.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        option(
            "--set",
            metavar="KEY=VALUE",
            help="With paper or --restarts: a family's parameter. With --restarts also an option.",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Run a sweep, a grid of games and options, the paper's experiment, or restarts of a game."""
    from minep_core.study import run_study, solve_restarts

    where: dict[str, Any] = {"workers": workers, "scheduler": scheduler}
    if seeds is not None and (source != _PAPER or restarts is not None):
        raise InputError("--seeds is for the study paper. A study file has the key 'seeds'.")
    if restarts is not None:
        flags = [key for key in solve.__kwdefaults__ or {} if key != "restarts"]
        with Ticker("Restarts"):
            job = Job.of(source, dict.fromkeys(flags), settings)
            result = solve_restarts(job.game(), restarts, folder=output, **where, **job.options)
        conclude(result, output / "best.json", as_json=as_json)
    chosen = _study(source, seeds, settings or [])
    try:
        with Ticker("Study") as ticker:
            table = run_study(chosen, output, on_row=_counter(ticker, len(chosen)), **where)
    except KeyboardInterrupt:
        note(f"{output} keeps the runs that ended. The same command makes the rest.")
        raise
    figures = _figures(table) if source == _PAPER or table.swept else []
    if as_json:
        files = {"table": str(table.path), "figures": list(map(str, figures))}
        emit_json({"format": "minep-study-table", "version": 1, **files, "rows": table.rows})
    else:
        show_study(table, figures, beside_paper=source == _PAPER)
    proved = all(row["status"] in _PROVED for row in table.rows)
    raise typer.Exit(int(Exit.PROVED if proved else Exit.UNPROVED))


def _study(source: str, seeds: int | None, settings: Sequence[str]) -> "Study":
    from minep_core.study import load_study, paper_study

    if source == _PAPER:
        given = {key.replace("-", "_"): value for key, value in map(parse_setting, settings)}
        return paper_study(**given | ({} if seeds is None else {"seeds": seeds}))
    if Path(source).suffix.lower() != ".toml":
        raise InputError(
            f"{source!r} is not a study. Give paper or a .toml file, or a game with --restarts."
        )
    if settings:
        raise InputError("--set is for paper and --restarts. Write the setting in the study file.")
    return load_study(source)


def _counter(ticker: Ticker, total: int) -> Callable[[dict[str, Any]], None]:
    statuses: Counter[str] = Counter()

    def count(row: dict[str, Any]) -> None:
        statuses[row["status"]] += 1
        ticker.text = f"{statuses.total()} of {total} runs ({tally(statuses)})"

    return count


def _figures(table: "Table") -> list[Path]:
    from minep_core.plot import save_figure
    from minep_core.study import paper_figures, plot_sweep

    try:
        if not table.swept:
            return paper_figures(table)
        save_figure(plot_sweep(table), path := table.path.with_name("sweep.png"))
        return [path]
    except MinepError as error:
        note(f"{error} The same command then draws the figures from the runs that are kept.")
        return []
