"""Prints the size of proofs, and the times to write and to check them.

The folders hold game files, or for `--models` unit_commitment.py and pglib-uc files in data/.
Writing is a run with a proof less a run without. Checking is `python -m minep_check` in a new
process, from the game's JSON file.
"""

import argparse
import gzip
import json
import runpy
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import minep_core as minep
from measuring import duration, timed, warm_up

_SEARCH_SECONDS = 120  # a game with no equilibrium in that time is left out


class Measured(NamedTuple):
    name: str
    size: int
    packed: int
    solving: float
    writing: float
    checking: float
    holds: bool


def measure(name: str, game: minep.Game, **options: Any) -> Measured | None:
    """Return the figures, or None if the run finds no equilibrium."""
    solving, result = timed(minep.solve, game, time_limit=_SEARCH_SECONDS, **options)
    if result.status != "equilibrium":
        return None
    with TemporaryDirectory() as folder:
        file, proof = Path(folder, "game.json"), Path(folder, "proof.json.gz")
        both, result = timed(minep.solve, game, proof=proof, **options)
        minep.save(game, file)
        command = [sys.executable, "-m", "minep_check", file, proof]
        checking, done = timed(subprocess.run, command, capture_output=True, text=True)
        if done.returncode:
            print(f"  {name}: {done.stdout}{done.stderr}")
        sizes = len(gzip.decompress(proof.read_bytes())), proof.stat().st_size
    return Measured(name, *sizes, solving, max(both - solving, 0), checking, not done.returncode)


def sections(arguments: argparse.Namespace) -> Iterator[tuple[str, Iterator[Measured | None]]]:
    """Yield a title and the measurements of each group of games."""
    for kind in arguments.markets:
        yield f"market, {kind}", map(measure, [kind], [minep.generate("cournot", kind=kind)])
    for folder in arguments.folders:
        files = sorted(folder.glob("*.json"))[:: arguments.every]
        yield folder.name, (measure(file.stem, minep.load(file)) for file in files)
    if arguments.models:
        from minep_pyomo import from_pyomo

        build = runpy.run_path(str(arguments.models / "unit_commitment.py"))["build"]
        for day in sorted((arguments.models / "data").glob("rts_gmlc*.json"))[:: arguments.every]:
            game = from_pyomo(build(json.loads(day.read_text()), total_var=True))
            yield day.stem, iter([measure(day.stem, game, rel_eps=1e-4)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="of games, such as lot-sizing")
    parser.add_argument("--models", type=Path, help="for days with 73 generators, at rel_eps 1e-4")
    parser.add_argument("--markets", nargs="*", default=["weak", "gram"], help="the paper's")
    parser.add_argument("--every", type=int, default=1, help="take only every so many files")
    arguments = parser.parse_args()
    warm_up()
    minep.solve(minep.generate("lot-sizing"))
    for title, results in sections(arguments):
        rows = [row for row in results if row]
        print(f"\n{title}: {sum(row.holds for row in rows)} of {len(rows)} proofs hold")
        summaries = {"median": statistics.median, "largest": max} if rows[1:] else {"": max}
        for label, summary in summaries.items() if rows else ():
            size, packed, *times = (summary(row[k] for row in rows) for k in range(1, 6))
            solving, writing, checking = map(duration, times)
            print(
                f"  {label:<8}{size / 1e3:,.0f} kB, {packed / 1e3:,.0f} kB packed; "
                f"solve {solving}, write {writing}, check {checking}",
                flush=True,
            )


if __name__ == "__main__":
    main()
