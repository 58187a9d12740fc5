"""The check of a solver that serves the complete method."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from minep_core.api import solve
from minep_core.contracts.solver import Solver
from minep_core.model.game import Game
from minep_core.model.player import Player
from minep_core.testing.check import require

_GAMES = 8
_STRATEGIES = np.array(list(itertools.product((0.0, 1.0), repeat=3)))


def serves_cuts(solver: Solver) -> bool:
    """Tell whether a solver offers master problems or a search of its own."""
    hooks = ("open_master", "open_search")
    return any(getattr(type(solver), hook) is not getattr(Solver, hook) for hook in hooks)


def finds_all_equilibria(solver: Solver, options: Mapping[str, Any]) -> None:
    """Compare `cuts` with the cost tables of small games, some with ties and some with none."""
    for seed in range(_GAMES):
        generator = np.random.default_rng(seed)
        linear, blocks = generator.integers(-3, 4, (2, 3)), generator.integers(-5, 6, (2, 3, 3))
        game = Game(
            Player(name, linear[i], quadratic={rival: blocks[i]}, upper=1, integer=True)
            for i, (name, rival) in enumerate([("a", "b"), ("b", "a")])
        )
        # By the player's own strategy and then its rival's.
        costs = _STRATEGIES @ (linear[:, :, None] + blocks @ _STRATEGIES.T)
        content = costs == costs.min(axis=1, keepdims=True)
        pairs = np.argwhere(content[0] & content[1].T)
        truth = {(*_STRATEGIES[a], *_STRATEGIES[b]) for a, b in pairs}
        result = solve(game, method="cuts", select="all", solver=solver, solver_options=options)
        require(result.complete, f"the search of game {seed} ended early ({result.reason})")
        found = {(*each.profile["a"], *each.profile["b"]) for each in result.equilibria}
        require(found == truth, f"it found {len(found)} of the {len(truth)} in game {seed}")
