"""The best feasible point known for a problem, and the rows that admit such a point."""

import math
from typing import Protocol

import attrs
import numpy as np

from minep_core.model.constraints import Constraints
from minep_core.model.space import Space
from minep_core.numerics.arrays import Vector
from minep_core.response.problem import ResponseProblem


class Problem(Protocol):
    """A `ResponseProblem`, or an independent part of one."""

    @property
    def current(self) -> Vector: ...
    @property
    def current_is_feasible(self) -> bool: ...
    def value(self, point: Vector) -> float: ...
    def violation(self, point: Vector) -> str | None: ...


class Incumbent:
    """A point that passes the core's checks, if one is known, and its value."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.point: Vector | None = problem.current if problem.current_is_feasible else None
        self.value = math.inf if self.point is None else 0.0

    @property
    def near(self) -> Vector:
        """The point, or else the current strategy."""
        return self.problem.current if self.point is None else self.point

    def within(self, box: Space) -> Vector | None:
        """Return the point if it lies in the box."""
        inside = ((box.lower <= self.near) & (self.near <= box.upper)).all()
        return self.point if inside else None

    def offer(self, point: Vector, margin: float = 0.0) -> bool:
        """Take a point of the box if it is better by more than `margin`, and feasible.

        Tell whether it is dealt with: it is not if it is better but misses a constraint.
        """
        if -math.inf < (value := self.problem.value(point)) < self.value - margin:
            if self.problem.violation(point):
                return False
            self.point, self.value = point, value
        return True


def admitting(problem: ResponseProblem, point: Vector | None) -> ResponseProblem:
    """Widen the rows that a feasible point satisfies only within their tolerance.

    Taken exactly they may leave no strategy at all, and then any bound would hold.
    """
    if point is None:
        return problem
    rows, activity = problem.rows, problem.rows.matrix @ point
    if ((rows.lower <= activity) & (activity <= rows.upper)).all():
        return problem
    lower, upper = np.minimum(rows.lower, activity), np.maximum(rows.upper, activity)
    return attrs.evolve(problem, rows=Constraints(rows.matrix, lower=lower, upper=upper))
