"""True optima of small response problems, by enumeration and the vertex of a parabola."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from minep_core.contracts.solver import Feature, Session, Solver
from minep_core.model.space import Space
from minep_core.numerics.arrays import Vector, dense
from minep_core.response.penalty import MaxICRF, PiecewiseICRF
from minep_core.response.problem import Ending, Response, ResponseProblem


def lattice_size(space: Space) -> float:
    """Return the number of points in a box, which is infinite if a continuous variable is free."""
    widths = space.upper - space.lower
    return math.prod(np.where(space.integer | (widths == 0), widths + 1, math.inf).tolist())


def lattice(space: Space) -> Iterator[Vector]:
    """Yield every choice of the bounded integers, with other variables at their lower bounds."""
    ranges = [
        np.arange(low, high + 1) if integer else [low]
        for low, high, integer in zip(space.lower, space.upper, space.integer, strict=True)
    ]
    return map(np.array, itertools.product(*ranges))


def minimise(problem: ResponseProblem) -> tuple[Vector | None, float]:
    """Return a best point and its value, or None and infinity if there is no feasible point.

    The box is bounded. It may have one free continuous variable, if the objective is piecewise
    quadratic in it.
    """
    space = problem.space
    free = np.flatnonzero(~space.integer & (space.lower < space.upper)).tolist()
    points: Iterator[Vector] = lattice(space)
    if free:
        (k,) = free
        points = (point for base in points for point in _along(problem, base, k))
    values = ((point, problem.value(point)) for point in points if not problem.violation(point))
    return min(values, key=lambda pair: pair[1], default=(None, math.inf))


def _along(problem: ResponseProblem, base: Vector, k: int) -> Iterator[Vector]:
    """Yield the ends and the vertex of each parabola that the objective follows in variable k."""

    def at(value: float) -> Vector:
        point = base.copy()
        point[k] = value
        return point

    knots = _knots(problem, at(0.0), k)
    yield from map(at, knots)
    for left, right in itertools.pairwise(knots):
        middle = (left + right) / 2
        first, second, third = (problem.value(at(value)) for value in (left, middle, right))
        if (curve := first - 2 * second + third) > 0:
            vertex = middle + (right - left) / 4 * (first - third) / curve
            yield at(min(max(vertex, left), right))


def _knots(problem: ResponseProblem, origin: Vector, k: int) -> Vector:
    """Return the values of variable k at which a bound or row binds, or the penalty bends."""
    matrix, rows, centre = dense(problem.rows.matrix), problem.rows, problem.current[k]
    used = matrix[:, k] != 0
    knots = [(side - matrix @ origin)[used] / matrix[used, k] for side in (rows.lower, rows.upper)]
    if isinstance(problem.icrf, PiecewiseICRF):
        knots += [centre - problem.icrf.breakpoints, centre + problem.icrf.breakpoints]
    if isinstance(problem.icrf, MaxICRF):
        others = np.abs(np.delete(origin - problem.current, k)).max(initial=0.0)
        knots.append([centre - others, centre + others])
    low, high = problem.space.lower[k], problem.space.upper[k]
    return np.unique(np.clip(np.concatenate([[low, high], *knots]), low, high))


class Enumeration(Solver, Session):
    """Solves tiny integer problems under any penalty, so that checks need no other solver."""

    name = "enumeration"
    features = ~Feature.UNBOUNDED

    def open(self, problem: ResponseProblem, options: Mapping[str, Any]) -> Session:
        return self

    def solve(self, problem: ResponseProblem, *, gap: float, time_limit: float) -> Response:
        point, value = minimise(problem)
        return Response(point, value, Ending.INFEASIBLE if point is None else Ending.SOLVED)
