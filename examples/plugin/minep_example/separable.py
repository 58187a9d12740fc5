"""A solver."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from minep_core import InputError
from minep_core.plugin import Feature, PiecewiseICRF, Response, ResponseProblem, Session, Solver

NO_PENALTY = PiecewiseICRF([0], [1])  # without a penalty tau is 0, so any one will do


class Separable(Solver):
    """Solves in closed form when no two of a player's variables are multiplied."""

    name = "separable"
    summary = "Closed forms for costs without cross terms"
    features = Feature.CONVEX | Feature.PIECEWISE_PENALTY

    def refusal(self, problem: ResponseProblem) -> str | None:
        if not problem.curvature.is_diagonal:
            return "its cost multiplies two of its variables"
        return super().refusal(problem)

    def open(self, problem: ResponseProblem, options: Mapping[str, Any]) -> Session:
        if options:
            raise InputError("The solver 'separable' has no options. Leave them out.")
        return SeparableSession()


class SeparableSession(Session):
    def solve(self, problem: ResponseProblem, *, gap: float, time_limit: float) -> Response:
        penalty = problem.icrf or NO_PENALTY
        q, g, tau = problem.curvature.diagonal, problem.gradient, problem.tau
        # The concave penalty is the least of its pieces. So a best step is zero, a bound, or the
        # vertex of the parabola q t^2 + (g + tau * slope) t for some piece, rounded for an integer.
        slopes = np.concatenate([penalty.slopes, -penalty.slopes])
        vertices = [-(g + tau * slope) / np.where(q > 0, 2 * q, np.inf) for slope in slopes]
        candidates = np.array([0 * g, *problem.step_bounds(), *vertices])
        points = problem.space.nearest(problem.current + candidates)
        steps = points - problem.current
        values = q * steps**2 + g * steps + tau * penalty.p(np.abs(steps))
        best = points[values.argmin(axis=0), np.arange(len(g))]
        return Response(best, bound=values.min(axis=0).sum())
