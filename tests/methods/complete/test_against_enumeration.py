"""Every way to search must give what plain enumeration gives."""

import pytest

import minep_core as minep
from methods.complete.small_games import check_answer, enumerated, integer_game, knapsack_game

SELECTIONS = ("any", "best", "worst", "all")
LIBRARIES = {"highs": "highspy", "scip": "pyscipopt", "gurobi": "gurobipy"}
INTEGER_KINDS = {
    "ties": {},
    "shared": {"shared": True},
    "fractional": {"fractional": True, "shared": True},
    "huge": {"scale": 1e8},
    "near-eps": {"scale": 7.7e-7},
}
KNAPSACK_KINDS = {
    "two": {"items": 6},
    "three": {"players": 3, "items": 3},
    "shared": {"shared": True, "items": 5},
    "fractional": {"weight_unit": 0.1, "items": 5},
    "heavy": {"weight_unit": 1001.0, "items": 5},
    "huge": {"scale": 1e8},
    "near-eps": {"scale": 7.7e-7},
}


def settle(game, searched, **options):
    """Ask every question, and require complete answers that come from the search named."""
    equilibria, optimum = enumerated(game)
    for select in SELECTIONS:
        result = minep.solve(game, select=select, **options)
        check_answer(result, equilibria, optimum)
        assert result.status == ("equilibrium" if equilibria else "no_equilibrium")
        if select != "any":
            assert result.complete
            assert result.social_optimum is not None
            assert any(searched in step for step in result.steps), result.steps


@pytest.mark.slow
@pytest.mark.parametrize("solver", LIBRARIES)
@pytest.mark.parametrize("kind", INTEGER_KINDS)
def test_cuts_on_integer_games(kind, solver):
    pytest.importorskip(LIBRARIES[solver])
    for seed in range(6 if solver == "highs" else 3):
        game = integer_game(seed, **INTEGER_KINDS[kind])
        settle(game, f"master problems on {solver}", method="cuts", solver=solver)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KNAPSACK_KINDS)
def test_cuts_on_knapsack_games(kind):
    game = knapsack_game(0, **KNAPSACK_KINDS[kind])
    settle(game, "master problems on highs", method="cuts", solver="highs")


@pytest.mark.slow
@pytest.mark.parametrize("kind", KNAPSACK_KINDS)
def test_the_native_search_on_knapsack_games(kind):
    for seed in range(10):
        settle(knapsack_game(seed, **KNAPSACK_KINDS[kind]), "items' states", method="cuts")


@pytest.mark.slow
@pytest.mark.parametrize("kind", INTEGER_KINDS)
def test_auto_on_integer_games(kind):
    for seed in range(8):
        settle(integer_game(seed, **INTEGER_KINDS[kind]), "table of every profile")


@pytest.mark.slow
def test_the_samples_have_games_with_none_one_and_several_equilibria():
    for games in (
        [integer_game(seed, **kind) for seed in range(3) for kind in INTEGER_KINDS.values()],
        [knapsack_game(seed, items=6) for seed in range(10)],
    ):
        assert {min(len(enumerated(game)[0]), 2) for game in games} == {0, 1, 2}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_native_search_agrees_with_highs_beyond_enumeration(seed):
    game = knapsack_game(seed, items=12)
    native, highs = (
        minep.solve(game, method="cuts", select="best", solver=name) for name in ("native", "highs")
    )
    assert native.complete
    assert highs.complete
    assert (native.status, native.welfare) == (highs.status, highs.welfare)


@pytest.mark.parametrize("method", ["cuts", "auto"])
def test_a_large_eps_keeps_every_approximate_equilibrium(method):
    for game in (integer_game(1), integer_game(2, shared=True), knapsack_game(1)):
        equilibria, optimum = enumerated(game, eps=2.5)
        result = minep.solve(game, method=method, select="all", eps=2.5)
        assert result.complete
        check_answer(result, equilibria, optimum)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["best-response", "gauss-southwell", "proximal"])
def test_iterative_methods_respect_shared_rows(method):
    statuses = set()
    for seed in range(8):
        game = integer_game(seed, shared=True)
        result = minep.solve(game, method=method, max_rounds=60)
        check_answer(result, *enumerated(game))
        statuses.add(result.status)
    assert "equilibrium" in statuses
