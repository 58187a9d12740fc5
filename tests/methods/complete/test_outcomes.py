"""Defined and auxiliary variables neither multiply equilibria nor spoil a complete search."""

import numpy as np
import pytest

import minep_core as minep

COURNOT = [(2, 4), (3, 3), (4, 2)]  # where each firm earns (9 - a - b) times its output
METHODS = ["auto", "cuts"]


def firms(extra=0, *, linear=(), **options):
    """The first variable is the output."""
    block = np.zeros((1 + extra, 1 + extra))
    block[0, 0] = -1
    costs = list(linear) or [9, *[0] * extra]
    return [
        minep.Player(n, costs, quadratic={"a": block, "b": block}, sense="max", **options)
        for n in "ab"
    ]


def outputs(game, method):
    result = minep.solve(game, method=method, select="all")
    assert result.complete, result.steps
    return sorted(tuple(x[0] for x in item.profile.values()) for item in result.equilibria)


@pytest.mark.parametrize("method", METHODS)
def test_unused_variables_of_any_kind(method):
    box = {"upper": [9, 5, None, None], "integer": [True, True, True, False]}
    assert (
        outputs(minep.Game(firms(3, **box, auxiliary=[False, True, True, True])), method) == COURNOT
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_helper_with_several_values_for_one_output(method):
    rows = minep.Constraints([[1, -9]], upper=5)
    players = firms(1, upper=[9, 1], integer=True, auxiliary=[False, True], constraints=rows)
    assert outputs(minep.Game(players), method) == COURNOT


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1.0, 0.1])
def test_a_price_that_each_firm_defines_for_itself(method, unit):
    box = {"lower": [0, None], "upper": [9, None], "integer": [True, False]}
    players = [
        minep.Player(n, [0, 0], quadratic={n: [[0, 1], [0, 0]]}, sense="max", **box) for n in "ab"
    ]
    matrix = [[unit, 1, unit, 0], [unit, 0, unit, 1]]
    rows = minep.Constraints(matrix, lower=9 * unit, upper=9 * unit, owners=["a", "b"])
    assert outputs(minep.Game(players, shared=rows), method) == COURNOT


def with_overtime(**options):
    """Output above 2 costs 2 more a unit, through a variable that has no upper bound."""
    rows = minep.Constraints([[2, -1]], upper=4)
    box = {"upper": [9, None], "integer": [True, False], "constraints": rows}
    return minep.Game(firms(1, linear=[9, -1], **box, **options))


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_an_unbounded_helper_in_the_objective(method):
    own, other = np.arange(10)[:, None], np.arange(10)
    profit = (9 - own - other) * own - 2 * np.maximum(own - 2, 0)
    stable = profit == profit.max(axis=0)
    expected = list(map(tuple, np.argwhere(stable & stable.T).tolist()))
    game = with_overtime(auxiliary=[False, True])
    assert outputs(game, method) == expected
    best = minep.solve(game, method=method, select="best")
    assert best.complete
    assert best.welfare == pytest.approx(max(profit[a, b] + profit[b, a] for a, b in expected))


def test_a_continuous_outcome_is_named_as_the_obstacle():
    result = minep.solve(with_overtime(variables=["output", "overtime"]), select="all")
    assert (result.complete, result.reason) == (False, "continuous")
    assert "overtime of player" in result.advice


def test_bounds_follow_from_shared_rows():
    game = minep.Game(firms(integer=True), shared=minep.Constraints([[1, 1]], upper=4))
    assert outputs(game, "auto") == [(a, 4 - a) for a in range(5)]


def test_bounds_follow_from_the_conditions_of_an_equilibrium():
    """Each wants more the more the other has, and only a row keeps them from going below zero."""
    box = {"lower": None, "integer": True, "constraints": minep.Constraints([[1]], lower=0)}
    game = minep.Game(
        [
            minep.Player("a", [-5], quadratic={"a": [[2]], "b": [[-3]]}, **box),
            minep.Player("b", [-3], quadratic={"b": [[2]], "a": [[-2]]}, **box),
        ]
    )
    assert outputs(game, "auto") == [(3, 2), (4, 3)]


def test_a_variable_without_bounds_is_named_as_the_obstacle():
    game = minep.Game([minep.Player("idle", [0], integer=True, variables=["wait"])])
    result = minep.solve(game, select="all", restarts=1)
    assert "wait of player 'idle'" in result.advice
