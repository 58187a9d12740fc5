"""Flows without upper bounds, on routes whose costs tie up to rounding."""

import itertools

import numpy as np
import pytest

import minep_core as minep


@pytest.mark.slow
@pytest.mark.parametrize("free_cycle", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_tied_routes_are_proved_by_our_own_bound(solver, seed, free_cycle):
    """Tolls are differences of prices, so every way up to the last node costs the same."""
    prices = np.sort(np.random.default_rng(seed).uniform(1, 50, 6))
    prices[1] = prices[0] if free_cycle else prices[1]
    arcs = list(itertools.permutations(range(6), 2))
    tolls = np.array([abs(prices[to] - prices[start]) for start, to in arcs])
    balance = np.array([np.eye(6)[to] - np.eye(6)[start] for start, to in arcs]).T
    demand = 7.0 * (np.eye(6)[5] - np.eye(6)[0])
    rows = minep.Constraints(balance, lower=demand, upper=demand)
    game, direct = minep.Game([minep.Player("a", tolls, constraints=rows)]), np.zeros(len(arcs))
    direct[arcs.index((0, 5))] = 7
    certificate = minep.verify(game, {"a": direct}, solver=solver.name)
    assert certificate.is_equilibrium
    assert certificate.bases["a"].kind == "own_bound"
