"""The records that kernels share, and loops over vectors."""

from typing import NamedTuple

import numpy as np

from minep_core.plugin import Mask, Vector
from minep_native.kernels.jit import kernel, vector_kernel
from minep_native.kernels.tolerances import ROUNDOFF

# Rows of a penalty table: where each piece starts, and the penalty's height and slope there.
START, HEIGHT, SLOPE = range(3)
# Rows of a point: z, the gradient G there, and the penalty under the convex envelope of h_k.
AT, GRADIENT, ENVELOPE = range(3)


class Cost(NamedTuple):
    """What a problem without a row needs of a `Model`."""

    matrix: Vector
    gradient: Vector
    integer: Mask
    tables: Vector


class Model(NamedTuple):
    """One problem, in terms of the step."""

    matrix: Vector
    gradient: Vector
    integer: Mask
    scale: Vector  # positive; balances the matrix
    base_shift: Vector  # a D that is valid for all variables together
    tables: Vector  # one penalty table for all variables, or one for each; padded with infinity
    row: Vector
    row_lower: float
    row_upper: float


class Node(NamedTuple):
    """A box of the search, and the working vectors that belong to it."""

    lower: Vector
    upper: Vector
    shift: Vector  # a D that is valid for this box's open variables
    dual: Vector  # the point z of the bound
    primal: Vector  # a point of the relaxation; with a row, a mix of two dual points
    lowest: Vector  # the minimum of each h_k
    scratch: Vector  # six vectors


@kernel
def rounding_share(size: int) -> float:
    """Return the share of the summed sizes of its terms by which a sum may be off."""
    return (np.sqrt(size) + 4) * ROUNDOFF


@vector_kernel
def add_multiple(target: Vector, factor: float, vector: Vector) -> None:
    for k in range(len(target)):
        target[k] += factor * vector[k]


@vector_kernel
def add_absolute_multiple(target: Vector, factor: float, vector: Vector) -> None:
    for k in range(len(target)):
        target[k] += abs(factor * vector[k])


@vector_kernel
def dot(first: Vector, second: Vector) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@vector_kernel
def absolute_dot(first: Vector, weights: Vector) -> float:
    total = 0.0
    for k in range(len(first)):
        total += abs(first[k]) * weights[k]
    return total


@vector_kernel
def copy(target: Vector, source: Vector) -> None:
    for k in range(len(target)):
        target[k] = source[k]


@kernel
def place(step: Vector, lower: Vector, upper: Vector, current: Vector, point: Vector) -> None:
    """Write `current + step`: within the bounds, exactly on one where the step leads to it."""
    for k in range(len(step)):
        at_lower, at_upper = step[k] <= lower[k] - current[k], step[k] >= upper[k] - current[k]
        inside = min(max(current[k] + step[k], lower[k]), upper[k])
        point[k] = (lower[k] if at_lower else upper[k] if at_upper else inside) + 0.0  # not -0.0
