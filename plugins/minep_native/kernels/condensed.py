"""Sweeps over some variables, on a copy of their coupling that is small enough for the cache.

`effects[k, j]` is the change in slope k for a unit of variable j, and every curve is positive.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from minep_core.plugin import Indices, Mask, Vector
from minep_native.kernels.data import add_multiple
from minep_native.kernels.jit import (
    FLAGS,
    NUMBER,
    POSITIONS,
    SINGLES,
    entry,
    floats,
    kernel,
    vector_kernel,
)

Singles: TypeAlias = NDArray[Any]  # in single precision

# Rows of the table, which has a column for each variable.
VALUE, SLOPE, CURVE, LOWER, UPPER, _BEFORE, _KEPT_VALUE, _KEPT_SLOPE, TABLE_ROWS = range(9)

_MOST_ROUNDS = 50
_FOLLOWING_SWEEPS = 3  # in which a player's other variables answer an integer's step
_NEARLY_SETTLED = 1e-4  # of the largest gain; from there on joint moves are tried
# Shares of an integer's curve: the most that its step may lose, and the least that must be gained.
_MOST_LOSS, _LEAST_GAIN = 0.25, 1e-6


class _Turn(NamedTuple):
    """The condensed game, and the range of the variables of the player who moves."""

    effects: Singles
    integer: Mask
    table: Vector
    first: int
    end: int


@entry(floats(2), POSITIONS, POSITIONS, NUMBER, SINGLES)
def gather(
    matrix: Vector, places: Indices, chosen: Indices, factor: float, effects: Singles
) -> None:
    """Set `effects[k, places[j]]` to `factor * matrix[j, chosen[k]]`, where j has a place."""
    rows, count = np.empty(len(places), np.intp), 0
    for j in range(len(places)):
        rows[count] = j
        count += places[j] >= 0
    quarter = (count + 3) // 4
    for i in range(quarter):  # four distant rows at once, to hide the memory's latency
        a, b = rows[i], rows[min(i + quarter, count - 1)]
        c, d = rows[min(i + 2 * quarter, count - 1)], rows[min(i + 3 * quarter, count - 1)]
        targets = places[a], places[b], places[c], places[d]
        _pick(matrix, (a, b, c, d), chosen, factor, effects, targets)


@kernel
def _pick(
    matrix: Vector,
    rows: tuple[int, ...],
    chosen: Indices,
    factor: float,
    effects: Singles,
    targets: tuple[int, ...],
) -> None:
    for k in range(len(chosen)):
        for m in range(4):  # unsigned indices need no test for wrapping around
            value = matrix[np.uintp(rows[m]), np.uintp(chosen[k])]
            effects[k, np.uintp(targets[m])] = factor * value


@vector_kernel
def _add_products(target: Vector, matrix: Singles, vector: Singles) -> None:
    """Add `matrix @ vector`, which is summed in single precision, four rows at a time."""
    last = len(target) - 1
    for k in range(0, len(target), 4):
        a, b = matrix[k], matrix[min(k + 1, last)]
        c, d = matrix[min(k + 2, last)], matrix[min(k + 3, last)]
        p = q = r = s = np.float32(0)
        for j in range(len(vector)):
            p, q = p + a[j] * vector[j], q + b[j] * vector[j]
            r, s = r + c[j] * vector[j], s + d[j] * vector[j]
        sums = p, q, r, s
        for m in range(min(4, len(target) - k)):
            target[k + m] += sums[m]


@kernel
def _move(turn: _Turn, k: int, value: float) -> float:
    """Set a variable, keep the player's own slopes up to date, and return the gain."""
    table, first, end = turn.table, turn.first, turn.end
    step, slope, curve = value - table[VALUE, k], table[SLOPE, k], table[CURVE, k]
    add_multiple(table[SLOPE, first:end], step, turn.effects[k, first:end])
    table[VALUE, k], table[SLOPE, k] = value, slope + 2 * curve * step
    return -step * (slope + curve * step)


