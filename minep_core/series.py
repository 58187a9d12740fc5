"""Solving a game again after its numbers have changed."""

from typing import Any

from minep_core.api import Plan, require_game
from minep_core.engine.result import Result
from minep_core.errors import InputError
from minep_core.model.game import Game
from minep_core.numerics.arrays import Vector
from minep_core.solvers.tree.responder import StagedResponder


class Series:
    """Solves games that differ in costs or bounds, each from where the one before it ended.

    It keeps the last profile, and the linear programs of players with many rows. They only speed
    the search: every proof is made anew from the game that is given. The keywords are those of
    `solve`. A `start` is for the first game, and the others hold for the whole series.
    """

    def __init__(self, **options: Any) -> None:
        if options.get("checkpoint") is not None:
            raise InputError("A 'checkpoint' belongs to one game. Pass it to Series.solve instead.")
        Plan.of(options)
        self._options = options
        self._profile: dict[str, Vector] = {}
        self._game: Game | None = None  # held, so that a Pyomo model is quick to read again
        self._responders: dict[str, StagedResponder] = {}

    def solve(self, game: Game, **options: Any) -> Result:
        """Solve the next game. Keywords given here override the series' for this game.

        The last profile is repaired if it has become infeasible. A game with other players or
        variables starts afresh.
        """
        require_game(game)
        given = self._options | options
        is_alike = self._game is not None and _shape(self._game) == _shape(game)
        if self._profile and is_alike and options.get("start") is None:
            given |= {"start": self._profile, "repair_start": True}
        has_own_solver = options.keys() & {"solver", "solver_options"}
        result = Plan.of(given).solve(game, None if has_own_solver else self._responders)
        self._game = game
        for name in ("start", "repair_start"):
            self._options.pop(name, None)
        self._profile = {name: strategy.copy() for name, strategy in result.profile.items()}
        return result


def _shape(game: Game) -> list[object]:
    return [(player.name, player.size, player.variables) for player in game.players]
