"""Compare `select="least-regret"` with enumeration on seeded small games.

The games and their truth come from the tests. The exit code is 1 unless all answers are complete
and right. A game that minep refuses for an undefined objective is counted apart.
"""

import argparse
import sys
import time
from collections import Counter
from importlib import import_module
from pathlib import Path

import minep_core as minep

#: How each game is drawn, and the method.
KINDS: dict[str, tuple[dict[str, bool], str]] = {
    "quadratic": ({"formulas": False}, "auto"),
    "owner-bound rows": ({"formulas": False, "owners": True}, "auto"),
    "formulas": ({}, "auto"),
    "nonlinear rows": ({"owners": True, "binary": True}, "auto"),
    "cuts": ({"formulas": False, "owners": True}, "cuts"),
}


def main(arguments: list[str] | None = None) -> int:
    """Print each game that fails, and then the counts."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--games", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args(arguments)
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    games = import_module("methods.complete.formula_games")
    counts: Counter[str] = Counter()
    for seed in range(options.first_seed, options.first_seed + options.games):
        kind = list(KINDS)[seed % len(KINDS)]
        drawn = games.Drawn(seed, **KINDS[kind][0])
        method = KINDS[kind][1]
        try:
            result = minep.solve(drawn.game, select="least-regret", method=method, threads=1)
        except minep.InputError as error:
            if "not a finite number" not in str(error):
                raise
            counts["refused for an undefined objective"] += 1
            continue
        try:
            games.check_least_regret(result, drawn.enumerated())
            counts[f"agree, {result.status}"] += 1
        except AssertionError:
            counts["FAIL"] += 1
            print(f"seed {seed} ({kind}): {result}, bound {result.least_regret_bound}", flush=True)
    print(dict(counts), f"in {time.process_time():.1f} s of CPU")
    return int("FAIL" in counts)


if __name__ == "__main__":
    sys.exit(main())
