"""Directions in which a player gains without limit, found by one small, bounded problem.

Solvers are unreliable on unbounded problems, and an outer approximation can be unbounded when the
problem is not. So the question is settled before they see it.
"""

import attrs
import numpy as np

from minep_core.contracts.backend import Backend, Task
from minep_core.model.constraints import Constraints
from minep_core.model.space import Space
from minep_core.numerics.arrays import Matrix, Vector, sparse, stack_rows
from minep_core.reformulate.scaling import scale_rows
from minep_core.response.problem import ResponseProblem
from minep_core.solvers.backend.allowance import objective_weight

_NOISE, _CONE_NOISE = 1e-10, 1e-13  # of the size of a sum's terms


def improving_ray(
    problem: ResponseProblem, box: Space, backend: Backend, time_limit: float
) -> Vector | None:
    """Return a direction that the rows allow, along which the cost falls without limit, or None.

    It is sought where the cost is linear and, if the cost is not convex, where it curves down.
    """
    matrix, rows = sparse(problem.curvature.matrix), problem.rows
    floor = np.where(np.isfinite(rows.lower), 0.0, -np.inf)
    ceiling = np.where(np.isfinite(rows.upper), 0.0, np.inf)
    endless, zeros = sparse(np.atleast_2d(1.0 * ~box.bounded)), np.zeros(box.size)
    allowed = Constraints(sparse(sparse(rows.matrix) * endless), lower=floor, upper=ceiling)
    flat = Constraints(
        stack_rows([allowed.matrix, sparse(matrix * endless)]),
        lower=np.concatenate([floor, zeros]),
        upper=np.concatenate([ceiling, zeros]),
    )
    gradient = problem.gradient * ~box.bounded
    ray = _best_direction(box, flat, gradient, None, backend, time_limit)
    if ray is not None and gradient @ ray < -_NOISE * (np.abs(gradient) @ np.abs(ray)):
        return ray
    curved = sparse(sparse(matrix * endless).T * endless)
    if problem.curvature.is_convex or not curved.count_nonzero():
        return None
    ray = _best_direction(box, allowed, zeros, curved, backend, time_limit)
    if ray is not None and ray @ (matrix @ ray) < -_NOISE * (abs(ray) @ (abs(matrix) @ abs(ray))):
        return ray
    return None


def _best_direction(
    box: Space,
    cone: Constraints,
    cost: Vector,
    quadratic: Matrix | None,
    backend: Backend,
    time_limit: float,
) -> Vector | None:
    lower, upper = -1.0 * np.isinf(box.lower), 1.0 * np.isinf(box.upper)
    task = Task(
        lower=lower,
        upper=upper,
        integer=np.zeros(box.size, dtype=bool),
        cost=cost,
        quadratic=quadratic,
        is_convex=quadratic is None,
        rows=scale_rows(cone, lower, upper),
    )
    task = attrs.evolve(task, weight=objective_weight(task, backend.tolerance, 0.0))
    ray = backend.run(task, gap=1.0, time_limit=time_limit).point
    if ray is None:
        return None
    ray = np.clip(ray, lower, upper)
    activity, noise = cone.matrix @ ray, _CONE_NOISE * (abs(cone.matrix) @ np.abs(ray))
    in_cone = (cone.lower - noise <= activity) & (activity <= cone.upper + noise)
    return ray if in_cone.all() else None
