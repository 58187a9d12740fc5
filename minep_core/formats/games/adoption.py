"""Players that adopt read-only arrays as they are, for games whose data was checked in bulk.

`Player` checks and copies each small array by itself, which dominates loading a large game.
"""

from collections.abc import Mapping
from copy import copy
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from minep_core.model.constraints import as_constraints, no_constraints
from minep_core.model.objective.quadratic import Blocks, Quadratic
from minep_core.model.objective.terms import Terms
from minep_core.model.player import LARGEST_INTEGER, Player, checked_names, hold_parts
from minep_core.model.space import Space
from minep_core.numerics.arrays import LARGEST_NUMBER, Mask, Matrix, Vector, is_sparse, sparse

_CHUNK = 2**15  # entries; the second pass over so few finds them in the processor's cache

_no_constraints = lru_cache(no_constraints)
_no_blocks = lru_cache(lambda size: Blocks.stack({}, size))


def are_moderate(numbers: Vector) -> bool:
    """Tell whether `Player` would accept all of these coefficients."""
    chunks = (numbers[start : start + _CHUNK] for start in range(0, len(numbers), _CHUNK))
    return all(part.min() >= -LARGEST_NUMBER and part.max() <= LARGEST_NUMBER for part in chunks)


def are_settled(lower: Vector, upper: Vector, integer: Mask) -> bool:
    """Tell whether `Player` would accept these bounds and leave them as they are."""
    low, high = lower[integer], upper[integer]
    return bool(
        are_moderate(lower[lower != -np.inf])
        and are_moderate(upper[upper != np.inf])
        and (lower <= upper).all()
        and (low == np.rint(low)).all()
        and (high == np.rint(high)).all()
        and (np.maximum(low, -high) < LARGEST_INTEGER).all()
    )


def adopt(
    name: str, linear: Vector, *, quadratic: Mapping[str, Matrix], sense: str, **rest: Any
) -> Player:
    """Return the same as `Player`, given all of its arguments in the form in which it holds them.

    The caller vouches for the name, the numbers, the bounds and the matrices' shapes.
    """
    size, place, rivals = len(linear), f"Player {name!r}", dict(quadratic)
    own, rows = rivals.pop(name, None), rest["constraints"]
    names = checked_names(rest["variables"], f"{place}: 'variables'", size)
    if rows is not None:
        rows = as_constraints(rows, f"{place}: 'constraints'", size)
    blocks = _blocks(rivals, size, name) if rivals else _no_blocks(size)
    terms = Terms(Quadratic(rest["constant"], linear, own, blocks), rest["totals"])
    space = Space(rest["lower"], rest["upper"], rest["integer"], names)
    player = object.__new__(Player)
    hold_parts(player, name, sense, terms, space, _no_constraints(size) if rows is None else rows)
    return player


def adopt_sparse(shape: tuple[int, int], values: Vector, columns: Any, starts: Any) -> Matrix:
    """Return a CSR array on checked arrays. SciPy's constructor takes many times as long."""
    matrix = copy(_empty_sparse(shape))
    matrix.data, matrix.indices, matrix.indptr = values, columns, starts
    return matrix


@lru_cache(maxsize=8)
def _empty_sparse(shape: tuple[int, int]) -> Matrix:
    return sparse(shape)


def _side_by_side(blocks: list[Matrix], size: int) -> Matrix:
    """Return `hstack` of CSR arrays."""
    ends = list(accumulate((block.shape[1] for block in blocks), initial=0))
    starts = np.array([block.indptr for block in blocks])
    rows = np.tile(np.arange(size), len(blocks)).repeat((starts[:, 1:] - starts[:, :-1]).ravel())
    order = rows.argsort(kind="stable")
    values = np.concatenate([block.data for block in blocks])
    columns = np.concatenate([b.indices + end for b, end in zip(blocks, ends, strict=False)])
    return adopt_sparse((size, ends[-1]), values[order], columns[order], starts.sum(0, np.int32))


def _blocks(rivals: dict[str, Matrix], size: int, owner: str) -> Blocks:
    """Stack blocks, without a copy if they are dense and already lie side by side."""
    if all(map(is_sparse, rivals.values())):
        stacked = _side_by_side(list(rivals.values()), size)
        return Blocks((), _no_blocks(size).dense_transposed, tuple(rivals), stacked, rivals)
    if any(is_sparse(block) or not block.flags.f_contiguous for block in rivals.values()):
        return Blocks.stack(rivals, size, owner)
    first = next(iter(rivals.values()))
    address = first.ctypes.data
    for block in rivals.values():
        if block.ctypes.data != address or block.base is not first.base:
            return Blocks.stack(rivals, size, owner)
        address += block.nbytes
    shape = (sum(block.shape[1] for block in rivals.values()), size)
    transposed = as_strided(first, shape, (first.itemsize * size, first.itemsize), writeable=False)
    return Blocks(tuple(rivals), transposed, (), None, rivals, owner)
