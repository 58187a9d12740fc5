"""Intervals on arrays, whose sums and products are rounded outward."""

import math
import sys
from typing import Any

import numpy as np

from minep_core.formula.rounded import error_of
from minep_core.numerics.tolerances import PRODUCT_ULPS, TYPED_REACH

ULP = 2.0**-52
TINY, HUGE = 1e-307, sys.float_info.max


class Interval:
    """Ranges that hold a formula's values, wherever in each box it is defined.

    `empty` marks the boxes in which it is surely defined nowhere, and whose ranges mean nothing.
    `irregular` marks those in which it may be undefined somewhere, or may jump.
    """

    __slots__ = ("empty", "irregular", "lower", "upper")
    __array_ufunc__ = None

    def __init__(self, lower: Any, upper: Any, empty: Any = False, irregular: Any = False) -> None:
        self.lower, self.upper, self.empty, self.irregular = lower, upper, empty, irregular

    @classmethod
    def of(cls, number: "Interval | float") -> "Interval":
        """Return the range of a constant, with the error of one that was worked out."""
        if isinstance(number, Interval):
            return number
        value, error = np.float64(number), TYPED_REACH * error_of(number)
        if not math.isfinite(value):
            return cls(np.float64(0), np.float64(0), True, True)
        return outward(value - error, value + error) if error else cls(value, value)

    def __neg__(self) -> "Interval":
        return Interval(-self.upper, -self.lower, self.empty, self.irregular)

    def __add__(self, other: "Interval | float") -> "Interval":
        other = Interval.of(other)
        return outward(self.lower + other.lower, self.upper + other.upper, self, other)

    def __sub__(self, other: "Interval | float") -> "Interval":
        return self + -Interval.of(other)

    def __rsub__(self, other: float) -> "Interval":
        return -self + other

    def __mul__(self, other: "Interval | float") -> "Interval":
        if type(other) is float and abs(other) == 1:
            return self if other > 0 else -self
        other = Interval.of(other)
        try:
            with np.errstate(under="raise"):
                return outward(*_products(self, other), self, other, ulps=PRODUCT_ULPS)
        except FloatingPointError:
            lower, upper = _products(self, other)
        rises, falls = (self.upper > 0, other.upper > 0), (self.lower < 0, other.lower < 0)
        lower = lower - TINY * (rises[0] & falls[1] | falls[0] & rises[1])
        upper = upper + TINY * (rises[0] & rises[1] | falls[0] & falls[1])
        return outward(lower, upper, self, other, ulps=PRODUCT_ULPS)

    __radd__, __rmul__ = __add__, __mul__


def _products(x: Interval, y: Interval) -> tuple[Any, Any]:
    """Return the least and greatest product of ends. An infinite end times zero is zero."""
    if isinstance(y.lower, float) and y.lower == y.upper != 0:
        ends = x.lower * y.lower, x.upper * y.lower
        return ends if y.lower > 0 else (ends[1], ends[0])
    a, b, c, d = x.lower * y.lower, x.lower * y.upper, x.upper * y.lower, x.upper * y.upper
    lower, upper = np.fmin(np.fmin(a, b), np.fmin(c, d)), np.fmax(np.fmax(a, b), np.fmax(c, d))
    if (lost := np.isnan(lower)).any():
        return np.where(lost, 0.0, lower), np.where(lost, 0.0, upper)
    return lower, upper


def outward(lower: Any, upper: Any, *operands: Interval, ulps: int = 1) -> Interval:
    """Widen by a share, so that a zero stays one. An overflow stands for a finite number."""
    lower, upper = np.minimum(lower, HUGE), np.maximum(upper, -HUGE)
    share = ulps * ULP
    return marked(lower - abs(lower) * share, upper + abs(upper) * share, *operands)


def marked(lower: Any, upper: Any, *operands: Interval) -> Interval:
    """Return these ranges, empty and irregular wherever an operand is."""
    empty = irregular = False
    for operand in operands:
        empty, irregular = empty | operand.empty, irregular | operand.irregular
    return Interval(lower, upper, empty, irregular)
