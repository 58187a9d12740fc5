"""The profile whose largest regret is least, and the bound that proves it."""

import itertools

import pytest

import minep_core as minep
import truth
from methods.complete.formula_games import Drawn, check_least_regret
from methods.complete.small_games import integer_game, knapsack_game
from methods.complete.test_cuts import chase

ASKED = {"select": "least-regret", "threads": 1}


def regrets_of(game):
    names = [player.name for player in game.players]
    every = itertools.product(*map(truth.strategies, game.players))
    profiles = [dict(zip(names, one, strict=True)) for one in every]
    return {
        truth.key(p): (None, [truth.regret(game, player, p) for player in game.players])
        for p in profiles
        if truth.is_shared_feasible(game, p)
    }


@pytest.mark.slow
@pytest.mark.parametrize("kind", [{"formulas": False}, {"formulas": False, "owners": True}, {}])
def test_the_table_agrees_with_enumeration(kind):
    for seed in range(1, 4):
        drawn = Drawn(seed, **kind)
        check_least_regret(minep.solve(drawn.game, **ASKED), drawn.enumerated())


@pytest.mark.slow
def test_cuts_agree_with_enumeration():
    for game in map(integer_game, (5, 9)):
        result = minep.solve(game, method="cuts", solver="highs", **ASKED)
        check_least_regret(result, regrets_of(game))
        assert [basis.source for basis in result.proof.search] == ["highs"]


def test_the_native_search_agrees_with_enumeration():
    for game in map(knapsack_game, (7, 55)):
        result = minep.solve(game, method="cuts", **ASKED)
        check_least_regret(result, regrets_of(game))
        assert [basis.source for basis in result.proof.search] == ["native"]


def test_a_continuous_game_gets_a_near_answer_and_a_true_bound():
    """The regrets add up to max(a, 1 - a)^2, so the larger is at least 1/8, and can be that."""
    result = minep.solve(chase(integer=False), solver="native", restarts=6, **ASKED)
    assert 1 / 8 <= max(result.regret.values()) <= 0.14
    assert (result.status, result.complete, result.least_regret_bound) == ("undecided", False, 0)


def test_a_run_that_is_cut_short_goes_on_from_its_checkpoint(tmp_path):
    game = knapsack_game(7)
    table, options = regrets_of(game), {"method": "cuts", **ASKED}
    least = min(max(regrets) for _, regrets in table.values())
    rounds = minep.solve(game, **options).rounds
    early = minep.solve(game, max_rounds=rounds - 1, checkpoint=tmp_path / "run", **options)
    assert (early.reason, early.complete) == ("round_limit", False)
    assert early.least_regret_bound <= least <= max(early.regret.values())
    check_least_regret(minep.solve(game, checkpoint=tmp_path / "run", **options), table)


@pytest.mark.parametrize("drawn", [Drawn(129, formulas=False, owners=True), Drawn(142)])
def test_rounds_that_strand_a_player_still_leave_an_answer(drawn):
    check_least_regret(minep.solve(drawn.game, **ASKED), drawn.enumerated())


def test_no_time_proves_nothing():
    result = minep.solve(chase(), time_limit=0, **ASKED)
    assert (result.status, result.complete) == ("undecided", False)