@kernel
def _best(turn: _Turn, k: int, slope: float) -> tuple[float, float]:
    """Return a variable's best value under this slope, and the gain from moving there."""
    table = turn.table
    now, curve = table[VALUE, k], table[CURVE, k]
    best = now - 0.5 * slope / curve
    best = min(max(np.rint(best) if turn.integer[k] else best, table[LOWER, k]), table[UPPER, k])
    return best, (now - best) * (slope + curve * (best - now))


@kernel
def _sweep(turn: _Turn, held: int) -> float:
    """Move each of the player's variables but `held` to its best value, and return the gain."""
    gained = 0.0
    for k in range(turn.first, turn.end):
        best, gain = _best(turn, k, turn.table[SLOPE, k])
        if gain > 0 and k != held:
            gained += _move(turn, k, best)
    return gained


@kernel
def _is_promising(turn: _Turn, k: int, step: float) -> bool:
    """Tell whether the player's other variables, each on its own, make up much of a step's loss."""
    table, regained = turn.table, 0.0
    loss = table[CURVE, k] + step * table[SLOPE, k]
    is_allowed = table[LOWER, k] <= table[VALUE, k] + step <= table[UPPER, k]
    if not (is_allowed and loss < _MOST_LOSS * table[CURVE, k]):
        return False
    for j in range(turn.first, turn.end):
        if j != k:
            regained += _best(turn, j, table[SLOPE, j] + step * turn.effects[k, j])[1]
    return 2 * regained > loss


@kernel
def _move_jointly(turn: _Turn) -> float:
    """Step each integer that would lose little, and keep that if the others more than make up.

    A sweep overlooks such moves, and the certificate would fail on them.
    """
    table, gained = turn.table, 0.0
    for k in range(turn.first, turn.end):
        step = -1.0 if table[SLOPE, k] > 0 else 1.0
        if turn.integer[k] and _is_promising(turn, k, step):
            for j in range(turn.first, turn.end):
                table[_KEPT_VALUE, j], table[_KEPT_SLOPE, j] = table[VALUE, j], table[SLOPE, j]
            gain = _move(turn, k, table[VALUE, k] + step)
            for _ in range(_FOLLOWING_SWEEPS):
                gain += _sweep(turn, k)
            if gain > _LEAST_GAIN * table[CURVE, k]:
                gained += gain
                continue
            for j in range(turn.first, turn.end):
                table[VALUE, j], table[SLOPE, j] = table[_KEPT_VALUE, j], table[_KEPT_SLOPE, j]
    return gained


@kernel
def _update_slopes(turn: _Turn, steps: Singles) -> None:
    """Add the others' latest `steps` to the player's slopes."""
    table, first, end = turn.table, turn.first, turn.end
    for k in range(first, end):
        steps[k], table[_BEFORE, k] = 0.0, table[VALUE, k]
    _add_products(table[SLOPE, first:end], turn.effects[first:end], steps)


@entry(SINGLES, FLAGS, POSITIONS, floats(2, written=True), floats(), floats(written=True), NUMBER)
def play(
    effects: Singles,
    integer: Mask,
    ends: Indices,
    table: Vector,
    last_steps: Vector,
    gains: Vector,
    gap: float,
) -> bool:
    """Play rounds, adding to `gains`, and tell whether they came to one in which none beat `gap`.

    `ends` part the players. Each slope is as of its player's move in the round of `last_steps`.
    """
    steps: Singles = np.empty(len(integer), np.float32)
    for k in range(len(steps)):
        steps[k] = last_steps[k]
    peak, jointly, is_checked = 0.0, False, False
    for _ in range(_MOST_ROUNDS):
        largest, is_checked = 0.0, is_checked or jointly
        for i in range(len(gains)):
            turn = _Turn(effects, integer, table, ends[i], ends[i + 1])
            _update_slopes(turn, steps)
            gain = _sweep(turn, turn.end) + (_move_jointly(turn) if jointly else 0.0)
            gains[i], largest = gains[i] + gain, max(largest, gain)
            for k in range(turn.first, turn.end):
                steps[k] = table[VALUE, k] - table[_BEFORE, k]
                is_checked &= not (integer[k] and steps[k] != 0)
        if is_checked and largest <= gap:
            return True
        peak = max(peak, largest)
        jointly = not is_checked and largest <= max(gap, _NEARLY_SETTLED * peak)
    return False
