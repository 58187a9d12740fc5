"""Seeded random response problems with formulas, and their least values on a grid."""

import itertools
import math
import random

import numpy as np

from minep_core import Constraints
from minep_core.plugin import Curvature, Expression, Nonlinear, ResponseProblem, Space
from minep_icrf import L1, L2, Exponential, LInf, Log, Quadratic, piecewise
from solvers.formulas.random_formulas import random_formula

f = Expression.apply
PENALTIES = [L1(), L2(), LInf(), Quadratic(), Exponential(), Log(), piecewise(Exponential())]


def term(rng, variables):
    """Return a term of a kind that models have, or of any kind."""
    x, y = rng.choice(variables), rng.choice(variables)
    a, b = rng.choice([0.5, 1, 2, 30]), rng.choice([0.3, 1, 4])
    kinds = [
        lambda: f("exp", a * x) / (f("exp", a * x) + f("exp", b * y) + rng.choice([0, 1])),
        lambda: f("log", 1 + f("exp", a * (x - y - b))) / a,
        lambda: x / (1 + f("exp", a * (x - b))),
        lambda: (a * x + b * y) / (2 * a * x + 2 * b * y + rng.choice([0.1, 20])),
        lambda: x * f("log", b * x),
        lambda: x ** rng.choice([0.5, 1.7, 2, 3, -1]),
        lambda: x * y + f("sin", b * x + y),
        lambda: f("max", x, y, b) - f("min", x * b, 2),
        lambda: f("if", f("less_equal", 2 * x, y + 1), x * b, f("tanh", y)),
        lambda: random_formula(rng, variables, 2),
        lambda: random_formula(rng, variables, 3),
    ]
    return rng.choice([-3, -1, 0.5, 2]) * rng.choice(kinds)()


def random_problem(seed, *, whole_share, most_size=3):
    """Return a problem that is feasible and defined at its current strategy."""
    rng = random.Random(seed)
    while True:
        size = rng.randint(1, most_size)
        lower = np.array([rng.choice([-3.0, 0.0, 0.0, 1.0]) for _ in range(size)])
        upper = lower + [rng.choice([1, 4, 7]) for _ in range(size)]
        space = Space(lower, upper, np.array([rng.random() < whole_share for _ in range(size)]))
        current = space.nearest(np.array(list(map(rng.uniform, lower, upper))))
        variables = [Expression.variable(None, k) for k in range(size)]
        cost = f("sum", *(term(rng, variables) for _ in range(rng.randint(1, 3))))
        limits = [term(rng, variables) for _ in range(rng.random() < 0.3)]
        if not all(abs(formula(current)) < 1e6 for formula in [cost, *limits]):
            continue
        matrix = np.array([rng.choices([-1, 1, 1, 2.5], k=size) for _ in range(rng.choice([0, 1]))])
        matrix = matrix.reshape(-1, size).astype(float)
        squares = np.array([rng.choices([0, 0, 0.5, -0.25], k=size) for _ in range(size)])
        icrf = rng.choice(PENALTIES) if rng.random() < 0.25 else None
        return ResponseProblem(
            player="a",
            space=space,
            rows=Constraints(matrix, lower=matrix @ current - 2, upper=matrix @ current + 0.5),
            curvature=Curvature((squares + squares.T) * float(rng.choice([0, 1]))),
            current=current,
            gradient=np.array([rng.uniform(-2, 2) for _ in range(size)]),
            icrf=icrf,
            tau=0.7 if icrf else 0.0,
            nonlinear=Nonlinear.of(cost, [(-math.inf, g, g(current) + 0.25) for g in limits]),
        )


def least_on_grid(problem, count=7):
    """Return the least value over every whole value, and some values of each continuous one."""
    space = problem.space
    axes = [
        np.arange(low, high + 1) if is_whole else np.linspace(low, high, count)
        for low, high, is_whole in zip(space.lower, space.upper, space.integer, strict=True)
    ]
    points = map(np.array, itertools.product(*axes))
    values = [problem.value(point) for point in points if not problem.violation(point)]
    return min([0.0, *(value for value in values if not math.isnan(value))])
