"""From a game with shared variables to one in which each player has copies of those it chooses.

A row that mentions a shared variable is repeated for each player who chooses that variable, over
that player's copies and bound to it alone. Rows that bind nobody make the copies agree.
"""

from collections.abc import Sequence
from itertools import accumulate

import attrs
import numpy as np

from minep_core.errors import InputError
from minep_core.model.constraints import NOBODY, Constraints, stacked, take_rows
from minep_core.model.copies import Copies
from minep_core.model.layout import Layout
from minep_core.model.player import Player, formula_rows_of
from minep_core.model.sharing.binding import is_one_sided, rows_of
from minep_core.model.sharing.reach import Reach, in_objective, reaches_backwards
from minep_core.model.sharing.widening import widened
from minep_core.numerics.arrays import Indices, assemble, nonzeros, sparse


@attrs.frozen(eq=False)
class Expansion:
    """The parts of the game as played."""

    players: tuple[Player, ...]
    shared: Constraints
    copies: Copies
    is_one_sided: bool


def expand(written: Sequence[Player], shared: Constraints, layout: Layout) -> Expansion:
    """Hand out the variables of the last player in `written` to those whom they concern."""
    *players, holder = written
    if rows_of(shared, holder.name).any():
        raise InputError(f"The game's 'shared': 'owners' must name players, not {holder.name!r}.")
    reaches = list(reaches_backwards(players, holder, shared, layout))[::-1]
    base = layout.slices[-1].start
    columns = [
        np.concatenate([np.arange(span.start, span.stop), base + reach.variables])
        for span, reach in zip(layout.slices, reaches, strict=False)
    ]
    origin = np.concatenate(columns)
    first = np.unique(origin, return_index=True)[1]
    starts = list(accumulate(map(len, columns), initial=0))
    repeats = np.bincount(np.concatenate([r.rows for r in reaches]), minlength=len(shared))
    names = shared.names or [None] * len(shared)
    labels = [name or f"shared[{k}]" for k, name in enumerate(names)]
    named = attrs.evolve(shared, matrix=sparse(shared.matrix), names=tuple(labels))

    kept = np.flatnonzero(repeats == 0)
    parts, row_origin = [_moved(take_rows(named, kept), first, len(origin))], [kept]
    sizes, members = dict(zip(layout.names, map(len, columns), strict=False)), []
    for player, reach, start, stop in zip(players, reaches, starts, starts[1:], strict=False):
        place = first.copy()
        place[origin[start:stop]] = np.arange(start, stop)
        rows = _moved(take_rows(named, reach.rows), place, len(origin))
        row, column, _ = nonzeros(rows.matrix)
        is_private = repeats[reach.rows] == 1
        is_private[row[(column < start) | (column >= stop)]] = False
        private, public = (
            take_rows(rows, np.flatnonzero(mask)) for mask in (is_private, ~is_private)
        )
        private = attrs.evolve(private, matrix=private.matrix[:, start:stop], owners=None)
        members.append(widened(player, holder, reach, sizes, private))
        parts.append(attrs.evolve(public, owners=(player.name,) * len(public)))
        row_origin.append(reach.rows[~is_private])
    parts.append(_agreement(origin, first, holder, base))
    row_origin.append(np.full(len(parts[-1]), -1))

    copies = Copies(
        origin=origin,
        first=first,
        is_copy=origin >= base,
        row_origin=np.concatenate(row_origin),
        in_objective=any(in_objective(player, holder).any() for player in players),
    )
    one_sided = _is_one_sided(written, shared, layout, reaches)
    return Expansion(tuple(members), stacked(parts), copies, one_sided)


def _moved(rows: Constraints, place: Indices, size: int) -> Constraints:
    row, column, value = nonzeros(rows.matrix)
    return attrs.evolve(rows, matrix=assemble([(row, place[column], value)], (len(rows), size)))


def _agreement(origin: Indices, first: Indices, holder: Player, base: int) -> Constraints:
    """Equate each later copy with the first."""
    later = np.flatnonzero(first[origin] != np.arange(len(origin)))
    row, ones = np.arange(len(later)), np.ones(len(later))
    entries = [(row, later, ones), (row, first[origin[later]], -ones)]
    return Constraints(
        assemble(entries, (len(later), len(origin))),
        lower=0 * ones,
        upper=0 * ones,
        names=tuple(f"one value of {holder.space.name(k - base)}" for k in origin[later]),
        owners=(NOBODY,) * len(later),
    )


def _is_one_sided(
    written: Sequence[Player], shared: Constraints, layout: Layout, reaches: Sequence[Reach]
) -> bool:
    """Tell whether a move can break a rival's constraint, or change its cost through a copy.

    A shared variable with one copy is as good as that player's own.
    """
    *players, holder = written
    base = layout.slices[-1].start
    is_contested = np.bincount(np.concatenate([reach.variables for reach in reaches])) > 1
    row, column, _ = nonzeros(shared.matrix[:, base:])
    if (is_contested[column] & ~rows_of(shared, None)[row]).any():
        return True
    for player in players:
        used = [k for r in formula_rows_of(player) for n, k in r[1].variables if n == holder.name]
        if is_contested[used].any() or is_contested[in_objective(player, holder)].any():
            return True
    own_part = attrs.evolve(shared, matrix=shared.matrix[:, :base])
    return is_one_sided(players, own_part, layout)
