"""Responses with unbounded variables, binding rows and kept models."""

import itertools

import attrs
import numpy as np
import pytest

from minep_core.plugin import Ending, Feature, Nonlinear, PiecewiseICRF
from solvers.backend.rational import least_value, posed

INF = np.inf
CONCAVE = PiecewiseICRF([0, 1, 3], [1, 0.4, 0.1])


@pytest.mark.parametrize("feasible", [True, False])
def test_a_ray_of_a_singular_cost_is_unbounded(feasible, respond):
    problem = posed(
        [-1, 0.5],
        0,
        INF,
        [True, False],
        matrix=[[1, -1], [-1, 1]],
        rows=([[1, 1]], 0 if feasible else 3, INF),
        current_is_feasible=feasible,
    )
    assert respond(problem).ending is Ending.UNBOUNDED


def test_a_ray_without_a_feasible_point_is_infeasible(respond):
    rows = [[0, 2, 2]], 3, 3
    problem = posed([-1, 0, 0], 0, [INF, 5, 5], True, rows=rows, current_is_feasible=False)
    assert respond(problem).ending is Ending.INFEASIBLE


def test_a_distant_optimum_of_a_singular_cost_is_not_unbounded(respond):
    # With x = y the cost is x^2 - 20000 x.
    problem = posed([0, -2e4], -INF, INF, False, matrix=np.diag([1, 0]), rows=([[1, -1]], 0, 0))
    response = respond(problem, gap=1e-2)
    assert response.point == pytest.approx([1e4, 1e4])
    assert -1e8 - 1 <= response.bound <= -1e8


def test_a_concave_penalty_on_unbounded_variables(respond):
    rows = np.array([[2, -1], [-1, 2]]), -INF, [9, 6]
    problem = posed([-1, -0.2], -INF, INF, True, rows=rows, icrf=CONCAVE, tau=1.5)
    points = map(np.array, itertools.product(range(-12, 13), repeat=2))
    optimum = min(problem.value(p) for p in points if not problem.violation(p))
    response = respond(problem)
    assert optimum < 0
    assert problem.value(response.point) == pytest.approx(optimum)
    assert optimum - 1e-6 <= response.bound <= optimum


def test_large_gradients_held_by_a_row_are_proved(respond):
    matrix = np.diag([9.0, 6.0, 11.0, 7.0]) + 0.7
    rows = [[1.3, 2.1, 1.7, 2.9]], -INF, 20
    gradient = [-5200.1, -8370.2, -6790.3, -11560.4]
    problem = posed(gradient, 0, [6, 6, 6, 300], [True] * 3 + [False], matrix=matrix, rows=rows)
    best = respond(problem).point
    assert problem.value(best) == pytest.approx(float(least_value(problem)), abs=1e-7)
    at_best = attrs.evolve(problem, current=best, gradient=gradient + 2 * matrix @ best)
    assert respond(at_best).bound >= -1e-6


def test_a_kept_model_follows_new_costs_and_sides(solver):
    random = np.random.default_rng(1)
    weights = random.integers(1, 9, (2, 7))
    first = posed(np.zeros(7), 0, 1, True, rows=(weights, -INF, 15))
    session = solver.open(first, {})
    for _ in range(8):
        rows = attrs.evolve(first.rows, upper=random.uniform(10, 22, 2))
        problem = attrs.evolve(first, rows=rows, gradient=-random.uniform(1, 9, 7))
        response = session.solve(problem, gap=1e-7, time_limit=30)
        assert response.bound == pytest.approx(float(least_value(problem)), abs=1e-6)


@pytest.mark.slow
def test_many_nonlinear_solves_in_one_process(solver):
    """SCIP crashes once its nonlinear solves have run in more than about 60 threads."""
    if Feature.NONLINEAR not in solver.features:
        pytest.skip("linear and quadratic only")
    formulas = Nonlinear(cost=lambda y, algebra: algebra.exp(y[0]) + algebra.exp(y[0] * y[1]))
    problem = posed([0, 0], [0, 0], [3, 1], False, nonlinear=formulas)
    session = solver.open(problem, {})
    for slope in np.linspace(2, 9, 70):
        posed_now = attrs.evolve(problem, gradient=np.array([-slope, 1.0]))
        point = session.solve(posed_now, gap=1e-4, time_limit=30).point
        assert point[0] == pytest.approx(np.log(slope), abs=0.02)
