"""Descent to a local optimum, and a proof without branching that it is the best. No row is taken.

At the point z where no single variable can gain, the bound is f(z) less each variable's loss,
h_k(z_k) - min h_k. Few variables need a large D_k for their loss to vanish, so D is fitted to those
needs. A valid D holds for every gradient, and so it is kept from one solve to the next.
"""

import numpy as np

from minep_core.plugin import Mask, Vector
from minep_native.kernels.bounds import refresh
from minep_native.kernels.coordinate import lowest, penalty, table_of
from minep_native.kernels.data import (
    AT,
    ENVELOPE,
    GRADIENT,
    Cost,
    absolute_dot,
    add_multiple,
    copy,
    place,
    rounding_share,
)
from minep_native.kernels.jit import FLAGS, NUMBER, SWITCH, entry, floats, kernel
from minep_native.kernels.relaxation import relaxed_value
from minep_native.kernels.shift import eliminate
from minep_native.kernels.tolerances import PADDING

# Rows of the work array, after those of the point z. The caller may write a first valid D,
# and the noise in the gradient for which the bound is to allow.
_LOW, _HIGH, _SIZES, _REST, _WEIGHTS, SHIFT, NOISE, POINT, WORK_ROWS = range(3, 12)

_MOST_SWEEPS = 20
_IDLE_SHARE = 1e-2  # a sweep that gains less than this share of what is sought changes little
_LADDER, _LEAST_REST = 0.85, 1e-4  # the shares of Q_kk tried for R_kk are powers of the first
# Of the R_kk that a variable could spare, it gives this share, so that D outlasts small changes.
_DOMINANT_SHARE, _FACTORED_SHARE = 0.3, 0.93
_MOST_FACTORED = 400
_RESOLUTION = 64  # times a value's own rounding; no search tells smaller differences


@kernel
def _lowest_at(cost: Cost, work: Vector, k: int, curve: float) -> tuple[float, float]:
    """Return the minimiser of h_k with this curve, and how far h_k is lower there than at z."""
    slope, z = work[GRADIENT, k], work[AT, k]
    if z == 0 and curve >= 0 and work[_LOW if slope > 0 else _HIGH, k] == 0:
        return z, 0.0  # a bound blocks the only way down
    table = table_of(cost.tables, k)
    t, value = lowest(curve, slope, z, work[_LOW, k], work[_HIGH, k], cost.integer[k], table)
    return t, work[ENVELOPE, k] - value if t != z else 0.0


@kernel
def _sweep(cost: Cost, work: Vector) -> float:
    """Move each variable to its best value, and return the gain."""
    gained = 0.0
    for k in range(len(cost.gradient)):
        t, gain = _lowest_at(cost, work, k, cost.matrix[k, k])
        if gain > 0:
            add_multiple(work[GRADIENT], 2 * (t - work[AT, k]), cost.matrix[k])
            work[AT, k], work[ENVELOPE, k] = t, penalty(table_of(cost.tables, k), t)
            gained += gain
    return gained


@kernel
def _loss(cost: Cost, work: Vector) -> tuple[float, float]:
    """Return the sum of the losses, and how much rounding may have raised the bound.

    With an error e in G_k, only a distance u with D u^2 - (|G| + e) u <= pen(z) can lower h_k, and
    uphill, where |G| > e, only one with D u^2 <= pen(z). The error counts over that reach.
    """
    share, total, magnitude = rounding_share(len(cost.gradient)), 0.0, 0.0
    for k in range(len(cost.gradient)):
        z, slope, shift, held = work[AT, k], work[GRADIENT, k], work[SHIFT, k], work[ENVELOPE, k]
        if not shift > 0:
            return np.inf, 0.0
        t, loss = _lowest_at(cost, work, k, shift)
        error = share * work[_SIZES, k]
        reach = (abs(slope) + error) / shift
        if abs(slope) > error:
            reach = min(reach, max(z - work[_LOW, k] if slope > 0 else work[_HIGH, k] - z, 0.0))
        reach = (reach + np.sqrt(held / shift)) * (1 + PADDING)
        reach = np.floor(reach) if cost.integer[k] else reach
        total += max(loss, 0.0)
        magnitude += work[_SIZES, k] * (abs(z) + reach) + shift * (t - z) ** 2 + held + abs(loss)
    return total, share * magnitude


