"""From a solver's point to the exact optimum of its continuous variables, integers held fixed.

Solvers place continuous variables only to their tolerances, and some solve no quadratic program
at all. Nothing rests on this step but the quality of a point, which is checked afterwards.
"""

import numpy as np

from minep_core.model.arrays import Vector, dense
from minep_core.model.penalty import EuclideanICRF, PiecewiseICRF, SeparableICRF
from minep_core.model.problem import ResponseProblem

_MOST_VARIABLES, _MOST_ENTRIES = 1000, 4_000_000
_AT_ZERO = 1e-9
_MOST_STEPS, _SETTLED = 12, 1e-6
_PROXIMAL_WEIGHT = 1e-7
_ROW_WEIGHTS = [1e1, 1e3, *[1e5] * 10]
_NEWTON_STEPS = 40


def polish(problem: ResponseProblem, point: Vector) -> Vector:
    """Return the best point with the same integers, or a better one if the cost is not convex.

    With `nonlinear` terms, it is only the nearest point that satisfies the rows.
    """
    is_exact = problem.icrf is None or isinstance(problem.icrf, PiecewiseICRF)
    if problem.nonlinear is not None or (is_exact and problem.curvature.is_convex):
        return minimise_estimate(problem, point)[0]
    for _ in range(_MOST_STEPS):
        before, point = point, minimise_estimate(problem, point)[0]
        if np.abs(point - before).max() <= _SETTLED:
            break
    return point


def minimise_estimate(problem: ResponseProblem, point: Vector) -> tuple[Vector, Vector]:
    """Minimise a convex upper estimate that is exact at `point`. Return the rows' prices too."""
    lower, upper, slope, square = _penalty_model(problem, point)
    moving = np.flatnonzero(~problem.space.integer & (lower < upper))
    rows, count = problem.rows, len(moving)
    prices = np.zeros(len(rows))
    if not 0 < count <= _MOST_VARIABLES or count * len(rows) > _MOST_ENTRIES:
        return point, prices
    curvature, step = problem.curvature, point - problem.current
    block = dense(curvature.matrix[moving][:, moving]) + square * np.eye(count)
    gradient = (problem.gradient + 2 * (curvature.matrix @ step + square * step) + slope)[moving]
    if problem.nonlinear is not None:
        block, gradient = np.eye(count), np.zeros(count)
    elif not curvature.is_convex:
        values, vectors = np.linalg.eigh(block)
        block = (vectors * np.abs(values)) @ vectors.T
    matrix, activity = dense(rows.matrix[:, moving]), rows.matrix @ point
    size = np.abs(matrix).max(axis=1)
    used = size > 0
    move, force = _solve_convex(
        2 * block,
        gradient,
        np.vstack([np.eye(count), matrix[used] / size[used, None]]),
        np.concatenate([(lower - point)[moving], (rows.lower - activity)[used] / size[used]]),
        np.concatenate([(upper - point)[moving], (rows.upper - activity)[used] / size[used]]),
    )
    polished, held = point.copy(), force[:count]
    ends = np.where(held > 0, upper[moving], lower[moving])
    polished[moving] = np.where(held == 0, point[moving] + move, ends)
    if not np.isfinite(polished.sum() + force.sum()):
        return point, prices
    prices[used] = force[count:] / size[used]
    return problem.space.nearest(polished), prices


