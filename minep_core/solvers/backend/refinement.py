"""One response problem on one backend: presolve, solve, polish, and again until the gap closes."""

import math
from time import monotonic

import attrs
import numpy as np

from minep_core.contracts.backend import Backend
from minep_core.model.space import Space
from minep_core.numerics.arrays import Vector, sparse
from minep_core.numerics.curvature import Curvature
from minep_core.reformulate.presolve.ranges import reduce_ranges
from minep_core.reformulate.transforms.outer import Tangents
from minep_core.reformulate.transforms.scaled_problem import ScaledProblem
from minep_core.response.incumbent import admitting
from minep_core.response.penalty import PiecewiseICRF
from minep_core.response.problem import Ending, Evidence, Response, ResponseProblem
from minep_core.solvers.backend.formulation import Formulation
from minep_core.solvers.backend.incumbent import PolishedIncumbent, least_value
from minep_core.solvers.backend.listing import best_listed, is_worth_listing
from minep_core.solvers.backend.prices import Prices, prices_pay
from minep_core.solvers.backend.rays import improving_ray

_REACHABLE = 1e-12  # of a value: gaps below this are lost in the value's own rounding
_FAR = 1e12
_PROBING_RADII, _FALL_FACTOR = (1e3, 1e6), 100.0


class _Stop(Exception):
    """The work is over, with this ending."""


