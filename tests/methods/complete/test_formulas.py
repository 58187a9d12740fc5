"""Games with formulas, by the table and by cuts, against enumeration."""

import itertools
import math

import numpy as np
import pytest

import minep_core as minep
import truth
from methods.complete.formula_games import Drawn, equilibria_of
from methods.complete.small_games import check_answer
from minep_core.methods.complete import choice
from minep_core.methods.complete.cuts import linearisation
from minep_core.methods.complete.table import scan
from minep_core.plugin import Expression
from minep_core.proof.search_record import SearchRecord

A, B = Expression.variable("a", 0), Expression.variable("b", 0)
KINDS = {"plain": {}, "owners": {"owners": True}, "binary": {"binary": True}}


@pytest.fixture
def by_cuts(monkeypatch):
    """Treat every game as too large for a table."""
    monkeypatch.setattr(choice, "quick_lists", lambda joint: None)
    monkeypatch.setattr(choice, "any_lists", lambda joint: None)


def settle(drawn, searched, selections=("all", "best"), rel_eps=0.0):
    answer = equilibria_of(drawn.enumerated(), rel_eps=rel_eps)
    for select in selections:
        result = minep.solve(drawn.game, method="cuts", select=select, rel_eps=rel_eps, threads=1)
        check_answer(result, *answer)
        assert result.complete
        assert any(searched in step for step in result.steps), result.steps


def found(result):
    assert result.complete, result.steps
    return sorted(tuple(x[0] for x in item.profile.values()) for item in result.equilibria)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_table_agrees_with_enumeration(kind):
    for seed in range(4):
        settle(Drawn(seed, **KINDS[kind]), "table", ["all", ("best", "worst")[seed % 2]])


def test_a_table_in_many_blocks_and_passes(monkeypatch):
    monkeypatch.setattr(scan, "_BLOCK", 5)
    monkeypatch.setattr(scan, "_MOST_KEPT", 2)
    for seed in (0, 2):
        settle(Drawn(seed, owners=True), "table", rel_eps=0.6)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_cuts_agree_with_enumeration(kind, by_cuts):
    settle(Drawn(2, **KINDS[kind]), "cuts")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_cuts_on_products_and_ratios_of_many_binaries(seed, by_cuts, monkeypatch):
    monkeypatch.setattr(linearisation, "_MOST_STATES", 2)
    settle(Drawn(seed, binary=True, kinds=2), "cuts", [("best", "all", "worst")[seed]])


@pytest.mark.parametrize("seed", range(4))
def test_a_row_blocks_only_the_player_whom_it_binds(seed, by_cuts):
    settle(Drawn(seed, formulas=False, owners=True), "cuts", ["all"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 4))
def test_each_player_has_its_own_tolerance(seed, request):
    settle(Drawn(seed), "table", ["all"], rel_eps=0.21)
    request.getfixturevalue("by_cuts")
    settle(Drawn(seed, formulas=False), "cuts", ["all"], rel_eps=0.21)


def test_players_who_share_the_costs_of_their_paths(by_cuts):
    """Two stages of two parallel edges."""
    costs, weights = [10, 11, 7, 9], {"a": 0.6, "b": 0.2, "c": 0.2}
    open_edges = {"a": [0, 1, 1, 1], "b": [1, 1, 0, 1], "c": [1, 0, 1, 1]}

    def cost(name, x):
        return sum(
            c
            * weights[name]
            * x[name][e]
            / (
                weights[name]
                + sum(w * x[other][e] for other, w in weights.items() if other != name)
            )
            for e, c in enumerate(costs)
        )

    x = {name: [Expression.variable(name, e) for e in range(4)] for name in weights}
    stages = minep.Constraints([[1, 1, 0, 0], [0, 0, 1, 1]], lower=1, upper=1)
    game = minep.Game(
        minep.Player(
            name, np.zeros(4), upper=upper, integer=True, constraints=stages, formula=cost(name, x)
        )
        for name, upper in open_edges.items()
    )
    options = {p.name: truth.strategies(p) for p in game.players}
    profiles = [
        dict(zip(options, one, strict=True)) for one in itertools.product(*options.values())
    ]
    stable = [
        -sum(cost(name, p) for name in p)
        for p in profiles
        if all(cost(n, p) <= cost(n, {**p, n: y}) + 1e-6 for n in p for y in options[n])
    ]
    result = minep.solve(game, select="best")
    assert result.complete
    assert result.welfare == pytest.approx(max(stable))


def test_few_strategies_in_a_huge_box():
    """Each firm picks at most one of 40 sites, and draws custom in proportion to its appeal."""
    appeal = {"a": np.arange(1.0, 41), "b": np.arange(40.0, 0, -1)}
    pull = {
        n: sum(w * Expression.variable(n, k) for k, w in enumerate(ws)) for n, ws in appeal.items()
    }
    box = {"upper": 1, "integer": True, "constraints": minep.Constraints(np.ones((1, 40)), upper=1)}
    game = minep.Game(
        minep.Player(
            n, -appeal[n], sense="max", formula=81 * pull[n] / (sum(pull.values()) + 1), **box
        )
        for n in appeal
    )
    own, other = np.arange(41)[:, None], np.arange(41)
    profit = 81 * own / (own + other + 1) - own
    stable = profit >= profit.max(axis=0) - 1e-6
    result = minep.solve(game, select="all")
    assert result.complete
    pulls = [[item.profile[n] @ appeal[n] for n in appeal] for item in result.equilibria]
    assert sorted(pulls) == np.argwhere(stable & stable.T).tolist()


def pair(first, second, **extra):
    box = {"upper": 3, "integer": True}
    return minep.Game(
        [
            minep.Player("a", [0], formula=first, **box, **extra),
            minep.Player("b", [0], formula=second, **box),
        ]
    )


@pytest.mark.parametrize("method", ["auto", "cuts"])
@pytest.mark.parametrize("term", [Expression.apply("log", B), 1 / B, A / B])
def test_an_objective_that_a_rival_leaves_undefined_is_an_error(term, method):
    with pytest.raises(minep.InputError, match=r"'a' is not a finite number where .* 'b' is 0"):
        minep.solve(pair(term - A, B), method=method, select="all")


def test_a_strategy_with_an_infinite_objective_is_no_deviation():
    game = pair(Expression.apply("log", A), (B - A) ** 2)
    assert found(minep.solve(game, method="cuts", select="all")) == [(1, 1)]


def test_cancellation_rules_nothing_out():
    huge = Expression.apply("exp", 40 + B)
    game = pair((huge + (A - 2) ** 2) - huge, (B - 1) ** 2)
    assert found(minep.solve(game, method="cuts", select="all")) == [(2, 1)]


def test_a_constraint_that_only_rounding_breaks_is_met():
    game = pair(-A, (B - A) ** 2, nonlinear_constraints=[(None, 0.1 * A * A, 0.3 * 3)])
    assert 0.1 * 3 * 3 > 0.3 * 3
    assert minep.verify(game, {"a": [3], "b": [3]}).is_equilibrium
    assert found(minep.solve(game, method="cuts", select="all")) == [(3, 3)]


def test_a_score_that_is_no_number_leaves_doubt():
    assert SearchRecord(bound=-math.inf, floor=5.0).with_undecided(4.0).is_complete
    assert not SearchRecord(bound=-math.inf, floor=5.0).with_undecided(math.nan).is_complete
