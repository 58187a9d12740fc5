"""Checks regret bounds of small mixed-integer players against exact optima.

Each seed draws a player with free variables, equations, big-M rows and bounds up to 1e9, and a few
near-best profiles. Its optimum is found in fractions, by code that shares nothing with minep. The
exit code is 1 if any bound is false, or any refutation is.
"""

import argparse
import itertools
import math
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

import minep_core as minep

EPS = 1e-6
PROFILES_OF_A_PLAYER = 4
_FAR = Fraction(10**40)  # stands for a missing bound; an optimum out there is no optimum
Reading = Callable[[float], Fraction]


def draw_player(seed: int) -> minep.Player:
    """Return a player with up to eight variables, of which at most three are integers."""
    random = np.random.default_rng(seed)
    whole, size = int(random.integers(1, 4)), int(random.integers(3, 9))
    integer = np.arange(size) < min(whole, size - 1)
    wide = [10, 100, 1000, 1000, 1e5, 1e7, 1e9, math.inf]
    upper = np.where(integer, random.choice([1, 1, 2, 3], size), random.choice(wide, size))
    lower = np.where(~integer & (random.random(size) < 0.3), -random.choice(wide, size), 0.0)
    inside = np.where(
        integer, random.integers(0, upper.clip(max=3) + 1), random.uniform(0, 10, size)
    )
    inside, rows, sides = inside.round(1), [], []
    for _ in range(random.integers(1, 6)):
        row = random.uniform(-10, 10, size).round(1) * (random.random(size) < 0.5)
        row = np.where(random.random(size) < 0.3, np.sign(row), row)
        if random.random() < 0.25:  # a continuous variable that an integer switches on
            row, switch = np.zeros(size), random.integers(integer.sum())
            row[[switch, random.integers(integer.sum(), size)]] = (
                -(10.0 ** random.integers(2, 8)),
                1,
            )
            inside[switch] = max(inside[switch], 1)
            rows.append(row), sides.append(None)
        elif row.any():
            rows.append(row), sides.append(random.choice([0, 1, 1, 1, 1]) * random.uniform(0, 50))
    rows, sides = rows or [np.ones(size)], sides or [5.0]
    tops = [0 if s is None else round(r @ inside + s, 2) for r, s in zip(rows, sides, strict=True)]
    bottoms = [top if s == 0 else -math.inf for top, s in zip(tops, sides, strict=True)]
    return minep.Player(
        "a",
        random.uniform(-10, 10, size).round(1) * (random.random(size) < 0.9),
        lower=lower,
        upper=upper,
        integer=integer,
        constraints=minep.Constraints(np.array(rows), lower=bottoms, upper=tops),
    )


def as_typed(value: float) -> Fraction:
    """Return the decimal that a float stands for."""
    return Fraction(str(value))


def exact_optimum(
    player: minep.Player, whole: tuple[int, ...], read: Reading = Fraction
) -> list[Fraction] | None:
    """Minimise with these integers by the dual simplex method. Return None if infeasible.

    The table has a line for each variable and row, in terms of those that sit at a limit.
    """
    rows, size, count = player.constraints, player.size, len(whole)

    def limit(value: float) -> Fraction:
        return read(value) if math.isfinite(value) else _FAR * (1 if value > 0 else -1)

    lower = [
        *whole,
        *map(limit, player.lower[count:]),
        *(limit(v) * (1 + 10**9 * math.isinf(v)) for v in rows.lower),
    ]
    upper = [*whole, *map(limit, player.upper[count:]), *map(limit, rows.upper)]
    table = [list(map(read, line)) for line in [*np.eye(size), *rows.matrix, player.linear]]
    at = [upper[k] if table[-1][k] < 0 else lower[k] for k in range(size)]
    held = list(range(size))
    while True:
        values = [sum(a * x for a, x in zip(line, at, strict=True) if a) for line in table[:-1]]
        missed = next((i for i, v in enumerate(values) if not lower[i] <= v <= upper[i]), None)
        if missed is None:
            return values[:size]
        line, sign = table[missed][:], 1 if values[missed] < lower[missed] else -1
        movable = [
            k
            for k in range(size)
            if line[k] and at[k] != (upper if sign * line[k] > 0 else lower)[held[k]]
        ]
        if not movable:
            return None
        k = min(movable, key=lambda k: (abs(table[-1][k] / line[k]), held[k]))
        held[k], at[k] = missed, (lower if sign > 0 else upper)[missed]
        for other in table:
            if factor := other[k] / line[k]:
                other[:] = [a - factor * b for a, b in zip(other, line, strict=True)]
                other[k] = factor


