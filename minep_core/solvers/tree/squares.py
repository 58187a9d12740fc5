"""A convex cost as a few weighted squares of sums, such as a firm's sales in each hour."""

import attrs
import numpy as np

from minep_core.model.constraints import Constraints
from minep_core.model.space import Space
from minep_core.numerics.arrays import Indices, Matrix, Vector, assemble, nonzeros, sparse
from minep_core.numerics.tolerances import sum_error

_MOST_SUMS = 400
_ENTRIES_PER_VARIABLE = 8  # denser factors make every tangent costly
_NEGLIGIBLE = 1e-12  # of an entry of Q: what elimination leaves of it is rounding
_EXACT = 1e-14  # the same, for a variable whose range gives no bound on what that may cost


@attrs.frozen(eq=False)
class Squares:
    """`y @ Q @ y` as the weighted squares of the variables `singles`, then of `sums @ y`."""

    singles: Indices
    sums: Matrix
    weights: Vector
    residual: Matrix  #: bounds, entry by entry, what they leave out of Q
    blurred: Indices  #: the variables for which that is more than the last digits


def squares_of(matrix: Matrix) -> Squares | None:
    """Factor Q, or return None if it is not convex or its factor is large."""
    matrix = sparse(matrix)
    size, diagonal = matrix.shape[0], matrix.diagonal()
    row, column, _ = nonzeros(matrix)
    is_coupled = np.bincount(row[row != column], minlength=size) > 0
    singles, coupled = np.flatnonzero((diagonal != 0) & ~is_coupled), np.flatnonzero(is_coupled)
    if (diagonal < 0).any():
        return None
    if not len(coupled):
        return Squares(singles, sparse((0, size)), diagonal[singles], sparse((size, size)), coupled)
    block = matrix[coupled][:, coupled]
    if (found := _eliminate(block)) is None:
        return None
    factor, weights = sparse(found[0]), found[1]
    weighted = sparse(factor.T * weights)
    rest, scale = nonzeros(abs(block - weighted @ factor)), np.sqrt(diagonal[coupled])
    sizes = scale[rest[0]] * scale[rest[1]]
    if (rest[2] > 100 * _NEGLIGIBLE * sizes).any():
        return None
    noise = nonzeros(sum_error(len(weights)) * (abs(weighted) @ abs(factor)))
    residual = assemble([(coupled[i], coupled[j], v) for i, j, v in (rest, noise)], (size, size))
    row, column, value = nonzeros(factor)
    sums = assemble([(row, coupled[column], value)], (len(weights), size))
    blurred = coupled[rest[0][rest[2] > _EXACT * sizes]]
    return Squares(singles, sums, np.append(diagonal[singles], weights), residual, blurred)


def _eliminate(block: Matrix) -> tuple[Vector, Vector] | None:
    """Return L and d with Q = L^T diag(d) L, by Cholesky's method with the largest pivot first."""
    diagonal = block.diagonal()
    size, left, entries = len(diagonal), diagonal.copy(), 0
    factor, weights = np.zeros((min(size, _MOST_SUMS), size)), np.zeros(min(size, _MOST_SUMS))
    for rank in range(len(weights) + 1):
        pivot = int(np.argmax(left * (left > _NEGLIGIBLE * diagonal)))
        if left[pivot] <= _NEGLIGIBLE * diagonal[pivot]:
            return (factor[:rank], weights[:rank]) if rank else None
        if rank == len(weights) or entries > _ENTRIES_PER_VARIABLE * size:
            break
        span, earlier = slice(*block.indptr[pivot : pivot + 2]), factor[:rank, pivot].nonzero()[0]
        line = -(weights[earlier] * factor[earlier, pivot]) @ factor[earlier]
        line[block.indices[span]] += block.data[span]
        line[np.abs(line) <= _NEGLIGIBLE * np.sqrt(diagonal * diagonal[pivot])] = 0.0
        factor[rank], weights[rank] = line / left[pivot], left[pivot]
        left -= line * factor[rank]
        entries += int(np.count_nonzero(line))
    return None


def switches_of(space: Space, rows: Constraints) -> Indices:
    """Return for each variable a binary one whose zero forces it to zero, or else -1.

    Such a pair shows in a row `x <= M * on`, where x cannot be negative.
    """
    row, column, value = nonzeros(rows.matrix)
    pairs = (np.bincount(row, minlength=len(rows)) == 2)[row]
    row, column, value = row[pairs][::2], column[pairs].reshape(-1, 2), value[pairs].reshape(-1, 2)
    switches = np.full(space.size, -1)
    for sign, side in ((1.0, rows.upper), (-1.0, rows.lower)):
        for held, switch in ((0, 1), (1, 0)):
            found = (side[row] == 0) & (sign * value[:, held] > 0)
            found &= (space.lower[column[:, held]] >= 0) & space.binary[column[:, switch]]
            switches[column[found, held]] = column[found, switch]
    return switches
