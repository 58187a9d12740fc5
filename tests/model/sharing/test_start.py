"""Where a run starts: a game's own start, a repaired one, and objectives that are undefined."""

import math

import pytest

import minep_core as minep
from minep_core.plugin import Expression
from model.sharing.test_cases import A, B, aiming, strategies


def log(operand):
    return Expression.apply("log", operand)


def indifferent(name, **keys):
    """A player who stays where it starts."""
    return minep.Player(name, [0], **{"upper": 9, **keys})


@pytest.mark.parametrize(("least", "expected"), [(0, [0, 0]), (5, [4, 2]), (12, [9, 3])])
def test_a_games_start_is_used_only_where_zero_will_not_do(least, expected):
    players = [indifferent("a"), indifferent("b", integer=True, upper=3)]
    rows = minep.Constraints([[1, 1]], lower=least)
    game = minep.Game(players, shared=rows, start={"a": [4], "b": [2.2]})
    assert strategies(minep.solve(game, method="best-response")) == pytest.approx(expected)


def test_an_infeasible_start_is_repaired_only_on_request():
    a = minep.Player("a", [0, 0], upper=9, constraints={"matrix": [[1, 3]], "upper": 12})
    game, start = minep.Game([a, indifferent("b")]), {"a": [6, 4], "b": [11]}
    with pytest.raises(minep.InputError, match="is infeasible"):
        minep.solve(game, start=start)
    result = minep.solve(game, method="best-response", start=start, repair_start=True)
    assert strategies(result) == pytest.approx([6, 2, 9])


@pytest.mark.parametrize(
    "formula", [1 / B, log(B - 998), log(B - 500) + log(500.5 - B), log(-3 + B) / (B - 1000)]
)
def test_a_start_is_found_at_which_a_term_in_rivals_alone_is_defined(formula):
    pytest.importorskip("pyscipopt")
    game = minep.Game([aiming("a", 3, formula=formula), indifferent("b", upper=1000)])
    result = minep.solve(game, method="best-response")
    assert result.status == "equilibrium" and abs(result.objectives["a"]) < 1e9
    with pytest.raises(minep.InputError, match="player 'a': its objective is undefined"):
        minep.verify(game, {"a": [3], "b": [0]})


def test_many_objectives_are_made_defined_at_once():
    names = [f"p{k}" for k in range(30)]
    players = [
        indifferent(name, formula=log(Expression.variable(names[k - 1], 0) - 8))
        for k, name in enumerate(names)
    ]
    assert min(strategies(minep.solve(minep.Game(players), method="best-response"))) > 8


def test_an_objective_that_is_nowhere_defined_is_an_error():
    game = minep.Game([aiming("a", 3, formula=log(B - 10)), indifferent("b")])
    with pytest.raises(minep.InputError, match="player 'a' is not a finite number"):
        minep.solve(game)


@pytest.mark.parametrize("method", ["best-response", "proximal"])
def test_no_equilibrium_is_claimed_where_a_rivals_move_makes_an_objective_undefined(method):
    game = minep.Game([aiming("a", 3, formula=log(B)), aiming("b", 0)])
    result = minep.solve(game, method=method)
    assert (result.status, result.reason) == ("undecided", "stalled")
    assert result.theorem is None


def test_a_player_leaves_a_strategy_that_a_rival_has_made_undefined():
    pytest.importorskip("pyscipopt")
    game = minep.Game([aiming("a", 6), aiming("b", 0, formula=-log(B - A))])
    result = minep.solve(game, method="best-response", start={"a": [0], "b": [1]})
    assert (result.status, strategies(result)) == ("equilibrium", [6, 7])


def test_an_undecided_result_shows_no_profile_with_an_undefined_objective():
    x, y = Expression.variable("a", 0), Expression.variable("b", 0)
    a = minep.Player("a", [1], upper=3, integer=True, formula=(x + y + 1) ** -1.5)
    b = minep.Player("b", [1], lower=-5, upper=0, integer=True)
    result = minep.solve(minep.Game([a, b]), method="best-response")
    assert result.status == "undecided"
    assert math.isfinite(result.objectives["a"])
