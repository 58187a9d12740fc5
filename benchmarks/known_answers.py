"""Solve games with published answers, and count right, wrong and undecided claims.

FOLDER has a subfolder for each set, with its games and an answers.csv; see docs/known-answers.md.
The exit code is 1 if any claim is wrong.
"""

import argparse
import csv
import json
import math
import statistics
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import attrs

import minep_core as minep

RIGHT, WRONG, UNDECIDED = "right", "wrong", "undecided"
SETTLED = "settled"  # a proof where the authors ran out of time, or sought none
VERDICTS = (RIGHT, SETTLED, WRONG, UNDECIDED)
RECHECK_SECONDS = 30
Row = dict[str, str]


@attrs.frozen
class Outcome:
    """One game's line of the report."""

    file: str
    verdict: str
    seconds: float
    published_seconds: float | None
    note: str
    rests_on_solvers: bool = False


def total(result: minep.Result | minep.Equilibrium) -> float:
    """Add up the players' objectives, each in its own sense, as the answers do."""
    return math.fsum(result.objectives.values())


def agrees(found: float, published: str) -> bool:
    """Compare with a figure that was printed to six digits."""
    return math.isclose(found, float(published), rel_tol=1e-5, abs_tol=1e-4)


def judge_any(result: minep.Result, row: Row) -> str:
    """Some equilibrium is asked for."""
    if result.status == "undecided":
        return UNDECIDED
    if row.get("published") == "open" and not row.get("best_total"):
        return SETTLED
    has_none = row.get("published") == "none" or row.get("count") == "0"
    has_none |= row.get("all_equilibria") == "[]"
    return RIGHT if has_none == (result.status == "no_equilibrium") else WRONG


def judge_unpublished(result: minep.Result, _: Row) -> str:
    """Nobody has published whether there is a pure equilibrium."""
    return UNDECIDED if result.status == "undecided" else SETTLED


def judge_best(result: minep.Result, row: Row) -> str:
    """The best equilibrium is asked for. Every player of these sets maximises."""
    verdict, known, is_open = (
        judge_any(result, row),
        row["best_total"],
        row.get("published") == "open",
    )
    if verdict in (WRONG, UNDECIDED):
        return verdict
    if known:
        reach = total(result) if result.complete else result.welfare_bound
        if reach is not None and reach < float(known) - 1e-6:
            return WRONG
        if not is_open and total(result) > float(known) + 1e-6:
            return WRONG
    return UNDECIDED if not result.complete else SETTLED if is_open else RIGHT


def judge_all(result: minep.Result, row: Row) -> str:
    """Every equilibrium is asked for."""
    listed = json.loads(row["all_equilibria"]) if "all_equilibria" in row else None
    found, count = result.equilibria, int(row["count"]) if listed is None else len(listed)
    profiles = [{name: x.tolist() for name, x in item.profile.items()} for item in found]
    if len(found) > count or (listed is not None and any(p not in listed for p in profiles)):
        return WRONG
    if not result.complete:
        return UNDECIDED
    if len(found) < count:
        return WRONG
    ends = {"best_total": found[0], "worst_total": found[-1]} if found else {}
    fits = all(agrees(total(end), row[key]) for key, end in ends.items() if row.get(key))
    return RIGHT if fits else WRONG


JUDGES: dict[str, Callable[[minep.Result, Row], str]] = {
    "any": judge_any,
    "best": judge_best,
    "all": judge_all,
}
#: What each set asks for, and its time limit in seconds.
SETS = {
    "edge": ("all", 60.0),
    "nfg": ("all", 60.0),
    "integer-quadratic": ("all", 60.0),
    "knapsack-shared": ("best", 120.0),
    "knapsack": ("best", 300.0),
    "knapsack-mixed": ("any", 10.0),
    "knapsack-signed": ("any", 10.0),
    "knapsack-large": ("any", 60.0),
    "lot-sizing": ("any", 60.0),
}
MIXED_ANSWERS = {"knapsack-signed"}  # their published runs sought mixed equilibria


