"""How far an error in the gradient can move a regret."""

import numpy as np

from minep_core.model.arrays import Vector
from minep_core.model.problem import ResponseProblem


def regret_error(problem: ResponseProblem, gradient_error: Vector, negligible: float) -> float:
    """Bound the change in regret when each gradient entry is off by up to `gradient_error`.

    It is at most the sum of error_k |t_k| over steps t that could be improving.
    """
    down, up = problem.step_bounds()
    error = _weighted(gradient_error, np.maximum(-down, up))
    if error <= negligible or problem.nonlinear is not None:
        return error
    reach = problem.curvature.reach(problem.gradient, down, up, gradient_error)
    return _weighted(gradient_error, reach.max(axis=0))


def _weighted(error: Vector, reach: Vector) -> float:
    return float(error @ np.where(error > 0, reach, 0.0))
