"""Poses a linear problem with a one-sided row as a knapsack."""

import numpy as np

from minep_core.plugin import Ending, Mask, Response, Vector
from minep_native.box import Box, StepRow
from minep_native.kernels import knapsack as kernel
from minep_native.kernels.tolerances import ROUNDOFF

_STATE_COUNTS = (20_000, 2_000_000)
_MOST_ITEMS = 20_000
_WIDEST_INEXACT = 1e4


def solve_knapsack(
    cost: Vector,
    box: Box,
    integer: Mask,
    row: StepRow,
    *,
    zero_is_feasible: bool,
    gap: float,
) -> Response | None:
    """Minimise `cost @ t`. Returns None if the row has two sides or the states are too many."""
    if row.lower > -np.inf and row.upper < np.inf:
        return None
    weights, capacity = (
        (row.weights, row.upper) if row.lower == -np.inf else (-row.weights, -row.lower)
    )
    lower, upper = box.lower - box.current, box.upper - box.current
    # Start each variable at its lightest end. Leaving that end is an item, if it pays.
    starts_low = np.where(weights == 0, cost >= 0, weights > 0)
    start, end = np.where(starts_low, lower, upper), np.where(starts_low, upper, lower)
    if not (integer & (weights == np.rint(weights)))[weights != 0].all():
        if (upper - lower)[weights != 0].max() > _WIDEST_INEXACT:
            return None  # sums measured from a far end are too coarse to tell what just fits
        capacity += 4 * ROUNDOFF * float(np.abs(weights) @ (np.abs(start) + np.abs(end)))
    elif np.abs(weights) @ (upper - lower) > 2.0**52:
        return None
    capacity -= float(weights @ start)
    if capacity < 0:
        return None
    base, span = float(cost @ start), end - start
    owners = (cost * span < 0).nonzero()[0]
    owners, steps = _binary_parts(owners, span[owners], integer[owners])
    if len(owners) > _MOST_ITEMS:
        return None
    item_weights, profits = weights[owners] * steps, -cost[owners] * steps
    order = np.argsort(item_weights / profits)
    owners, steps = owners[order], steps[order]
    item_weights, profits = item_weights[order], profits[order]

    sizes = float(np.abs(cost) @ np.abs(start) + profits.sum())
    rounding = 2 * (np.sqrt(len(cost)) + 4) * ROUNDOFF * sizes
    wanted = base + 0.5 * gap if zero_is_feasible else -1.0
    shares, greedy = np.full(len(owners), np.nan), np.empty((len(owners) + 1, 3))
    for count in _STATE_COUNTS:
        most = kernel.pack(
            *(item_weights, profits, integer[owners], capacity, wanted, rounding),
            *(np.empty((count, 4)), greedy, shares),
        )
        if most != kernel.OUT_OF_ROOM:
            break
    else:
        return None

    bound = base - most - rounding
    if len(owners) and np.isnan(shares[0]):  # nothing beats t = 0
        if not zero_is_feasible:
            return None
        point = box.current
    else:
        moved = np.bincount(owners, shares * steps, len(cost))
        first = np.where(starts_low, box.lower, box.upper)
        last = np.where(starts_low, box.upper, box.lower)
        point = np.where(moved == span, last, first + moved)
    solved = cost @ (point - box.current) - bound <= gap
    return Response(point, bound, Ending.SOLVED if solved else Ending.IMPRECISE)


def _binary_parts(owners: np.ndarray, spans: Vector, whole: Mask) -> tuple[np.ndarray, Vector]:
    """Cut each integer span into parts 1, 2, 4, ... and a rest, whose sums give every value."""
    all_owners, parts, part = [owners], [np.where(whole, np.sign(spans), spans)], 2.0
    rest = spans - parts[0]
    while rest.any():
        owners, rest = owners[rest != 0], rest[rest != 0]
        all_owners.append(owners)
        parts.append(np.sign(rest) * np.minimum(np.abs(rest), part))
        rest, part = rest - parts[-1], 2 * part
    return np.concatenate(all_owners), np.concatenate(parts)
