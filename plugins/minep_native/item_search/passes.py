"""Walks of the tree under a falling target, so that good equilibria and bounds come early."""

import math

import numpy as np

from minep_core.plugin import Batch, Search, SearchProblem, Vector, counted_time
from minep_native.item_search.items import Items
from minep_native.item_search.walk import PENDING, root_path, walk

_STATES_PER_CALL = 100_000  # between looks at the clock and at Ctrl-C
_STATES_PER_WORK = 400
_FIRST_STRIDE = 1e-4  # of the range of scores
_GROWTH = 3.0  # by which each pass should outgrow the last
_SMALL_PASS = 200  # nodes


class ItemSearch(Search):
    """Branch and bound over items. Each pass looks only above its target, which then falls."""

    summary = "the items' states by branch and bound"

    def __init__(self, problem: SearchProblem, items: Items) -> None:
        self._items, self._size = items, problem.space.size
        self._tree = root_path(items)
        self._seen: set[bytes] = set()
        self._lowest = float(items.score.min(axis=1).sum())
        span = float(np.ptp(items.score, axis=1).sum())
        self._stride = _FIRST_STRIDE * span if problem.ranked and span else math.inf
        self._bound = math.inf  # from the passes that have ended
        self._target: float | None = None
        self._nodes = self._nodes_before = 0

    def advance(self, floor: float, *, work: float, time_limit: float) -> Batch:
        deadline, spent, states = counted_time() + time_limit, 0.0, self._items.score.size
        profiles: list[Vector] = []
        while not profiles and self._bound > floor and spent < work and counted_time() < deadline:
            target = floor if self._target is None else max(self._target, floor)
            most = 1 if self._target is None else _STATES_PER_CALL // states + 1
            nodes, at_leaf = walk(self._items, self._tree, float(target), most)
            self._nodes += nodes
            spent += nodes * states / _STATES_PER_WORK
            if at_leaf and (key := self._tree.choice.tobytes()) not in self._seen:
                self._seen.add(key)
                profiles.append(self._profile())
            if not self._tree.level[0]:
                self._bound = target
                self._next_pass()
            elif self._target is None:
                self._bound = float(self._tree.bounds[1])
                self._aim()
        return Batch(profiles=profiles, bound=min(self._bound, self._open_bound()), work=spent)

    def _open_bound(self) -> float:
        """Bound the scores that this pass has still to visit, or passes over."""
        tree, level = self._tree, self._tree.level[0]
        if self._target is None:
            return math.inf
        pending = tree.bounds[:level][tree.branches[:level, PENDING] > 0]
        return float(max(self._target, tree.bounds[level - 1], *pending))

    def _next_pass(self) -> None:
        """Adapt the stride to how fast the passes grow, and return to the root."""
        growth = self._nodes / max(self._nodes_before, 1)
        if self._nodes < _SMALL_PASS:
            self._stride *= 1.5
        else:
            self._stride *= min(math.log(_GROWTH) / math.log(max(growth, 1.01)), 8.0)
        self._nodes_before, self._nodes = self._nodes, 0
        self._tree = root_path(self._items)._replace(failures=self._tree.failures)
        self._aim()

    def _aim(self) -> None:
        target = self._bound - self._stride
        self._target = target if self._lowest < target < self._bound else -math.inf

    def _profile(self) -> Vector:
        x, items = np.zeros(self._size), self._items
        is_one = ((self._tree.choice & items.bit) > 0) != items.inverted
        x[items.column[is_one]] = 1.0
        return x
