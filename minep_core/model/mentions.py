"""Where a game's variables appear, as masks over the flat profile."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from minep_core.formula.tree import Expression
from minep_core.model.game import Game
from minep_core.model.layout import Layout
from minep_core.model.player import Player, formula_rows_of, terms_of
from minep_core.model.sharing.binding import binding_rows
from minep_core.numerics.arrays import Mask, Matrix


def formulas_of(player: Player) -> list[Expression]:
    """Return the formulas of a player's objective and constraints."""
    return [*filter(None, [terms_of(player).formula]), *(row[1] for row in formula_rows_of(player))]


def in_formulas(formulas: Iterable[Expression], layout: Layout) -> Mask:
    """Mark the variables that appear in any of these formulas."""
    marked = np.zeros(layout.size, dtype=bool)
    for formula in formulas:
        for name, k in formula.variables:
            marked[layout.slices[layout.index[str(name)]].start + k] = True
    return marked


class Concerns(NamedTuple):
    """The variables that are mentioned in each of three places."""

    owner: Mask  #: their owner's objective, or a constraint that binds it
    rival: Mask  #: the same for a rival
    rival_objective: Mask


def concerns(game: Game) -> Concerns:
    """Find whom each variable concerns."""
    owner, rival, rival_objective = np.zeros((3, game.layout.size), dtype=bool)
    in_totals = np.concatenate(
        [
            _columns(p.totals.contribution) if p.totals else np.zeros(p.size, bool)
            for p in game.players
        ]
    )
    for player, span in zip(game.players, game.layout.slices, strict=True):
        priced = _in_objective(game, player, span) | (in_totals & (player.totals is not None))
        marked = priced | _in_constraints(game, player, span)
        owner[span], marked[span], priced[span] = marked[span], False, False
        rival |= marked
        rival_objective |= priced
    return Concerns(owner, rival, rival_objective)


def _in_constraints(game: Game, player: Player, span: slice) -> Mask:
    marked = in_formulas((row[1] for row in formula_rows_of(player)), game.layout)
    marked[span] |= _columns(player.constraints.matrix)
    if len(game.shared):
        marked |= _columns(game.shared.matrix[binding_rows(game.shared, player.name, span)])
    return marked


def _in_objective(game: Game, player: Player, span: slice) -> Mask:
    layout = game.layout
    if terms_of(player).oracle is not None:
        return np.ones(layout.size, dtype=bool)
    marked = in_formulas(filter(None, [terms_of(player).formula]), layout)
    marked[span] |= player.linear != 0
    if player.totals is not None:
        marked[span] |= _columns(player.totals.effect.T)
    blocks = {(player.name, other): block for other, block in player.quadratic.items()}
    if spillover := terms_of(player).spillover:
        blocks |= spillover.quadratic
        for name, vector in spillover.linear.items():
            marked[layout.slices[layout.index[name]]] |= vector != 0
    for (first, second), block in blocks.items():
        marked[layout.slices[layout.index[first]]] |= _columns(block.T)
        marked[layout.slices[layout.index[second]]] |= _columns(block)
    return marked


def _columns(matrix: Matrix) -> Mask:
    return np.ones(matrix.shape[0]) @ abs(matrix) > 0