class Refinement:
    """Keeps an incumbent and a lower bound."""

    def __init__(
        self,
        problem: ResponseProblem,
        backend: Backend,
        tangents: Tangents,
        gap: float,
        deadline: float,
    ) -> None:
        self._problem, self._backend, self._tangents = problem, backend, tangents
        self._gap, self._deadline = gap, deadline
        self._best = PolishedIncumbent(problem, deadline)
        self._bound = -math.inf
        self._has_ray = False
        self._evidence = Evidence.OWN_BOUND  # until more than the presolve is needed

    def run(self) -> Response:
        """Return the best point found and a bound."""
        problem, best, ending = self._problem, self._best, Ending.IMPRECISE
        try:
            if len(problem.rows) and not (problem.curvature.is_zero or problem.space.bounded.all()):
                self._find_feasible()  # any value to beat gives a convex cost a box
            best.descend(self._gap)
            self._refine()
        except _Stop as stop:
            ending = stop.args[0]
        if ending in (Ending.UNBOUNDED, Ending.INFEASIBLE):
            return Response(None, math.inf if ending is Ending.INFEASIBLE else -math.inf, ending)
        floor = math.inf if best.point is None else least_value(problem, best.point)
        bound = float(min(floor, self._credible()))
        if bound == math.inf:
            return Response(None, bound, Ending.INFEASIBLE)
        closed = best.point is not None and best.value - bound <= self._gap
        ending = Ending.SOLVED if closed else ending
        return Response(best.point, bound, ending, evidence=self._evidence)

    def _refine(self) -> None:
        """Raise the bound until it is settled, or that stalls."""
        box, first = self._problem.space, True
        priced = prices_pay(self._problem, self._gap)  # or else once precision runs out
        while not self._is_settled():
            problem, reduced, prices = self._presolve(box, priced)
            if reduced is None or self._is_settled():
                break
            box, first = self._bounded(reduced) if first else reduced, False
            if (box.lower == box.upper).all():
                self._settle_point(box.lower)
                break
            if is_worth_listing(problem, box):
                point, bound = best_listed(problem, box)
                if self._evidence is Evidence.OWN_BOUND:
                    self._evidence = Evidence.LISTING
                if point is not None:
                    self._best.offer(point)
                self._raise(bound)
                break
            if not self._improve(ScaledProblem(problem, box, self._best.near), prices):
                if priced or not len(problem.rows) or problem.nonlinear is not None:
                    break
                priced = True

    def _presolve(self, box: Space, priced: bool) -> tuple[ResponseProblem, Space | None, Vector]:
        """Return rows and a box that keep every point as good as the incumbent, and prices."""
        best, problem = self._best, admitting(self._problem, self._best.point)
        reduced, bound = reduce_ranges(problem, box, best.point)
        self._raise(bound)
        if reduced is None or not priced or not len(problem.rows) or problem.nonlinear:
            return problem, reduced, np.zeros(len(problem.rows))
        prices = Prices.of(problem, reduced, best.near, self._deadline)
        best.offer_rounded(prices.point)
        problem, reduced, bound = prices.reduce(
            admitting(self._problem, best.point), reduced, best.value
        )
        self._raise(math.inf if reduced is None else bound)
        return problem, reduced, prices.multipliers

    def _improve(self, scaled: ScaledProblem, prices: Vector) -> bool:
        """Call the solver once. Tell whether a second call would get a better formulation."""
        best, before, self._evidence = self._best, self._best.value, Evidence.SOLVER
        formulation = Formulation(scaled, self._backend, self._gap, prices, self._tangents)
        answer = formulation.solve(best.within(scaled.box), self._remaining())
        if answer.ending is Ending.UNBOUNDED:
            return self._look_further(scaled.box, formulation.is_approximate)
        found = [] if answer.point is None else [answer.point, best.offer_polished(answer.point)]
        if not self._disproved(scaled.box, answer.bound):
            self._raise(answer.bound)
        if answer.ending is Ending.TIME_LIMIT:
            raise _Stop(Ending.TIME_LIMIT)
        if answer.ending is not Ending.SOLVED:
            return False
        self._tangents.add([scaled.centre])
        learnt = self._tangents.add(found) and formulation.is_approximate
        inexact = best.value - answer.bound > self._gap + 2 * formulation.allowance
        return (learnt and inexact) or best.value < before - self._gap

    def _raise(self, bound: float) -> None:
        self._bound = max(self._credible(), min(bound, self._best.value))

    def _credible(self) -> float:
        return -math.inf if self._disproved(self._problem.space, self._bound) else self._bound

    def _disproved(self, box: Space, bound: float) -> bool:
        """Tell whether the incumbent shows a solver's bound for a box to be false."""
        value = self._best.value
        beaten = bound > value + self._gap + 1e-9 * (1 + abs(value))
        return beaten and self._best.within(box) is not None

    def _is_settled(self) -> bool:
        value, bound = self._best.value, self._credible()
        if self._best.point is None:
            return bound == math.inf
        return value - bound <= max(self._gap, _REACHABLE * abs(value))

    def _settle_point(self, point: Vector) -> None:
        self._best.offer(point)
        value = least_value(self._problem, point)
        missed = self._problem.violation(point) or math.isnan(value)
        self._raise(math.inf if missed else value)

    def _bounded(self, box: Space) -> Space:
        """Stop if the cost falls without limit. Give the bounds that a piecewise penalty needs."""
        problem, icrf = self._problem, self._problem.icrf
        if box.bounded.all():
            return box
        if problem.nonlinear is None:
            ray = improving_ray(problem, box, self._backend, self._remaining())
            self._has_ray = ray is not None
            if ray is not None and (not icrf or problem.value(problem.current + _FAR * ray) < 0):
                self._stop_unbounded()
        if not isinstance(icrf, PiecewiseICRF) or len(icrf.slopes) == 1:
            return box
        # The penalty is at least s |t|_1 for its last slope s. If L bounds the problem with half
        # of that in its place, a step of value U has tau s |t|_1 / 2 <= U - L.
        half = icrf.slopes[-1] / 2
        relaxed = self._ask(attrs.evolve(problem, icrf=PiecewiseICRF([0.0], [half])))
        radius = (self._best.value - relaxed.bound) / (problem.tau * half)
        if not math.isfinite(radius):
            raise _Stop(Ending.IMPRECISE)
        lower = np.maximum(box.lower, np.floor(problem.current - radius))
        upper = np.minimum(box.upper, np.ceil(problem.current + radius))
        return attrs.evolve(box, lower=np.minimum(lower, upper), upper=upper)

    def _look_further(self, box: Space, approximate: bool) -> bool:
        """Act on a solver's claim that the task is unbounded, which only its relaxation may be."""
        problem = self._problem
        if problem.gradient.any() or problem.icrf:
            self._find_feasible()  # it may be infeasible instead
        if approximate and self._tangents.widen():
            return True
        if box.bounded.all():
            return False
        if self._has_ray or problem.nonlinear is not None or self._falls_without_limit(box):
            self._stop_unbounded()
        return False

    def _falls_without_limit(self, box: Space) -> bool:
        """Check a nonconvex cost on two wide boxes: solvers also call bounded ones unbounded."""
        problem, values = self._problem, []
        if problem.curvature.is_convex:
            return False
        near = np.rint(problem.current)
        for radius in _PROBING_RADII:
            lower = np.where(np.isinf(box.lower), near - radius, box.lower)
            upper = np.where(np.isinf(box.upper), near + radius, box.upper)
            space = attrs.evolve(
                box, lower=np.minimum(lower, upper), upper=np.maximum(lower, upper)
            )
            if (space.nearest(problem.current) != problem.current).any():
                return False
            self._ask(attrs.evolve(problem, space=space))
            values.append(self._best.value)
        return values[1] < _FALL_FACTOR * min(values[0], -self._gap)

    def _stop_unbounded(self) -> None:
        """End as unbounded, once there is a feasible point to set out from."""
        self._find_feasible()
        raise _Stop(Ending.IMPRECISE if self._best.point is None else Ending.UNBOUNDED)

    def _find_feasible(self) -> None:
        problem, size = self._problem, self._problem.space.size
        if self._best.point is None and problem.nonlinear is None:
            flat = Curvature(sparse((size, size)))
            self._ask(
                attrs.evolve(problem, curvature=flat, gradient=np.zeros(size), icrf=None, tau=0)
            )

    def _ask(self, variant: ResponseProblem) -> Response:
        """Solve a problem with the same constraints, and stop unless it has a solution."""
        answer = Refinement(variant, self._backend, self._tangents, self._gap, self._deadline).run()
        if answer.point is not None:
            self._best.offer(answer.point)
        elif answer.ending is Ending.INFEASIBLE and self._best.point is not None:
            raise _Stop(Ending.IMPRECISE)
        if answer.ending not in (Ending.SOLVED, Ending.IMPRECISE):
            raise _Stop(answer.ending)
        return answer

    def _remaining(self) -> float:
        if (seconds := self._deadline - monotonic()) <= 0:
            raise _Stop(Ending.TIME_LIMIT)
        return seconds
