"""The choice of a variable to branch on. It affects speed alone."""

import numpy as np

from minep_core.plugin import Vector
from minep_native.kernels.jit import kernel
from minep_native.master.bound import worth
from minep_native.master.exchange import FREE
from minep_native.master.items import Counts, Items

_BISECTIONS = 12


@kernel
def pick(
    items: Items, ruled: Counts, status: Counts, prices: Vector, choice: Counts, blame: Vector
) -> tuple[int, int]:
    """Return the player and item at which the bound's choice is least to the player's liking.

    Keeping that choice soon fails, and giving it up lowers the bound. Return -1 if none is free.
    """
    best, picked = -np.inf, (-1, -1)
    for i in range(len(status)):
        rate = _break_rate(items, i, choice)
        for t in range(len(choice)):
            if status[i, t] != FREE:
                continue
            bit, chosen = items.bit[i, t], choice[t]
            rent = rate * items.weight[i, t]
            dislike = items.gain[i, t, chosen] + (rent if chosen & bit else -rent)
            other = -np.inf
            for state in range(ruled.shape[1]):
                if not ruled[t, state] and (state ^ chosen) & bit:
                    other = max(other, worth(items, prices, t, state))
            loss = worth(items, prices, t, chosen) - other
            value = dislike if dislike > 3 else -loss
            if value > best or picked[0] < 0:
                best, picked = value, (i, t)
    return picked


@kernel
def _break_rate(items: Items, player: int, choice: Counts) -> float:
    """Return about the profit per unit of weight at which the player's knapsack is full."""
    bit, weight, gain = items.bit[player], items.weight[player], items.gain[player]
    low = high = total = 0.0
    for t in range(len(choice)):
        total += weight[t]
        high += max(gain[t, choice[t] & ~bit[t]], 0.0)
    high /= max(min(items.capacity[player], total), 1.0)  # at a higher rate everything would fit
    for _ in range(_BISECTIONS):
        rate, load = 0.5 * (low + high), 0.0
        for t in range(len(choice)):
            load += weight[t] if gain[t, choice[t] & ~bit[t]] > rate * weight[t] else 0.0
        low, high = (rate, high) if load > items.capacity[player] else (low, rate)
    return low
