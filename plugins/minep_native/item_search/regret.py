"""Rules out states in which one whole strategy would surely pay a player more."""

import numpy as np

from minep_core.plugin import Vector
from minep_native.item_search.items import Counts, Items
from minep_native.kernels.jit import kernel
from minep_native.kernels.tolerances import SUM_NOISE

FAILED, STABLE, CHANGED = 0, 1, 2
_BISECTIONS = 10


@kernel
def bound_regret(items: Items, ruled: Counts, level: int, player: int, work: Vector) -> int:
    """For a feasible y and any rate >= 0, regret >= gain of y + rate * (load - capacity).

    The right side is a sum over items, so its least value and each state's excess are at hand.
    """
    bit, weight, gain = items.bit[player], items.weight[player], items.gain[player]
    profit, packed = work[0, : len(bit)], work[1]
    _guess_profits(items, ruled, player, profit)
    if not _pack(profit, weight, items.safe_capacity[player], packed):
        return STABLE
    if_in, if_out = work[2], work[3]
    for t in range(len(bit)):
        if_in[t] = if_out[t] = np.inf
        for state in range(ruled.shape[1]):
            if not ruled[t, state]:
                is_in = state & bit[t] != 0
                term = 0.0 if is_in == (packed[t] > 0) else gain[t, state]
                side = if_in if is_in else if_out
                side[t] = min(side[t], term)
        if min(if_in[t], if_out[t]) == -np.inf:  # a shared row may block y
            return STABLE
        profit[t] = if_out[t] - if_in[t]
    rate = break_rate(profit, weight, items.capacity[player])
    least = -rate * items.capacity[player]
    size = abs(least)
    for t in range(len(bit)):
        term = min(if_in[t] + rate * weight[t], if_out[t])
        least, size = least + term, size + abs(term)
    room = items.threshold[player] + SUM_NOISE * size - least
    if room < 0:
        return FAILED
    outcome = STABLE
    for t in range(len(bit)):
        most = room + min(if_in[t] + rate * weight[t], if_out[t])
        for state in range(ruled.shape[1]):
            if not ruled[t, state]:
                is_in = state & bit[t] != 0
                term = 0.0 if is_in == (packed[t] > 0) else gain[t, state]
                if term + (rate * weight[t] if is_in else 0.0) > most:
                    ruled[t, state], outcome = level, CHANGED
    return outcome


@kernel
def break_rate(profit: Vector, weight: Vector, capacity: float) -> float:
    """Return a rate, near the least, at which the items that earn more per unit of weight fit."""
    low = high = 0.0
    for t in range(len(profit)):
        high += profit[t] if 0 < profit[t] < np.inf else 0.0
        capacity -= weight[t] if profit[t] == np.inf else 0.0
    high /= max(capacity, 1.0)
    for _ in range(_BISECTIONS):
        rate, load = 0.5 * (low + high), 0.0
        for t in range(len(profit)):
            load += weight[t] if rate * weight[t] < profit[t] < np.inf else 0.0
        low, high = (rate, high) if load > capacity else (low, rate)
    return high


@kernel
def _guess_profits(items: Items, ruled: Counts, player: int, profit: Vector) -> None:
    """Take the middle of what each item can still earn."""
    for t in range(len(profit)):
        bit, low, high = items.bit[player, t], np.inf, -np.inf
        for state in range(ruled.shape[1]):
            if not ruled[t, state]:
                value = items.gain[player, t, state & ~bit]
                low, high = min(low, value), max(high, value)
        profit[t] = 0.5 * (low + high) if -np.inf < low < np.inf else -np.inf


@kernel
def _pack(profit: Vector, weight: Vector, capacity: float, packed: Vector) -> bool:
    """Fill a knapsack greedily, and tell whether it is surely feasible."""
    rate, load = break_rate(profit, weight, capacity), 0.0
    for t in range(len(profit)):
        packed[t] = 0.0
    for share in (1.0, 0.9, 0.7, 0.0):
        for t in range(len(profit)):
            fits = load + weight[t] <= capacity
            if not packed[t] and profit[t] > share * rate * weight[t] and fits:
                packed[t], load = 1.0, load + weight[t]
    return load <= capacity
