"""The order in which `auto` tries things, and its limits."""

import pytest

import minep_core as minep
import truth
from methods.complete.small_games import knapsack_game


def trap():
    """Responses from zero cycle, but both players stay once both have chosen the last action."""
    rows = {"matrix": [[1, 1, 1]], "lower": 1, "upper": 1}
    box = {"sense": "max", "upper": 1, "integer": True, "constraints": rows}
    match, differ = [[2, 0, 0], [0, 2, 0], [0, 0, 3]], [[0, 2, 0], [2, 0, 0], [0, 0, 3]]
    return minep.Game(
        [
            minep.Player("a", [0, 0, 0], quadratic={"b": match}, **box),
            minep.Player("b", [0, 0, 0], quadratic={"a": differ}, **box),
        ]
    )


START = {"a": [1, 0, 0], "b": [1, 0, 0]}


def test_rounds_that_succeed_are_all_that_is_done():
    result = minep.solve(truth.edge_game("stall"))
    assert result.status == "equilibrium"
    assert [step.split()[0] for step in result.steps] == ["Let", "Played"]  # sweeps, and no more


@pytest.mark.parametrize(("restarts", "finder"), [(30, "Restarted"), (0, "Searched")])
def test_a_cycle_is_left_by_restarts_or_by_the_search(restarts, finder):
    result = minep.solve(trap(), start=START, restarts=restarts)
    assert result.profile["a"].tolist() == [0, 0, 1]
    assert "cycle" in result.steps[0]
    assert [step.split()[0] for step in result.steps[1:]] == [finder]


def test_no_equilibrium_is_proved():
    result = minep.solve(truth.edge_game("pennies"))
    assert (result.status, result.reason) == ("no_equilibrium", "exhausted")


def test_a_limit_on_rounds_ends_the_whole_run():
    result = minep.solve(truth.edge_game("pennies"), max_rounds=7, restarts=50)
    assert (result.status, result.reason, result.rounds) == ("undecided", "round_limit", 7)
    assert max(result.regret.values()) > 0


def test_a_stopping_rule_ends_the_whole_run():
    result = minep.solve(truth.edge_game("pennies"), stop="round-limit:rounds=2")
    assert (result.status, result.rounds) == ("undecided", 2)


@pytest.mark.slow
def test_a_seed_fixes_the_run():
    game = knapsack_game(5, items=25, players=3)

    def trace(seed):
        result = minep.solve(game, select="best", seed=seed)
        assert result.complete
        return result.welfare, [(r.moved, r.gain) for r in result.history]

    first, again, other = trace(1), trace(1), trace(2)
    assert first == again
    assert first[0] == other[0]
    assert first[1] != other[1]


def test_slow_convergence_is_not_given_up():
    """With no potential and a contraction of 0.98, the rounds need patience rather than cuts."""
    players = [
        minep.Player("a", [-2], quadratic={"a": [[1]], "b": [[1.98]]}, lower=-9, upper=9),
        minep.Player("b", [0], quadratic={"b": [[1]], "a": [[-1.98]]}, lower=-9, upper=9),
    ]
    result = minep.solve(minep.Game(players), stop="certified-regret")
    assert result.status == "equilibrium"
    assert result.rounds > 100
    assert not any(step.startswith(("Restarted", "Searched")) for step in result.steps)


def test_damping_tames_responses_that_overshoot():
    players = [
        minep.Player("a", [-2], quadratic={"a": [[1]], "b": [[6]]}, lower=-9, upper=9),
        minep.Player("b", [0], quadratic={"b": [[1]], "a": [[-6]]}, lower=-9, upper=9),
    ]
    assert minep.solve(minep.Game(players), method="best-response").reason == "cycle"
    result = minep.solve(minep.Game(players), restarts=6, stop="certified-regret")
    assert result.status == "equilibrium"
    assert [*result.profile["a"], *result.profile["b"]] == pytest.approx([0.1, 0.3], abs=1e-2)
    assert not any(step.startswith("Searched") for step in result.steps)


def test_near_copies_of_a_mixed_equilibrium_are_listed_once():
    result = minep.solve(minep.load(truth.EDGE / "market.csv"), select="all")
    turbines = sorted([x[0] for x in item.profile.values()] for item in result.equilibria)
    assert (turbines, result.complete) == ([[7, 5], [8, 4]], False)


def test_an_eps_beyond_reach_ends_the_run():
    game = minep.generate("cournot", firms=3, goods=4)
    result = minep.solve(game, eps=1e-300, solver="native")
    assert (result.status, result.reason) == ("undecided", "precision")
