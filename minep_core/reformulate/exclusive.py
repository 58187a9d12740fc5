"""Products in a cost that are zero at every feasible point, and can be left out.

A battery that either charges or discharges has `(c - d)^2 = c^2 + d^2`. The right side gives the
stronger relaxation, since each square vanishes with its own binary switch.
"""

import numpy as np

from minep_core.model.constraints import Constraints
from minep_core.model.space import Space
from minep_core.numerics.arrays import Indices, Matrix, assemble, nonzeros, sparse


def vanishing_products(space: Space, rows: Constraints, matrix: Matrix) -> Matrix | None:
    """Return the negative entries of Q whose two variables are never both positive, if any."""
    first, second, value = nonzeros(matrix)
    is_negative = (value < 0) & (first != second)
    if not (is_negative.any() and space.binary.any()):
        return None
    shape = space.size, space.size
    off_at_zero, off_at_one = (
        assemble([(*pairs, np.ones(len(pairs[0])))], shape)
        for pairs in (switched_off(space, rows, 0), switched_off(space, rows, 1))
    )
    opposed, packing = off_at_zero @ off_at_one.T, _packing_rows(space, rows)
    together = sparse(packing.T @ packing)
    together.setdiag(0)
    excluded = opposed + opposed.T + off_at_zero @ together @ off_at_zero.T
    negative = assemble([(first[is_negative], second[is_negative], value[is_negative])], shape)
    found = sparse(negative * (excluded > 0))
    found.eliminate_zeros()
    return found if found.nnz else None


def switched_off(space: Space, rows: Constraints, state: int) -> tuple[Indices, Indices]:
    """Return pairs of a variable and a binary one, which in this state forces the first to zero.

    Such a pair shows in a row `x <= M * on` or `x <= M * (1 - off)`, where x cannot be negative.
    """
    row, column, value = nonzeros(rows.matrix)
    pairs = (np.bincount(row, minlength=len(rows)) == 2)[row]
    row, column, value = row[pairs][::2], column[pairs].reshape(-1, 2), value[pairs].reshape(-1, 2)
    found = []
    for sign, side in ((1.0, rows.upper), (-1.0, rows.lower)):
        for held, switch in ((0, 1), (1, 0)):
            fits = (side[row] == state * value[:, switch]) & (sign * value[:, held] > 0)
            fits &= (space.lower[column[:, held]] >= 0) & space.binary[column[:, switch]]
            found.append(column[fits][:, [held, switch]])
    variables, switches = np.concatenate(found).T
    return variables, switches


def _packing_rows(space: Space, rows: Constraints) -> Matrix:
    """Return the rows that let at most one of their binary variables be 1."""
    row, column, value = nonzeros(rows.matrix)
    is_other = np.bincount(row, (value != 1) | ~space.binary[column], len(rows)) > 0
    return sparse(rows.matrix)[np.flatnonzero(~is_other & (rows.upper == 1))]
