"""Turns players' own rows into bounds, where fixing the integers leaves one variable in them.

Each bound is exact and replaces its row. `propagate_bounds` will not do: it keeps the rows, and a
bound that it derives from several variables would take over the row's multiplier.
"""

import numpy as np

from minep_core.numerics.arrays import Vector
from minep_core.solvers.complementarity.entries import Entries

_MOST_PASSES = 10
_NO_ROOM = 1e-13  # of a bound: a narrower range fixes its variable


def tightened(
    sides: Entries, offset: Vector, lower: Vector, upper: Vector
) -> tuple[Vector, Vector]:
    """Return a box with those bounds, in which the multipliers of such rows are fixed at 0.

    `sides @ z + offset` are the multipliers' conditions. One that may be positive keeps its
    condition at least 0, and one that may be negative keeps it at most 0.
    """
    for _ in range(_MOST_PASSES):
        is_free = lower < upper
        live = sides.where(is_free[sides.row] & is_free[sides.column])
        single = live.where(np.bincount(live.row)[live.row] == 1)
        if not len(single.row):
            break
        row, column, is_rising = single.row, single.column, single.value > 0
        limit = -(offset + sides.times(np.where(is_free, 0.0, lower)))[row] / single.value
        limit = np.clip(limit, lower[column], upper[column])
        at_least, at_most = upper[row] > 0, lower[row] < 0
        lower, upper = lower.copy(), upper.copy()
        for side, pick, applies in (
            (lower, np.maximum, np.where(is_rising, at_least, at_most)),
            (upper, np.minimum, np.where(is_rising, at_most, at_least)),
        ):
            pick.at(side, column[applies], limit[applies])
        pinned = column[upper[column] - lower[column] <= _NO_ROOM * np.abs(limit)]
        upper[pinned] = lower[pinned]
        lower[row] = upper[row] = 0.0
    return lower, upper
