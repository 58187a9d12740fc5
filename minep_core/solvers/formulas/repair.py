"""From a point that satisfies the constraints within tolerance to one that satisfies them.

A formula can be steep without limit: where `x <= 4 * y` holds only to 1e-9, `x ** 0.1` is 0.13
although y is 0. Such a gain must not refute an equilibrium.
"""

import numpy as np

from minep_core.numerics.arrays import Mask, Vector, dense
from minep_core.numerics.tolerances import CONSTRAINT_ROUNDING
from minep_core.response.incumbent import admitting
from minep_core.response.problem import ResponseProblem
from minep_core.solvers.formulas.part import Part
from minep_core.solvers.formulas.splitting import parts_of

_MOST_STEPS = 8


def admitting_current(problem: ResponseProblem) -> ResponseProblem:
    """Widen the rows to a feasible current strategy. Rows of integers have `Part.row_errors`."""
    is_needed = problem.current_is_feasible and not problem.space.integer.all()
    return admitting(problem, problem.current if is_needed else None)


def repaired_strategy(problem: ResponseProblem, strategy: Vector) -> Vector | None:
    """Repair each part of a strategy that has moved, or return None."""
    point = strategy.copy()
    with np.errstate(all="ignore"):
        for part in parts_of(admitting_current(problem), problem.space, gather_plain=True):
            if (point[part.variables] != part.current).any():
                if (mended := repaired(part, point[part.variables])) is None:
                    return None
                point[part.variables] = mended
    return point


def repaired(part: Part, point: Vector) -> Vector | None:
    """Take Newton steps in the continuous variables, or return None if they do not get there.

    An equation may be missed by rounding, and so may an inequality that leaves no room.
    """
    if not part.is_movable.any() or not (part.cost.atoms or part.limits):
        return point
    (lower, upper), nearly = part.exact_sides, None
    for _ in range(_MOST_STEPS):
        values, errors, slopes = _limits_at(part, point)
        values = np.append(part.rows.matrix @ point, values)
        sizes = np.append(abs(part.rows.matrix) @ abs(point), abs(slopes) @ abs(point))
        noise = CONSTRAINT_ROUNDING * (sizes + abs(values)) + np.append(
            np.zeros(len(part.rows)), errors
        )
        excess = np.where(part.is_movable, np.maximum(lower - values, values - upper), -np.inf)
        if not np.isfinite(values + noise).all():
            break
        if (excess <= noise).all():
            if (excess <= 0)[lower < upper].all():
                return point
            nearly = point if nearly is None else nearly
        binds, room = excess >= -noise, np.minimum(noise, (upper - lower) / 2)
        misses = (np.clip(values, lower + room, upper - room) - values)[binds]
        rows = dense(part.rows.matrix[np.flatnonzero(binds[: len(part.rows)])])
        point = _stepped(part, point, np.vstack([rows, slopes[binds[len(part.rows) :]]]), misses)
    return nearly


def _limits_at(part: Part, point: Vector) -> tuple[Vector, Vector, Vector]:
    """Return each limit's value as written, its error, and its slopes."""
    values, errors = np.zeros((2, len(part.limits)))
    slopes = np.zeros((len(part.limits), len(point), 1))
    for k, jet in enumerate(part.bodies(point[:, None], order=1)):
        (values[k],), (errors[k],) = part.tabulated(part.limits[k].written, point[:, None])
        slopes[k] = 0.0 if jet.slope is None else jet.slope
    return values, errors, np.nan_to_num(slopes[..., 0], posinf=0.0, neginf=0.0)


def _stepped(part: Part, point: Vector, normals: Vector, misses: Vector) -> Vector:
    """Take the shortest step that makes up for the misses. A variable stops at its bound."""
    box, step = part.box, np.zeros(len(point))
    free: Mask = ~box.integer & (box.lower < box.upper)
    lengths = abs(normals).max(axis=1, initial=np.finfo(float).tiny)
    normals, misses = normals / lengths[:, None], misses / lengths
    while free.any() and np.isfinite(misses).all():
        step[free] = np.linalg.lstsq(normals[:, free], misses - normals[:, ~free] @ step[~free])[0]
        within = np.clip(step, box.lower - point, box.upper - point)
        if not (stopped := within != step).any():
            break
        step, free = within, free & ~stopped
    return np.clip(point + step, box.lower, box.upper)