def _penalty_model(problem: ResponseProblem, point: Vector) -> tuple[Vector, Vector, Vector, float]:
    """Return a box, in which `slope @ t + square t @ t` bounds the penalty up to a constant."""
    icrf, current, space = problem.icrf, problem.current, problem.space
    step, flat = point - current, np.zeros(space.size)
    size = np.abs(step)
    if icrf is None:
        return space.lower, space.upper, flat, 0.0
    if isinstance(icrf, SeparableICRF):
        sign = np.sign(step) * (size > _AT_ZERO)
        lower = np.where(sign < 0, space.lower, np.minimum(current, point))
        upper = np.where(sign > 0, space.upper, np.maximum(current, point))
        lower, upper = np.maximum(lower, space.lower), np.minimum(upper, space.upper)
        return lower, upper, problem.tau * sign * _derivative(icrf, size), 0.0
    if isinstance(icrf, EuclideanICRF) and icrf(step) > _AT_ZERO:
        return space.lower, space.upper, flat, problem.tau / (2 * icrf(step))
    lower, upper = current - size.max(), current + size.max()
    return np.maximum(lower, space.lower), np.minimum(upper, space.upper), flat, 0.0


def _derivative(icrf: SeparableICRF, size: Vector) -> Vector:
    if isinstance(icrf, PiecewiseICRF):
        return icrf.slopes[np.searchsorted(icrf.breakpoints, size, side="right") - 1]
    below, above = np.maximum(size - 1e-5, 0.0), size + 1e-5
    return (icrf.p(above) - icrf.p(below)) / np.maximum(above - below, 1e-5)


def _solve_convex(
    hessian: Vector, gradient: Vector, matrix: Vector, lower: Vector, upper: Vector
) -> tuple[Vector, Vector]:
    """Minimise `x H x / 2 + g x` with `lower <= matrix @ x <= upper`. Return x and multipliers.

    This is the proximal method of multipliers with Newton steps, which degenerate rows and a
    singular H do not disturb (Hermans, Themelis and Patrinos, "QPALM").
    """
    scale = np.abs(hessian).max() or np.abs(gradient).max() or 1.0
    hessian = hessian / scale + _PROXIMAL_WEIGHT * np.eye(len(gradient))
    x, force = np.zeros(len(gradient)), np.zeros(len(lower))
    for weight in _ROW_WEIGHTS:
        linear = gradient / scale - _PROXIMAL_WEIGHT * x
        sides = lower - force / weight, upper - force / weight
        before, x = x, _newton(hessian, linear, matrix, sides, weight, x)
        activity = matrix @ x
        force = weight * (activity - np.clip(activity, *sides))
        missed = np.abs(activity - np.clip(activity, lower, upper)).max()
        if max(missed, 1e-3 * np.abs(x - before).max()) <= 1e-13 * (1 + np.abs(x).max()):
            break
    return x, scale * force


def _newton(
    hessian: Vector,
    linear: Vector,
    matrix: Vector,
    sides: tuple[Vector, Vector],
    weight: float,
    x: Vector,
) -> Vector:
    """Minimise the quadratic plus `weight / 2` times the squared distances from the sides."""
    known = None
    for _ in range(_NEWTON_STEPS):
        activity = matrix @ x
        excess = activity - np.clip(activity, *sides)
        if np.array_equal(np.sign(excess), known):
            break
        known, active, smooth = np.sign(excess), matrix[excess != 0], hessian @ x + linear
        try:
            direction = -np.linalg.solve(
                hessian + weight * (active.T @ active), smooth + weight * (excess @ matrix)
            )
        except np.linalg.LinAlgError:
            break
        line = smooth @ direction / weight, direction @ hessian @ direction / weight
        x = x + direction * _step_length(line, activity, matrix @ direction, sides)
    return x


def _step_length(
    line: tuple[float, float], activity: Vector, rate: Vector, sides: tuple[Vector, Vector]
) -> float:
    """Find the zero of the derivative along a line, which is piecewise affine and rising."""
    with np.errstate(all="ignore"):
        kinks = ((np.array(sides) - activity) / rate).ravel()
    lengths = np.unique([0.0, 1.0, *kinks[(kinks > 0) & (kinks < 1)]])
    moved = activity + lengths[:, None] * rate
    derivative = line[0] + line[1] * lengths + (moved - np.clip(moved, *sides)) @ rate
    return float(np.interp(0.0, derivative, lengths))
