"""The native solver at work for one player: picks the kernel that suits each problem."""

import math
from collections.abc import Callable

import numpy as np

from minep_core.plugin import (
    Ending,
    PiecewiseICRF,
    Response,
    ResponseProblem,
    SeparableICRF,
    Session,
    SquaredICRF,
    Vector,
    counted_time,
    nonzeros,
)
from minep_native.box import Box, Row, StepRow, narrowed
from minep_native.descent import Descent
from minep_native.packing import solve_knapsack
from minep_native.tables import NO_PENALTY, Secants, piecewise_table
from minep_native.tree import BoxSearch

_WIDE = 1e6
_MOST_REFINEMENTS = 100


class NativeSession(Session):
    """Keeps the split of Q and the search's memory from one solve to the next."""

    def __init__(self, problem: ResponseProblem) -> None:
        space = problem.space
        widths = space.upper - space.lower
        self._row = Row(problem)
        self._is_wide = bool(widths.max() > _WIDE)
        self._is_linear = problem.curvature.is_zero
        # A separable penalty is linear on variables with two values.
        self._is_two_valued = self._is_linear and bool((space.integer & (widths <= 1)).all())
        self._tree: BoxSearch | None = None
        is_plain = not self._is_linear and not len(problem.rows)
        self._descent = Descent(problem.curvature, space.integer) if is_plain else None

    def solve(self, problem: ResponseProblem, *, gap: float, time_limit: float) -> Response:
        deadline, space = counted_time() + time_limit, problem.space
        lower, upper = narrowed(problem) if self._is_wide else (space.lower, space.upper)
        box, row = Box(lower, upper, problem.current), self._row.for_steps(problem)
        response = self._as_knapsack(problem, box, row, gap) if self._is_linear else None
        if response is None:
            response = self._by_search(problem, box, row, gap, deadline)
        if response.ending is Ending.IMPRECISE and _has_whole_values(problem):
            return _rounded_up(problem, response, gap)
        return response

    def _as_knapsack(
        self, problem: ResponseProblem, box: Box, row: StepRow, gap: float
    ) -> Response | None:
        cost, feasible = problem.gradient, problem.current_is_feasible
        if problem.icrf is not None:
            if not self._is_two_valued:
                return None
            direction = box.lower + box.upper - 2 * box.current
            cost = cost + problem.tau * problem.icrf(np.ones(1)) * direction
        integer = problem.space.integer
        return solve_knapsack(cost, box, integer, row, zero_is_feasible=feasible, gap=gap)

    def _by_search(
        self, problem: ResponseProblem, box: Box, row: StepRow, gap: float, deadline: float
    ) -> Response:
        icrf, tau, integer = problem.icrf, problem.tau, problem.space.integer
        descent = self._descent if problem.current_is_feasible else None

        def search(tables: Vector, gap: float, ridge: float = 0.0) -> Response:
            quick = descent and not ridge and descent.solve(problem.gradient, box, tables, gap)
            if quick:
                return quick
            tree = self._tree or BoxSearch(
                problem.curvature, integer, has_row=bool(len(problem.rows))
            )
            self._tree = tree
            return tree.solve(
                *(problem.gradient, box, row, tables),
                ridge=ridge,
                zero_is_feasible=problem.current_is_feasible,
                gap=gap,
                deadline=deadline,
            )

        if icrf is None:
            return search(NO_PENALTY, gap)
        if isinstance(icrf, PiecewiseICRF):
            return search(piecewise_table(icrf, tau), gap)
        if isinstance(icrf, SquaredICRF):
            return search(NO_PENALTY, gap, tau)
        assert isinstance(icrf, SeparableICRF)
        secants = Secants(icrf, tau, box.upper - box.lower, integer)
        return _by_refinement(problem, secants, search, gap, deadline)


def _by_refinement(
    problem: ResponseProblem,
    secants: Secants,
    search: Callable[[Vector, float], Response],
    gap: float,
    deadline: float,
) -> Response:
    """Solve under a smooth penalty, through interpolants that get finer around the answer."""
    point, value = (problem.current, 0.0) if problem.current_is_feasible else (None, math.inf)
    bound = -math.inf
    for _ in range(_MOST_REFINEMENTS):
        below = search(secants.tables(), 0.5 * gap)
        if below.point is None:
            return below
        bound = max(bound, below.bound)
        if (candidate := problem.value(below.point)) < value:
            point, value = below.point, candidate
        if value - bound <= gap:
            return Response(point, bound)
        if counted_time() >= deadline:
            return Response(point, bound, Ending.TIME_LIMIT)
        if not secants.refine(below.point - problem.current, 0.4 * gap / problem.space.size):
            break
    return Response(point, bound, Ending.IMPRECISE)


def _has_whole_values(problem: ResponseProblem) -> bool:
    """Tell whether every step has a whole value, so that a bound may be rounded up."""
    if problem.icrf is not None or not problem.space.integer.all():
        return False
    rows, columns, values = nonzeros(problem.curvature.matrix)
    coefficients = np.concatenate([problem.gradient, np.where(rows == columns, values, 2 * values)])
    return bool((coefficients == np.rint(coefficients)).all())


def _rounded_up(problem: ResponseProblem, response: Response, gap: float) -> Response:
    bound = float(np.ceil(response.bound))
    solved = response.point is not None and problem.value(response.point) - bound <= gap
    return Response(response.point, bound, Ending.SOLVED if solved else Ending.IMPRECISE)
