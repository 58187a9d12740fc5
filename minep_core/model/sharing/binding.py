"""Whom each shared constraint binds."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from minep_core.formula.tree import steps_of
from minep_core.model.constraints import Constraints
from minep_core.model.layout import Layout
from minep_core.model.player import Player, formula_rows_of
from minep_core.numerics.arrays import Indices, Mask, nonzeros


def rows_of(shared: Constraints, owner: str | None) -> Mask:
    """Mark the rows with this owner."""
    if shared.owners is None:
        return np.full(len(shared), owner is None)
    return np.array(shared.owners, dtype=object) == owner


def mentioning(shared: Constraints, columns: slice | Indices) -> Mask:
    """Mark the rows in which any of these variables appears."""
    return np.bincount(nonzeros(shared.matrix[:, columns])[0], minlength=len(shared)) > 0


def binding_rows(shared: Constraints, name: str, span: slice) -> Indices:
    """Return the shared rows that limit the deviations of the player at `span`."""
    return np.flatnonzero(
        mentioning(shared, span) & (rows_of(shared, None) | rows_of(shared, name))
    )


def rivals_in_formulas(player: Player) -> set[str | None]:
    """Return the rivals whom the player's nonlinear constraints mention."""
    return {name for row in formula_rows_of(player) for name, _ in row[1].variables} - {player.name}


def is_one_sided(players: Sequence[Player], shared: Constraints, layout: Layout) -> bool:
    """Tell whether a constraint leaves free a player who appears in it, and so could break it."""
    if shared.owners is not None:
        owner = np.array([layout.index.get(name or "", -1) for name in shared.owners])
        row, column, _ = nonzeros(shared.matrix)
        if ((owner[row] >= 0) & (owner[row] != layout.players_of(column))).any():
            return True
    unbound: dict[object, set[str | None]] = defaultdict(set)
    names = {player.name for player in players}
    listed = [
        ((lower, steps_of(body), upper), body, player.name)
        for player in players
        for lower, body, upper in formula_rows_of(player)
    ]
    for key, body, _ in listed:
        unbound[key] = {name for name, _ in body.variables} & names
    for key, _, name in listed:
        unbound[key].discard(name)
    return any(unbound.values())
