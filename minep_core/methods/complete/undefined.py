"""Objectives that are undefined whatever their player does: a fault of the model, not an answer."""

import math
from collections.abc import Iterable

from minep_core.engine.run import Run
from minep_core.errors import InputError
from minep_core.numerics.arrays import Vector

_VALUES_SHOWN = 8


def refuse_undefined(run: Run, profiles: Iterable[Vector]) -> None:
    """Raise an error if only such an objective keeps one of these from being an equilibrium."""
    game, options = run.game, run.options
    for x in profiles:
        objectives = game.objectives(profile := game.layout.split(x))
        lost = [name for name, value in objectives.items() if not math.isfinite(value)]
        others = [index for index in run.players if game.layout.names[index] not in lost]
        run.team.place(x)
        bounds = run.team.judge(others, options.eps, options.rel_eps)
        if lost and all(bound.regret <= run.options.tolerance(bound.objective) for bound in bounds):
            rivals = [
                f"{player.space.name(k)} of {player.name!r} is {value:g}"
                for player in game.players
                for k, value in enumerate(profile[player.name])
                if player.name != lost[0]
            ]
            more = ", ..." if len(rivals) > _VALUES_SHOWN else ""
            where = f"where {', '.join(rivals[:_VALUES_SHOWN])}{more}" if rivals else "anywhere"
            raise InputError(
                f"The objective of player {lost[0]!r} is not a finite number {where}, whatever it "
                "plays. Nobody else would move from there, and no other profile is an equilibrium. "
                "Bound the variables away from such values, or change the formula."
            )
