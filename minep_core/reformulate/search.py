"""One response problem on one backend: presolve, solve, polish, and again until the gap closes."""

import math
from time import monotonic

import attrs
import numpy as np

from minep_core.model.arrays import Vector, dense, sparse
from minep_core.model.constraints import Constraints
from minep_core.model.curvature import Curvature
from minep_core.model.penalty import PiecewiseICRF
from minep_core.model.problem import Ending, Response, ResponseProblem
from minep_core.model.space import Space
from minep_core.reformulate.backend import Backend
from minep_core.reformulate.formulation import Formulation
from minep_core.reformulate.frame import Frame
from minep_core.reformulate.polish import polish
from minep_core.reformulate.prices import Prices, prices_pay
from minep_core.reformulate.ranges import reduce_ranges, rounding
from minep_core.reformulate.rays import improving_ray
from minep_core.reformulate.separable import coordinate_descent

_MOST_SPLITS = 24
_MOST_INTEGERS_TO_SPLIT = 24
_REACHABLE = 1e-12  # of a value: gaps below this are lost in the value's own rounding
_CLOSE_FACTOR, _CLOSE_SHARE = 5.0, 1e-9  # of the gap and the value: not worth a split
_FIRST_HORIZON, _LAST_HORIZON = 16.0, 1e9
_FAR = 1e12
_TOLERANCE_GAIN = 1e-5


class _Stop(Exception):
    """The search is over, with this ending."""


