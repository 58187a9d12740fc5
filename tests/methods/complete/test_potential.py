"""The master problem, and the methods that a potential makes safe."""

import itertools

import numpy as np
import pytest

import minep_core as minep
import truth


def weighted_game(seed, weights, shared=False):
    """Return a game and its potential, of which each player's cost is a multiple."""
    rng = np.random.default_rng(seed)
    matrix, linear = rng.integers(-4, 5, (4, 4)), rng.integers(-6, 7, 4)
    matrix = matrix + matrix.T
    players = [
        minep.Player(
            name,
            linear[own] / weight,
            quadratic={name: matrix[own, own] / weight, rival: 2 * matrix[own, other] / weight},
            sense="min" if weight > 0 else "max",
            lower=-1,
            upper=2,
            integer=True,
        )
        for name, rival, own, other, weight in (
            ("a", "b", slice(0, 2), slice(2, 4), weights[0]),
            ("b", "a", slice(2, 4), slice(0, 2), weights[1]),
        )
    ]
    rows = {"matrix": [[1, 1, 1, 1]], "upper": 2} if shared else None
    return minep.Game(players, shared=rows), lambda x: x @ (linear + matrix @ x)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("weights", [(1, 1), (1, -1), (0.25, 64)])
def test_the_answer_minimises_the_potential(weights, shared, solver):
    for seed in range(3):
        game, potential = weighted_game(seed, weights, shared)
        points = map(np.array, itertools.product(range(-1, 3), repeat=4))
        least = min(potential(x) for x in points if not shared or x.sum() <= 2)
        result = minep.solve(game, method="potential", solver=solver)
        assert result.status == "equilibrium"
        assert potential(np.concatenate([*result.profile.values()])) == least
        assert all(truth.regret(game, p, result.profile) <= 1e-6 for p in game.players)


def test_a_game_without_a_potential_is_refused():
    with pytest.raises(minep.InputError, match="method auto"):
        minep.solve(truth.edge_game("pennies"), method="potential")


def test_the_answer_is_streamed_last_and_once():
    for seed in range(4):
        seen, game = [], weighted_game(seed, (1, 1))[0]
        result = minep.solve(game, method="potential", on_equilibrium=seen.append)
        keys = [truth.key(item.profile) for item in seen]
        assert keys[-1] == truth.key(result.profile)
        assert len(keys) == len(set(keys))


@pytest.mark.parametrize("seed", range(4))
def test_gauss_southwell_moves_the_player_who_gains_most(seed):
    game = weighted_game(seed, (1, 2), shared=True)[0]
    profiles = [{"a": np.zeros(2), "b": np.zeros(2)}]
    result = minep.solve(
        game, method="gauss-southwell", callback=lambda now: profiles.append(now.profile)
    )
    assert result.status == "equilibrium"
    for before, record in zip(profiles, result.history, strict=False):
        greatest = max(truth.regret(game, player, before) for player in game.players)
        assert len(record.moved) == (greatest > 1e-6)
        assert record.gain == pytest.approx(greatest)
