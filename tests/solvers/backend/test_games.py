"""Whole games on each backend."""

import csv
import json

import pytest

import minep_core as minep
from minep_cournot import cournot
from truth import EDGE, edge_game, key

with (EDGE / "answers.csv").open(newline="") as table:
    ANSWERS = {row["file"].removesuffix(".json"): row for row in csv.DictReader(table)}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "proximal", "inexact-proximal", "best-response"])
@pytest.mark.parametrize("name", ANSWERS)
def test_edge_game(name, method, solver):
    if not (listed := ANSWERS[name]["all_equilibria"]):
        with pytest.raises(minep.InputError, match="'a'"):
            minep.solve(edge_game(name), solver=solver, method=method)
        return
    result = minep.solve(edge_game(name), solver=solver, method=method)
    if equilibria := [key(profile) for profile in json.loads(listed)]:
        assert result.status == "equilibrium"
        assert key(result.profile) in equilibria
    elif method == "auto":
        assert result.status == "no_equilibrium"
    else:
        assert (result.status, result.reason) == ("undecided", "cycle")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["proximal", "inexact-proximal"])
def test_a_market_is_solved_and_confirmed_by_another_solver(method, solver):
    game = cournot(firms=4, goods=10)
    result = minep.solve(game, solver=solver, method=method)
    assert result.status == "equilibrium"
    assert minep.verify(game, result.profile, solver="native").is_equilibrium


@pytest.mark.slow
def test_a_market_of_the_native_solver_is_confirmed(solver):
    game = cournot(firms=2, goods=100)
    profile = minep.solve(game, solver="native", method="best-response").profile
    assert minep.verify(game, profile, solver=solver).is_equilibrium
    first = profile["firm_1"].copy()
    first[first.argmax()] -= 2
    assert not minep.verify(game, {**profile, "firm_1": first}, solver=solver).is_equilibrium


@pytest.mark.slow
def test_threads_give_the_same_certificate(solver):
    game = cournot(firms=5, goods=16, kind="strong")
    profile = {player.name: player.upper // 2 for player in game.players}
    alone, together = (minep.verify(game, profile, solver=solver, threads=n) for n in (1, 2))
    assert alone.regret == together.regret
    assert min(alone.regret.values()) > 1
