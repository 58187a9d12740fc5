"""Penalties as the tables of pieces that kernels read."""

from functools import lru_cache

import numpy as np

from minep_core.plugin import Mask, PiecewiseICRF, SeparableICRF, Vector
from minep_native.kernels.data import HEIGHT, SLOPE, START

NO_PENALTY = np.array([[[0.0, np.inf], [0.0, 0.0], [0.0, 0.0]]])
_FIRST_SIZES = np.concatenate([[0.0, 0.5], 2.0 ** np.arange(340)])
_SUBDIVISIONS = 4


@lru_cache(maxsize=8)  # every player of a round asks for the same one
def piecewise_table(icrf: PiecewiseICRF, tau: float) -> Vector:
    """Return the one table that serves every variable."""
    table = np.zeros((1, 3, len(icrf.slopes) + 1))
    table[0, START, -1] = np.inf
    table[0, :, :-1] = icrf.breakpoints, tau * icrf.heights, tau * icrf.slopes
    return table


class Secants:
    """Interpolants of a smooth penalty, one for each variable. They lie below it: it is concave."""

    def __init__(self, icrf: SeparableICRF, tau: float, reach: Vector, integer: Mask) -> None:
        self._icrf, self._tau, self._integer = icrf, tau, integer
        first = _FIRST_SIZES[: np.searchsorted(_FIRST_SIZES, reach.max(), side="right") + 1]
        self._sizes = [first] * len(reach)

    def tables(self) -> Vector:
        """Return the interpolants' tables."""
        tables = np.zeros((len(self._sizes), 3, max(map(len, self._sizes))))
        tables[:, START] = np.inf
        for table, sizes in zip(tables, self._sizes, strict=True):
            heights, pieces = self._tau * self._icrf.p(sizes), len(sizes) - 1
            table[START, :pieces], table[HEIGHT, :pieces] = sizes[:-1], heights[:-1]
            table[SLOPE, :pieces] = np.maximum(np.diff(heights) / np.diff(sizes), 0.0)
        return tables

    def refine(self, step: Vector, tolerance: float) -> bool:
        """Add breakpoints where `step` is underrated by more than `tolerance`. Tell if any were."""
        refined = False
        for k in np.flatnonzero(step):
            sizes, size = self._sizes[k], abs(step[k])
            ends = sizes[np.searchsorted(sizes, size, side="right") - 1 :][:2]
            interpolated = np.interp(size, ends, self._icrf.p(ends))
            if self._tau * (self._icrf.p(np.array([size]))[0] - interpolated) > tolerance:
                added = np.linspace(ends[0], ends[1], _SUBDIVISIONS + 1)
                if self._integer[k]:
                    added = np.clip(size + np.arange(-1.0, 2.0), ends[0], ends[1])
                self._sizes[k], refined = np.union1d(sizes, added), True
        return refined
