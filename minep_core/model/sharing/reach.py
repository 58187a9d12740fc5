"""Which shared variables each player chooses anew, and which constraints then bind it."""

from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np

from minep_core.formula.tree import Expression
from minep_core.model.constraints import Constraints
from minep_core.model.layout import Layout
from minep_core.model.player import Player, formula_rows_of
from minep_core.model.sharing.binding import mentioning, rows_of
from minep_core.numerics.arrays import Indices, Mask, Matrix, assemble, nonzeros


@attrs.frozen(eq=False)
class Reach:
    """The shared variables that matter to one player, and the constraints on them that bind it."""

    variables: Indices
    rows: Indices  #: among the game's shared rows
    formulas: Indices  #: among the nonlinear constraints of the shared variables


def reaches_backwards(
    players: Sequence[Player], holder: Player, shared: Constraints, layout: Layout
) -> Iterator[Reach]:
    """Follow the constraints outwards from each player, beginning with the last.

    What none reaches goes to the first.
    """
    formulas = [body for _, body, _ in formula_rows_of(holder)]
    row, column, _ = nonzeros(shared.matrix[:, layout.slices[-1]])
    entries = [(row, column, np.ones(len(row)))]
    for number, body in enumerate(formulas, start=len(shared)):
        used = np.flatnonzero(_in_formulas([body], holder))
        entries.append((np.full(len(used), number), used, np.ones(len(used))))
    links = assemble(entries, (len(shared) + len(formulas), holder.size))
    is_linked = np.append(np.bincount(row, minlength=len(shared)) > 0, [True] * len(formulas)) > 0
    common, is_left = rows_of(shared, None), np.ones(holder.size, dtype=bool)
    for player, span in reversed(list(zip(players, layout.slices, strict=False))):
        owned = rows_of(shared, player.name)
        named = [any(name == player.name for name, _ in body.variables) for body in formulas]
        touched = np.append(owned | (common & mentioning(shared, span)), named) > 0
        wanted = in_objective(player, holder)
        wanted |= _in_formulas([body for _, body, _ in formula_rows_of(player)], holder)
        may_bind = np.append(owned | common, [True] * len(formulas)) > 0
        variables, binding = _closure(links, may_bind, wanted, touched)
        if player is players[0]:
            variables, binding = _closure(links, may_bind, variables | is_left, binding)
            binding[len(shared) :] |= np.array([not body.variables for body in formulas], bool)
        is_left &= ~variables
        rows, own_formulas = np.split(binding & is_linked, [len(shared)])
        yield Reach(*map(np.flatnonzero, (variables, rows, own_formulas)))


def in_objective(player: Player, holder: Player) -> Mask:
    """Mark the shared variables that the player's objective mentions."""
    used = _in_formulas(filter(None, [player.formula]), holder)
    if (block := player.quadratic.get(holder.name)) is not None:
        used[nonzeros(block)[1]] = True
    used |= player.spillover.linear.get(holder.name, 0.0) != 0
    for names, block in player.spillover.quadratic.items():
        for name, indices in zip(names, nonzeros(block)[:2], strict=True):
            if name == holder.name:
                used[indices] = True
    return used


def _in_formulas(formulas: Iterable[Expression], holder: Player) -> Mask:
    used = np.zeros(holder.size, dtype=bool)
    used[[k for body in formulas for name, k in body.variables if name == holder.name]] = True
    return used


def _closure(links: Matrix, may_bind: Mask, variables: Mask, rows: Mask) -> tuple[Mask, Mask]:
    """Add the rows that may bind and the variables in them, as far as they are connected."""
    from scipy.sparse import bmat
    from scipy.sparse.csgraph import connected_components

    usable = links.multiply(may_bind[:, None]).tocsr()
    usable.eliminate_zeros()
    labels = connected_components(bmat([[None, usable], [usable.T, None]]), directed=False)[1]
    reached = np.isin(labels, labels[np.concatenate([rows, variables])])
    return reached[len(rows) :], reached[: len(rows)]
