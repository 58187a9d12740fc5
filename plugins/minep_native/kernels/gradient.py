"""A player's gradient from the game's data alone, with a bound on its rounding."""

import numpy as np

from minep_core.plugin import Indices, Vector
from minep_native.kernels.data import rounding_share
from minep_native.kernels.jit import NUMBER, POSITIONS, entry, floats, vector_kernel


@vector_kernel
def _add_product(
    sums: Vector, sizes: Vector, factors: Vector, matrix: Vector, rows: Indices
) -> None:
    """Add `factors @ matrix`, and the sizes of its terms. `rows` is room for a list.

    Four distant rows are read at once, which hides the memory's latency.
    """
    count = 0
    for j in range(len(matrix)):
        rows[count] = j
        count += factors[j] != 0
    part = count // 4
    for i in range(part):
        a, b, c, d = rows[i], rows[i + part], rows[i + 2 * part], rows[i + 3 * part]
        p, q, r, s = factors[a], factors[b], factors[c], factors[d]
        for k in range(len(sums)):
            one, two = p * matrix[a, k], q * matrix[b, k]
            three, four = r * matrix[c, k], s * matrix[d, k]
            sums[k] += one + two + three + four
            sizes[k] += abs(one) + abs(two) + abs(three) + abs(four)
    for i in range(4 * part, count):
        for k in range(len(sums)):
            term = factors[rows[i]] * matrix[rows[i], k]
            sums[k], sizes[k] = sums[k] + term, sizes[k] + abs(term)


@entry(
    *(floats(2), POSITIONS, floats(), NUMBER, floats(2), floats(), floats()),
    *(floats(written=True), floats(written=True)),
)
def fresh_gradient(
    coupling: Vector,
    columns: Indices,
    linear: Vector,
    sign: float,
    matrix: Vector,
    x: Vector,
    own: Vector,
    gradient: Vector,
    noise: Vector,
) -> None:
    """Write the gradient of the cost and its `noise`."""
    count = len(columns) + len(own)
    rows, factors = np.empty(count, np.intp), np.empty(count)
    for k in range(len(own)):
        gradient[k], noise[k] = sign * linear[k], abs(linear[k])
    for j in range(len(columns)):
        factors[j] = sign * x[columns[j]]
    _add_product(gradient, noise, factors, coupling, rows)
    for k in range(len(own)):
        factors[k] = 2 * own[k]
    _add_product(gradient, noise, factors, matrix, rows)
    for k in range(len(own)):
        noise[k] *= rounding_share(count)
