"""One coordinate: h(t) = curve (t-z)^2 + slope (t-z) + pen(|t|) on [low, high], piece by piece."""

import numpy as np

from minep_core.plugin import Vector
from minep_native.kernels.data import HEIGHT, SLOPE, START
from minep_native.kernels.jit import inlined, kernel
from minep_native.kernels.tolerances import FEW_ROUNDINGS, PADDING

_CHORD_STEPS = 6


@inlined
def table_of(tables: Vector, k: int) -> Vector:
    return tables[min(k, len(tables) - 1)]


@kernel
def piece_at(table: Vector, size: float) -> int:
    piece = 0
    while table[START, piece + 1] <= size:
        piece += 1
    return piece


@kernel
def penalty(table: Vector, t: float) -> float:
    piece = piece_at(table, abs(t))
    return table[HEIGHT, piece] + table[SLOPE, piece] * (abs(t) - table[START, piece])


@kernel
def _lowest_upwards(
    curve: float, slope: float, z: float, low: float, high: float, whole: bool, table: Vector
) -> tuple[float, float]:
    """Minimise h where 0 <= low <= high."""
    best_t, best = low, np.inf
    half_inverse = 0.5 / curve
    piece = piece_at(table, low)
    while table[START, piece] <= high:
        start, rise = table[START, piece], table[SLOPE, piece]
        left, right = max(low, start), min(high, table[START, piece + 1])
        if whole:
            left, right = np.ceil(left), np.floor(right)
        if left <= right:
            if curve > 0:
                t = z - (slope + rise) * half_inverse
                t = min(max(np.rint(t) if whole else t, left), right)
            else:  # a concave piece is lowest at an end; its chord has this slope
                t = left if curve * (left + right - 2 * z) + slope + rise >= 0 else right
            value = (curve * (t - z) + slope) * (t - z) + table[HEIGHT, piece] + rise * (t - start)
            if value < best:
                best_t, best = t, value
            if curve >= 0 and slope + 2 * curve * (right - z) >= 0:
                break  # from here on both the parabola and the penalty rise
        piece += 1
    return best_t, best


@kernel
def lowest(
    curve: float, slope: float, z: float, low: float, high: float, whole: bool, table: Vector
) -> tuple[float, float]:
    """Return the exact minimiser of h, and its value."""
    up, down = high > 0 or low == 0, low < 0
    if up and down and curve >= 0:  # only the side on which the parabola falls can beat t = 0
        up = slope - 2 * curve * z < 0
        down = not up
    best_t, best = 0.0, np.inf
    if up:
        best_t, best = _lowest_upwards(curve, slope, z, max(low, 0.0), high, whole, table)
    if down:
        t, value = _lowest_upwards(curve, -slope, -z, max(-high, 0.0), -low, whole, table)
        if value < best:
            best_t, best = -t, value
    return best_t, best


@kernel
def lowest_relaxed(
    diagonal: float,
    shift: float,
    slope: float,
    z: float,
    low: float,
    high: float,
    whole: bool,
    table: Vector,
) -> tuple[float, float]:
    """Minimise (diagonal - shift)(t-z)^2 plus the convex envelope of h, whose curve is `shift`.

    Returns t and the envelope's penalty there. The envelope joins quadratic, penalty and
    integrality: it is h itself, but for chords between two of its points, a and b.
    """
    rest = diagonal - shift
    a = t = lowest(diagonal, slope, z, low, high, whole, table)[0]
    b, penalty_a = a, penalty(table, a)
    envelope = penalty_b = penalty_a
    for _ in range(_CHORD_STEPS if rest > 0 else 0):
        tilt = slope + 2 * diagonal * (t - z)  # of the whole smooth part, at t
        c, value = lowest(shift, tilt, t, low, high, whole, table)
        if value >= envelope - 1e-13 * abs(envelope) or abs(c - t) <= 1e-12 * abs(t):
            break
        if t == a or (t != b and (c > t) == (b > t)):
            b, penalty_b = c, penalty(table, c)
        else:
            a, penalty_a = c, penalty(table, c)
        if a == b:
            return a, penalty_a
        chord = shift * (a + b - 2 * z) + (penalty_b - penalty_a) / (b - a)
        t = min(max(z - (slope + chord) / (2 * rest), min(a, b)), max(a, b))
        envelope = (
            penalty_a + (penalty_b - penalty_a) * (t - a) / (b - a) + shift * (t - a) * (b - t)
        )
    return t, envelope


@kernel
def _kept_upwards(
    curve: float, slope: float, z: float, low: float, high: float, level: float, table: Vector
) -> tuple[float, float]:
    """Enclose the t with h(t) <= level, where 0 <= low. It is empty if first > last."""
    first, last = np.inf, -np.inf
    piece = piece_at(table, low)
    while table[START, piece] <= high and low <= high:
        start, rise = table[START, piece], table[SLOPE, piece]
        left, right = max(low, start) - z, min(high, table[START, piece + 1]) - z
        # On this piece h - level = curve d^2 + linear d + constant, in d = t - z.
        linear, constant = slope + rise, table[HEIGHT, piece] + rise * (z - start) - level
        piece += 1
        if curve > 0:
            discriminant = linear * linear * (1 + FEW_ROUNDINGS) - 4 * curve * constant
            if discriminant < 0:
                continue
            far = -0.5 * (linear + np.copysign(np.sqrt(discriminant), linear))
            one, other = far / curve, constant / far if far != 0 else 0.0
            left, right = max(left, min(one, other)), min(right, max(one, other))
        else:  # the chord lies below a concave piece
            linear, constant = linear + curve * (left + right), constant - curve * left * right
            if linear > 0:
                right = min(right, -constant / linear)
            elif linear < 0:
                left = max(left, -constant / linear)
            elif constant > 0:
                continue
        padding = PADDING * (abs(left) + abs(right)) + FEW_ROUNDINGS * abs(z)
        if left <= right + padding and padding < np.inf:
            first, last = min(first, z + left - padding), max(last, z + right + padding)
    return first, last


@kernel
def kept_range(
    curve: float, slope: float, z: float, low: float, high: float, level: float, table: Vector
) -> tuple[float, float]:
    """Return a range within [low, high] that holds every t with h(t) <= level."""
    first, last = _kept_upwards(curve, slope, z, max(low, 0.0), high, level, table)
    if low < 0:
        near, far = _kept_upwards(curve, -slope, -z, max(-high, 0.0), -low, level, table)
        first, last = min(first, -far), max(last, -near)
    return max(first, low), min(last, high)


@kernel
def least_rise(table: Vector, start: float, end: float) -> float:
    """Return the penalty's least slope on the way up from `start` to `end`; p is concave."""
    if start >= 0:
        return table[SLOPE, piece_at(table, end)]
    return -table[SLOPE, piece_at(table, max(-end, 0.0))]
