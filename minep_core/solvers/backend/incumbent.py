"""The best feasible point known for a problem, and cheap ways to find a better one."""

import math
from functools import partial

import attrs
import numpy as np

from minep_core.model.constraints import Constraints
from minep_core.model.space import Space
from minep_core.numerics.arrays import Vector
from minep_core.reformulate.presolve.ranges import rounding
from minep_core.reformulate.presolve.separable import coordinate_descent
from minep_core.response.problem import ResponseProblem
from minep_core.solvers.backend.polish import polish

_TOLERANCE_GAIN = 1e-5  # the share of a value that may be owed to the rows' tolerance


class Incumbent:
    """A point that passes the core's checks, if one is known, and its value."""

    def __init__(self, problem: ResponseProblem, deadline: float) -> None:
        self._problem = problem
        self._polish = partial(polish, problem, deadline=deadline)
        self.point: Vector | None = problem.current if problem.current_is_feasible else None
        self.value = math.inf if self.point is None else 0.0

    @property
    def near(self) -> Vector:
        """The point, or else the current strategy."""
        return self._problem.current if self.point is None else self.point

    def within(self, box: Space) -> Vector | None:
        """Return the point if it lies in the box."""
        inside = ((box.lower <= self.near) & (self.near <= box.upper)).all()
        return self.point if inside else None

    def offer(self, point: Vector, margin: float = 0.0) -> None:
        """Take a point of the box if it is feasible, and better by more than `margin`."""
        value = self._problem.value(point)
        if -math.inf < value < self.value - margin and not self._problem.violation(point):
            self.point, self.value = point, value

    def offer_polished(self, point: Vector) -> Vector:
        """Offer a solver's point and its polished form, and return the latter."""
        problem = self._problem
        is_vertex = problem.curvature.is_zero and problem.icrf is None
        polished = point if is_vertex and not problem.violation(point) else self._polish(point)
        self.offer(polished)
        if problem.nonlinear is not None or problem.violation(polished):
            self.offer(point)
        else:
            self.offer(point, margin=_TOLERANCE_GAIN * (1 + abs(problem.value(polished))))
        return polished

    def offer_rounded(self, point: Vector) -> None:
        """Offer a fractional point rounded to the nearest integers, or else towards zero."""
        space = self._problem.space
        for rounded in (point, np.where(space.integer, np.trunc(point), point)):
            polished = self._polish(space.nearest(rounded))
            if not self._problem.violation(polished):
                self.offer(polished)
                return

    def descend(self, least_gain: float) -> None:
        """Improve the point without a solver."""
        problem, point = self._problem, self.near
        if problem.nonlinear is not None:
            return
        if not len(problem.rows):
            for _ in range(2):
                point = self._polish(coordinate_descent(problem, point, least_gain))
                self.offer(point)
        elif self.point is not None and not problem.curvature.is_zero:
            self.offer(self._polish(point))

    def admitted(self) -> ResponseProblem:
        """Return the problem with rows widened by as much as the point misses them."""
        rows = self._problem.rows
        if self.point is None:
            return self._problem
        activity = rows.matrix @ self.point
        lower, upper = np.minimum(rows.lower, activity), np.maximum(rows.upper, activity)
        return attrs.evolve(self._problem, rows=Constraints(rows.matrix, lower=lower, upper=upper))


def least_value(problem: ResponseProblem, point: Vector) -> float:
    """Return the value at a point, less what rounding may have added."""
    size = np.abs(point - problem.current)
    terms = size @ (np.abs(problem.gradient) + abs(problem.curvature.matrix) @ size)
    return problem.value(point) - rounding(len(size)) * float(terms)
