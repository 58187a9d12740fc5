"""Independent truth for tests: plain enumeration, sharing no arithmetic with the engine."""

import itertools
from pathlib import Path

import numpy as np

import minep_core as minep

EDGE = Path(__file__).parent / "data" / "edge"


def as_dense(matrix):
    return matrix.toarray() if hasattr(matrix, "toarray") else np.asarray(matrix)


def satisfies(rows, point):
    activity = as_dense(rows.matrix) @ point
    return bool((activity >= rows.lower - 1e-9).all() and (activity <= rows.upper + 1e-9).all())


def strategies(player):
    """Every strategy of a player whose variables are bounded integers."""
    ranges = [
        np.arange(low, high + 1) for low, high in zip(player.lower, player.upper, strict=True)
    ]
    points = map(np.array, itertools.product(*ranges))
    return [point for point in points if satisfies(player.constraints, point)]


def cost(game, player, profile):
    """A player's objective as a cost, without its constant."""
    own = np.asarray(profile[player.name], dtype=float)
    value = player.linear @ own
    value += sum(own @ as_dense(block) @ profile[name] for name, block in player.quadratic.items())
    if player.totals is not None:
        parts = [
            as_dense(p.totals.contribution) @ profile[p.name] for p in game.players if p.totals
        ]
        value += own @ as_dense(player.totals.effect) @ sum(parts)
    return -value if player.sense == "max" else value


def is_shared_feasible(game, profile):
    return satisfies(game.shared, np.concatenate([profile[p.name] for p in game.players]))


def regret(game, player, profile):
    deviations = [{**profile, player.name: strategy} for strategy in strategies(player)]
    costs = [cost(game, player, other) for other in deviations if is_shared_feasible(game, other)]
    return cost(game, player, profile) - min(costs)


def equilibria(game, eps=1e-6):
    """Every equilibrium of a small integer game, as a set of `key`s."""
    names = [player.name for player in game.players]
    combinations = itertools.product(*map(strategies, game.players))
    profiles = (dict(zip(names, combination, strict=True)) for combination in combinations)
    return {
        key(profile)
        for profile in profiles
        if is_shared_feasible(game, profile)
        and all(regret(game, player, profile) <= eps for player in game.players)
    }


def key(profile):
    return tuple((name, tuple(map(float, strategy))) for name, strategy in profile.items())


def edge_game(name):
    return minep.load(EDGE / f"{name}.json")
