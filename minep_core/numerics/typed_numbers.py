"""Floats as the numbers that were typed: 0.1 is a tenth and 1 / 17 a seventeenth, so ties hold."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np

from minep_core.numerics.arrays import Matrix, Vector

_SHORT_DIGITS = 12  # a decimal this short is preferred to any fraction
_MOST_DIGITS = 15  # a float with more was computed, not typed
#: About `q**2 * ulp` of all floats round from a fraction with a denominator up to q. A fraction is
#: accepted if that chance is below the first number, or below the second for a small denominator.
_CHANCE, _CHANCE_IF_SMALL = 1e-6, 1e-2
_SMALL_DENOMINATOR, _LARGEST_DENOMINATOR = 16, 10**6


def typed_fraction(value: float) -> Fraction | None:
    """Return the short decimal or simple fraction that rounds to a float, if there is one."""
    if not math.isfinite(value):
        return None
    text = repr(float(value))
    digits = len(text.partition("e")[0].replace(".", "").strip("-0"))
    if digits > _SHORT_DIGITS and value % 1:
        ulp = math.ulp(value)
        small = min(math.sqrt(_CHANCE_IF_SMALL / ulp), _SMALL_DENOMINATOR)
        largest = min(max(math.sqrt(_CHANCE / ulp), small, 1), _LARGEST_DENOMINATOR)
        if denominator := _denominator(value, largest):
            return Fraction(round(value * denominator), denominator)
    return Fraction(Decimal(text)) if digits <= _MOST_DIGITS else None


def _denominator(value: float, largest: float) -> int | None:
    """Try the continued fraction's convergents. `Fraction.limit_denominator` is much slower."""
    rest, before, denominator = abs(value) % 1, 0.0, 1.0
    while rest:
        whole, rest = divmod(1 / rest, 1)
        before, denominator = denominator, whole * denominator + before
        if not denominator <= largest:
            break
        if round(value * denominator) / denominator == value:
            return int(denominator)
    return None


def as_typed(values: Vector) -> Matrix:
    """Return an array of ints and fractions. A float that was not typed keeps its exact value."""
    distinct, places = np.unique(values, return_inverse=True)
    fractions = (typed_fraction(value) or Fraction(value) for value in distinct.tolist())
    exact = np.array([one.numerator if one.denominator == 1 else one for one in fractions], object)
    return exact[places.reshape(values.shape)]
