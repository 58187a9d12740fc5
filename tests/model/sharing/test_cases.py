"""Hand-made games, each with one trap."""

import numpy as np
import pytest

import minep_core as minep
from minep_core.plugin import Expression

A, B = Expression.variable("a", 0), Expression.variable("b", 0)
ROUNDS = ["best-response", "gauss-southwell", "proximal", "inexact-proximal"]


def aiming(name, target, **keys):
    """A player whose cost is the squared distance to a target."""
    keys = {"upper": 9, "integer": True, **keys}
    return minep.Player(name, [-2 * target], quadratic={name: [[1]]}, **keys)


def strategies(result):
    return [value for strategy in result.profile.values() for value in strategy]


def follower(least=0):
    """b may not exceed a, who wants to be at 3 and need not mind."""
    rows = minep.Constraints([[-1, 1]], upper=0, names=["stock"], owners=["b"])
    return minep.Game([aiming("a", 3), aiming("b", 9, lower=least)], shared=rows)


@pytest.mark.parametrize("method", ["auto", *ROUNDS])
def test_a_displaced_player_moves_at_a_loss(method):
    result = minep.solve(follower(), method=method, start={"a": [8], "b": [8]})
    assert (result.status, strategies(result)) == ("equilibrium", [3, 3])
    assert result.theorem is None and "cannot cycle" not in result.guarantee


@pytest.mark.parametrize("method", ROUNDS)
def test_a_player_with_no_feasible_strategy_stalls_the_rounds(method):
    result = minep.solve(follower(least=5), method=method)
    assert (result.status, result.reason) == ("undecided", "stalled")
    assert any("player 'b'" in step for step in result.steps)
    assert minep.verify(follower(least=5), result.profile).is_refuted


@pytest.mark.parametrize("method", ["auto", *ROUNDS])
def test_continuous_players_who_keep_displacing_each_other_settle(method):
    """Each would have more, but may take only 3 less half of what the other does."""
    players = [minep.Player(name, [-1], upper=9) for name in "ab"]
    rows = minep.Constraints([[1, 0.5], [0.5, 1]], upper=3, owners=["a", "b"])
    game = minep.Game(players, shared=rows)
    result = minep.solve(game, method=method, tau=0.1)
    assert result.status == "equilibrium"
    assert strategies(result) == pytest.approx([2, 2], abs=1e-5)


def test_a_row_binds_an_owner_who_is_not_in_it():
    rows = minep.Constraints([[1, 0]], lower=5, owners=["b"])
    game = minep.Game([aiming("a", 3), aiming("b", 1)], shared=rows)
    assert minep.solve(game, method="best-response").reason == "stalled"


def test_errors_name_the_row():
    with pytest.raises(minep.InputError, match="row 'stock' comes to 1"):
        minep.solve(follower(), start={"a": [0], "b": [1]})
    a = aiming("a", 1, constraints={"matrix": [[1]], "upper": 4, "names": ["own cap"]})
    game = minep.Game([a, aiming("b", 1, nonlinear_constraints=[(None, A * B, 6, "area")])])
    with pytest.raises(minep.InputError, match=r"player 'a'.*row 'own cap' comes to 5"):
        minep.verify(game, {"a": [5], "b": [0]})
    with pytest.raises(
        minep.InputError, match="player 'b': nonlinear constraint 'area' comes to 8"
    ):
        minep.verify(game, {"a": [4], "b": [2]})
    with pytest.raises(minep.InputError, match="only on 'shared' rows"):
        aiming("a", 1, constraints={"matrix": [[1]], "owners": ["a"]})


@pytest.mark.parametrize("method", ["best-response", "proximal"])
@pytest.mark.parametrize(("binds_a", "expected"), [(True, [2, 6]), (False, [4, 3])])
def test_a_nonlinear_constraint_binds_those_who_list_it(method, binds_a, expected):
    pytest.importorskip("pyscipopt")
    area = [(None, A * B, 12)]
    a = aiming("a", 4, integer=False, nonlinear_constraints=area * binds_a)
    game = minep.Game([a, aiming("b", 9, nonlinear_constraints=area)])
    result = minep.solve(
        game, method=method, start={"a": [2], "b": [6]}, icrf="l1", tau=1, eps=1e-4
    )
    assert result.status == "equilibrium"
    assert strategies(result) == pytest.approx(expected, abs=1e-2)


def test_a_row_of_shared_variables_and_rivals_binds_whoever_chooses_them():
    """a <= s <= b. Were the second row not to bind a, it would take 7."""
    rows = minep.Constraints([[1, 0, -1], [0, -1, 1]], upper=0)
    players = [aiming("a", 7), aiming("b", 2, lower=2, upper=2)]
    game = minep.Game(players, shared=rows, shared_variables=minep.SharedVariables(["s"], upper=9))
    result = minep.solve(game)
    assert (strategies(result), result.shared_values) == ([2, 2], {"s": pytest.approx(2)})


def wanting(first, second):
    players = [
        minep.Player(name, [1], upper=1, integer=True, spillover={"linear": {"shared": [slope]}})
        for name, slope in (("a", first), ("b", second))
    ]
    return minep.Game(players, shared_variables={"variables": ["s"], "upper": 3, "integer": True})


@pytest.mark.parametrize("method", ["auto", *ROUNDS])
def test_players_must_agree_on_a_shared_variable(method):
    assert minep.solve(wanting(-1, -2), method=method).shared_values == {"s": 3}
    assert minep.solve(wanting(-1, 2), method=method, max_rounds=40).status != "equilibrium"