def play(options: argparse.Namespace, name: str, row: Row) -> Outcome:
    """Solve one game and judge the claim."""
    select, limit = SETS[name]
    select = select if options.method in ("auto", "cuts") else "any"
    is_bad_input = row.get("all_equilibria") == ""
    published = float(row["published_seconds"]) if row.get("published_seconds") else None
    began = time.perf_counter()
    try:
        game = minep.load(options.folder / name / row["file"])
        result = minep.solve(
            game,
            method=options.method,
            solver=options.solver,
            select=select,
            time_limit=options.time_limit or limit,
            threads=1,
        )
    except minep.MinepError as error:
        verdict = RIGHT if is_bad_input and isinstance(error, minep.InputError) else UNDECIDED
        return Outcome(row["file"], verdict, time.perf_counter() - began, published, str(error))
    wrong = is_bad_input or is_refuted(game, result)
    judge = judge_unpublished if name in MIXED_ANSWERS else JUDGES[select]
    verdict = WRONG if wrong else judge(result, row)
    bases = [*result.proof.players.values(), *result.proof.search]
    solvers = sorted({basis.solvers for basis in bases if basis.is_solvers_word})
    note = ", ".join([describe(result), *(f"according to {names}" for names in solvers)])
    is_word = bool(solvers) and verdict != UNDECIDED
    return Outcome(row["file"], verdict, result.seconds, published, note, is_word)


def is_refuted(game: minep.Game, result: minep.Result) -> bool:
    """Look for a better reply at a claimed equilibrium, in a fresh run on HiGHS."""
    if result.status != "equilibrium":
        return False
    try:
        check = minep.verify(game, result.profile, solver="highs", time_limit=RECHECK_SECONDS)
    except minep.SolverError:  # HiGHS does not take every game
        return False
    return check.is_refuted


def describe(result: minep.Result) -> str:
    """Say what was claimed."""
    parts = [f"{result.status} ({result.reason})"]
    if result.select == "all":
        parts.append(f"count {len(result.equilibria)}")
    if result.status == "equilibrium":
        parts.append(f"total {total(result):.8g}")
    if not result.complete and result.welfare_bound is not None:
        parts.append(f"bound {result.welfare_bound:.8g}")
    if result.potential:
        parts.append(f"{result.potential} potential")
    return ", ".join([*parts, f"on {result.solver}"])


def outcomes(options: argparse.Namespace, name: str) -> Iterator[Outcome]:
    """Yield a set's outcomes in the order of its answers."""
    with (options.folder / name / "answers.csv").open(newline="", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if fnmatch(row["file"], options.match)]
    if options.jobs == 1:
        yield from map(partial(play, options, name), rows)
        return
    with ProcessPoolExecutor(options.jobs, mp_context=get_context("spawn")) as pool:
        yield from pool.map(partial(play, options, name), rows)


def summary(name: str, found: list[Outcome]) -> str:
    """Return a set's row of the closing table."""
    counts = Counter(outcome.verdict for outcome in found)
    on_solvers = sum(outcome.rests_on_solvers for outcome in found)
    ours = [outcome.seconds for outcome in found]
    theirs = [o.published_seconds for o in found if o.published_seconds is not None]
    times = [
        f"{statistics.median(seconds):.3g} / {max(seconds):.4g}" if seconds else "-"
        for seconds in (ours, theirs)
    ]
    cells = [name, len(found), *(counts[verdict] for verdict in VERDICTS), on_solvers, *times]
    return f"| {' | '.join(map(str, cells))} |"


def parse(arguments: list[str] | None) -> argparse.Namespace:
    """Read the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--sets", nargs="+", choices=SETS, help="default: all that FOLDER has")
    parser.add_argument("--match", default="*", help="only files like this, such as '*pot*'")
    parser.add_argument("--time-limit", type=float, help="seconds for a game; default: by set")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--jobs", type=int, default=1, help="games solved at once")
    options = parser.parse_args(arguments)
    present = [name for name in SETS if (options.folder / name / "answers.csv").is_file()]
    options.sets = options.sets or present or list(SETS)
    if missing := [name for name in options.sets if name not in present]:
        parser.error(f"{options.folder} has no {missing[0]}/answers.csv")
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    return options


def main(arguments: list[str] | None = None) -> int:
    """Print a line for each game as it ends, and then a table."""
    options = parse(arguments)
    results: dict[str, list[Outcome]] = {name: [] for name in options.sets}
    for name, found in results.items():
        print(f"\n{name}: file, verdict, seconds, published seconds", flush=True)
        for item in outcomes(options, name):
            found.append(item)
            theirs = "-" if item.published_seconds is None else f"{item.published_seconds:.2f}"
            figures = f"{item.verdict:9} {item.seconds:7.2f} {theirs:>8}"
            print(f"  {item.file:28} {figures}  {item.note}", flush=True)
    counts = "Games | Right | Settled | Wrong | Undecided | On solvers' word"
    print(f"\n| Set | {counts} | Median / most s | Published |")
    print("|---" * 9 + "|")
    print(*(summary(name, found) for name, found in results.items()), sep="\n")
    return int(any(item.verdict == WRONG for found in results.values() for item in found))


if __name__ == "__main__":
    sys.exit(main())
