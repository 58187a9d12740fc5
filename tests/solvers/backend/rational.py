"""Badly scaled response problems, and their exact optima in rational arithmetic."""

import itertools
import math
from fractions import Fraction

import attrs
import numpy as np

from minep_core import Constraints
from minep_core.plugin import Curvature, ResponseProblem, Space


def posed(gradient, lower, upper, integer, *, matrix=None, rows=None, current=None, **extras):
    """A response problem from lists. `rows` is (matrix, lower, upper)."""
    size = len(gradient)

    def filled(value, count=size):
        return np.broadcast_to(np.asarray(value, dtype=float), count).copy()

    space = Space(filled(lower), filled(upper), filled(integer) != 0)
    entries, floor, ceiling = rows or (np.zeros((0, size)), 0, 0)
    count = len(entries)
    current = space.nearest(np.zeros(size)) if current is None else filled(current)
    return ResponseProblem(
        player="a",
        space=space,
        rows=Constraints(
            np.array(entries, dtype=float), lower=filled(floor, count), upper=filled(ceiling, count)
        ),
        curvature=Curvature(np.zeros((size, size)) if matrix is None else np.array(matrix, float)),
        current=current,
        gradient=filled(gradient),
        **extras,
    )


def wild(random, shape, least, most):
    return random.choice([-1, 1], shape) * 10 ** random.uniform(least, most, shape)


def scattered(random):
    """Coefficients of every size. The last variable may be continuous, and wide."""
    size, count = random.integers(3, 6), random.integers(1, 4)
    least, most = [(-6, 9), (-6, 0), (4, 9), (-3, 4), (-1, 2)][random.integers(5)]
    integer = np.arange(size) < size - random.integers(2)
    lower = -1.0 * random.integers(0, 2, size)
    upper = np.where(integer, lower + random.integers(1, 4, size), 10 ** random.uniform(0, 7))
    current = np.where(integer, random.integers(lower, np.floor(upper) + 1), 0.0)
    matrix, kind = np.zeros((size, size)), random.integers(3)
    if kind == 1:
        factor = wild(random, (size, size), least / 2, most / 2)
        matrix = factor @ factor.T
        matrix = (matrix + matrix.T) / 2 + 1e-3 * np.diag(matrix.diagonal())
    elif kind == 2:
        matrix = np.triu(wild(random, (size, size), least, most)) * np.outer(integer, integer)
        matrix = matrix + matrix.T
    entries = wild(random, (count, size), least, most) * (random.random((count, size)) < 0.8)
    room = 10 ** random.uniform(least, most, (2, count)) + 1e-12 * (abs(entries) @ abs(current))
    floor = np.where(random.random(count) < 0.3, entries @ current - room[0], -np.inf)
    rows = entries, floor, entries @ current + room[1]
    gradient = wild(random, size, least, most)
    return posed(gradient, lower, upper, integer, matrix=matrix, rows=rows, current=current)


def near_ties(random):
    """Huge weights and profits that differ in their last digits, as in subset-sum problems."""
    size, count = random.integers(6, 10), random.integers(1, 3)
    heavy, rich = 10 ** random.integers(1, 10, 2)
    weights = heavy * random.integers(1, 4, (count, size)) + random.integers(0, 9, (count, size))
    detail = random.choice([1.0, 1e-3 * math.pi, 1e-6 * math.e]) * random.integers(0, 9, size)
    profits = rich * (weights[0] // heavy) + detail
    current = 1.0 * (random.random(size) < 0.5)
    rows = weights, -np.inf, weights @ current + random.integers(0, 6, count)
    return posed(-profits, 0, 1, True, rows=rows, current=current)


def big_m(random):
    """A flow that needs a switch, with an M far above what is of use."""
    size, big = 4, 10 ** random.uniform(3, 9)
    rows = [[*(-big * random.integers(1, 3, size)), 1.0], [*random.integers(1, 5, size), 0.0]]
    gradient = [*10 ** random.uniform(-2, 3, size), -(10 ** random.uniform(-6, 3))]
    matrix = np.diag([0] * size + [random.choice([0, 10 ** random.uniform(-6, 1)])])
    upper = [1] * size + [random.choice([np.inf, 10 ** random.uniform(0, 9)])]
    rows = rows, -np.inf, [0, 5]
    return posed(gradient, 0, upper, [True] * size + [False], matrix=matrix, rows=rows)


def faintly_concave(random):
    """A cost that is not convex in a continuous variable, often by very little."""
    problem = scattered(random)
    size, least = problem.space.size, random.integers(-9, 2)
    matrix = np.triu(wild(random, (size, size), least, least + random.integers(1, 6)))
    matrix[-1, -1] = -abs(matrix[-1, -1])
    upper = np.append(problem.space.upper[:-1], 10 ** random.uniform(-1, 3))
    space = attrs.evolve(problem.space, upper=upper, integer=np.arange(size) < size - 1)
    current = np.append(problem.current[:-1], 0.0)
    matrix, rows = matrix + matrix.T, problem.rows
    shift = rows.matrix @ (current - problem.current)
    rows = Constraints(rows.matrix, lower=rows.lower + shift, upper=rows.upper + shift)
    gradient = wild(random, size, least - 1, least + 3)
    changes = {"space": space, "current": current, "gradient": gradient, "rows": rows}
    return attrs.evolve(problem, curvature=Curvature(matrix), **changes)


KINDS = [scattered, near_ties, big_m, faintly_concave]


def exact(values):
    return np.vectorize(lambda v: Fraction(v) if math.isfinite(v) else v, otypes=[object])(values)


def least_value(problem):
    """The optimum of a problem whose variables are integer, but perhaps for the last."""
    space, rows = problem.space, problem.rows
    gradient, matrix = exact(problem.gradient), exact(problem.curvature.matrix)
    entries, floor, ceiling = exact(rows.matrix), exact(rows.lower), exact(rows.upper)
    current, best = exact(problem.current), math.inf
    ranges = [
        range(int(low), int(high) + 1) if integer else [0]
        for low, high, integer in zip(space.lower, space.upper, space.integer, strict=True)
    ]
    for point in np.array(list(itertools.product(*ranges)), dtype=object):
        if not space.integer[-1]:
            low, high = exact([space.lower[-1], space.upper[-1]])
            for a, rest, *sides in zip(
                entries[:, -1], entries @ point, floor, ceiling, strict=True
            ):
                if a:
                    ends = sorted((side - rest) / a for side in sides)
                    low, high = max(low, ends[0]), min(high, ends[1])
            if low > high:
                continue
            slope = gradient[-1] + 2 * matrix[-1] @ (point - current)
            square = matrix[-1, -1]
            if square > 0:
                point[-1] = min(max(-slope / (2 * square), low), high)
            else:
                point[-1] = low if slope + (square and square * (low + high)) > 0 else high
        activity, step = entries @ point, point - current
        if ((floor <= activity) & (activity <= ceiling)).all():
            curved = 0 if problem.curvature.is_zero else step @ matrix @ step
            best = min(best, gradient @ step + curved)
    return best
