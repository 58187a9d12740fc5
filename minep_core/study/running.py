"""Runs what is left of a study, and keeps each run as it ends."""

import time
from collections.abc import Callable, Generator
from contextlib import closing
from itertools import groupby
from os import PathLike
from typing import TYPE_CHECKING

import attrs

from minep_core.cluster.spread import check_workers, spread
from minep_core.errors import InputError
from minep_core.study.definition import Case, Study
from minep_core.study.stored import belongs, with_expressions
from minep_core.study.table import Ledger, Row, Table
from minep_core.study.task import Solved, run_case

if TYPE_CHECKING:
    from distributed import Client

_TABLE_PAUSE = 5.0  # seconds between rewrites of the table, which the results can always restore


def run_study(
    study: Study,
    folder: str | PathLike[str],
    *,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    on_row: Callable[[Row], object] | None = None,
) -> Table:
    """Make the runs that `folder` does not hold yet, and write its `results.csv`.

    A run that fails is a row with the status `failed`, and is tried again by the next call.
    Ctrl-C loses only the runs in progress.

    Args:
        workers: How many local processes. By default, one for each core.
        scheduler: A Dask scheduler's address, or a `Client`, to use in their place.
        on_row: Called with each row: first those that the folder holds, then as runs end.
    """
    if not isinstance(study, Study):
        raise InputError(f"Expected a Study, not {type(study).__name__}. Use Study or load_study.")
    ledger = Ledger(study, folder)
    with closing(rows_of(ledger, workers, scheduler)) as rows:
        for row in rows:
            if on_row is not None:
                on_row(row)
    ledger.check_record()
    return ledger.table()


def rows_of(
    ledger: Ledger, workers: int | None, scheduler: "str | Client | None"
) -> Generator[Row, None, None]:
    """Yield the rows as they become known. However this ends, the table is written."""
    check_workers(workers, scheduler)
    study, folder = ledger.study, ledger.folder
    folder.claim(study)
    left = _take_kept(ledger)
    tasks = (
        (case, (attrs.evolve(case, source=case.source.to_send()), study.distances)) for case in left
    )
    try:
        yield from list(ledger.rows.values())
        if not left:
            return
        written = time.monotonic()
        with closing(spread(run_case, tasks, workers=workers, scheduler=scheduler)) as outcomes:
            for case, outcome in outcomes:
                if isinstance(outcome, Solved):
                    outcome = attrs.evolve(outcome, result=case.source.received(outcome.result))
                    folder.keep(case.number, outcome)
                yield ledger.add(case, outcome.result if isinstance(outcome, Solved) else outcome)
                if time.monotonic() - written > _TABLE_PAUSE:
                    ledger.write()
                    written = time.monotonic()
    finally:
        ledger.write()


def _take_kept(ledger: Ledger) -> list[Case]:
    """Enter the runs that the folder holds, and return the others."""
    study, folder, left = ledger.study, ledger.folder, list[Case]()
    for source, cases in groupby(ledger.design.cases, lambda case: case.source):
        game = None
        for case in cases:
            if (result := folder.kept(case.number, with_distances=study.distances)) is None:
                left.append(case)
                continue
            if (game := game or source.rebuilt(result)) and not belongs(result, game):
                raise InputError(
                    f"{folder.path}: it belongs to a study in which the game {source.label!r} has "
                    f"other objectives or constraints, in run {case.number}. The code that builds "
                    "it, or what that reads or imports, has changed. Give a new folder."
                )
            ledger.add(case, with_expressions(result, game) if game else result)
    return left
