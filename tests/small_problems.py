"""Seeded small response problems, and their optima by enumeration."""

import itertools

import numpy as np

from minep_core import Constraints
from minep_core.plugin import Curvature, PiecewiseICRF, ResponseProblem, Space, SquaredICRF

CURVATURES = ("convex", "dominant", "singular", "diagonal", "linear", "nonconvex")
ROWS = ("none", "upper", "lower", "range", "equal")


def random_matrix(rng, size, kind):
    factor = rng.normal(size=(size, size))
    symmetric = (factor + factor.T) / 2
    return {
        "convex": factor @ factor.T + 0.1 * np.eye(size),
        "dominant": np.diag(rng.uniform(1, 3, size)) + 0.2 * symmetric,
        "singular": np.outer(np.rint(2 * factor[0]), np.rint(2 * factor[0])),
        "diagonal": np.diag(rng.choice([0.0, 0.5, 2.0], size)),
        "linear": np.zeros((size, size)),
        "nonconvex": symmetric,
    }[kind]


def random_problem(rng, *, integers, continuous=0, curvature, row="none", icrf=None, tau=0.0):
    size = integers + continuous
    integer = rng.permutation(np.arange(size) < integers)
    lower = rng.integers(-4, 1, size).astype(float)
    upper = lower + np.where(integer, rng.integers(0, 6, size), rng.uniform(0, 12, size))
    space = Space(lower, upper, integer)
    current = space.nearest(rng.uniform(lower - 1, upper + 1))
    weights = rng.integers(-3, 8, (int(row != "none"), size)) * rng.choice([1.0, 0.1])
    activity, (below, above) = weights @ current, rng.uniform(0, 4, 2) * (row != "equal")
    rows = Constraints(
        weights,
        lower=activity - (np.inf if row == "upper" else below),
        upper=activity + (np.inf if row == "lower" else above),
    )
    gradient = rng.normal(size=size) * rng.choice([1, 5, 20])
    return ResponseProblem(
        player="p",
        space=space,
        rows=rows,
        curvature=Curvature(random_matrix(rng, size, curvature)),
        current=current,
        gradient=np.rint(gradient) if rng.random() < 0.3 else gradient,  # whole numbers make ties
        icrf=icrf,
        tau=tau if icrf else 0.0,
    )


def value(problem, step):
    penalty = problem.tau * problem.icrf(step) if problem.icrf else 0.0
    return problem.gradient @ step + step @ problem.curvature.matrix @ step + penalty


def is_feasible(problem, step, tolerance=1e-11):
    point, space, rows = problem.current + step, problem.space, problem.rows
    activity = rows.matrix @ point
    excesses = [
        space.lower - point,
        point - space.upper,
        rows.lower - activity,
        activity - rows.upper,
    ]
    return np.concatenate(excesses).max() <= tolerance


def optimum(problem):
    """The least value, from every integer point and the stationary points of every face.

    A continuous variable sits at a bound or a kink, or is free on one piece of the penalty.
    """
    choices = [_states(problem, k) for k in range(problem.space.size)]
    best = np.inf
    for states in itertools.product(*choices):
        for step in _stationary_points(problem, states):
            if is_feasible(problem, step):
                best = min(best, value(problem, step))
    return best


def _states(problem, k):
    low, high = (
        bound[k] - problem.current[k] for bound in (problem.space.lower, problem.space.upper)
    )
    if problem.space.integer[k]:
        return [(t, None) for t in np.arange(low, high + 1)]
    kinks, slopes = [], [0.0]
    if isinstance(problem.icrf, PiecewiseICRF):
        kinks = [*problem.icrf.breakpoints, *-problem.icrf.breakpoints[1:]]
        slopes = problem.tau * np.concatenate([problem.icrf.slopes, -problem.icrf.slopes])
    fixed = [low, high, *(kink for kink in kinks if low < kink < high)]
    return [(t, None) for t in fixed] + [(0.0, slope) for slope in slopes]


def _stationary_points(problem, states):
    step = np.array([t for t, _ in states])
    free = [k for k, (_, slope) in enumerate(states) if slope is not None]
    if not free:
        yield step
        return
    matrix = problem.curvature.matrix
    if isinstance(problem.icrf, SquaredICRF):
        matrix = matrix + problem.tau * np.eye(len(step))
    hessian = 2 * matrix[np.ix_(free, free)]
    slope = (problem.gradient + 2 * matrix @ step)[free] + [states[k][1] for k in free]
    systems = [(hessian, -slope)]
    for side in (*problem.rows.lower, *problem.rows.upper):
        if np.isfinite(side):
            weights = problem.rows.matrix[0]
            bordered = np.block(
                [[hessian, weights[free, None]], [weights[None, free], np.zeros((1, 1))]]
            )
            systems.append((bordered, np.append(-slope, side - weights @ (problem.current + step))))
    for left, right in systems:
        if abs(np.linalg.det(left)) > 1e-12:
            point = step.copy()
            point[free] = np.linalg.solve(left, right)[: len(free)]
            yield point
