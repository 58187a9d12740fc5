"""The social optimum has a budget of work, or else the steps say that the clock decided."""

import itertools

import numpy as np
import pytest

import minep_core as minep
from minep_core.contracts import clock
from minep_core.methods.complete import efficiency
from minep_games import finite_game


def test_a_slow_machine_finds_the_same_optimum(monkeypatch):
    game = finite_game(*np.random.default_rng(0).integers(9, size=(3, 4, 4, 4)))
    quick = minep.solve(game, select="all")
    hours = itertools.count(step=3600.0)
    monkeypatch.setattr(clock, "counted_time", lambda: next(hours))
    slow = minep.solve(game, select="all")
    assert quick.social_optimum is not None
    assert (slow.social_optimum, slow.steps) == (quick.social_optimum, quick.steps)


@pytest.mark.slow
def test_a_search_stops_at_its_budget_of_work(monkeypatch):
    game = minep.generate("knapsack", players=2, items=14)
    assert minep.solve(game, select="best").social_optimum is not None
    monkeypatch.setattr(efficiency, "_SHARE", 0.0)
    monkeypatch.setattr(efficiency, "_LEAST_WORK", 1e-3)
    result = minep.solve(game, select="best")
    assert (result.complete, result.social_optimum) == (True, None)
    assert "Left out the social optimum, which was not quick to prove." in result.steps


def test_the_steps_say_when_the_clock_cut_a_solver_short(monkeypatch):
    monkeypatch.setattr(efficiency, "_SHARE", 0.0)
    monkeypatch.setattr(efficiency, "_LEAST_SECONDS", 0.0)
    game = minep.generate("knapsack", players=2, items=12)
    result = minep.solve(game, method="cuts", solver="highs", select="best")
    assert (result.complete, result.social_optimum) == (True, None)
    assert any("The clock decided" in step for step in result.steps)
