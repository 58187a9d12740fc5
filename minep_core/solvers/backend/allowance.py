"""From a solver's bound to one that holds despite the solver's tolerances and rounding.

A solver calls a basis optimal while reduced costs are wrong by up to its tolerance, so its bound
can be too high by that tolerance times the sum of the ranges. Weighting the objective shrinks
this in the player's units, until rounding takes over.
"""

import numpy as np

from minep_core.contracts.backend import Task
from minep_core.numerics.arrays import Vector, nonzeros
from minep_core.numerics.tolerances import SOLVER_REACH, SOLVER_RESOLUTION
from minep_core.reformulate.scaling import power_of_two

_LARGEST_COST = 1e7
_GAP_SHARE = 0.125


def reach_of(task: Task, point: Vector | None = None, beyond: float = SOLVER_REACH) -> Vector:
    """Return how large each variable can be. Without a bound: `beyond` times it is at `point`."""
    reach = np.maximum(np.abs(task.lower), np.abs(task.upper))
    size = 1.0 if point is None else np.maximum(np.abs(point), 1.0)
    return np.where(np.isfinite(reach), reach, beyond * size)


def objective_weight(task: Task, tolerance: float, gap: float) -> float:
    """Return the least weight at which the tolerance costs a small share of the gap."""
    wanted = 2 * tolerance * _total_range(task, None) / (_GAP_SHARE * max(gap, 1e-300))
    slopes = [np.abs(np.diff(p.heights) / np.diff(p.knots)).max() for p in task.pieces]
    squares = [] if task.quadratic is None else np.abs(task.quadratic.data)
    largest = np.concatenate([np.abs(task.cost), slopes, squares]).max(initial=0.0)
    if task.formulas is not None or not largest:
        largest = max(largest, 1.0)
    return float(power_of_two(np.clip(wanted, 1 / largest, _LARGEST_COST / largest)))


def allowance(task: Task, tolerance: float, point: Vector | None) -> float:
    """Return how much to take off the solver's bound, once that is divided by the weight."""
    reach = reach_of(task, point, beyond=4.0)  # rounding goes by the numbers that were met
    span = np.abs(task.cost) @ reach + sum(np.abs(p.heights).max() for p in task.pieces)
    if task.quadratic is not None:
        first = reach[: task.quadratic.shape[0]]
        span += first @ (abs(task.quadratic) @ first)
    return float(tolerance * _total_range(task, point) / task.weight + SOLVER_RESOLUTION * span)


def _total_range(task: Task, point: Vector | None) -> float:
    """Sum the ranges, with those of the variables that a solver adds for nonconvex products."""
    reach = reach_of(task, point)
    if task.quadratic is None or task.is_convex:
        return 1 + float(reach.sum())
    row, column, _ = nonzeros(task.quadratic)
    return 1 + float(reach.sum() + reach[row] @ reach[column] / 2)
