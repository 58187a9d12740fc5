"""The depth-first walk over the items' states, which can pause at any node."""

from typing import NamedTuple

import numpy as np

from minep_core.plugin import Vector
from minep_native.item_search.bound import drop_costly, lower_the_bound
from minep_native.item_search.branching import pick
from minep_native.item_search.exchange import REACH, propagate
from minep_native.item_search.items import Counts, Items
from minep_native.kernels.jit import entry, kernel

_ROOT_STEPS, _STEPS = 200, 12
_PLAYER, _ITEM, _VALUE, PENDING = range(4)


class Path(NamedTuple):
    """The path to the next node. Level 1 is the root, and at level 0 the walk is over."""

    level: Counts  #: one number
    ruled: Counts
    branches: Counts  #: at each level: player, item, value, and whether the other value is pending
    bounds: Vector
    prices: Vector
    choice: Counts  #: each item's state under the last bound, and so at a leaf the profile
    status: Counts
    tables: Vector
    work: Vector  #: like `tables`, room for the kernels' own use
    failures: Vector  #: one more than how often a branch on each variable has failed at once


def root_path(items: Items) -> Path:
    """Return the path that holds only the root."""
    players, count = items.bit.shape
    levels = np.count_nonzero(items.bit) + 2
    return Path(
        level=np.ones(1, dtype=np.int64),
        ruled=(~items.allowed).astype(np.int64),
        branches=np.zeros((levels, 4), dtype=np.int64),
        bounds=np.full(levels, np.inf),
        prices=np.zeros((levels, players)),
        choice=np.zeros(count, dtype=np.int64),
        status=np.zeros((players, count), dtype=np.int64),
        tables=np.zeros((4, 2 * REACH + 1)),
        work=np.zeros((4, max(players, count))),
        failures=np.ones((players, count)),
    )


@entry()
def walk(items: Items, tree: Path, floor: float, nodes: int) -> tuple[int, bool]:
    """Visit up to `nodes` nodes. Return their number, and whether the last was a surviving leaf."""
    for visited in range(nodes):
        level = tree.level[0]
        if not level:
            return visited, False
        if not _survives(items, tree, level, floor):
            branch = tree.branches[level - 1]
            tree.failures[branch[_PLAYER], branch[_ITEM]] += 1
            _backtrack(items, tree)
            continue
        player, item = pick(items, tree.ruled, tree.status, tree.choice, tree.failures, tree.work)
        if player < 0:
            _backtrack(items, tree)
            return visited + 1, True
        branch = tree.branches[level]
        branch[_PLAYER], branch[_ITEM], branch[PENDING] = player, item, 1
        bit, state = items.bit[player, item], tree.choice[item]
        branch[_VALUE] = state & bit
        _descend(items, tree, level)
    return nodes, False


@kernel
def _survives(items: Items, tree: Path, level: int, floor: float) -> bool:
    if tree.bounds[level - 1] <= floor:
        return False
    ruled, prices, choice = tree.ruled, tree.prices[level], tree.choice
    for i in range(len(prices)):
        prices[i] = tree.prices[level - 1, i]
    tree.bounds[level] = tree.bounds[level - 1]
    steps = _ROOT_STEPS if level == 1 else _STEPS if floor > -np.inf else 0
    while propagate(items, ruled, level, tree.status, tree.tables, tree.work):
        bound = lower_the_bound(items, ruled, prices, floor, steps, choice, tree.work)
        tree.bounds[level] = min(tree.bounds[level], bound)
        if bound <= floor:
            return False
        if not drop_costly(items, ruled, level, prices, choice, bound - floor):
            return True
    return False


@kernel
def _descend(items: Items, tree: Path, level: int) -> None:
    """Enter the child that the branch at `level` names."""
    branch = tree.branches[level]
    item, bit = branch[_ITEM], items.bit[branch[_PLAYER], branch[_ITEM]]
    for state in range(tree.ruled.shape[1]):
        if not tree.ruled[item, state] and state & bit != branch[_VALUE]:
            tree.ruled[item, state] = level + 1
    tree.level[0] = level + 1


@kernel
def _backtrack(items: Items, tree: Path) -> None:
    level = tree.level[0] - 1
    while level and not tree.branches[level, PENDING]:
        level -= 1
    tree.level[0] = level
    if not level:
        return
    for item in range(tree.ruled.shape[0]):
        for state in range(tree.ruled.shape[1]):
            if tree.ruled[item, state] > level:
                tree.ruled[item, state] = 0
    branch = tree.branches[level]
    branch[_VALUE] ^= items.bit[branch[_PLAYER], branch[_ITEM]]
    branch[PENDING] = 0
    _descend(items, tree, level)
