"""The certificate against enumeration, closed forms and exact arithmetic."""

import math
from fractions import Fraction

import attrs
import numpy as np
import pytest

import minep_core as minep
import truth
from minep_core.engine.players import pool
from minep_core.plugin import Feature, Response, Session, Solver
from minep_native import NativeSolver


@pytest.mark.parametrize("seed", range(20))
def test_regrets_and_better_replies_match_enumeration(potential_game, seed):
    game, rng = potential_game(seed, (1, 2, 3)), np.random.default_rng(seed)
    profile = {player.name: rng.integers(-2, 4, 2) for player in game.players}
    certificate = minep.verify(game, profile)
    for player in game.players:
        regret, cost = truth.regret(game, player, profile), truth.cost(game, player, profile)
        assert regret - 1e-12 <= certificate.regret[player.name] <= regret + 2e-7
        assert certificate.objectives[player.name] == pytest.approx(player.sign * cost)
        assert (player.name in certificate.better_replies) == (regret > 1e-6)
        better = {**profile, player.name: certificate.better_replies.get(player.name)}
        if regret > 1e-6:
            assert cost - truth.cost(game, player, better) == pytest.approx(regret)
    assert certificate.is_equilibrium != certificate.is_refuted


@pytest.mark.parametrize(("offset", "passes"), [(0.99e-3, True), (1.01e-3, False)])
def test_a_regret_just_either_side_of_eps(offset, passes):
    game = minep.Game([minep.Player("a", [-2.0], quadratic={"a": [[1]]}, constant=1e12)])
    certificate = minep.verify(game, {"a": [1 + offset]})
    assert certificate.regret["a"] >= offset**2 * (1 - 1e-9)
    assert (certificate.is_equilibrium, certificate.is_refuted) == (passes, not passes)


def test_a_gain_that_rounding_hides_in_the_gradient_is_found():
    # In floating point the slope 1e17 - 1 - 1e17 comes to zero.
    hidden = minep.Player("a", [1e17], quadratic={"b": [[-1, -1e17]]}, upper=1, integer=True)
    game = minep.Game([hidden, minep.Player("b", [0, 0], lower=1, upper=1)])
    certificate = minep.verify(game, {"a": [0], "b": [1, 1]})
    assert certificate.gains["a"] == 1
    assert not certificate.is_equilibrium


@pytest.mark.parametrize("seed", range(30))
def test_regret_bounds_hold_in_exact_arithmetic_when_large_terms_cancel(seed):
    rng = np.random.default_rng(seed)
    others, block = rng.uniform(1, 1000, 3), rng.uniform(-1e9, 1e9, (2, 3))
    linear = -block @ others + rng.normal(size=2) * 1e-5
    players = [
        minep.Player("a", linear, quadratic={"b": block}, upper=5, integer=[True, False]),
        minep.Player("b", np.zeros(3), lower=others, upper=others),
    ]
    bound = minep.verify(minep.Game(players), {"a": [0, 0], "b": others}).regret["a"]
    exact = np.vectorize(Fraction, otypes=[object])
    regret = sum(5 * max(-slope, 0) for slope in exact(linear) + exact(block) @ exact(others))
    assert regret <= Fraction(bound) * (1 + Fraction(1, 10**12))
    assert bound <= regret + 1e-6 or regret > 1e-6


def test_a_reply_that_fills_a_decimal_shared_row_counts():
    players = [minep.Player(name, [-1], upper=1, integer=True) for name in "abc"]
    game = minep.Game(players, shared=minep.Constraints([[0.1, 0.2, 0]], upper=0.3))
    assert set(minep.verify(game, {"a": [1], "b": [0], "c": [1]}).better_replies) == {"b"}


def test_a_reply_whose_decimal_terms_cancel_counts():
    row = minep.Constraints([[0.1, 0.2, -0.3]], upper=0)
    player = minep.Player("a", [-2, -2, 3], upper=1, integer=True, constraints=row)
    assert minep.verify(minep.Game([player]), {"a": [0, 0, 0]}).gains["a"] == 1


@attrs.define
class Scripted(Solver, Session):
    """A solver that answers as told, to show what the core does not take on trust."""

    answer: Response
    name = "scripted"
    features = ~Feature(0)

    def open(self, problem, options):
        return self

    def solve(self, problem, *, gap, time_limit):
        return self.answer


@pytest.mark.parametrize(
    "answer",
    [
        Response(np.array([1.0, 0.0]), 0.0),  # its own point contradicts its bound
        Response(None, math.nan),
        Response(None, 5.0),  # staying put contradicts the bound
        Response(np.array([1.0, 1.0]), -2.0),  # the point is infeasible
    ],
)
def test_a_faulty_answer_proves_nothing(answer):
    row = minep.Constraints([[1, 1]], upper=1)
    game = minep.Game([minep.Player("a", [-1, -1], upper=1, integer=True, constraints=row)])
    certificate = minep.verify(game, {"a": [0, 0]}, solver=Scripted(answer))
    assert not certificate.is_equilibrium
    assert all(reply.sum() <= 1 for reply in certificate.better_replies.values())


def test_threads_give_the_same_certificate(monkeypatch):
    game = minep.generate("cournot", firms=6, goods=30, kind="strong")
    profile = minep.solve(game, method="proximal", max_rounds=8).profile
    serial = minep.verify(game, profile, threads=1)
    monkeypatch.setattr(pool, "_WORTH_A_THREAD", 0.0)
    parallel = minep.verify(game, profile, threads=2)
    assert (serial.regret, serial.gains) == (parallel.regret, parallel.gains)
    assert truth.key(serial.better_replies) == truth.key(parallel.better_replies) != ()


def test_a_player_whose_problem_has_not_changed_is_not_solved_again():
    solved = []

    class Counting(NativeSolver):
        def open(self, problem, options):
            session = super().open(problem, options)
            solve = session.solve
            session.solve = lambda p, **limits: solved.append(p.player) or solve(p, **limits)
            return session

    loner = minep.Player("loner", [1.0], upper=1)
    game = minep.Game([*minep.generate("cournot", firms=3, goods=4).players, loner])
    result = minep.solve(game, method="best-response", solver=Counting())
    assert result.rounds > 2
    assert solved.count("loner") == 1
