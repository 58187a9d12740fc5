"""Runs the compiled path in short calls, between which the time limit and Ctrl-C can act."""

import numpy as np

from minep_core.plugin import Indices, Mask, Vector, counted_time
from minep_native.pivoting.path import (
    ARRIVED,
    COUNT,
    ON_RAY,
    OUT_OF_PIVOTS,
    RELAXED,
    WORK_ROWS,
    follow,
)

# A pivot reads a number for each pair of a strategy and a member of the support.
_MOST_PIVOTS, _LEAST_PIVOTS, _NUMBERS_PER_CALL = 1000, 50, 500_000_000
_SHORT_PATH_STRATEGIES = 4_000_000  # pivots times strategies in one call, while supports are small


class Basis:
    """A support with the inverse of its equations, in the arrays that `follow` takes."""

    def __init__(self, linear: Vector, effects: Vector, owners: Indices, seconds: float) -> None:
        self._game, self._deadline = (linear, effects, owners), counted_time() + seconds
        self._players, self._strategies = int(owners.max()) + 1, len(owners)
        size = self._players + 1 + self._strategies
        self._state = np.array([self._players, 0, ON_RAY], dtype=np.intp)
        self._members = np.empty(self._strategies, dtype=np.intp)
        self._moves, self._work = np.empty((size, size)), np.empty((WORK_ROWS, size))

    def from_ray(self, support: Mask, handicap: Vector, most_pivots: int) -> Mask | None:
        """Follow one path. Each call begins with a fresh inverse, so errors do not accumulate."""
        self._state[COUNT] = count = np.count_nonzero(support)
        self._members[:count], handicap = np.flatnonzero(support), handicap.copy()
        while most_pivots > 0:
            affordable = _NUMBERS_PER_CALL // (self._strategies * max(int(self._state[COUNT]), 1))
            pivots = min(max(affordable, _LEAST_PIVOTS), _MOST_PIVOTS, most_pivots)
            most_pivots -= pivots
            try:
                self._invert(handicap)
            except np.linalg.LinAlgError:
                return None
            ending = self._follow(handicap, pivots, 0, 0)
            if ending != OUT_OF_PIVOTS or counted_time() > self._deadline:
                return self._support() if ending == ARRIVED else None
        return None

    def from_each_strategy(self, most_pivots: int) -> Mask | None:
        """Try the Lemke-Howson paths in turn."""
        pivots = min(10 * _MOST_PIVOTS, _SHORT_PATH_STRATEGIES // self._strategies)
        handicap, paths = np.zeros(self._strategies), max(pivots // most_pivots, 1)
        for first in range(0, self._strategies, paths):
            last = min(first + paths, self._strategies)
            if self._follow(handicap, most_pivots, first, last) == ARRIVED:
                return self._support()
            if counted_time() > self._deadline:
                break
        return None

    def _follow(self, handicap: Vector, most_pivots: int, first: int, last: int) -> int:
        basis = self._state, self._members, self._moves, self._work
        linear, effects, owners = self._game
        return follow(linear, effects, owners, handicap, *basis, most_pivots, first, last)

    def _support(self) -> Mask:
        support = np.zeros(self._strategies, dtype=bool)
        support[self._members[: self._state[COUNT]]] = True
        return support

    def _invert(self, handicap: Vector) -> None:
        (_, effects, owners), n = self._game, self._players
        members, relaxed = self._members[: self._state[COUNT]], self._state[RELAXED]
        size, slacks = n + 1 + len(members), np.concatenate([[max(relaxed, 0)], members])
        equations = np.zeros((size, size))  # a column for each
        equations[np.arange(n + 1, size), owners[members]] = 1.0
        equations[owners[slacks], np.arange(n, size)] = -1.0
        equations[n, n:], equations[n + 1 :, n:] = handicap[slacks], effects[members][:, slacks]
        if relaxed == ON_RAY:
            equations[:, n] = -1.0 * (np.arange(size) == n)
        elif relaxed in members:
            equations[:, n] = np.concatenate([np.zeros(n + 1), members == relaxed])
        self._moves[:size, :size] = np.linalg.inv(equations)
