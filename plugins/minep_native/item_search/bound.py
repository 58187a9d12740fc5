"""The Lagrangian bound on the score, with a price on each player's capacity."""

import numpy as np

from minep_core.plugin import Vector
from minep_native.item_search.items import Counts, Items
from minep_native.kernels.jit import kernel
from minep_native.kernels.tolerances import SUM_NOISE


@kernel
def lower_the_bound(
    items: Items,
    ruled: Counts,
    prices: Vector,
    floor: float,
    steps: int,
    choice: Counts,
    work: Vector,
) -> float:
    """Improve `prices` by deflected subgradient steps. Any prices give a valid bound."""
    trial, slope, direction = work[0, : len(prices)], work[1], work[2]
    for i in range(len(prices)):
        trial[i], direction[i] = prices[i], 0.0
    best, aim = np.inf, 0.0
    for step in range(steps):
        value = bound_at(items, ruled, trial, choice, slope)
        if not step:
            aim = min(value - floor, 0.02 * abs(value))
        if value < best:
            best, aim = value, 1.2 * aim
            for i in range(len(prices)):
                prices[i] = trial[i]
        else:
            aim *= 0.6
        length = 0.0
        for i in range(len(prices)):
            pull = slope[i] if trial[i] > 0 or slope[i] < 0 else 0.0
            direction[i] = 0.5 * (direction[i] + pull) if step else pull
            length += direction[i] ** 2
        if best <= floor or length == 0:
            break
        for i in range(len(prices)):
            trial[i] = max(prices[i] - aim * direction[i] / length, 0.0)
    return bound_at(items, ruled, prices, choice, slope)


@kernel
def bound_at(items: Items, ruled: Counts, prices: Vector, choice: Counts, slack: Vector) -> float:
    """Give each item its best state at these prices, and return the bound with its rounding."""
    total = 0.0
    for i in range(len(prices)):
        slack[i] = items.capacity[i]
        total += prices[i] * items.capacity[i]
    size = total
    for t in range(len(choice)):
        best = -np.inf
        for state in range(ruled.shape[1]):
            value = -np.inf if ruled[t, state] else worth(items, prices, t, state)
            if value > best:
                best, choice[t] = value, state
        total += best
        size += abs(best) + abs(items.score[t, choice[t]])
        for i in range(len(prices)):
            slack[i] -= items.weight[i, t] if choice[t] & items.bit[i, t] else 0.0
    return total + SUM_NOISE * size


@kernel
def worth(items: Items, prices: Vector, t: int, state: int) -> float:
    """Return a state's score less the price of the capacity that it takes."""
    value = items.score[t, state]
    for i in range(len(prices)):
        value -= prices[i] * items.weight[i, t] if state & items.bit[i, t] else 0.0
    return value


@kernel
def drop_costly(
    items: Items, ruled: Counts, level: int, prices: Vector, choice: Counts, margin: float
) -> bool:
    """Rule out the states that lower the bound by more than `margin`. Tell if there were any."""
    dropped = False
    for t in range(len(choice)):
        least = worth(items, prices, t, choice[t]) - margin
        for state in range(ruled.shape[1]):
            if not ruled[t, state] and worth(items, prices, t, state) < least:
                ruled[t, state], dropped = level, True
    return dropped