@kernel
def _find_rests(cost: Cost, work: Vector, allowed: float) -> bool:
    """Find how much of each Q_kk can go to R_kk before the variable's loss exceeds `allowed`."""
    for k in range(len(cost.gradient)):
        diagonal, share = cost.matrix[k, k], _LADDER
        while _lowest_at(cost, work, k, (1 - share) * diagonal)[1] > allowed:
            share *= _LADDER
            if share < _LEAST_REST:
                return False
        work[_REST, k] = share * diagonal
    return True


@kernel
def _is_dominant(matrix: Vector, rests: Vector, share: float, weights: Vector) -> bool:
    """Gershgorin: R is positive semidefinite if R_kk w_k >= sum_j |Q_kj| w_j, for positive w."""
    for k in range(len(rests)):
        weights[k] = np.sqrt(matrix[k, k]) / rests[k]
    for k in range(len(rests)):
        weight, weights[k] = weights[k], 0.0
        if not absolute_dot(matrix[k], weights) * (1 + PADDING) <= share * rests[k] * weight:
            return False
        weights[k] = weight
    return True


@kernel
def _has_factor(matrix: Vector, rests: Vector, share: float, square: Vector) -> bool:
    """R is positive semidefinite if it has a Cholesky factor, with a margin for rounding."""
    size = len(rests)
    for k in range(size):
        copy(square[k], matrix[k])
        square[k, k] = share * rests[k] - size * rounding_share(size) * matrix[k, k]
    return eliminate(square, size, size)


@kernel
def _fit_shift(cost: Cost, work: Vector, square: Vector, allowed: float) -> bool:
    """Replace D by one at which no variable loses more than `allowed`, if that is a valid D."""
    matrix, rests, share = cost.matrix, work[_REST], _DOMINANT_SHARE
    if not _find_rests(cost, work, allowed):
        return False
    if not _is_dominant(matrix, rests, share, work[_WEIGHTS]):
        share = _FACTORED_SHARE
        if len(square) < len(rests) or not _has_factor(matrix, rests, share, square):
            return False
    for k in range(len(rests)):
        work[SHIFT, k] = matrix[k, k] - share * rests[k]
    return True


@kernel
def _descend_and_prove(cost: Cost, work: Vector, square: Vector, gap: float) -> float:
    """Return a bound that is within `gap` of z as far as rounding allows, or minus infinity."""
    size, is_fitted = len(cost.gradient), False
    for _ in range(_MOST_SWEEPS):
        gain = _sweep(cost, work)
        if gain > gap:
            continue
        refresh(cost, work, work[_SIZES])
        add_multiple(work[_SIZES], 1 / rounding_share(size), work[NOISE])
        value = relaxed_value(cost, work)
        loss, rounding = _loss(cost, work)
        if not loss * _IDLE_SHARE <= max(gain, _IDLE_SHARE * gap):  # more sweeps would not help
            if is_fitted or not _fit_shift(cost, work, square, 0.5 * gap / size + 4 * gain):
                break
            is_fitted = True
            loss, rounding = _loss(cost, work)
        if loss + rounding <= max(gap, -_RESOLUTION * rounding_share(size) * value):
            return value - loss - rounding
        if gain == 0 or rounding > gap:
            break
    return -np.inf


@entry(
    *(floats(2), FLAGS, floats(), floats(3), floats(), floats(), floats()),
    *(floats(2, written=True), NUMBER, SWITCH),
)
def settle(
    matrix: Vector,
    integer: Mask,
    gradient: Vector,
    tables: Vector,
    lower: Vector,
    upper: Vector,
    current: Vector,
    work: Vector,
    gap: float,
    proves: bool,
) -> tuple[float, float, float]:
    """Descend from `current` to `work[POINT]`. Returns its value, a bound and its penalty.

    The bound is minus infinity unless it `proves` the point best, for which every Q_kk must be
    positive.
    """
    cost, size = Cost(matrix, gradient, integer, tables), len(gradient)
    for k in range(size):
        work[AT, k], work[GRADIENT, k], work[ENVELOPE, k] = 0.0, gradient[k], 0.0
        work[_LOW, k], work[_HIGH, k] = lower[k] - current[k], upper[k] - current[k]
    bound, gained, held = -np.inf, 0.0, 0.0
    if proves:
        side = size if size <= _MOST_FACTORED else 0
        bound = _descend_and_prove(cost, work, np.empty((side, side)), gap)
    else:
        for _ in range(_MOST_SWEEPS):
            gain = _sweep(cost, work)
            gained += gain
            if gain <= max(gap, _IDLE_SHARE * gained):
                break
    place(work[AT], lower, upper, current, work[POINT])
    for k in range(size):
        held += work[ENVELOPE, k]
    return relaxed_value(cost, work), bound, held
