"""The tree of a small convex player, with every relaxation solved in fractions.

It is slow, but needs no solver, and no range or coefficient is too wide for it.
"""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from minep_check.arithmetic import value_at
from minep_check.equilibrium import Response
from minep_check.errors import Rejected
from minep_check.tree import Goal
from minep_core.formats.proofs.correcting import over_one_denominator
from minep_core.formats.proofs.draft import Draft, Split
from minep_core.formats.proofs.exact_lemke import exact_lemke
from minep_core.formats.proofs.exact_text import decimal_below
from minep_core.formats.proofs.floating import Columns
from minep_core.numerics.arrays import Matrix

MOST_SIZE = 40  #: variables and rows together
_MOST_WORK = 1e7  # the cubes of the sizes of all relaxations


def rational_parts(response: Response) -> list[dict[str, Any]]:
    """Return the proof of a player with a convex quadratic cost."""
    start, region, draft = response.played[0], response.region, Draft(response.region)
    cost = {monomial: a for monomial, a in response.cost.items() if monomial}
    room = decimal_below(value_at(response.cost, start) - response.target)
    draft.grow(_RationalTree(draft, Goal(cost, value_at(cost, start) - room, region)).visit)
    return [{"variables": list(region.box), "gain": room, **draft.entry()}]


class _RationalTree:
    def __init__(self, draft: Draft, goal: Goal) -> None:
        self._draft, self._goal, self._columns = draft, goal, Columns(draft.region)
        size, place, self._work = self._columns.size, self._columns.place, 0
        self._linear, self._matrix = self._dense(goal.cost), np.full((size, size), Fraction(0))
        for i, j in (monomial for monomial in goal.cost if len(monomial) == 2):
            self._matrix[place[i], place[j]] += Fraction(goal.cost[i, j]) / 2
            self._matrix[place[j], place[i]] += Fraction(goal.cost[i, j]) / 2
        self._squares = _squares(self._matrix)
        weights, self._divisor = over_one_denominator(dict(enumerate(w for w, _ in self._squares)))
        sums = [
            {j: Decimal(int(a)) for j, a in zip(self._columns.variables, line, strict=True) if a}
            for _, line in self._squares
        ]
        self._common = {"squares": draft.add_squares(weights.values(), sums)} if sums else {}
        #: Each side of a row as `line @ x >= side`, after the row's name and its multiplier's sign.
        self._sides = [
            (name, sign, sign * self._dense(row.terms), sign * Fraction(side))
            for name, row in draft.region.rows.items()
            for sign, side in ((1, row.lower), (-1, row.upper))
            if side.is_finite()
        ]

    def visit(self) -> Split | None:
        """Close the open node, or split on an integer whose value is a fraction."""
        x, prices = self._relaxed()
        if self._draft.closes(self._leaf(x, prices), self._goal):
            return None
        for j, value in zip(self._columns.variables, () if x is None else x, strict=False):
            if j in self._draft.region.whole and value.denominator > 1:
                return j, Decimal(math.floor(value))
        raise Rejected("in exact arithmetic, a strategy gains more than the tolerance")

    def _dense(self, terms: dict[tuple[int, ...], Decimal]) -> Matrix:
        return np.array([Fraction(terms.get((j,), 0)) for j in self._columns.variables])

    def _relaxed(self) -> tuple[Matrix | None, list[Fraction]]:
        """Return the optimum and the multipliers of the sides, or None and a ray of these."""
        units = np.eye(self._columns.size, dtype=int).astype(object)
        corner, steps, sides = [], [], [side[2:] for side in self._sides]
        for unit, (low, high) in zip(units, self._draft.region.box.values(), strict=True):
            corner.append(Fraction(next((end for end in (low, high) if end.is_finite()), 0)))
            steps += [unit] * (low < high and (low.is_finite() or high.is_infinite()))
            steps += [-unit] * low.is_infinite()
            sides += [(-unit, -Fraction(high))] if 0 < high - low < math.inf else []
        # With x = corner + u @ moves for u >= 0, these are the conditions of optimality.
        moves = np.array(steps, dtype=object).reshape(-1, len(units))
        lines = np.array([line for line, _ in sides], dtype=object).reshape(-1, len(units))
        pulls, count = lines @ moves.T, len(moves)
        curvature = 2 * moves @ self._matrix @ moves.T
        matrix = np.block(
            [[curvature, -pulls.T], [pulls, np.zeros((len(lines),) * 2, dtype=object)]]
        )
        slopes = moves @ (self._linear + 2 * self._matrix @ corner)
        self._work += len(matrix) ** 3 + 5000
        if self._work > _MOST_WORK:
            raise Rejected("its tree grows too large")
        slack = [line @ corner - side for line, side in sides]
        z, is_solved = exact_lemke(matrix, np.array([*slopes, *slack], dtype=object))
        x = corner + np.array(z[:count], dtype=object) @ moves if is_solved else None
        return x, z[count : count + len(self._sides)]

    def _leaf(self, x: Matrix | None, prices: list[Fraction]) -> dict[str, Any]:
        by_row: dict[str, Fraction] = {}
        for (name, sign, _, _), price in zip(self._sides, prices, strict=True):
            by_row[name] = by_row.get(name, 0) + sign * price
        slopes = [] if x is None else [2 * w * (line @ x) for w, line in self._squares]
        numbers = [*by_row.values(), *slopes, 1 / Fraction(self._divisor)]
        exact, scale = over_one_denominator(dict(enumerate(numbers)))
        *values, weight = exact.values()
        leaf: dict[str, Any] = {
            "multipliers": {n: y for n, y in zip(by_row, values, strict=False) if y}
        }
        if x is None:
            return leaf | {"empty": True}
        squares = {"slopes": values[len(by_row) :], "weight": weight} if slopes else {}
        return {**leaf, "denominator": scale, **self._common, **squares}


def _squares(matrix: Matrix) -> list[tuple[Fraction, Matrix]]:
    """Write a quadratic form as positive weights times squares of sums with whole coefficients."""
    rest, squares = matrix.copy(), []
    for k in range(len(rest)):
        if rest[k].any() and rest[k, k] <= 0:
            raise Rejected("its cost is not convex")
        if rest[k, k]:
            line = rest[k] / rest[k, k]
            line *= math.lcm(*(a.denominator for a in line))
            squares.append((weight := rest[k, k] / line[k] ** 2, line))
            rest = rest - weight * np.outer(line, line)
    return squares
