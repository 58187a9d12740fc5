"""Stopping rules end the iteration, and never set the status."""

import pytest

import minep_core as minep
import truth
from minep_stopping import CertifiedRegret, PotentialStall, RoundLimit, SmallStep, TimeLimit


@pytest.mark.parametrize(
    ("stop", "rounds", "reason"),
    [
        (SmallStep(), 1, "small_step"),
        (SmallStep(rounds=4), 4, "small_step"),
        (PotentialStall(rounds=2), 3, "potential_stall"),
        (RoundLimit(5), 5, "round_limit"),
        (TimeLimit(1e-9), 1, "time_limit"),
        (CertifiedRegret() | RoundLimit(2), 2, "round_limit"),
        (SmallStep() & RoundLimit(3), 3, "small_step and round_limit"),
        (
            "round-limit:rounds=6 | small-step & round-limit:rounds=2",
            2,
            "small_step and round_limit",
        ),
    ],
)
def test_stopping_while_tau_holds_everyone_still_is_undecided(stop, rounds, reason):
    result = minep.solve(truth.edge_game("stall"), method="proximal", stop=stop)
    assert (result.status, result.reason, result.rounds) == ("undecided", reason, rounds)
    assert result.regret == pytest.approx({"a": 20, "b": 12})


def test_a_run_that_a_limit_stops_at_an_equilibrium_is_still_certified():
    result = minep.solve(truth.edge_game("stall"), method="proximal", stop=RoundLimit(30))
    assert (result.status, result.reason, result.rounds) == ("equilibrium", "round_limit", 30)


def test_ctrl_c_keeps_the_profile_so_far():
    def interrupt(progress):
        if progress.round.index == 4:
            raise KeyboardInterrupt

    game = minep.generate("cournot", firms=3, goods=6)
    result = minep.solve(game, method="proximal", callback=interrupt)
    assert (result.status, result.reason) == ("undecided", "interrupted")
    assert result.regret == pytest.approx(minep.verify(game, result.profile).regret)


def test_strategies_that_grow_without_limit_end_the_run():
    players = [
        minep.Player(name, [-1], quadratic={name: [[1]], other: [[-10]]})
        for name, other in ("ab", "ba")
    ]
    result = minep.solve(minep.Game(players), method="best-response")
    assert (result.status, result.reason) == ("undecided", "diverged")
