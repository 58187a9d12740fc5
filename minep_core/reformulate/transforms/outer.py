"""Outer approximation: from a convex quadratic cost to a sum of squares, each above its tangents.

Squares of integer variables get chords between neighbouring integers, which are exact there.
Every square is zero at the problem's centre, so the approximation is exact where it matters most.
"""

import math

import numpy as np

from minep_core.deadline import check_deadline
from minep_core.numerics.arrays import Vector, dense
from minep_core.reformulate.squares import squares_of
from minep_core.reformulate.transforms.program import Program
from minep_core.reformulate.transforms.scaled_problem import ScaledProblem

_LADDER = 0.5 ** np.arange(1, 8)  # tangents at these shares of a range, on each side of the centre
_NEAR_INTEGERS = np.arange(-4.0, 4.0)
_POINTS_KEPT = 6
_FIRST_HORIZON, _LAST_HORIZON = 16.0, 1e11
_DISTINCT = 0.01  # tangents closer than this share of their distance from the centre are merged
_LEAST_HEIGHT = 1e-11
_WIDEST_SQUARE = 2.0**14


class Tangents:
    """Where to draw tangents: at strategies met before, newest first, and out to a horizon."""

    def __init__(self) -> None:
        self.points: list[Vector] = []
        self.horizon = _FIRST_HORIZON  #: for squares without a bound, in units of the gradient

    def add(self, points: list[Vector]) -> bool:
        """Keep the points that are new, and tell whether any was."""
        count = len(self.points)
        for point in points:
            if not any(np.allclose(point, old, rtol=1e-9, atol=1e-7) for old in self.points):
                self.points.insert(0, point)
        return len(self.points) > count

    def widen(self) -> bool:
        """Move the horizon out, and tell whether that is still of use."""
        self.horizon *= 256
        return self.horizon < _LAST_HORIZON

    def prune(self) -> None:
        """Keep only what is likely to help with the next problem."""
        self.points, self.horizon = self.points[:_POINTS_KEPT], _FIRST_HORIZON


def add_outer_approximation(program: Program, scaled: ScaledProblem, tangents: Tangents) -> None:
    """Add `v @ scaled.quadratic @ v` to the objective, from below."""
    squares = squares_of(scaled.quadratic, scaled.integer)
    diagonal, factor = squares.diagonal, dense(squares.sums) * np.sqrt(squares.weights)[:, None]
    alone = np.flatnonzero(diagonal > 0)
    points = np.reshape([scaled.local(point) for point in tangents.points], (-1, len(scaled.free)))
    columns = [*alone, *_add_forms(program, scaled, factor)]
    weights = [*diagonal[alone], *np.ones(len(factor))]
    seen = np.hstack([points[:, alone], points @ factor.T])
    integer, steepest = program.integer, np.abs(scaled.gradient).max()
    for column, weight, places in zip(columns, weights, seen.T, strict=True):
        check_deadline()
        far = tangents.horizon * max(1.0, steepest / weight)
        _add_square(program, column, weight, places, integer[column], far)


def _add_forms(program: Program, scaled: ScaledProblem, factor: Vector) -> np.ndarray:
    """Add the variables w = F v."""
    with np.errstate(invalid="ignore"):
        ends = np.where(factor == 0, 0.0, [factor * scaled.lower, factor * scaled.upper])
    forms = program.add_variables(ends.min(axis=0).sum(axis=1), ends.max(axis=0).sum(axis=1))
    matrix = np.zeros((len(forms), program.size))
    matrix[:, : len(scaled.free)], matrix[np.arange(len(forms)), forms] = factor, -1.0
    program.add_rows(matrix, 0.0, 0.0)
    return forms


def _add_square(
    program: Program, column: int, weight: float, seen: Vector, integer: bool, horizon: float
) -> None:
    """Add s >= weight x^2, as the lines through x = a and x = b: s >= weight ((a + b) x - a b)."""
    low, high = program.lower[column], program.upper[column]
    down, up = (end if math.isfinite(end) else math.copysign(horizon, end) for end in (low, high))
    places = np.concatenate([seen, down * _LADDER, up * _LADDER])
    if integer:
        places = np.concatenate([np.ceil(places) - 1, np.floor(seen), _NEAR_INTEGERS])
        first = np.unique(np.clip(places, low, high - 1))
        second = first + 1
    else:
        places = np.clip(places, low, high)
        first = second = _distinct(places[weight * places**2 > _LEAST_HEIGHT])
    highest = weight * max(low * low, high * high)
    # The square is in the objective's units, unless its range would then be too wide.
    unit = max(1.0, (highest if highest < math.inf else weight * horizon) / _WIDEST_SQUARE)
    square = program.add_variable(0.0, highest / unit, cost=unit)
    terms = [(unit, square), (-weight * (first + second), column)]
    program.add_short_rows(terms, -weight * first * second, math.inf)


def _distinct(places: Vector) -> Vector:
    """Keep the first of each cluster, since nearly parallel rows slow a solver and mislead it."""
    cluster = np.rint(np.log(np.abs(places)) / _DISTINCT) * 2 + (places > 0)
    return places[np.unique(cluster, return_index=True)[1]]
