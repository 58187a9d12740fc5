"""What the complete method claims, and what it declines to claim."""

import numpy as np
import pytest

import minep_core as minep
import truth
from methods.complete.small_games import check_answer, enumerated, integer_game, knapsack_game


def duopoly(**box):
    """Each firm earns (9 - a - b) times its output, so the equilibrium is (3, 3)."""
    blocks = {"a": [[-1]], "b": [[-1]]}
    return minep.Game([minep.Player(n, [9], quadratic=blocks, sense="max", **box) for n in "ab"])


def chase(*, integer=True, lower=0, upper=1):
    """a wants to be near b, and b far from a. No profile is within 1/4 of an equilibrium."""
    box = {"lower": lower, "upper": upper, "integer": integer}
    return minep.Game(
        [
            minep.Player("a", [0], quadratic={"a": [[1]], "b": [[-2]]}, **box),
            minep.Player("b", [0], quadratic={"b": [[-1]], "a": [[2]]}, **box),
        ]
    )


@pytest.mark.parametrize("method", ["cuts", "auto"])
def test_prices_are_ratios_of_welfare(method):
    result = minep.solve(duopoly(upper=9, integer=True), method=method, select="all")
    assert [item.welfare for item in result.equilibria] == [18, 18, 18]
    assert result.social_optimum == 20
    assert result.price_of_stability == result.price_of_anarchy == pytest.approx(20 / 18)


@pytest.mark.parametrize(("constant", "price"), [(20, 22 / 20), (9.5, None)])
def test_prices_of_costs_are_defined_only_if_the_signs_agree(constant, price):
    blocks, box = {"a": [[1]], "b": [[1]]}, {"upper": 9, "integer": True, "constant": constant}
    game = minep.Game([minep.Player(name, [-9], quadratic=blocks, **box) for name in "ab"])
    result = minep.solve(game, method="cuts", select="worst")
    assert result.social_optimum == 20 - 2 * constant
    assert result.price_of_anarchy == (price and pytest.approx(price))
    assert result.price_of_stability is None


def test_equilibria_are_streamed_as_they_are_found():
    seen = []
    game = duopoly(upper=9, integer=True)
    result = minep.solve(game, method="cuts", select="all", on_equilibrium=seen.append)
    assert sorted(truth.key(item.profile) for item in seen) == sorted(truth.equilibria(game))
    assert result.complete


@pytest.mark.slow
@pytest.mark.parametrize("lower", [0, None])
def test_convex_costs_bound_unbounded_integers(lower):
    result = minep.solve(duopoly(lower=lower, integer=True), method="cuts", select="all")
    assert result.complete
    found = {truth.key(item.profile) for item in result.equilibria}
    assert found == truth.equilibria(duopoly(lower=-5, upper=12, integer=True))


def test_a_variable_that_nothing_bounds_is_named():
    game = minep.Game([minep.Player("idle", [0], integer=True, variables=["wait"])])
    with pytest.raises(minep.InputError, match="wait of player 'idle'"):
        minep.solve(game, method="cuts")
    result = minep.solve(game, select="all", restarts=1)
    assert (result.status, result.complete) == ("equilibrium", False)


def test_a_named_solver_is_never_swapped_for_the_master():
    with pytest.raises(minep.SolverError, match="--solver highs"):
        minep.solve(duopoly(upper=9), method="cuts", solver="native")


@pytest.mark.parametrize("method", ["cuts", "auto"])
def test_a_continuous_game_can_be_proved_to_have_no_equilibrium(method):
    assert minep.solve(chase(integer=False), method=method).status == "no_equilibrium"


@pytest.mark.slow
@pytest.mark.parametrize("select", ["any", "best", "worst", "all"])
def test_a_continuum_of_approximate_equilibria_is_never_called_complete(select):
    result = minep.solve(duopoly(upper=9), method="cuts", solver="highs", select=select)
    assert result.status == "equilibrium"
    assert result.profile["a"] == pytest.approx(3, abs=1e-2)
    assert not result.complete
    if select in ("best", "worst"):
        assert result.welfare_bound == pytest.approx(18, abs=0.5)
        assert (result.welfare_bound > result.welfare) == (select == "best")


def test_a_continuous_equilibrium_that_is_the_social_optimum_is_proved_best():
    players = [
        minep.Player(name, [-1], quadratic={other: [[3]]}, sense="max", upper=1)
        for name, other in ("ab", "ba")
    ]
    result = minep.solve(minep.Game(players), method="cuts", select="best")
    assert (result.complete, result.welfare) == (True, 4)


