"""Refusals, limits, interrupts and the handover."""

import os
import signal
import threading

import numpy as np
import pytest

import minep_core as minep
from minep_native import NativeSolver


@pytest.mark.parametrize(
    ("fields", "options", "words"),
    [
        ({"constraints": minep.Constraints(np.eye(2), upper=1)}, {}, "more than one constraint"),
        ({"upper": [1, None], "variables": ["on", "flow"]}, {}, "flow is unbounded"),
        ({}, {"icrf": "l2", "method": "proximal"}, "l2 norm"),
        ({}, {"icrf": "linf", "method": "proximal"}, "max norm"),
    ],
)
def test_refusals_give_the_reason(fields, options, words):
    game = minep.Game([minep.Player("north", [1, 1], **{"upper": 1, **fields})])
    with pytest.raises(minep.SolverError, match=f"native cannot solve player 'north'.*{words}"):
        minep.solve(game, solver="native", **options)


def closest_vector_game(size):
    """A problem that no branch and bound finishes at size 150."""
    rng = np.random.default_rng(0)
    factor = rng.normal(size=(size, size))
    own = factor @ factor.T
    box = {"lower": -20, "upper": 20, "integer": True}
    return minep.Game(
        [minep.Player("a", -2 * own @ rng.normal(size=size), quadratic={"a": own}, **box)]
    )


@pytest.mark.slow
def test_a_time_limit_ends_an_endless_search():
    result = minep.solve(closest_vector_game(150), solver="native", time_limit=0.5)
    assert (result.status, result.reason) == ("undecided", "time_limit")
    assert result.objectives["a"] < 0 < result.regret["a"]


@pytest.mark.slow
@pytest.mark.parametrize("players", [1, 4])
@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_ends_an_endless_search(players):
    hard = closest_vector_game(150).players[0]
    box = {"lower": hard.lower, "upper": hard.upper, "integer": True}
    copies = [
        minep.Player(f"p{i}", hard.linear, quadratic={f"p{i}": hard.quadratic["a"]}, **box)
        for i in range(players)
    ]
    slow = minep.generate("cournot", firms=1, goods=600).players[0]  # so that threads take over
    game = minep.Game([slow, *copies])
    NativeSolver().prepare()
    zeros = {player.name: np.zeros(player.size) for player in game.players}
    threading.Timer(2.0, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        minep.verify(game, zeros, solver="native", threads=2)


@pytest.mark.slow
def test_auto_lets_a_backend_try_a_search_that_drags(monkeypatch):
    pytest.importorskip("gurobipy")
    monkeypatch.setattr(NativeSolver, "patience", 0.01)
    result = minep.solve(closest_vector_game(150), method="best-response", time_limit=2)
    assert {"gurobi", "native"} <= set(result.solver.split("+"))  # a proof may call on others
    assert any("gurobi and native took turns" in step for step in result.steps)
