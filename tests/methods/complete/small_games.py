"""Seeded random games that are small enough to enumerate."""

import itertools

import numpy as np

import minep_core as minep
import truth


def integer_game(seed, *, shared=False, fractional=False, scale=1.0):
    """Dense costs of either sense and any curvature. Small whole coefficients give many ties."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 3, rng.integers(2, 4))
    unit = 0.1 if fractional else 1.0

    def draw(*shape):
        return rng.integers(-3, 4, shape) * (rng.uniform(0.5, 1.5, shape) if fractional else 1)

    def rows(point):
        matrix = rng.integers(-3, 4, (rng.integers(1, 3), len(point))) * unit
        activity = matrix @ point
        slack = unit * rng.integers(0, 4, (2, len(matrix)))
        lower = np.where(rng.random(len(matrix)) < 0.3, activity - slack[0], -np.inf)
        return {"matrix": matrix, "lower": lower, "upper": activity + slack[1]}

    senses = rng.choice([1, -1], len(sizes))
    blocks = [[draw(rows, columns) for columns in sizes] for rows in sizes]
    if is_hostile := seed % 2:  # what one player gains the other loses, so responses tend to cycle
        for i, j in itertools.combinations(range(len(sizes)), 2):
            blocks[i][j] = 3 * blocks[i][j]
            blocks[j][i] = -senses[i] * senses[j] * blocks[i][j].T
    players, points = [], []
    for i, size in enumerate(sizes):
        lower = np.full(size, -1) if is_hostile else rng.integers(-2, 2, size)
        upper = lower + rng.integers(1 + is_hostile, 5 if len(sizes) == 2 else 3, size)
        points.append(rng.integers(lower, upper + 1))
        factors = scale ** rng.integers(0, 2, size)
        players.append(
            minep.Player(
                f"p{i}",
                factors * draw(size),
                quadratic={f"p{j}": factors[:, None] * block for j, block in enumerate(blocks[i])},
                sense="min" if senses[i] > 0 else "max",
                constant=float(rng.integers(-9, 10)),
                lower=lower,
                upper=upper,
                integer=True,
                constraints=rows(points[-1]) if rng.random() < 0.6 else None,
            )
        )
    return minep.Game(players, shared=rows(np.concatenate(points)) if shared else None)


def knapsack_game(seed, *, items=4, players=2, shared=False, weight_unit=1.0, scale=1.0):
    """Players who meet item by item, with interactions of both signs."""
    rng = np.random.default_rng(seed)
    top, members = rng.choice([4, 30]), []
    for i in range(players):
        weights = rng.integers(0, top, items) * weight_unit
        sign, factors = rng.choice([1, -1]), scale ** rng.integers(0, 2, items)
        blocks = {f"p{j}": np.diag(rng.integers(-top, top, items)) for j in range(players)}
        blocks[f"p{i}"] = np.diag(rng.integers(0, 2, items))
        members.append(
            minep.Player(
                f"p{i}",
                sign * factors * rng.integers(0, top, items),
                quadratic={name: sign * factors * block for name, block in blocks.items()},
                sense="max" if sign > 0 else "min",
                upper=1,
                integer=True,
                constraints={"matrix": [weights], "upper": weights[rng.random(items) < 0.5].sum()},
            )
        )
    stock = {"matrix": np.tile(np.eye(items), players), "upper": rng.integers(1, 3, items)}
    return minep.Game(members, shared=stock if shared else None)


def welfare(game, profile):
    return -sum(truth.cost(game, p, profile) + p.sign * p.constant for p in game.players)


def enumerated(game, eps=1e-6):
    """Return each equilibrium's welfare by `truth.key`, and the social optimum."""
    names = [player.name for player in game.players]
    combinations = itertools.product(*map(truth.strategies, game.players))
    profiles = (dict(zip(names, combination, strict=True)) for combination in combinations)
    feasible = {truth.key(p): p for p in profiles if truth.is_shared_feasible(game, p)}
    stable = set(feasible)
    for i, player in enumerate(game.players):
        costs, least = {key: truth.cost(game, player, p) for key, p in feasible.items()}, {}
        for key, cost in costs.items():
            rivals = key[:i] + key[i + 1 :]
            least[rivals] = min(least.get(rivals, np.inf), cost)
        stable = {key for key in stable if costs[key] <= least[key[:i] + key[i + 1 :]] + eps}
    welfares = {key: welfare(game, profile) for key, profile in feasible.items()}
    return {key: welfares[key] for key in stable}, max(welfares.values())


def check_answer(result, equilibria, optimum):
    """Every claim of a result must be true, whether or not it is complete."""

    def close(first, second):
        return abs(first - second) <= 2e-6 + 1e-12 * abs(second)

    if result.status == "no_equilibrium":
        assert not equilibria
    if result.status == "equilibrium":
        assert truth.key(result.profile) in equilibria
    found = [truth.key(item.profile) for item in result.equilibria]
    assert len(set(found)) == len(found)
    assert set(found) <= set(equilibria)
    if result.social_optimum is not None:
        assert close(result.social_optimum, optimum)
    if result.select == "all" and result.complete:
        assert set(found) == set(equilibria)
    if result.select in ("best", "worst") and equilibria:
        sign = 1 if result.select == "best" else -1
        target = sign * max(sign * value for value in equilibria.values())
        assert not result.complete or close(result.welfare, target)
        if (bound := result.welfare_bound) is not None:
            assert sign * bound >= sign * target or close(bound, target)