class Search:
    """Holds the incumbent. `visited` lists the points for tangents, newest first, and grows."""

    def __init__(
        self,
        problem: ResponseProblem,
        backend: Backend,
        visited: list[Vector],
        gap: float,
        deadline: float,
    ) -> None:
        self._problem, self._backend, self._visited = problem, backend, visited
        self._gap, self._deadline = gap, deadline
        self._point: Vector | None = None
        self._value = math.inf
        self._horizon = _FIRST_HORIZON
        self._has_ray = False
        self._bounds: dict[Space, float] = {problem.space: -math.inf}  # the boxes cover the space

    def run(self) -> Response:
        """Return the best point found and a bound."""
        ending = Ending.IMPRECISE
        try:
            self._find_incumbent()
            self._explore()
        except _Stop as stop:
            ending = stop.args[0]
        if ending is Ending.UNBOUNDED:
            return Response(None, -math.inf, ending)
        floor = math.inf if self._point is None else _least_value(self._problem, self._point)
        bound = min([floor, *self._bounds.values()])
        if bound == math.inf:
            return Response(None, bound, Ending.INFEASIBLE)
        closed = self._point is not None and self._value - bound <= self._gap
        return Response(self._point, float(bound), Ending.SOLVED if closed else ending)

    def _find_incumbent(self) -> None:
        problem = self._problem
        if problem.current_is_feasible:
            self._point, self._value = problem.current, 0.0
        if problem.nonlinear is not None:
            return
        if not len(problem.rows):
            point = problem.current
            for _ in range(2):
                point = polish(problem, coordinate_descent(problem, point, self._gap))
                self._offer(point)
        elif not problem.curvature.is_zero:
            if self._point is None and not problem.space.bounded.all():
                self._ask(_without_cost(problem))  # any value to beat gives convex costs a box
            if self._point is not None:
                self._offer(polish(problem, self._point))

    def _explore(self) -> None:
        """Where precision runs out, split the box: fixing large terms lets small ones be seen."""
        waiting, splits = list(self._bounds), 0
        while waiting:
            box = waiting.pop()
            smaller = self._refine(box)
            far = not self._settles(box, _CLOSE_FACTOR, _CLOSE_SHARE)
            if smaller and far and splits < _MOST_SPLITS and (halves := self._halves(smaller)):
                self._bounds |= dict.fromkeys(halves, self._bounds.pop(box))
                waiting, splits = waiting + halves, splits + 1

    def _refine(self, whole: Space) -> Space | None:
        """Raise a box's bound until it is settled. If that stalls, return what is left of it."""
        box, first = whole, True
        priced = prices_pay(self._problem, self._gap)  # or else once precision runs out
        while not self._settles(whole):
            problem, reduced, prices = self._presolve(whole, box, priced)
            if reduced is None or self._settles(whole):
                break
            box, first = self._bounded(reduced) if first else reduced, False
            if (box.lower == box.upper).all():
                self._settle_point(whole, box.lower)
                break
            if not self._improve(whole, Frame(problem, box, self._near), prices):
                if priced or not len(problem.rows):
                    return box
                priced = True
        return None

    def _presolve(
        self, whole: Space, box: Space, priced: bool
    ) -> tuple[ResponseProblem, Space | None, Vector]:
        """Return rows and a box that keep every point as good as the incumbent, and prices."""
        problem, unpriced = self._admitting_incumbent(), np.zeros(len(self._problem.rows))
        reduced, bound = reduce_ranges(problem, box, self._point)
        self._raise(whole, bound)
        if reduced is None or not priced or not len(problem.rows) or problem.nonlinear:
            return problem, reduced, unpriced
        prices = Prices.of(problem, reduced, self._near)
        self._round(prices.point)
        problem, reduced, bound = prices.reduce(self._admitting_incumbent(), reduced, self._value)
        self._raise(whole, self._value if reduced is None else bound)
        return problem, reduced, prices.multipliers

    def _round(self, point: Vector) -> None:
        """Offer a fractional point rounded to the nearest integers, or else towards zero."""
        for rounded in (point, np.where(self._problem.space.integer, np.trunc(point), point)):
            polished = polish(self._problem, self._problem.space.nearest(rounded))
            if not self._problem.violation(polished):
                self._offer(polished)
                return

    @property
    def _near(self) -> Vector:
        return self._problem.current if self._point is None else self._point

    def _improve(self, whole: Space, frame: Frame, prices: Vector) -> bool:
        """Call the solver once. Tell whether a second call would get a better formulation."""
        before, box = self._value, frame.box
        formulation = Formulation(
            frame,
            self._backend,
            self._gap,
            prices=prices,
            visited=self._visited,
            horizon=self._horizon,
        )
        start = self._point if _contains(box, self._point) else None
        answer = formulation.solve(start, self._remaining())
        if answer.ending is Ending.UNBOUNDED:
            return self._look_further(box, formulation.is_approximate)
        found = [] if answer.point is None else self._polished(answer.point)
        self._raise(whole, answer.bound, box)
        if answer.ending is Ending.TIME_LIMIT:
            raise _Stop(Ending.TIME_LIMIT)
        if answer.ending is not Ending.SOLVED:
            return False
        learnt = formulation.is_approximate and self._remember([frame.centre, *found])
        beyond_precision = self._value - answer.bound > self._gap + 2 * formulation.allowance
        return (learnt and beyond_precision) or self._value < before - self._gap

    def _polished(self, point: Vector) -> list[Vector]:
        """Offer a solver's point and its polished form, and return both."""
        problem = self._problem
        if problem.curvature.is_zero and problem.icrf is None and not problem.violation(point):
            self._offer(point)
            return [point]
        polished = polish(problem, point)
        self._offer(polished)
        if problem.nonlinear is not None or problem.violation(polished):
            self._offer(point)
        else:  # a slightly lower value is owed to the rows' tolerance
            self._offer(point, margin=_TOLERANCE_GAIN * (1 + abs(problem.value(polished))))
        return [point, polished]

    def _offer(self, point: Vector, margin: float = 0.0) -> None:
        value = self._problem.value(point)
        if -math.inf < value < self._value - margin and not self._problem.violation(point):
            self._point, self._value = point, value

    def _remember(self, points: list[Vector]) -> bool:
        """Keep points for tangents, and tell whether any but the first is new."""
        new = [
            not any(np.allclose(point, old, rtol=1e-9, atol=1e-7) for old in self._visited)
            for point in points
        ]
        self._visited[:0] = [point for point, keep in zip(points, new, strict=True) if keep][::-1]
        return any(new[1:])

    def _raise(self, whole: Space, bound: float, box: Space | None = None) -> None:
        """Record a bound, unless it is for a `box` in which the incumbent disproves it."""
        slip = self._gap + 1e-9 * (1 + abs(self._value))
        if box is None or not (_contains(box, self._point) and bound > self._value + slip):
            self._bounds[whole] = max(self._bounds[whole], bound)

    def _settles(self, whole: Space, factor: float = 1.0, share: float = _REACHABLE) -> bool:
        if self._point is None:
            return self._bounds[whole] == math.inf
        return self._value - self._bounds[whole] <= max(
            factor * self._gap, share * abs(self._value)
        )

    def _settle_point(self, whole: Space, point: Vector) -> None:
        self._offer(point)
        value = _least_value(self._problem, point)
        missed = self._problem.violation(point) or math.isnan(value)
        self._raise(whole, math.inf if missed else value)

    def _admitting_incumbent(self) -> ResponseProblem:
        """Widen the rows by as much as the incumbent, within its tolerance, misses them."""
        rows = self._problem.rows
        if self._point is None:
            return self._problem
        activity = rows.matrix @ self._point
        lower, upper = np.minimum(rows.lower, activity), np.maximum(rows.upper, activity)
        return attrs.evolve(self._problem, rows=Constraints(rows.matrix, lower=lower, upper=upper))

    def _bounded(self, box: Space) -> Space:
        """Stop if the cost falls without limit. Give the bounds that a piecewise penalty needs."""
        problem, icrf = self._problem, self._problem.icrf
        if box.bounded.all():
            return box
        if problem.nonlinear is None:
            ray = improving_ray(problem, box, self._backend, self._remaining())
            self._has_ray = ray is not None
            if ray is not None:
                far = problem.value(problem.current + _FAR * ray)
                if icrf is None or far < 0:
                    self._stop_unbounded()
        if not isinstance(icrf, PiecewiseICRF) or len(icrf.slopes) == 1:
            return box
        # The penalty is at least s |t|_1 for its last slope s. If L bounds the problem with half
        # of that in its place, a step of value U has tau s |t|_1 / 2 <= U - L.
        half = icrf.slopes[-1] / 2
        relaxed = self._ask(attrs.evolve(problem, icrf=PiecewiseICRF([0.0], [half])))
        radius = (self._value - relaxed.bound) / (problem.tau * half)
        if not math.isfinite(radius):
            raise _Stop(Ending.IMPRECISE)
        lower = np.maximum(box.lower, np.floor(problem.current - radius))
        upper = np.minimum(box.upper, np.ceil(problem.current + radius))
        return attrs.evolve(box, lower=np.minimum(lower, upper), upper=upper)

    def _look_further(self, box: Space, approximate: bool) -> bool:
        """Act on a solver's claim that the task is unbounded, which its relaxation may be."""
        problem = self._problem
        if self._point is None and (problem.gradient.any() or problem.icrf):
            self._ask(_without_cost(problem))  # it may be infeasible instead
        if approximate and self._horizon < _LAST_HORIZON:
            self._horizon *= 256
            return True
        beyond_rays = problem.nonlinear is not None or not problem.curvature.is_convex
        if self._has_ray or (beyond_rays and not box.bounded.all()):
            self._stop_unbounded()
        return False

    def _stop_unbounded(self) -> None:
        """End as unbounded, once there is a feasible point to set out from."""
        if self._point is None:
            self._ask(_without_cost(self._problem))
        raise _Stop(Ending.IMPRECISE if self._point is None else Ending.UNBOUNDED)

    def _ask(self, variant: ResponseProblem) -> Response:
        """Solve a problem with the same constraints, and stop unless it has a solution."""
        answer = Search(variant, self._backend, self._visited, self._gap, self._deadline).run()
        if answer.point is not None:
            self._offer(answer.point)
        if answer.ending is Ending.INFEASIBLE:
            self._bounds.clear()
        if answer.ending not in (Ending.SOLVED, Ending.IMPRECISE):
            raise _Stop(answer.ending)
        return answer

    def _halves(self, box: Space) -> list[Space]:
        """Split at the integer variable that looms largest in the objective or in a row."""
        problem, open_ = self._problem, box.integer & box.bounded & (box.lower < box.upper)
        if not 0 < open_.sum() <= _MOST_INTEGERS_TO_SPLIT or problem.nonlinear is not None:
            return []
        width = np.where(open_, box.upper - box.lower, 0.0)
        cost = np.abs(problem.gradient) + abs(problem.curvature.matrix) @ width
        terms = np.vstack([cost[open_], dense(abs(problem.rows.matrix[:, open_]))]) * width[open_]
        shares = terms / np.maximum(terms.max(axis=1, keepdims=True), 1e-300)
        k = np.flatnonzero(open_)[shares.sum(axis=0).argmax()]
        lower, upper = box.lower.copy(), box.upper.copy()
        upper[k] = (box.lower[k] + box.upper[k]) // 2
        lower[k] = upper[k] + 1
        return [attrs.evolve(box, upper=upper), attrs.evolve(box, lower=lower)]

    def _remaining(self) -> float:
        if (seconds := self._deadline - monotonic()) <= 0:
            raise _Stop(Ending.TIME_LIMIT)
        return seconds


def _least_value(problem: ResponseProblem, point: Vector) -> float:
    """Return the value at a point, less what rounding may have added."""
    size = np.abs(point - problem.current)
    terms = size @ (np.abs(problem.gradient) + abs(problem.curvature.matrix) @ size)
    return problem.value(point) - rounding(len(size)) * float(terms)


def _contains(box: Space, point: Vector | None) -> bool:
    return point is not None and bool(((box.lower <= point) & (point <= box.upper)).all())


def _without_cost(problem: ResponseProblem) -> ResponseProblem:
    size = problem.space.size
    return attrs.evolve(
        problem,
        curvature=Curvature(sparse((size, size))),
        gradient=np.zeros(size),
        icrf=None,
        tau=0.0,
        nonlinear=problem.nonlinear and attrs.evolve(problem.nonlinear, cost=lambda y, algebra: 0),
    )
