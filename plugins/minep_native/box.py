"""A response problem as the kernels take it: a finite box of steps and at most one row."""

import attrs
import numpy as np

from minep_core.plugin import ResponseProblem, Vector, dense

_ROW_ROUNDING = 4e-15  # so that 0.1 + 0.2 fits into 0.3
WIDE = 1e6


@attrs.frozen(eq=False)
class StepRow:
    """The row `lower <= weights @ t <= upper`. With no row, the weights are zero."""

    weights: Vector
    lower: float = -np.inf
    upper: float = np.inf

    @classmethod
    def of(cls, problem: ResponseProblem, weights: Vector) -> "StepRow":
        """Place the sides of a problem's row, whose `weights` are known."""
        if not len(problem.rows):
            return cls(weights)
        lower, upper = float(problem.rows.lower[0]), float(problem.rows.upper[0])
        terms = weights * problem.current
        activity = float(terms.sum())
        sizes = [abs(side) for side in (lower, upper) if abs(side) < np.inf]
        slack = _ROW_ROUNDING * max([float(np.abs(terms).sum()), *sizes])
        lower, upper = lower - activity - slack, upper - activity + slack
        if problem.current_is_feasible:
            lower, upper = min(lower, 0.0), max(upper, 0.0)
        return cls(weights, lower, upper)


def row_weights(problem: ResponseProblem) -> Vector:
    """Return the coefficients of the problem's row, or zeros."""
    if not len(problem.rows):
        return np.zeros(problem.space.size)
    return np.array(dense(problem.rows.matrix)[0])


def narrowed(problem: ResponseProblem) -> tuple[Vector, Vector]:
    """Return bounds on the step within which lies every step that improves on a feasible t = 0."""
    lower, upper = problem.step_bounds()
    if not problem.current_is_feasible:
        return lower, upper
    down, up = problem.curvature.reach(problem.gradient, lower, upper)
    down, up = 2 * down + 1, 2 * up + 1  # a generous allowance for rounding
    return np.maximum(lower, -np.ceil(down)), np.minimum(upper, np.ceil(up))


def point_after(problem: ResponseProblem, step: Vector, lower: Vector, upper: Vector) -> Vector:
    """Return `current + step`, exactly on a bound where the step is at `lower` or `upper`."""
    point = problem.current + step
    np.copyto(point, problem.space.lower, where=step == lower)
    np.copyto(point, problem.space.upper, where=step == upper)
    return point
