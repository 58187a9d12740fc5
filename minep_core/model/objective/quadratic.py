"""The quadratic term, with the blocks of coupling stored for fast products."""

from collections.abc import Mapping
from functools import cached_property, lru_cache, reduce
from itertools import accumulate
from zlib import crc32

import attrs
import numpy as np

from minep_core.errors import InputError
from minep_core.model.objective.aggregate import Totals
from minep_core.numerics.arrays import (
    LARGEST_NUMBER,
    Matrix,
    Vector,
    as_matrix,
    dense,
    is_sparse,
    read_only,
    require_shape,
    sparse,
)
from minep_core.numerics.curvature import Curvature

_DENSE_UP_TO = 128  # a dense own block of this size is faster than a sparse one


@attrs.frozen(eq=False, slots=False)
class Blocks:
    """The blocks C_ij, j != i, side by side: all dense ones together and all sparse ones together.

    The dense part is transposed, so that the effect of one rival variable is one contiguous row.
    """

    dense_names: tuple[str, ...]
    dense_transposed: Vector
    sparse_names: tuple[str, ...]
    sparse: Matrix | None
    by_name: Mapping[str, Matrix]
    owner: str = ""  # seeds the sketch, so it is kept only with dense blocks

    @classmethod
    def stack(cls, blocks: Mapping[str, Matrix], size: int, owner: str = "") -> "Blocks":
        """Copy blocks with `size` rows each, and check the numbers in the dense ones."""
        dense_names = tuple(name for name, b in blocks.items() if isinstance(b, np.ndarray))
        sparse_names = tuple(name for name, b in blocks.items() if not isinstance(b, np.ndarray))
        ends = list(accumulate((blocks[name].shape[1] for name in dense_names), initial=0))
        transposed = np.empty((ends[-1], size))
        if dense_names:
            np.concatenate([blocks[name].T for name in dense_names], out=transposed)
        read_only(transposed)
        by_name = dict(blocks)
        for name, start, end in zip(dense_names, ends, ends[1:], strict=False):
            by_name[name] = transposed[start:end].T
        stacked, owner = None, owner if dense_names else ""
        if sparse_names:
            from scipy.sparse import hstack

            stacked = hstack([blocks[name] for name in sparse_names], format="csr")
        stacked_blocks = cls(dense_names, transposed, sparse_names, stacked, by_name, owner)
        if transposed.size:  # while the data is still in the processor's cache
            with np.errstate(all="ignore"):
                sketch = stacked_blocks.dense_sketch
            # An entry that is refused would make this NaN, or larger by a hundred digits.
            if not np.vdot(sketch, sketch) <= LARGEST_NUMBER:
                for name in dense_names:
                    as_matrix(blocks[name], _place(owner, name), copy=False)
        return stacked_blocks

    @cached_property
    def dense_norms(self) -> Vector:
        """The l2 norm of each row of the dense part, which bounds the rounding of products."""
        return np.sqrt(np.einsum("jk,jk->k", self.dense_transposed, self.dense_transposed))

    @cached_property
    def dense_sketch(self) -> Vector:
        """The dense part's product with `probe`, from which symmetry is tested without a pass."""
        return self.dense_transposed @ probe(self.owner, self.dense_transposed.shape[1])


@attrs.frozen(eq=False)
class Quadratic:
    """The term `constant + linear @ x + x @ own @ x + sum_j x @ rivals[j] @ x_j`."""

    constant: float
    linear: Vector
    own: Matrix | None
    rivals: Blocks


def checked_blocks(quadratic: object, name: str, size: int) -> dict[str, Matrix]:
    """Check the blocks of a player with `size` variables, as far as it can without the others.

    The numbers in rivals' dense blocks are left to `Blocks.stack`, which reads them anyway.
    """
    if not isinstance(quadratic, Mapping):
        raise InputError(f"Player {name!r}: 'quadratic' must map players' names to matrices.")
    blocks = {}
    for other, value in quadratic.items():
        is_plain = type(value) is np.ndarray and value.ndim == 2 and value.dtype == np.float64
        if is_plain and other != name and len(value) == size:
            blocks[other] = value
            continue
        place = _place(name, other)
        blocks[other] = block = as_matrix(value, place, copy=other == name)
        meaning = f"a row for each variable of {name!r} and a column for each of {other!r}"
        require_shape(block, (size, size if other == name else block.shape[1]), place, meaning)
    return blocks


def _place(owner: str, other: str) -> str:
    return f"Player {owner!r}: 'quadratic' block {other!r}"


def cost_curvature(quadratic: Quadratic, totals: Totals | None, sign: float) -> Curvature:
    """Return Q of the player's cost: its own block and its effect on itself through totals."""
    size, parts = len(quadratic.linear), [] if quadratic.own is None else [quadratic.own]
    if totals is not None:
        parts.append(totals.effect @ totals.contribution)
    if size <= _DENSE_UP_TO and not parts:
        return Curvature(read_only(np.zeros((size, size))))
    if size <= _DENSE_UP_TO or not all(map(is_sparse, parts)):
        total = reduce(np.add, map(dense, parts))
        symmetric = np.add(total, total.T, order="C")
        symmetric *= 0.5 * sign
        return Curvature(read_only(symmetric))
    total = sum(parts, sparse((size, size)))
    return Curvature(sparse((total + total.T) * (0.5 * sign)))


@lru_cache(maxsize=1024)
def probe(name: str, size: int) -> Vector:
    """Return a random vector that depends only on a player's name and size."""
    generator = np.random.default_rng(crc32(name.encode(errors="replace")))
    return read_only(generator.standard_normal(size))
