"""Notices on a game that may not be the one that was meant."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from minep_core.model.constraints import row_label, take_rows
from minep_core.model.game import Game, given_notices
from minep_core.model.player import Player, curvature_of, terms_of
from minep_core.model.sharing.binding import binding_rows, rows_of
from minep_core.numerics.arrays import Indices, Mask, Matrix, dense, nonzeros, stack_rows

_MOST_ENTRIES = 250_000  # of equalities whose null space is worth computing for a notice
_MOST_ENTRIES_IN_ALL = 1_000_000
_NEGLIGIBLE = 1e-9
_ROUNDING = 1e-13
_NAMES_SHOWN = 3


def notices_of(game: Game) -> list[str]:
    """Return the game's own notices, and one for the players whom shared equalities hold fast."""
    held = dict(islice(_held_fast(game), _NAMES_SHOWN + 1))
    if not held:
        return list(given_notices(game))
    labels = dict.fromkeys(
        row_label(game.shared, row) for rows, _ in held.values() for row in rows.tolist()
    )
    who = f"player{'s' * (len(held) > 1)} {_some(list(map(repr, held)))}"
    effect = "unable to move alone, so any feasible strategy counts as a best response"
    if examples := [example for _, example in held.values() if example]:
        effect = f"unable to change some variables alone, such as {examples[0]}"
    return [
        *given_notices(game),
        f"Shared equalities ({_some(list(labels))}) leave {who} {effect}. "
        "If an equality defines a price, a total or a flow, "
        "make that a shared variable (in Pyomo, declare it outside every block), or let the row "
        'bind only its owner (binds="owner" in Pyomo, owners= with arrays). If it balances a '
        'market, select="variational" gives the equilibrium with one price for all.',
    ]


def _held_fast(game: Game) -> Iterator[tuple[str, tuple[Indices, str | None]]]:
    """Yield those players, each with the equalities that bind it.

    One who can still move comes with a variable that is held. It is left out if all the equalities
    bind it alone, since they are then its own rules.
    """
    if not len(numbers := np.flatnonzero(game.shared.lower == game.shared.upper)):
        return
    equalities, budget = take_rows(game.shared, numbers), _MOST_ENTRIES_IN_ALL
    is_common = rows_of(equalities, None)
    for index in np.unique(game.layout.players_of(nonzeros(equalities.matrix)[1])).tolist():
        player, span = game.players[index], game.layout.slices[index]
        if not len(rows := binding_rows(equalities, player.name, span)):
            continue
        own, free = player.constraints, np.flatnonzero(player.lower < player.upper)
        private = own.matrix[np.flatnonzero(own.lower == own.upper)][:, free]
        both = stack_rows([private, equalities.matrix[rows][:, span][:, free]])
        entries = both.shape[0] * len(free)
        determined = _alone_in_a_row
        if both.shape[0] > 1 and entries <= min(_MOST_ENTRIES, budget):
            determined, budget = _in_row_space, budget - entries
        wanted = (_in_objective(player) & ~player.space.auxiliary)[free] & ~determined(private)
        if not (held := wanted & determined(both)).any():
            continue
        if (held == wanted).all():
            yield player.name, (numbers[rows], None)
        elif is_common[rows].any():
            example = f"{player.space.name(free[held.argmax()])!r} of {player.name!r}"
            yield player.name, (numbers[rows], example)


def _in_objective(player: Player) -> Mask:
    """Mark the player's variables that its objective mentions, or all if it mentions no outcome."""
    used = player.linear != 0
    matrices = [*player.quadratic.values(), curvature_of(player).matrix]
    for matrix in matrices + ([player.totals.effect] if player.totals else []):
        used[nonzeros(matrix)[0]] = True
    if player.formula is not None:
        used[[k for name, k in player.formula.variables if name == player.name]] = True
    is_known = terms_of(player).oracle is None and (used & ~player.space.auxiliary).any()
    return used | (not is_known)


def _in_row_space(matrix: Matrix) -> Mask:
    """Mark the variables that equalities determine: those whose unit vectors the rows span."""
    rows = dense(matrix)
    if not len(rows := rows[rows.any(axis=1)]):
        return np.zeros(matrix.shape[1], dtype=bool)
    rows = rows / np.abs(rows).max(axis=1, keepdims=True)
    _, sizes, directions = np.linalg.svd(rows, full_matrices=False)
    basis = directions[sizes > _NEGLIGIBLE * sizes[0]]
    return np.asarray((basis**2).sum(axis=0) > 1 - _ROUNDING)


def _alone_in_a_row(matrix: Matrix) -> Mask:
    """Mark those of them that take no algebra to find."""
    row, column, _ = nonzeros(matrix)
    return np.bincount(column[np.bincount(row)[row] == 1], minlength=matrix.shape[1]) > 0


def _some(names: list[str]) -> str:
    return ", ".join(names[:_NAMES_SHOWN]) + " and more" * (len(names) > _NAMES_SHOWN)
