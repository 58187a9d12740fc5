"""The native solver at work for one player: picks the kernel that suits each problem."""

import math
from time import perf_counter

import attrs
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
    nonzeros,
)
from minep_native.box import WIDE, StepRow, narrowed, point_after, row_weights
from minep_native.packing import solve_knapsack
from minep_native.tables import NO_PENALTY, Secants, piecewise_table
from minep_native.tree import Outcome, Tree

_MOST_REFINEMENTS = 100


class NativeSession(Session):
    """Keeps the split of Q and the search's memory from one solve to the next."""

    def __init__(self, problem: ResponseProblem) -> None:
        space = problem.space
        widths = space.upper - space.lower
        self._weights = row_weights(problem)
        self._is_wide = bool(widths.max() > WIDE)
        self._is_linear = problem.curvature.is_zero
        # A separable penalty is linear on variables with two values.
        self._is_two_valued = self._is_linear and bool((space.integer & (widths <= 1)).all())
        self._tree: Tree | None = None

    def solve(self, problem: ResponseProblem, *, gap: float, time_limit: float) -> Response:
        deadline = perf_counter() + time_limit
        lower, upper = problem.step_bounds()
        box = narrowed(problem) if self._is_wide else (lower, upper)
        row = StepRow.of(problem, self._weights)
        outcome = self._as_knapsack(problem, box, row, gap) if self._is_linear else None
        if outcome is None:
            outcome = self._by_search(problem, box, row, gap, deadline)
        if outcome.ending is Ending.IMPRECISE and _has_whole_values(problem):
            outcome = _rounded_up(outcome, gap)
        if outcome.step is None:
            return Response(None, outcome.bound, outcome.ending)
        if outcome.value >= 0 and problem.current_is_feasible:
            return Response(problem.current, min(outcome.bound, 0.0), outcome.ending)
        point = point_after(problem, outcome.step, lower, upper)
        return Response(point, outcome.bound, outcome.ending)

    def _as_knapsack(
        self, problem: ResponseProblem, box: tuple[Vector, Vector], row: StepRow, gap: float
    ) -> Outcome | None:
        cost = problem.gradient
        if problem.icrf is not None:
            if not self._is_two_valued:
                return None
            cost = cost + problem.tau * problem.icrf(np.ones(1)) * (box[0] + box[1])
        feasible = problem.current_is_feasible
        return solve_knapsack(
            cost, box, problem.space.integer, row, zero_is_feasible=feasible, gap=gap
        )

    def _by_search(
        self,
        problem: ResponseProblem,
        box: tuple[Vector, Vector],
        row: StepRow,
        gap: float,
        deadline: float,
    ) -> Outcome:
        tree = self._tree = self._tree or Tree(problem.curvature, problem.space.integer)
        icrf, tau = problem.icrf, problem.tau

        def search(tables: Vector, gap: float) -> Outcome:
            return tree.solve(
                *(np.ascontiguousarray(problem.gradient), box, row, tables),
                ridge=tau if isinstance(icrf, SquaredICRF) else 0.0,
                zero_is_feasible=problem.current_is_feasible,
                gap=gap,
                deadline=deadline,
            )

        if isinstance(icrf, PiecewiseICRF):
            return search(piecewise_table(icrf, tau), gap)
        if not isinstance(icrf, SeparableICRF):
            return search(NO_PENALTY, gap)

        secants = Secants(icrf, tau, np.maximum(-box[0], box[1]), problem.space.integer)
        best = Outcome(
            None, 0.0 if problem.current_is_feasible else math.inf, -math.inf, Ending.IMPRECISE
        )
        for _ in range(_MOST_REFINEMENTS):
            below = search(secants.tables(), 0.5 * gap)
            best = attrs.evolve(best, bound=max(best.bound, below.bound))
            if below.step is not None:
                value = problem.value(problem.current + below.step)
                if value <= best.value:
                    best = attrs.evolve(best, step=below.step, value=value)
            if (
                below.step is None
                or below.ending is Ending.TIME_LIMIT
                or perf_counter() >= deadline
            ):
                return attrs.evolve(
                    best, ending=below.ending if below.step is None else Ending.TIME_LIMIT
                )
            if best.value - best.bound <= gap:
                return attrs.evolve(best, ending=Ending.SOLVED)
            if not secants.refine(below.step, 0.4 * gap / len(below.step)):
                break
        return best


def _has_whole_values(problem: ResponseProblem) -> bool:
    """Tell whether every step has a whole value, so that a bound may be rounded up."""
    if problem.icrf is not None or not problem.space.integer.all():
        return False
    rows, columns, values = nonzeros(problem.curvature.matrix)
    coefficients = np.concatenate([problem.gradient, np.where(rows == columns, values, 2 * values)])
    return bool((coefficients == np.rint(coefficients)).all())


def _rounded_up(outcome: Outcome, gap: float) -> Outcome:
    bound = float(np.ceil(outcome.bound))
    ending = Ending.SOLVED if outcome.value - bound <= gap else Ending.IMPRECISE
    return attrs.evolve(outcome, bound=bound, ending=ending)
