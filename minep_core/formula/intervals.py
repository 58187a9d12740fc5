"""The range of each operation, from those of its operands. Call it with NumPy's warnings off."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from minep_core.formula.outward import HUGE, TINY, ULP, Interval, marked, outward

_LIBRARY_ULPS = 6  # NumPy's vectorised functions are within 4


def _within(x: Interval, least: float, most: float, *, is_open: bool = False) -> Interval:
    """Cut the ranges down to a function's domain."""
    if is_open:
        empty, irregular = (x.upper <= least) | (x.lower >= most), x.lower <= least
        irregular = irregular | (x.upper >= most) if most < math.inf else irregular
    else:
        empty = (x.upper < least) | (x.lower > most)
        irregular = (x.lower < least) | (x.upper > most)
    if not irregular.any():
        return x
    lower, upper = (np.minimum(np.maximum(end, least), most) + 0.0 for end in (x.lower, x.upper))
    return Interval(lower, upper, x.empty | empty, x.irregular | irregular)


def _rising(
    function: Any, x: Interval, least: float = -math.inf, most: float = math.inf
) -> Interval:
    """Apply a rising function whose values lie between `least` and `most`."""
    found = outward(function(x.lower), function(x.upper), x, ulps=_LIBRARY_ULPS)
    found.lower = np.maximum(found.lower - TINY * (x.lower != 0), least)
    found.upper = np.minimum(found.upper + TINY * (x.upper != 0), most)
    return found


def absolute(x: Interval) -> Interval:
    """Return the range of |x|."""
    return marked(np.maximum(np.maximum(x.lower, -x.upper), 0.0), np.maximum(-x.lower, x.upper), x)


def reciprocal(x: Interval) -> Interval:
    """Return the range of 1 / x."""
    lower, upper = 1 / x.upper, 1 / x.lower
    if (touches := (x.lower <= 0) & (x.upper >= 0)).any():
        lower = np.where(touches & ((x.lower < 0) | (x.upper == 0)), -np.inf, lower)
        upper = np.where(touches & ((x.upper > 0) | (x.lower == 0)), np.inf, upper)
        x = Interval(0, 0, x.empty | (x.lower == 0) & (x.upper == 0), x.irregular | touches)
    return outward(lower, upper, x, ulps=4)  # the inverse of the largest floats has fewer digits


def power(x: Interval, exponent: Interval | float) -> Interval:
    """Return the range of x ** exponent. A negative base needs a whole exponent."""
    y = Interval.of(exponent)
    if np.ndim(y.lower) == 0 and y.lower == y.upper and y.lower % 1 == 0:
        found = _whole_power(x, float(y.lower))
        return marked(found.lower, found.upper, found, y)
    found = _positive_power(_within(x, 0.0, math.inf), y)
    if not (signed := (x.lower < 0) & (np.floor(y.upper) >= y.lower)).any():
        return found
    most = _positive_power(absolute(x), y).upper
    lower, upper = np.where(signed, -most, found.lower), np.where(signed, most, found.upper)
    return Interval(lower, upper, x.empty | y.empty | found.empty & ~signed, found.irregular)


def _whole_power(x: Interval, exponent: float) -> Interval:
    if exponent < 0:
        return _whole_power(reciprocal(x), -exponent)
    if exponent in (0, 1):
        return x if exponent else marked(np.float64(1), np.float64(1), x)
    if exponent % 2:
        return _rising(lambda end: end**exponent, x)
    return _rising(lambda end: end**exponent, absolute(x), 0.0)


def _positive_power(x: Interval, y: Interval) -> Interval:
    exponents = [y.lower] if y.lower is y.upper else [y.lower, y.upper]
    corners = [np.power(base + 0.0, end) for base in (x.lower, x.upper) for end in exponents]
    lower, upper = reduce(np.minimum, corners), reduce(np.maximum, corners)
    found = outward(lower, upper, x, y, ulps=_LIBRARY_ULPS)
    found.lower, found.upper = np.maximum(found.lower - TINY, 0.0), found.upper + TINY
    if np.any(y.lower <= 0):
        found.empty = found.empty | (x.upper == 0) & (y.upper < 0)
        found.irregular = found.irregular | (x.lower == 0) & (y.lower <= 0)
    return found


def _passes(x: Interval, phase: float, period: float) -> Any:
    """Tell whether the range may hold `phase` plus a multiple of `period`."""
    first, last = (x.lower - phase) / period, (x.upper - phase) / period
    slack = 8 * ULP * (1 + np.maximum(abs(first), abs(last)))
    return (np.floor(last + slack) >= first - slack) & (x.lower < x.upper)


def _wave(function: Any, x: Interval, crest: float) -> Interval:
    ends = function(x.lower), function(x.upper)
    found = outward(np.minimum(*ends), np.maximum(*ends), x, ulps=_LIBRARY_ULPS)
    lower = np.where(_passes(x, crest + math.pi, math.tau), -1.0, np.fmax(found.lower, -1.0))
    upper = np.where(_passes(x, crest, math.tau), 1.0, np.fmin(found.upper, 1.0))
    return marked(lower, upper, x)


