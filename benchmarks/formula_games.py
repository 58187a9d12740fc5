"""Looks for false claims on random games with formulas, against their truth in 150 digits.

    python benchmarks/formula_games.py --seeds 0 5000 --solvers auto scip gurobi

It exits with 1 if a claim is false or a run crashes, and prints each such game.
"""

import argparse
import logging
import sys
import traceback
from collections import Counter, defaultdict
from time import process_time

from formula_fuzz.claims import Verdict, judge
from formula_fuzz.drawing import KINDS, draw
from formula_fuzz.truth import Truth
from minep_core.engine.dispatch import portfolio


def main() -> int:
    """Judge each game on each solver, and print how the runs ended."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", nargs=2, type=int, default=[0, 100], metavar=("FIRST", "END"))
    parser.add_argument("--solvers", nargs="+", default=["auto", "scip", "gurobi"])
    parser.add_argument("--kinds", nargs="+", choices=set(KINDS), default=KINDS)
    parser.add_argument("--time-limit", type=float, default=0.12, help="seconds for each run")
    parser.add_argument("--verbose", action="store_true", help="name the runs that are undecided")
    parser.add_argument(
        "--unchecked",
        action="store_true",
        help="believe the solvers' bounds, as minep must where a problem is too large to refute",
    )
    arguments = parser.parse_args()
    logging.getLogger("minep").setLevel(logging.ERROR)
    if arguments.unchecked:
        portfolio.needs_refuting = lambda problem, solver: False
    counts: dict[str, Counter] = defaultdict(Counter)
    seconds: Counter = Counter()
    for seed in range(*arguments.seeds):
        if (drawn := draw(seed)).kind not in arguments.kinds:
            continue
        truth = Truth(drawn)
        for solver in arguments.solvers:
            began = process_time()
            try:
                verdict = judge(truth, seed, solver, arguments.time_limit)
            except Exception:
                verdict = Verdict("crash", False, [traceback.format_exc(limit=-4)])
            seconds[solver] += process_time() - began
            counts[solver].update(
                games=1, decided=int(verdict.is_decided), false=int(bool(verdict.falsehoods))
            )
            counts[solver][f"{drawn.kind}: {verdict.outcome}"] += 1
            if verdict.falsehoods:
                print(
                    f"FALSE seed {seed} on {solver}: {verdict.falsehoods[0]}\n  {drawn}", flush=True
                )
            elif arguments.verbose and not verdict.is_decided:
                print(
                    f"seed {seed} on {solver}: {verdict.message or verdict.outcome}, {drawn.terms}",
                    flush=True,
                )
    for solver, count in counts.items():
        totals = ", ".join(f"{count[word]} {word}" for word in ("games", "decided", "false"))
        print(f"{solver}: {totals}, in {seconds[solver]:.0f} s of CPU")
        print("".join(f"  {n:5} {key}\n" for key, n in sorted(count.items()) if ":" in key), end="")
    return int(any(count["false"] for count in counts.values()))


if __name__ == "__main__":
    sys.exit(main())
