"""Limits on a game that a file describes, checked before the game is built.

A few bytes can declare a huge sparse matrix, and a long `linear` beside one total implies a dense
square. So the count is of what the model allocates, not of the file's size.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from minep_core.errors import InputError
from minep_core.formula.tree import LEAVES, Step, steps_of
from minep_core.model.game import Game, as_written, written_game
from minep_core.model.player import formula_rows_of, terms_of
from minep_core.model.sharing.reach import Reach, reaches_backwards
from minep_core.numerics.arrays import Indices, Matrix, Vector, nonzeros

MOST_PLAYERS = 200_000
MOST_SIDE = 10_000_000
MOST_MODEL_BYTES = 8 * 2**30

_PLAYER_BYTES = 4000
_VARIABLE_BYTES = 64
_MATRIX_BYTES = 600
_STEP_BYTES = 400
_OPERAND_BYTES = 48
_COPY_BYTES, _COPIED_ENTRY_BYTES = 400, 64  # with names, and what expanding needs meanwhile
_DENSE_UP_TO = 128  # players of this size keep their own quadratic form as a dense matrix


@attrs.frozen(eq=False)
class Sparse:
    """A sparse matrix as entries sorted by row. It takes no memory for its shape until built."""

    shape: tuple[int, int]
    rows: Indices
    columns: Indices
    values: Vector

    def build(self) -> Matrix:
        """Return it as a CSR array."""
        from scipy.sparse import csr_array

        starts = np.searchsorted(self.rows, np.arange(self.shape[0] + 1)).astype(np.int32)
        return csr_array((self.values, self.columns.astype(np.int32), starts), shape=self.shape)


def check_players(count: int) -> None:
    """Refuse more players than the limit."""
    if count > MOST_PLAYERS:
        raise InputError(
            f"There are {count:,} players, and the limit is {MOST_PLAYERS:,}. "
            "Build so large a game in Python."
        )


def check_game(game: Game, formulas: float) -> None:
    """Refuse to write a game that could not be read back, given its formulas' bytes."""
    if (written := written_game(game)) is not None:
        check_copies(written)
    game = as_written(game)
    check_players(len(game.players))
    matrices, entries = [game.shared.matrix], []
    for player in game.players:
        totals = (player.totals.effect, player.totals.contribution) if player.totals else ()
        blocks = player.quadratic
        matrices += [*blocks.values(), player.constraints.matrix, *totals]
        if spillover := terms_of(player).spillover:
            matrices += [
                *spillover.quadratic.values(),
                *map(np.atleast_2d, spillover.linear.values()),
            ]
        entries.append(own_entries(player.size, blocks.get(player.name), *totals))
    sizes = np.array([player.size for player in game.players])
    shapes = np.array([(*matrix.shape, matrix.size) for matrix in matrices])
    if shapes[shapes[:, 0] > 0, :2].max(initial=0) > MOST_SIDE:
        raise InputError(
            f"A matrix has more than {MOST_SIDE:,} rows or columns, which is the limit."
        )
    players = player_bytes(sizes, np.array(entries)).sum()
    check_memory(matrix_bytes(*shapes.T).sum() + players + formulas)


def check_copies(written: Game) -> None:
    """Refuse a game whose players' copies of shared variables and constraints are too many.

    The last player of `written` stands for the shared variables.
    """
    *players, holder = written.players
    entries = np.bincount(nonzeros(written.shared.matrix)[0], minlength=len(written.shared))
    row_bytes = _COPY_BYTES + _COPIED_ENTRY_BYTES * entries
    steps = np.array([len(steps_of(body)) for _, body, _ in formula_rows_of(holder)], np.intp)
    padded = Counter[str]()  # the sides of matrices that grow with each player's copies
    for player in players:
        padded.update([*player.quadratic, *player.spillover.linear])
        padded.update(name for pair in player.spillover.quadratic for name in pair)
        padded[player.name] += len(player.quadratic)

    def taken(name: str, size: int, reach: Reach) -> float:
        count = len(reach.variables)
        copies = count * (_COPY_BYTES + _COPIED_ENTRY_BYTES * padded[name])
        formulas = 2 * _STEP_BYTES * steps[reach.formulas].sum()
        rows = row_bytes[reach.rows].sum()
        return float(player_bytes(size + count, 0) + copies + rows + formulas)

    everything = Reach(*map(np.arange, (holder.size, len(entries), len(steps))))
    at_most = sum(taken(player.name, player.size, everything) for player in players)
    if at_most > MOST_MODEL_BYTES:  # only then is it worth finding who copies what
        needed, reaches = 0.0, reaches_backwards(players, holder, written.shared, written.layout)
        for player, reach in zip(reversed(players), reaches, strict=True):
            needed += taken(player.name, player.size, reach)
            if needed > MOST_MODEL_BYTES:
                raise InputError(
                    "The players' copies of the shared variables would take too much memory: the "
                    f"limit is {MOST_MODEL_BYTES // 2**30} GiB. Give variables that one player "
                    "chooses to that player, or build the game in Python."
                )


def check_memory(needed: float) -> None:
    """Refuse a game whose model would take more bytes than the limit, or than there are."""
    if needed > MOST_MODEL_BYTES:
        raise InputError(
            f"The game would take {needed / 2**30:,.1f} GiB of memory, and the limit is "
            f"{MOST_MODEL_BYTES // 2**30} GiB. Check the declared shapes, and that no total sums "
            "very many variables of one player, nor very many formulas share a long one; "
            "or build the game in Python."
        )
    # Reserving touches no page, and fails cleanly where many small requests can crash a library.
    np.empty(int(needed), np.uint8)


def player_bytes(size: Any, own_entries: Any) -> Any:
    """Return the bytes of players beside their matrices, given the entries of their own forms."""
    entries = np.where(size <= _DENSE_UP_TO, size * size, 3 * own_entries)  # with working copies
    return _PLAYER_BYTES + _VARIABLE_BYTES * size + 8.0 * entries


def matrix_bytes(rows: Any, columns: Any, entries: Any) -> Any:
    """Return the bytes of matrices, with their rows' sides or pointers and their columns' index."""
    return _MATRIX_BYTES + 32.0 * rows + 8.0 * columns + 16.0 * entries


def step_bytes(steps: int, operands: int) -> int:
    """Return the bytes of so many steps of formulas, with so many operands in all."""
    return _STEP_BYTES * steps + _OPERAND_BYTES * operands


def formula_bytes(steps: Sequence[Step], ends: Iterable[int]) -> float:
    """Bound the bytes of formulas. Each keeps a list of all its steps, shared ones included."""
    so_far, reached = 0, list[int]()
    for name, detail in steps:
        operands = () if name in LEAVES else detail
        so_far += (own := step_bytes(1, len(operands)))
        reached.append(min(so_far, own + sum(reached[k] for k in set(operands))))
    return float(so_far + sum(reached[k] for k in ends))


def own_entries(size: int, own: Any, effect: Any = None, contribution: Any = None) -> float:
    """Bound the entries that totals add to a player's own form, as `effect @ contribution`.

    The matrices are dense, `Sparse`, CSR or None. One dense part makes the whole form dense.
    """
    if effect is None:
        return 0.0
    if size <= _DENSE_UP_TO or any(isinstance(m, np.ndarray) for m in (own, effect, contribution)):
        return float(size) ** 2
    columns = effect.columns if isinstance(effect, Sparse) else effect.indices
    rows = contribution.rows if isinstance(contribution, Sparse) else contribution.tocoo().row
    products = rows.searchsorted(columns, "right") - rows.searchsorted(columns)
    return min(float(products.sum()), float(size) ** 2)
