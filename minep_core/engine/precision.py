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
    shift = problem.curvature.shift
    if not (shift > 0).all():
        return error
    # Q - D is positive semidefinite, so an improving step has sum(D t^2 + g t) <= 0. No term can
    # then exceed the most that all terms together could gain.
    slopes = np.stack([-problem.gradient, problem.gradient]) - gradient_error
    room = np.stack([-down, up])
    best = np.minimum(np.maximum(-slopes / (2 * shift), 0.0), room)
    budget = -(best * (slopes + shift * best)).min(axis=0).sum()
    reach = (np.sqrt(slopes**2 + 4 * shift * budget) - slopes) / (2 * shift)
    return _weighted(gradient_error, np.minimum(reach, room).max(axis=0))


def _weighted(error: Vector, reach: Vector) -> float:
    return float(error @ np.where(error > 0, reach, 0.0))
