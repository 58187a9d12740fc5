"""The choice of a variable to branch on. It affects speed alone."""

import numpy as np

from minep_core.plugin import Vector
from minep_native.item_search.exchange import FREE
from minep_native.item_search.items import Counts, Items
from minep_native.item_search.regret import break_rate
from minep_native.kernels.jit import kernel

_LEAST_MERIT = 0.05  # of a player's mean profit


@kernel
def pick(
    items: Items, ruled: Counts, status: Counts, choice: Counts, failures: Vector, work: Vector
) -> tuple[int, int]:
    """Return a free variable's player and item, or -1 if there is none.

    It is best if the bound's choice goes against the player, since keeping that soon fails and
    giving it up lowers the bound; if it has often failed; and if its item is nearly decided.
    """
    best, picked, profit = -np.inf, (-1, -1), work[0, : len(choice)]
    for i in range(len(status)):
        bit, weight, gain, total = items.bit[i], items.weight[i], items.gain[i], 0.0
        for t in range(len(choice)):
            profit[t] = gain[t, choice[t] & ~bit[t]]
            total += abs(profit[t]) if profit[t] > -np.inf else 0.0
        rate = break_rate(profit, weight, items.capacity[i])
        least_merit = _LEAST_MERIT * total / len(choice)
        for t in range(len(choice)):
            if status[i, t] != FREE:
                continue
            charge = rate * weight[t]
            reduced_gain = gain[t, choice[t]] + (charge if choice[t] & bit[t] else -charge)
            live = 0
            for state in range(ruled.shape[1]):
                live += not ruled[t, state]
            merit = (max(reduced_gain, 0.0) + least_merit) * failures[i, t] / live**2
            if merit > best or picked[0] < 0:
                best, picked = merit, (i, t)
    return picked
