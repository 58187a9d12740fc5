"""The properties on which the paper's theorems rest, checked on runs by independent arithmetic."""

from itertools import pairwise

import numpy as np
import pytest

import minep_core as minep
import minep_icrf as icrfs
import truth

PENALTY = icrfs.piecewise(icrfs.Exponential())
ITERATIVE = ["proximal", "inexact-proximal", "best-response", "gauss-southwell", "auto"]


def played(game, **options):
    """Solve, and return the result with the profile before the first round and after each."""
    start = {player.name: np.zeros(player.size) for player in game.players}
    profiles = [start]
    result = minep.solve(game, callback=lambda now: profiles.append(now.profile), **options)
    return result, profiles


def turns(game, before, after):
    """Yield each player with the profile that it faced in a Gauss-Seidel round."""
    faced = dict(before)
    for player in game.players:
        yield player, dict(faced)
        faced[player.name] = after[player.name]


def proximal_costs(game, player, faced, tau):
    current = faced[player.name]
    return {
        tuple(y): truth.cost(game, player, {**faced, player.name: y}) + tau * PENALTY(y - current)
        for y in truth.strategies(player)
    }


@pytest.mark.parametrize("method", ITERATIVE)
@pytest.mark.parametrize("weights", [(1, 1, 1), (1, 3, 0.5)])
@pytest.mark.parametrize("seed", range(4))
def test_the_potential_never_rises(potential_game, method, weights, seed):
    game = potential_game(seed, weights, integer=[True, False])
    result, profiles = played(game, method=method, tau=50)
    assert result.status == "equilibrium"
    values = list(map(minep.find_potential(game), profiles))
    assert all(later <= earlier + 1e-10 for earlier, later in pairwise(values))
    assert values[-1] < values[0]
    assert [r.potential for r in result.history] == pytest.approx(values[1:], abs=1e-9)


@pytest.mark.parametrize("omega", [0.2, 0.5, 0.9])
@pytest.mark.parametrize("method", ["proximal", "inexact-proximal"])
def test_tau_follows_its_update_rule(method, omega):
    game = minep.generate("cournot", firms=3, goods=4)
    penalties = {"firm_1": icrfs.L1(), "firm_2": PENALTY, "firm_3": icrfs.Log()}
    result, profiles = played(game, method=method, omega=omega, icrf=penalties)
    tau, k = 5000.0, 1
    for record, (before, after) in zip(result.history, pairwise(profiles), strict=True):
        tau *= omega ** (record.index - k)  # in a skipped round d_rho is zero
        d_rho = max(rho(after[name] - before[name]) for name, rho in penalties.items())
        assert (record.tau, record.d_rho) == pytest.approx((tau, d_rho), rel=1e-9, abs=1e-200)
        assert record.moved == tuple(n for n in penalties if (after[n] != before[n]).any())
        tau, k = max(omega * tau, min(tau, d_rho)), record.index + 1
    assert result.status == "equilibrium"


@pytest.mark.parametrize("seed", range(8))
def test_algorithm_1_takes_exact_proximal_responses(potential_game, seed):
    game = potential_game(seed, (1, 2, 4))
    result, profiles = played(game, method="proximal", tau=100)
    for record, (before, after) in zip(result.history, pairwise(profiles), strict=True):
        for player, faced in turns(game, before, after):
            costs = proximal_costs(game, player, faced, record.tau)
            assert costs[tuple(after[player.name])] <= min(costs.values()) + 1e-7
    assert all(truth.regret(game, player, result.profile) <= 1e-6 for player in game.players)


@pytest.mark.parametrize("delta", ["paper", "geometric", lambda k: 30 / k])
@pytest.mark.parametrize("seed", range(6))
def test_algorithm_2_keeps_a_delta_optimal_strategy(potential_game, delta, seed):
    game = potential_game(seed)
    result, profiles = played(game, method="inexact-proximal", tau=20, delta=delta)
    for record, (before, after) in zip(result.history, pairwise(profiles), strict=True):
        assert record.inexactness <= record.delta
        for player, faced in turns(game, before, after):
            costs = proximal_costs(game, player, faced, record.tau)
            level = min(costs.values()) + record.delta
            assert costs[tuple(after[player.name])] <= level + 1e-9
            assert (player.name in record.moved) == (costs[tuple(before[player.name])] > level)
    assert result.status == "equilibrium"


@pytest.mark.parametrize("seed", range(6))
def test_algorithm_2_skips_only_rounds_in_which_nobody_would_move(potential_game, seed):
    game = potential_game(seed)
    result, profiles = played(game, method="inexact-proximal", tau=1, delta=lambda k: 300 / k)
    skips = 0
    for profile, (last, following) in zip(profiles[1:], pairwise(result.history), strict=False):
        if following.index > last.index + 1:
            regret = max(truth.regret(game, player, profile) for player in game.players)
            assert regret <= 300 / (following.index - 1)
            skips += 1
    assert skips


def test_the_paper_schedule_counts_from_one_and_aims_below_eps():
    result = minep.solve(minep.generate("cournot", firms=2, goods=4), method="inexact-proximal")
    for record in result.history:
        assert record.delta == pytest.approx((100 + (record.index**2 - 1) * 5e-7) / record.index**2)
    assert result.history[0].delta == 100


@pytest.mark.parametrize(
    ("name", "options", "theorem"),
    [
        ("stall", {"method": "proximal"}, "Theorem 1"),
        ("stall", {"method": "inexact-proximal"}, "Theorem 2"),
        ("weighted", {"method": "proximal"}, "Theorem 1"),
        ("weighted", {"method": "inexact-proximal"}, None),
        ("pennies", {"method": "proximal"}, None),
        ("large-constant", {"method": "proximal", "icrf": "binary"}, None),
    ],
)
def test_the_result_names_the_theorem_that_covers_it(name, options, theorem):
    result = minep.solve(truth.edge_game(name), **options)
    assert result.theorem == theorem
    assert (theorem or "No convergence theorem") in result.guarantee


@pytest.mark.slow
@pytest.mark.parametrize("method", ITERATIVE)
@pytest.mark.parametrize(
    "name", ["stall", "lopsided", "weighted", "concave", "large-constant", "zero-infeasible"]
)
def test_edge_games_end_in_an_equilibrium(name, method):
    game = truth.edge_game(name)
    result = minep.solve(game, method=method)
    assert result.status == "equilibrium"
    assert truth.key(result.profile) in truth.equilibria(game)


@pytest.mark.parametrize("method", ITERATIVE[:4])
def test_pennies_ends_in_a_detected_cycle(method):
    result = minep.solve(truth.edge_game("pennies"), method=method)
    assert (result.status, result.reason) == ("undecided", "cycle")
    assert max(result.regret.values()) == pytest.approx(1)


def test_on_a_tie_a_player_keeps_its_strategy():
    for start in ({"a": [4], "b": [2]}, {"a": [4], "b": [3]}):
        for method in ITERATIVE:
            result = minep.solve(truth.edge_game("stall"), method=method, start=start)
            assert truth.key(result.profile) == truth.key(start)