def near_best(
    player: minep.Player, read: Reading = Fraction
) -> tuple[Fraction, list[np.ndarray]] | None:
    """Return the least cost and the best strategies for some values of the integers, best first."""
    ranges = [range(int(top) + 1) for top in player.upper[player.integer]]
    wholes = itertools.product(*ranges)
    points = [p for whole in wholes if (p := exact_optimum(player, whole, read))]
    points.sort(key=lambda point: cost_of(player, point))
    if not points or any(abs(x) > _FAR / 10**15 for point in points for x in point):
        return None
    strategies = [np.array(point, dtype=float) for point in points[:PROFILES_OF_A_PLAYER]]
    return cost_of(player, points[0]), strategies


def cost_of(player: minep.Player, point: list[Fraction] | np.ndarray) -> Fraction:
    """Return a point's exact cost."""
    return sum(Fraction(c) * Fraction(x) for c, x in zip(player.linear, point, strict=True))


def outcomes(seed: int, solvers: list[str]) -> Iterator[tuple[str, str]]:
    """Yield what each solver makes of each near-best profile of one player."""
    player = draw_player(seed)
    if (found := near_best(player)) is None:
        return
    game = minep.Game([player])
    for strategy, solver in itertools.product(found[1], solvers):
        regret = cost_of(player, strategy) - found[0]
        try:
            certificate = minep.verify(game, {"a": strategy}, solver=solver, eps=EPS, time_limit=20)
        except minep.MinepError as error:  # rounding to floats may have left the rows
            yield solver, "infeasible" if "comes to" in str(error) else "open"
        else:
            yield solver, verdict(certificate, regret, player, strategy)


def verdict(
    certificate: minep.Certificate, regret: Fraction, player: minep.Player, strategy: np.ndarray
) -> str:
    """A better reply may use the rows' tolerance, which is worth up to 1e-8 of the cost's terms.

    It may also hold only in the decimals as typed: in floats, 3 * 1.3 is more than 3.9.
    """
    if certificate.max_regret < regret * (1 - Fraction(1, 10**12)) - Fraction(1, 10**12):
        return "false"
    least = EPS / 10 - 1e-8 * np.abs(player.linear) @ np.abs(strategy)
    if certificate.is_refuted and regret < least:
        typed = near_best(player, as_typed)
        if typed is None or cost_of(player, strategy) - typed[0] < least:
            return "false"
    if not (certificate.is_equilibrium or certificate.is_refuted):
        return "open"
    is_own = all(basis.kind in ("own_bound", "listing") for basis in certificate.bases.values())
    return "own" if is_own and certificate.bases else "two runs" if certificate.bases else "refuted"


def main() -> int:
    """Print each profile that is false or open, and then a count for each solver."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--profiles", type=int, default=50_000, help="for each solver")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--solvers", nargs="+", default=["highs", "scip", "gurobi"])
    options = parser.parse_args()
    counts: dict[str, Counter[str]] = {solver: Counter() for solver in options.solvers}
    for seed in itertools.count(options.first_seed):
        for solver, outcome in outcomes(seed, options.solvers):
            if outcome != "infeasible":
                counts[solver][outcome] += 1
            if outcome in ("false", "open"):
                print(f"seed {seed}, {solver}: {outcome}", flush=True)
        if min(count.total() for count in counts.values()) >= options.profiles:
            break
    for solver, count in counts.items():
        print(f"{solver}, seeds up to {seed}: {dict(count)}")
    return int(any(count["false"] for count in counts.values()))


if __name__ == "__main__":
    sys.exit(main())
