"""Rules out states in which some exchange of items would surely pay a player.

`ruled[item, state]` is 0 for a live state, and otherwise the level of the tree that ruled it out.
"""

import math

import numpy as np

from minep_core.plugin import Vector
from minep_native.item_search.items import Counts, Items
from minep_native.item_search.regret import CHANGED, FAILED, STABLE, bound_regret
from minep_native.kernels.jit import kernel

REACH = 200  # exchanges are followed while their net weight stays within this many grid units
OUT, IN, FREE = 1, 2, 3


@kernel
def propagate(
    items: Items, ruled: Counts, level: int, status: Counts, tables: Vector, work: Vector
) -> bool:
    """Apply every rule until none changes anything. Return False if no equilibrium is left."""
    players, player, stable = len(items.bit), 0, 0
    while stable < players:
        outcome = _examine(items, ruled, level, player, status[player], tables)
        if outcome == STABLE and items.threshold[player] < np.inf:
            outcome = bound_regret(items, ruled, level, player, work)
        if outcome == FAILED:
            return False
        stable = stable + 1 if outcome == STABLE else 0
        player = (player + 1) % players
    return True


@kernel
def _examine(
    items: Items, ruled: Counts, level: int, player: int, status: Counts, tables: Vector
) -> int:
    """Fill in `status` for one player, and rule out what its decided variables forbid."""
    bit, weight, gain = items.bit[player], items.weight[player], items.gain[player]
    # At REACH + d: the sure gain from adding items, from dropping them, and from doing both, with
    # a net weight of at most d.
    adding, dropping, both, spare = tables[0], tables[1], tables[2], tables[3]
    for d in range(2 * REACH + 1):
        adding[d] = dropping[d] = both[d] = 0.0 if d >= REACH else -np.inf
    least = most = 0.0
    for t in range(len(bit)):
        seen, sure = 0, np.inf
        for state in range(ruled.shape[1]):
            if not ruled[t, state]:
                seen |= IN if state & bit[t] else OUT
                sure = min(sure, gain[t, state])
        status[t] = seen
        if not seen:
            return FAILED
        least += weight[t] if seen == IN else 0.0
        most += weight[t] if seen != OUT else 0.0
        if items.threshold[player] == np.inf:
            continue
        if seen == OUT and sure > 0:
            _offer(adding[REACH:], spare, math.ceil(weight[t]), sure)
            _offer(both, spare, math.ceil(weight[t]), sure)
        elif seen == IN and sure > -np.inf:
            _offer(dropping[: REACH + 1], spare, -math.floor(weight[t]), sure)
            _offer(both, spare, -math.floor(weight[t]), sure)
    room, threshold = items.safe_capacity[player] - most, items.threshold[player]
    if least > items.capacity[player] or _at(both, max(room, 0.0)) > threshold:
        return FAILED
    outcome = STABLE
    for t in range(len(bit)):
        if not bit[t]:
            continue
        # What the rest of an exchange gains if it takes this item out, or puts it in. A decided
        # item is left out of its own exchange by using a table of the other kind.
        if_in = _at(both if status[t] == FREE else adding, max(room, 0.0) + weight[t])
        if status[t] == FREE:
            if_out = _at(both, max(room, -weight[t]))
        else:
            if_out = _at(dropping, min(max(room, 0.0) - weight[t], 0.0))
        too_heavy = status[t] == FREE and least + weight[t] > items.capacity[player]
        for state in range(ruled.shape[1]):
            if not ruled[t, state]:
                is_in = state & bit[t] != 0
                pays = gain[t, state] + (if_in if is_in else if_out) > threshold
                if pays or (is_in and too_heavy):
                    ruled[t, state], outcome = level, CHANGED
    return outcome


@kernel
def _offer(table: Vector, spare: Vector, weight: int, gain: float) -> None:
    """One step of the knapsack recursion: table[d] = max(table[d], table[d - weight] + gain)."""
    size = len(table)
    for d in range(size):
        spare[d] = table[d] + gain
    count = size - abs(weight)
    target, source = table[max(weight, 0) :], spare[max(-weight, 0) :]
    for d in range(count):
        target[d] = source[d] if source[d] > target[d] else target[d]
    if weight < 0:  # what fits in the last place fits in those beyond it
        for d in range(count, size):
            table[d] = max(table[d], spare[size - 1])


@kernel
def _at(table: Vector, room: float) -> float:
    return table[REACH + math.floor(min(room, REACH))]
