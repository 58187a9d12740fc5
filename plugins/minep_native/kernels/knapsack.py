"""Linear costs with one capacity row: dynamic programming over undominated (weight, profit) pairs.

Items come sorted by falling profit per weight. Whole ones are decided one by one; a state is
dropped when a lighter one is as profitable, or when filling its room greedily, fractions allowed,
cannot beat what is known (Dantzig's bound). Divisible items fill the room that is left at the end.
"""

import numpy as np

from minep_core.plugin import Mask, Vector
from minep_native.kernels.jit import FLAGS, NUMBER, entry, floats, kernel

# Columns of a state.
WEIGHT, PROFIT, PARENT, TAKEN = range(4)
# Columns of the greedy list of undecided items: totals before each, and whether it is whole.
_WHOLE = 2
OUT_OF_ROOM = -1.0


@kernel
def _list_undecided(
    weights: Vector, profits: Vector, whole: Mask, decided: int, greedy: Vector
) -> int:
    """List the divisible items and the whole ones from `decided` on. Returns how many."""
    count, greedy[0, WEIGHT], greedy[0, PROFIT] = 0, 0.0, 0.0
    for item in range(len(weights)):
        if item >= decided or not whole[item]:
            greedy[count, _WHOLE] = whole[item]
            greedy[count + 1, WEIGHT] = greedy[count, WEIGHT] + weights[item]
            greedy[count + 1, PROFIT] = greedy[count, PROFIT] + profits[item]
            count += 1
    return count


@kernel
def _fill(greedy: Vector, count: int, fitting: int, room: float) -> tuple[int, float, float]:
    """Return how many listed items fit, at most `fitting`; a profit attained; Dantzig's bound."""
    while greedy[fitting, WEIGHT] > room:
        fitting -= 1
    attained = bound = greedy[fitting, PROFIT]
    if fitting < count:
        weight = greedy[fitting + 1, WEIGHT] - greedy[fitting, WEIGHT]
        share = (room - greedy[fitting, WEIGHT]) / weight
        bound += share * (greedy[fitting + 1, PROFIT] - attained)
        if not greedy[fitting, _WHOLE]:
            attained = bound
    return fitting, attained, bound


@entry(
    *(floats(), floats(), FLAGS, NUMBER, NUMBER, NUMBER),
    *(floats(2, written=True), floats(2, written=True), floats(written=True)),
)
def pack(
    weights: Vector,
    profits: Vector,
    whole: Mask,
    capacity: float,
    wanted: float,
    rounding: float,
    states: Vector,
    greedy: Vector,
    shares: Vector,
) -> float:
    """Look for a profit above `wanted`, and write the share taken of each item if there is one.

    Returns an upper bound on the profit, or `OUT_OF_ROOM` if `states` is too short.
    """
    states[0, WEIGHT], states[0, PROFIT] = 0.0, 0.0
    begin, end, known, dropped = 0, 1, 0.0, 0.0
    for item in range(len(weights)):
        if not whole[item]:
            continue
        if end + 2 * (end - begin) > len(states):
            return OUT_OF_ROOM
        fitting = count = _list_undecided(weights, profits, whole, item + 1, greedy)
        without, within, top, best_profit = begin, begin, end, -1.0
        while without < end or within < end:  # merge the two lists, both sorted by weight
            takes = without == end or (
                within < end and states[within, WEIGHT] + weights[item] < states[without, WEIGHT]
            )
            parent = within if takes else without
            within, without = within + takes, without + (not takes)
            weight = states[parent, WEIGHT] + takes * weights[item]
            profit = states[parent, PROFIT] + takes * profits[item]
            if weight > capacity:
                break
            if profit <= best_profit:
                continue
            best_profit = profit
            fitting, attained, bound = _fill(greedy, count, fitting, capacity - weight)
            known = max(known, profit + attained)
            if profit + bound <= wanted or profit + bound < known - rounding:
                dropped = max(dropped, profit + bound)
                continue
            states[top, WEIGHT], states[top, PROFIT] = weight, profit
            states[top, PARENT], states[top, TAKEN] = parent, takes
            top += 1
        begin, end = end, top
        if begin == end:
            return dropped
    best = _finish(weights, profits, whole, capacity, states, begin, end, greedy, shares)
    return max(dropped, best)


@kernel
def _finish(
    weights: Vector,
    profits: Vector,
    whole: Mask,
    capacity: float,
    states: Vector,
    begin: int,
    end: int,
    greedy: Vector,
    shares: Vector,
) -> float:
    """Complete the best final state with divisible items, and trace its choices back."""
    fitting = count = _list_undecided(weights, profits, whole, len(weights), greedy)
    best, state = -np.inf, begin
    for candidate in range(begin, end):
        fitting, attained, _ = _fill(greedy, count, fitting, capacity - states[candidate, WEIGHT])
        if states[candidate, PROFIT] + attained > best:
            best, state = states[candidate, PROFIT] + attained, candidate
    room = capacity - states[state, WEIGHT]
    for item in range(len(weights)):
        if not whole[item]:
            shares[item] = min(max(room / weights[item], 0.0), 1.0)
            room -= weights[item]
    for item in range(len(weights) - 1, -1, -1):
        if whole[item]:
            shares[item], state = states[state, TAKEN], int(states[state, PARENT])
    return best