def test_a_range_beyond_the_solvers_precision_gives_no_proof():
    game = chase(upper=10**9)
    result = minep.solve(game, method="cuts", solver="highs", max_rounds=30)
    assert result.status == "undecided"


def test_enumeration_takes_over_from_an_imprecise_master():
    game = chase(lower=10**5, upper=10**5 + 3)
    result = minep.solve(game, method="cuts", select="best")
    assert result.status == "no_equilibrium"


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["native", "highs"])
@pytest.mark.parametrize("select", ["best", "worst"])
def test_a_search_that_is_cut_short_keeps_a_true_bound(select, solver):
    game = knapsack_game(3, items=6)
    options = {"method": "cuts", "select": select, "solver": solver}
    rounds = minep.solve(game, **options).rounds
    results = [minep.solve(game, max_rounds=limit, **options) for limit in range(1, rounds)]
    answer = enumerated(game)
    for result in results:
        check_answer(result, *answer)
        assert result.complete or result.reason == "round_limit"
    assert any(not result.complete for result in results)


def test_an_interrupt_keeps_the_equilibria_but_proves_nothing():
    def interrupt(equilibrium):
        raise KeyboardInterrupt

    game = duopoly(upper=9, integer=True)
    result = minep.solve(game, method="cuts", select="all", on_equilibrium=interrupt)
    assert (result.reason, result.complete, len(result.equilibria)) == ("interrupted", False, 1)


def test_no_time_proves_nothing():
    result = minep.solve(chase(), method="cuts", time_limit=0)
    assert (result.status, result.reason) == ("undecided", "time_limit")


def by_functions(payoffs, error=0.0, integer=True):
    """A two-player game whose players look their payoffs up."""

    def player(axis):
        def objective(profile):
            return payoffs[axis][int(profile["a"][0]), int(profile["b"][0])]

        def respond(request):
            options = np.arange(payoffs.shape[1 + axis])[:, None]
            return max(options, key=lambda y: objective({**request.profile, name: y})), error

        name, upper = "ab"[axis], payoffs.shape[1 + axis] - 1
        box = {"upper": upper, "integer": integer, "sense": "max"}
        return minep.FunctionPlayer(name, 1, objective=objective, respond=respond, **box)

    return minep.Game([player(0), player(1)])


@pytest.mark.parametrize("seed", range(6))
def test_players_given_as_functions_are_enumerated(seed):
    payoffs = np.random.default_rng(seed).integers(0, 6, (2, 3, 4))
    stable = (payoffs[0] == payoffs[0].max(0)) & (payoffs[1] == payoffs[1].max(1, keepdims=True))
    result = minep.solve(by_functions(payoffs), method="cuts", select="all")
    found = sorted([item.profile["a"][0], item.profile["b"][0]] for item in result.equilibria)
    assert result.complete
    assert found == np.argwhere(stable).tolist()
    assert result.social_optimum == payoffs.sum(0).max()


def test_a_profile_that_is_neither_certified_nor_refuted_spoils_the_proof():
    result = minep.solve(by_functions(np.zeros((2, 2, 2)), error=1.0), method="cuts", select="all")
    assert (result.status, result.reason, result.complete) == ("undecided", "precision", False)


def test_functions_of_continuous_variables_are_refused():
    with pytest.raises(minep.InputError, match="method auto"):
        minep.solve(by_functions(np.zeros((2, 2, 2)), integer=False), method="cuts")


@pytest.mark.parametrize("seed", range(4))
def test_the_certificate_counts_only_replies_that_the_shared_rows_allow(seed):
    game = integer_game(seed, shared=True)
    profile = minep.solve(game, method="gauss-southwell", max_rounds=1).profile
    regret = minep.verify(game, profile).regret
    for player in game.players:
        assert regret[player.name] == pytest.approx(truth.regret(game, player, profile), abs=1e-6)


def test_cuts_survive_a_checkpoint(tmp_path):
    def interrupt(progress):
        if len(progress.history) == 3:
            raise KeyboardInterrupt

    game = knapsack_game(3, items=6)
    options = {"method": "cuts", "solver": "highs", "select": "all", "checkpoint": tmp_path / "run"}
    assert minep.solve(game, callback=interrupt, **options).reason == "interrupted"
    result = minep.solve(game, **options)
    assert result.complete
    check_answer(result, *enumerated(game))
