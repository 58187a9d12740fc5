"""Rules that give an operation's range from its operands'. Call them with NumPy's warnings off."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from minep_core.formula.outward import HUGE, TINY, ULP, Interval, marked, outward
from minep_core.numerics.tolerances import LIBRARY_ULPS


class Domain(NamedTuple):
    """The interval on which a function is defined."""

    least: float = -math.inf
    most: float = math.inf
    is_open: bool = False  #: the function has a pole at each finite end

    def __contains__(self, x: Any) -> bool:
        return bool(self.least < x < self.most if self.is_open else self.least <= x <= self.most)


def within(x: Interval, domain: Domain) -> Interval:
    """Cut the ranges down to a function's domain."""
    least, most, is_open = domain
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


def rising(
    function: Any, x: Interval, least: float = -math.inf, most: float = math.inf
) -> Interval:
    """Apply a rising function whose values lie between `least` and `most`."""
    found = outward(function(x.lower), function(x.upper), x, ulps=LIBRARY_ULPS)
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
    found = _positive_power(within(x, Domain(0.0)), y)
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
        return rising(lambda end: end**exponent, x)
    return rising(lambda end: end**exponent, absolute(x), 0.0)


def _positive_power(x: Interval, y: Interval) -> Interval:
    exponents = [y.lower] if y.lower is y.upper else [y.lower, y.upper]
    corners = [np.power(base + 0.0, end) for base in (x.lower, x.upper) for end in exponents]
    lower, upper = reduce(np.minimum, corners), reduce(np.maximum, corners)
    found = outward(lower, upper, x, y, ulps=LIBRARY_ULPS)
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


def wave(function: Any, x: Interval, crest: float) -> Interval:
    """Apply the sine or the cosine, which is 1 at `crest`."""
    ends = function(x.lower), function(x.upper)
    found = outward(np.minimum(*ends), np.maximum(*ends), x, ulps=LIBRARY_ULPS)
    lower = np.where(_passes(x, crest + math.pi, math.tau), -1.0, np.fmax(found.lower, -1.0))
    upper = np.where(_passes(x, crest, math.tau), 1.0, np.fmin(found.upper, 1.0))
    return marked(lower, upper, x)


def tangent(x: Interval) -> Interval:
    """Return the range of tan(x)."""
    found, pole = rising(np.tan, x), _passes(x, math.pi / 2, math.pi)
    lower, upper = np.where(pole, -np.inf, found.lower), np.where(pole, np.inf, found.upper)
    return Interval(lower, upper, x.empty, x.irregular | pole)


def extreme(pick: Any) -> Callable[..., Interval]:
    """Return the rule for the least or the greatest operand, as `pick` chooses of two."""

    def applied(*operands: Interval) -> Interval:
        lower = reduce(pick, (x.lower for x in operands))
        return marked(lower, reduce(pick, (x.upper for x in operands)), *operands)

    return applied


def _truth(surely: Any, possibly: Any, x: Interval, y: Interval) -> Interval:
    found = marked(surely * 1.0, possibly * 1.0, x, y)
    found.irregular = found.irregular | (surely != possibly)
    return found


def less(x: Interval, y: Interval, compare: Any = operator.lt) -> Interval:
    """Return the range of x < y, or of x <= y, as 1 or 0."""
    return _truth(compare(x.upper, y.lower), compare(x.lower, y.upper), x, y)


def equal(x: Interval, y: Interval) -> Interval:
    """Return the range of x == y, as 1 or 0."""
    surely = (x.lower == y.upper) & (x.upper == y.lower)
    return _truth(surely, (x.lower <= y.upper) & (y.lower <= x.upper), x, y)


def either(first: Any, second: Any, x: Interval, y: Interval) -> Interval:
    """Join x, in the boxes that `first` marks, and y, in those that `second` marks."""
    lower = np.minimum(np.where(first, x.lower, np.inf), np.where(second, y.lower, np.inf))
    upper = np.maximum(np.where(first, x.upper, -np.inf), np.where(second, y.upper, -np.inf))
    return Interval(np.minimum(lower, HUGE), np.maximum(upper, -HUGE))


def conditional(condition: Interval, x: Interval, y: Interval) -> Interval:
    """Return the range of x where the condition is not zero, and of y elsewhere."""
    lower, upper = condition.lower, condition.upper
    holds, fails = (lower != 0) | (upper != 0), (lower <= 0) & (upper >= 0)
    first, second = holds & np.logical_not(x.empty), fails & np.logical_not(y.empty)
    found = either(first, second, x, y)
    found.empty = condition.empty | ~(first | second)
    found.irregular = condition.irregular | holds & (fails | x.irregular) | fails & y.irregular
    return found


def logaddexp(x: Interval, y: Interval) -> Interval:
    """Return the range of log(exp(x) + exp(y)), which does not overflow."""
    ends = []
    for a, b in ((x.lower, y.lower), (x.upper, y.upper)):
        distance = np.fmax(abs(a - b), 0.0)  # two infinite ends are no distance apart
        ends.append((np.maximum(a, b), np.log1p(np.exp(-distance)), np.minimum(distance, 800)))
    (least, low, first), (most, high, second) = ends
    low, high = low * (1 - (16 + first) * ULP), high * (1 + (16 + second) * ULP) + TINY
    return outward(least + np.maximum(low - TINY, 0.0), most + high, x, y)