def _tangent(x: Interval) -> Interval:
    found, pole = _rising(np.tan, x), _passes(x, math.pi / 2, math.pi)
    lower, upper = np.where(pole, -np.inf, found.lower), np.where(pole, np.inf, found.upper)
    return Interval(lower, upper, x.empty, x.irregular | pole)


def _extreme(pick: Any) -> Callable[..., Interval]:
    def applied(*operands: Interval) -> Interval:
        lower = reduce(pick, (x.lower for x in operands))
        return marked(lower, reduce(pick, (x.upper for x in operands)), *operands)

    return applied


def _truth(surely: Any, possibly: Any, x: Interval, y: Interval) -> Interval:
    found = marked(surely * 1.0, possibly * 1.0, x, y)
    found.irregular = found.irregular | (surely != possibly)
    return found


def _equal(x: Interval, y: Interval) -> Interval:
    surely = (x.lower == y.upper) & (x.upper == y.lower)
    return _truth(surely, (x.lower <= y.upper) & (y.lower <= x.upper), x, y)


def either(first: Any, second: Any, x: Interval, y: Interval) -> Interval:
    """Join x, in the boxes that `first` marks, and y, in those that `second` marks."""
    lower = np.minimum(np.where(first, x.lower, np.inf), np.where(second, y.lower, np.inf))
    upper = np.maximum(np.where(first, x.upper, -np.inf), np.where(second, y.upper, -np.inf))
    return Interval(np.minimum(lower, HUGE), np.maximum(upper, -HUGE))


def branches(condition: Interval) -> tuple[Any, Any]:
    """Tell where a condition may hold, and where it may fail."""
    lower, upper = condition.lower, condition.upper
    return (lower != 0) | (upper != 0), (lower <= 0) & (upper >= 0)


def _conditional(condition: Interval, x: Interval, y: Interval) -> Interval:
    holds, fails = branches(condition)
    first, second = holds & np.logical_not(x.empty), fails & np.logical_not(y.empty)
    found = either(first, second, x, y)
    found.empty = condition.empty | ~(first | second)
    found.irregular = condition.irregular | holds & (fails | x.irregular) | fails & y.irregular
    return found


def _logaddexp(x: Interval, y: Interval) -> Interval:
    """Return the range of log(exp(x) + exp(y)), which does not overflow."""
    ends = []
    for a, b in ((x.lower, y.lower), (x.upper, y.upper)):
        distance = np.fmax(abs(a - b), 0.0)  # two infinite ends are no distance apart
        ends.append((np.maximum(a, b), np.log1p(np.exp(-distance)), np.minimum(distance, 800)))
    (least, low, first), (most, high, second) = ends
    low, high = low * (1 - (16 + first) * ULP), high * (1 + (16 + second) * ULP) + TINY
    return outward(least + np.maximum(low - TINY, 0.0), most + high, x, y)


#: The range of each operation, and of `logaddexp`, from the ranges of its operands.
RULES: dict[str, Callable[..., Interval]] = {
    "sum": lambda x, *others: sum(others, x),
    "product": lambda x, y: x * y,
    "division": lambda x, y: x * reciprocal(y),
    "negation": lambda x: -x,
    "power": power,
    "abs": absolute,
    "exp": lambda x: _rising(np.exp, x, 0.0),
    "log": lambda x: _rising(np.log, _within(x, 0.0, math.inf, is_open=True)),
    "log10": lambda x: _rising(np.log10, _within(x, 0.0, math.inf, is_open=True)),
    "sqrt": lambda x: _rising(np.sqrt, _within(x, 0.0, math.inf), 0.0),
    "sin": lambda x: _wave(np.sin, x, math.pi / 2),
    "cos": lambda x: _wave(np.cos, x, 0.0),
    "tan": _tangent,
    "sinh": lambda x: _rising(np.sinh, x),
    "cosh": lambda x: _rising(np.cosh, absolute(x), 1.0),
    "tanh": lambda x: _rising(np.tanh, x, -1.0, 1.0),
    "asin": lambda x: _rising(np.arcsin, _within(x, -1.0, 1.0)),
    "acos": lambda x: _rising(lambda end: np.arccos(-end), _within(-x, -1.0, 1.0), 0.0),
    "atan": lambda x: _rising(np.arctan, x),
    "asinh": lambda x: _rising(np.arcsinh, x),
    "acosh": lambda x: _rising(np.arccosh, _within(x, 1.0, math.inf), 0.0),
    "atanh": lambda x: _rising(np.arctanh, _within(x, -1.0, 1.0, is_open=True)),
    "min": _extreme(np.minimum),
    "max": _extreme(np.maximum),
    "less": lambda x, y: _truth(x.upper < y.lower, x.lower < y.upper, x, y),
    "less_equal": lambda x, y: _truth(x.upper <= y.lower, x.lower <= y.upper, x, y),
    "equal": _equal,
    "if": _conditional,
    "logaddexp": _logaddexp,
}
