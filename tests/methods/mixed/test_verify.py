"""A user's mixture: its checks, and bounds that enclose the exact regret."""

from fractions import Fraction

import numpy as np
import pytest

import minep_core as minep
from minep_core.plugin import Expression
from minep_games import finite_game

GAME = finite_game([[2, -1], [-1, 1]], players=["a", "b"])


def shares(*probabilities, strategies=([1, 0], [0, 1])):
    pairs = zip(probabilities, strategies, strict=True)
    return [{"probability": p, "strategy": s} for p, s in pairs]


@pytest.mark.parametrize("seed", range(30))
def test_bounds_enclose_the_exact_regret_of_any_mixture(exact, seed):
    drawn, generator = exact["case"](seed)[1], np.random.default_rng(seed)
    mixture = {}
    for player, feasible in zip(drawn[0].players, drawn[1], strict=True):
        played = [list(feasible[k]) for k in generator.integers(len(feasible), size=2)]
        mixture[player.name] = shares(*generator.dirichlet([1, 1]), strategies=played)
    certificate = minep.verify(drawn[0], mixture)
    for name, regret in zip(mixture, exact["exact_regrets"](drawn, mixture), strict=True):
        assert regret <= certificate.regret[name] <= regret + 1e-6
        assert certificate.gains[name] == pytest.approx(float(regret), abs=1e-6)
        assert (name in certificate.better_replies) == (regret > 1e-6)


@pytest.mark.parametrize("scale", [1e8, 1e10, 1e12])
def test_bounds_hold_where_the_last_digit_of_a_probability_matters(exact, scale):
    for seed in (0, 10, 20, 30, 40):
        game, strategies, payoff = exact["case"](seed)[1]
        mixture = minep.solve(game, mixed=True).mixture
        certificate = minep.verify(finite_game(*game.payoffs * scale), mixture)
        regrets = exact["exact_regrets"]((game, strategies, payoff), mixture)
        for name, regret in zip(mixture, regrets, strict=True):
            assert regret * int(scale) <= certificate.regret[name] < 1e-12 * scale
            assert name not in certificate.better_replies or regret * int(scale) > 1e-6


def test_fractions_and_plain_strategies_are_taken():
    optimal = {"a": shares("2/5", "3/5"), "b": shares(Fraction(2, 5), 0.6)}
    assert minep.verify(GAME, optimal).is_equilibrium
    certificate = minep.verify(GAME, {**optimal, "b": [1, 0]})
    assert certificate.gains == pytest.approx({"a": 1.8, "b": 0})
    assert certificate.better_replies["a"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (shares(0.4, 0.599999), "add up to 0.999999"),
        (shares(1.5, -0.5), "from 0 to 1"),
        (shares(float("nan"), 1), "NaN"),
        (shares("half", 0.5), "only numbers"),
        (shares("1/0", 0.5), "only numbers"),
        (shares(0.5, 0.5, strategies=([1, 1], [0, 1])), "infeasible for player 'a'"),
        (shares(0.5, 0.5, strategies=([1, 0], [0.5, 0.5])), "must be an integer"),
        (shares(1, strategies=([1],)), "must have 2"),
        ([{"probability": 1}], "lacks 'strategy'"),
        ([{"probability": 1, "strategy": [1, 0]}, 3], "entry 1 must have the keys"),
    ],
)
def test_what_is_no_distribution_over_feasible_strategies(given, message):
    with pytest.raises(minep.InputError, match=message):
        minep.verify(GAME, {"a": given, "b": shares(0.4, 0.6)})


def test_every_player_is_needed():
    with pytest.raises(minep.InputError, match="lacks player 'b'"):
        minep.verify(GAME, {"a": shares(0.4, 0.6)})


def test_an_objective_must_be_finite_at_every_profile_that_is_played():
    pole = 1 / (Expression.variable("a", 0) - Expression.variable("b", 0))
    game = minep.Game([minep.Player(name, [0], formula=pole, upper=2) for name in "ab"])
    mixture = {
        "a": shares(0.5, 0.5, strategies=([0], [1])),
        "b": shares(0.5, 0.5, strategies=([1], [2])),
    }
    with pytest.raises(minep.InputError, match="not a finite number"):
        minep.verify(game, mixture)
