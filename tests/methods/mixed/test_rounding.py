"""Mixtures at which the last digit of a probability or a payoff decides the verdict."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import minep_core as minep
from minep_core.numerics.typed_numbers import as_typed
from minep_core.plugin import Expression
from minep_games import finite_game


def shares(probabilities, strategies):
    pairs = zip(probabilities, strategies, strict=True)
    return [{"probability": p, "strategy": s} for p, s in pairs]


@pytest.mark.parametrize("seed", range(8))
def test_summands_that_cancel_at_a_strategy_that_nobody_plays(seed):
    """Entering is worth nothing but for the rounding of two rivals' joint probabilities."""
    x, y, z = (Expression.variable(name, 0) for name in "abc")
    b, c = ([p, 1 - p] for p in np.random.default_rng(seed).random(2).tolist())
    draws = product(zip(b, (2, -1), strict=True), zip(c, (3, -2), strict=True))
    mean = sum(Fraction(p) * Fraction(q) * 10**13 * v**3 * w for (p, v), (q, w) in draws)
    mean /= sum(map(Fraction, b)) * sum(map(Fraction, c))
    fee = float(mean) if float(mean) > mean else np.nextafter(float(mean), np.inf).item()
    cost = x * (y * y * y * z * 1e13 - fee)
    players = [minep.Player("a", [0], upper=1, integer=True, formula=cost)]
    players += [minep.Player(name, [0], lower=-3, upper=3, integer=True) for name in "bc"]
    mixture = {"a": [0], "b": shares(b, [[2], [-1]]), "c": shares(c, [[3], [-2]])}
    bound = minep.verify(minep.Game(players), mixture).regret["a"]
    assert 0 < Fraction(fee) - mean <= bound


@pytest.mark.parametrize("odds", [(2, 3), (3, 7), (1, 6), (5, 8), (9, 4), (10, 13)])
def test_fractions_are_judged_as_they_were_written(odds):
    """The equilibrium of a game with the value zero, which no floats can express."""
    m, n = odds
    game = finite_game(1e12 * np.outer([n, -m], [n, -m]), players=["a", "b"])
    both = shares([f"{m}/{m + n}", f"{n}/{m + n}"], [[1, 0], [0, 1]])
    assert minep.verify(game, {"a": both, "b": both}).is_equilibrium
    rounded = shares([m / (m + n), n / (m + n) + 1e-15], [[1, 0], [0, 1]])
    assert not minep.verify(game, {"a": rounded, "b": rounded}).is_equilibrium


def test_numbers_are_read_as_they_were_typed():
    meant = [Fraction(1, 10), Fraction(1, 3), Fraction(-22, 7), 1 + Fraction(1, 2**40)]
    meant += [10**12 + Fraction(1, 10), 10**9 + Fraction(1, 3), Fraction("1234.567890123")]
    assert as_typed(np.array(list(map(float, meant)))).tolist() == meant


def test_random_payoffs_are_not_taken_for_fractions():
    """Their common denominator would have hundreds of digits, and listing would crawl."""
    read = as_typed(1e5 * np.random.default_rng(0).random(100))
    assert sum(10**40 % one.denominator > 0 for one in read) <= 5


@pytest.mark.parametrize("scale", [1.0, 1e7, 1e12])
def test_a_proof_from_the_table_bounds_the_exact_regret(scale):
    """Own terms and the rival's effect nearly cancel, so an entry is mostly rounding."""
    for seed in range(10):
        generator, choice = (
            np.random.default_rng(seed),
            {"matrix": [[1] * 4], "lower": 1, "upper": 1},
        )
        players = []
        for name, rival, sense in (("a", "b", "max"), ("b", "a", "min")):
            linear, squares = scale * generator.random((2, 4))
            block = generator.random((4, 4)) - (linear + squares)[:, None]
            quadratic = {name: np.diag(squares), rival: block}
            shape = {"upper": 1, "integer": True, "constraints": choice}
            players.append(minep.Player(name, linear, quadratic=quadratic, sense=sense, **shape))
        result = minep.solve(minep.Game(players), mixed=True, eps=1e-13 * scale)
        assert (result.status, result.rounds) == ("equilibrium", 0)
        exact, means = np.vectorize(Fraction, otypes=[object]), {}
        for name, played in result.mixture.items():
            mean = sum(Fraction(one["probability"]) * exact(one["strategy"]) for one in played)
            means[name] = mean / mean.sum()
        for player, rival in zip(players, "ba", strict=True):
            name, blocks = player.name, player.quadratic
            values = exact(player.linear) + exact(blocks[name].diagonal())
            values += exact(blocks[rival]) @ means[rival]
            costs = int(player.sign) * values
            assert means[name] @ costs - costs.min() <= result.regret[name]
            assert abs(result.objectives[name] - means[name] @ values) <= 1e-14 * scale