def test_copies_that_disagree_are_refused():
    game, own = wanting(-1, 2), {"a": [0], "b": [0]}
    with pytest.raises(minep.InputError, match="one value of s"):
        minep.verify(game, {"a": [0, 3], "b": [0, 0]})
    assert minep.verify(game, own).is_refuted
    assert game.objectives({**own, "shared": [3]}) == {"a": -3, "b": 6}
    with pytest.raises(minep.InputError, match="depend on shared variables"):
        game.objectives(own)


def test_users_see_their_own_variables_and_the_rest_by_name(tmp_path):
    rows = minep.Constraints([[1, 0, -5, 0]], upper=0)
    variables = minep.SharedVariables(["on", "helper"], upper=1, integer=True, auxiliary=[0, 1])
    players = [aiming("a", 3, variables=["q"]), aiming("b", 2)]
    keys = {"defined": {"price": 10 - A - B}, "notices": ["A word."]}
    game, seen = minep.Game(players, shared=rows, shared_variables=variables, **keys), []
    result = minep.solve(
        game,
        callback=lambda p: seen.append(p.profile),
        on_equilibrium=lambda e: seen.append(e.profile),
    )
    assert seen and all(len(profile["a"]) == 1 for profile in seen)
    minep.save(result, tmp_path / "result.json")
    for one in (result, minep.load_result(tmp_path / "result.json")):
        assert (one.values("a"), one.shared_values) == ({"q": 3}, {"on": 1, "price": 5})
        assert one.notices == ["A word."]


def test_verify_allows_the_strategies_their_tolerance():
    """The binary saves a fine, and needs x >= 500."""
    a = minep.Player("a", [0.001], upper=1000, spillover={"linear": {"shared": [-5]}})
    variables = minep.SharedVariables(["met"], upper=1, integer=True)
    game = minep.Game(
        [a], shared=minep.Constraints([[1, -500]], lower=0), shared_variables=variables
    )
    assert minep.verify(game, {"a": [500 - 1e-6]}).is_equilibrium


@pytest.mark.parametrize(("owners", "held"), [(None, "players 'a', 'b'"), (["b"], "player 'b'")])
def test_a_player_whom_equalities_hold_fast_gets_a_notice(owners, held):
    rows = minep.Constraints([[1, 1]], lower=6, upper=6, names=["total"], owners=owners)
    (notice,) = minep.solve(minep.Game([aiming("a", 4), aiming("b", 1)], shared=rows)).notices
    assert f"(row 'total') leave {held} unable to move" in notice


def test_the_time_limit_of_verify_covers_the_search_for_shared_values():
    variables = minep.SharedVariables(["met"], upper=1, integer=True)
    rows = minep.Constraints([[1, -4]], lower=0, upper=0)
    game = minep.Game([aiming("a", 4)], shared=rows, shared_variables=variables)
    certificate = minep.verify(game, {"a": [4]}, time_limit=1e-9)
    assert (certificate.regret, certificate.better_replies) == ({"a": None}, {})
    assert certificate.profile["a"].tolist() == [4] and not certificate.is_equilibrium
    assert minep.verify(game, {"a": [4]}).is_equilibrium


def test_a_player_who_can_trade_within_an_equality_gets_none():
    players = [minep.Player(name, [1, 2], upper=5) for name in "ab"]
    rows = minep.Constraints([[1, 1, 1, 1]], lower=6, upper=6)
    assert not minep.solve(minep.Game(players, shared=rows)).notices


@pytest.mark.parametrize("least", [0, 5])
def test_a_checkpoint_resumes_at_an_infeasible_profile(tmp_path, least):
    options = {"method": "gauss-southwell", "start": {"a": [8], "b": [8]}}
    whole = minep.solve(follower(least), **options)
    options["checkpoint"] = tmp_path / "run.json"
    assert minep.solve(follower(least), max_rounds=1, **options).reason == "round_limit"
    resumed = minep.solve(follower(least), **options)
    assert (resumed.reason, strategies(resumed)) == (whole.reason, strategies(whole))


def test_a_function_is_not_asked_when_it_has_no_feasible_strategy():
    def respond(request):
        return [min(9, np.floor(request.constraints.upper[0]))], 0.0

    for least, reason in ((0, "certified"), (5, "stalled")):
        keys = {"lower": least, "upper": 9, "integer": True}
        b = minep.FunctionPlayer("b", 1, objective=lambda p: -p["b"], respond=respond, **keys)
        game = minep.Game([aiming("a", 3), b], shared=follower().shared)
        result = minep.solve(game, method="best-response", start={"a": [8], "b": [8]})
        assert result.reason == reason


def test_players_on_workers_cope():
    distributed = pytest.importorskip("distributed")
    from minep_core.cluster import solve_distributed

    builders = [lambda: aiming("a", 3), lambda: aiming("b", 9)]
    options = {"shared": follower().shared, "start": {"a": [7], "b": [8]}, "repair_start": True}
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        result = solve_distributed(builders, scheduler=client, method="best-response", **options)
    assert (result.status, strategies(result)) == ("equilibrium", [3, 3])


@pytest.mark.parametrize("entry", [np.nan, np.inf, -2e100])
def test_a_rivals_dense_block_is_checked_although_it_is_read_once(entry):
    with pytest.raises(minep.InputError, match=r"block 'b' is .* at index 1, 0"):
        minep.Player("a", [0, 0], quadratic={"b": np.array([[1.0], [entry]])})
    minep.Player("a", [0], quadratic={"b": np.array([[1e100, 1e100]])})
