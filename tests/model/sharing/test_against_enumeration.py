"""Every claim of every method, on random games with owner-bound rows and shared variables.

MINEP_SHARING_SEEDS sets the number of games.
"""

import itertools
import os

import numpy as np
import pytest

import minep_core as minep
from minep_core.contracts.clock import Clock
from minep_core.engine.dispatch.choice import SolverChoice
from minep_core.engine.installed import installed
from minep_core.engine.start import given_start
from minep_core.model.game import without_copies
from model.sharing.random_games import TOP, RandomGame

SEEDS = range(int(os.environ.get("MINEP_SHARING_SEEDS", "8")))
ROUNDS = ["best-response", "gauss-southwell", "proximal", "inexact-proximal"]
SEARCHES = [("auto", "any"), ("auto", "all"), ("auto", "worst"), ("cuts", "best")]


@pytest.fixture(params=SEEDS)
def truth(request):
    nonlinear = request.param % 4 == 3
    if nonlinear:
        pytest.importorskip("pyscipopt")
    return RandomGame(request.param, nonlinear=nonlinear)


def check(truth, result):
    equilibria = truth.equilibria()
    if result.status == "equilibrium":
        assert result.welfare == equilibria[truth.point(result)]
    if result.status == "no_equilibrium":
        assert not equilibria
        return
    point = np.array(truth.point(result))
    assert truth.keeps(point)
    for i, name in enumerate(truth.names):
        assert result.regret[name] >= truth.regret(i, point)
        assert result.objectives[name] == truth.signs[i] * truth.cost(i, point)


@pytest.mark.slow
@pytest.mark.parametrize("method", ROUNDS)
def test_rounds(truth, method):
    start = truth.profile(truth.feasible()[-1])
    result = minep.solve(truth.game(), method=method, start=start, max_rounds=12, tau=1, delta=1e-7)
    check(truth, result)
    assert result.reason in ("certified", "cycle", "stalled", "round_limit")
    if "cannot cycle" in result.guarantee or result.theorem:
        assert result.reason not in ("cycle", "stalled")


@pytest.mark.slow
@pytest.mark.parametrize(("method", "select"), SEARCHES)
def test_searches(truth, method, select):
    game, equilibria = truth.game(), truth.equilibria()
    try:
        result = minep.solve(game, method=method, select=select, restarts=2)
    except minep.InputError:
        assert truth.product_row and method == "cuts"
        return
    check(truth, result)
    if truth.product_row is None:
        assert result.status != "undecided" and result.complete is not False
    if select == "all":
        found = [truth.point(one) for one in result.equilibria]
        outcomes = [point[: truth.count] for point in found]
        assert set(found) <= set(equilibria) and len(set(outcomes)) == len(outcomes)
        assert not result.complete or set(outcomes) == {v[: truth.count] for v in equilibria}
    elif select != "any" and result.complete and equilibria:
        assert result.welfare == (max if select == "best" else min)(equilibria.values())


def test_the_potential_is_minimised_only_where_that_gives_an_equilibrium(truth):
    game = truth.game()
    if minep.find_potential(game) is None:
        with pytest.raises(minep.InputError, match="this game has none"):
            minep.solve(game, method="potential")
    else:
        assert truth.point(minep.solve(game, method="potential")) in truth.equilibria()


def test_verify_completes_the_shared_variables(truth):
    game = truth.game()
    feasible = {tuple(v[: truth.count]) for v in truth.feasible()}
    stable = {v[: truth.count] for v in truth.equilibria()}
    grid = list(itertools.product(range(TOP + 1), repeat=truth.count))
    for own in stable | set(grid[:: truth.count**2 // 2]):
        if own not in feasible:
            with pytest.raises(minep.InputError, match="is infeasible"):
                minep.verify(game, truth.profile(own))
            continue
        certificate = minep.verify(game, truth.profile(own))
        assert certificate.is_equilibrium == (own in stable) != certificate.is_refuted
        assert all(len(reply) == 1 for reply in certificate.better_replies.values())


def test_a_repaired_start_is_the_nearest_feasible_profile(truth):
    game, target = truth.game(), np.array([TOP, 1, 0][: truth.count])
    choice = SolverChoice.of("auto", {}, installed())
    x = given_start(game, truth.profile(target), True, choice, Clock())
    own = np.concatenate(list(without_copies(game, game.layout.split(x)).values()))
    distances = {
        tuple(v[: truth.count]): abs(v[: truth.count] - target).sum() for v in truth.feasible()
    }
    assert distances[tuple(own)] == min(distances.values())
