"""Bounds are never false, however badly a problem is scaled."""

from functools import cache

import numpy as np
import pytest

import minep_core as minep
from minep_core.plugin import Ending
from solvers.backend.rational import KINDS, big_m, faintly_concave, least_value, near_ties, posed

# With these seeds, the bounds of SCIP or Gurobi at their default settings are false.
TRAPS = {near_ties: [7, 11, 16, 32, 54], faintly_concave: [*range(8), 153, 218, 430]}


@cache
def case(kind, seed):
    problem = kind(np.random.default_rng(seed))
    return problem, least_value(problem)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_bounds_hold_in_exact_arithmetic(kind, solver, respond):
    cases = [case(kind, seed) for seed in TRAPS.get(kind, range(16))]
    accepted = [(problem, optimum) for problem, optimum in cases if not solver.refusal(problem)]
    if not accepted:
        pytest.skip(solver.refusal(cases[0][0]))
    found = 0
    for problem, optimum in accepted:
        response = respond(problem)
        assert response.bound <= optimum + 1e-12
        assert problem.violation(response.point) is None
        found += problem.value(response.point) <= optimum + 1e-6 + 1e-9 * abs(optimum)
        if response.ending is Ending.SOLVED:
            assert problem.value(response.point) <= optimum + 2e-7
    assert found >= max(len(accepted) - 1, 1)


@pytest.mark.parametrize("kind", [near_ties, big_m])
def test_no_false_verdict_on_a_badly_scaled_game(kind, solver):
    for seed in TRAPS[near_ties][1:4]:
        problem, optimum = case(kind, seed)
        player = minep.Player(
            name="a",
            linear=problem.gradient,
            quadratic={"a": problem.curvature.matrix},
            upper=problem.space.upper,
            integer=problem.space.integer,
            constraints=problem.rows,
        )
        certificate = minep.verify(minep.Game([player]), {"a": problem.current}, solver=solver)
        assert certificate.regret["a"] >= -optimum
        assert certificate.is_equilibrium == (-optimum <= 1e-6)


def test_large_whole_profits_are_proved_by_rounding_the_bound(respond):
    random = np.random.default_rng(0)
    weights, profits = random.integers(1, 60, (2, 9)), random.integers(10**6, 10**7, 9)
    problem = posed(-profits, 0, 1, True, rows=(weights, -np.inf, weights.sum(axis=1) // 2))
    response = respond(problem, gap=1e-6)
    assert response.ending is Ending.SOLVED
    assert problem.value(response.point) == least_value(problem)


def test_a_tiny_slope_over_a_wide_range_is_seen(respond):
    problem = posed([1e3, -1e-9], 0, [1, 1e9], [True, False], rows=([[-1, 1e-9]], -np.inf, 0.5))
    response = respond(problem)
    assert response.bound <= -0.5
    assert problem.value(response.point) == pytest.approx(-0.5)


def test_a_huge_bound_is_not_taken_for_infinity(respond):
    problem = posed([-1, -2], 0, [1e30, 1e25], False, rows=([[1, 1]], -np.inf, 1e28))
    response = respond(problem)
    assert response.ending is not Ending.UNBOUNDED
    assert response.bound <= -1.001e28
