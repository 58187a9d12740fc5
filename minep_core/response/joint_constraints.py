"""All players' formulas over the flat profile, for the search for a feasible one."""

from collections.abc import Sequence
from typing import Any

from minep_core.formula.algebra import NUMBERS, Algebra
from minep_core.formula.tree import Expression, steps_of
from minep_core.model.game import Game
from minep_core.model.layout import Layout
from minep_core.model.objective.formula import substituted
from minep_core.model.player import formula_rows_of, terms_of
from minep_core.model.position import Position
from minep_core.numerics.arrays import Vector
from minep_core.response.builder import ResponseBuilder
from minep_core.response.problem import Nonlinear


def joint_nonlinear(game: Game, x: Vector) -> Nonlinear | None:
    """Return all nonlinear constraints, or None. Players who pose their own do so at `x`."""
    listed = (row for player in game.players for row in formula_rows_of(player))
    distinct = {(low, steps_of(body), up): (low, body, up) for low, body, up in listed}
    rows = [(low, flattened(body, game.layout), up) for low, body, up in distinct.values()]
    position, parts = Position.at(x, game.players, game.layout), []
    for player, span in zip(game.players, game.layout.slices, strict=True):
        if terms_of(player).oracle is not None:
            formulas = ResponseBuilder(player, game.layout).problem(position).nonlinear
            if formulas is not None and formulas.constraints(list(x[span]), NUMBERS):
                parts.append((formulas, span))

    def constraints(profile: Sequence[Any], algebra: Algebra) -> list[Any]:
        posed = [row for part, span in parts for row in part.constraints(profile[span], algebra)]
        return [(low, body(profile, algebra), up) for low, body, up in rows] + posed

    if not rows and not parts:
        return None
    return Nonlinear(cost=lambda profile, algebra: 0.0, constraints=constraints)


def flattened(formula: Expression, layout: Layout) -> Expression:
    """Return a formula of the profile as one of the flat vector."""
    return substituted(
        formula,
        lambda name, k: Expression.variable(None, layout.slices[layout.index[name]].start + k),
    )
