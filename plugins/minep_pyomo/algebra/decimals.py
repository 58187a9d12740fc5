"""Arithmetic on numbers as the modeller wrote them, so that 1024.1 - 1021.1 is 3.

A float stays a float until it is combined with another number. Results keep 60 digits.
"""

import math
from contextlib import AbstractContextManager
from decimal import Context, Decimal, localcontext
from functools import lru_cache
from numbers import Integral
from typing import Any, TypeAlias

from minep_core.reading import typed_fraction

Number: TypeAlias = Any  # an int, a float or a Decimal, which only this module may mix

ROUNDING = Decimal("1e-45")  # what is left of 1/3 + 2/3 - 1, with room to spare
_DIGITS = 60
#: Computed floats are read as multiples of its inverse if they can be. Fingerprints depend on it.
_COMMON_DENOMINATOR = math.lcm(*range(1, 17), 3600, 8760)


def exact_arithmetic() -> AbstractContextManager[Context]:
    """Return the context in which to call this module."""
    return localcontext(Context(prec=_DIGITS, traps=[]))


def number(value: Any) -> Number:
    """Return a number of any library as one of Python's."""
    if type(value) is float or type(value) is int:
        return value
    return int(value) if isinstance(value, Integral) else float(value)


def exact(value: Number) -> Number:
    """Return an int or a Decimal."""
    return _meant(value) if type(value) is float else value


@lru_cache(maxsize=1 << 14)
def _meant(value: float) -> Decimal:
    """Return the number that was typed, or else a decimal that rounds to this float."""
    if (typed := typed_fraction(value)) is not None:
        return Decimal(typed.numerator) / typed.denominator
    if value.is_integer() or not math.isfinite(value):
        return Decimal(value)
    numerator = round(value * _COMMON_DENOMINATOR)
    if numerator / _COMMON_DENOMINATOR == value:
        return Decimal(numerator) / _COMMON_DENOMINATOR
    return Decimal(repr(value))


def plus(first: Number, second: Number, noise: Decimal = ROUNDING) -> Number:
    """Add. A sum that cancels to less than the share `noise` of its parts is zero."""
    if not first or not second:
        return first or second
    if type(first) is int and type(second) is int:
        return first + second
    first = exact(first)
    total = first + exact(second)
    return 0 if abs(total) < noise * abs(first) else total


def times(first: Number, second: Number) -> Number:
    """Multiply."""
    if type(first) is int and -1 <= first <= 1:
        return first * second
    if type(second) is int and -1 <= second <= 1:
        return first * second
    return exact(first) * exact(second)


def over(first: Number, second: Number) -> Number:
    """Divide by a number other than zero."""
    return times(first, second) if second in (1, -1) else Decimal(exact(first)) / exact(second)


def is_whole(value: Number) -> bool:
    """Tell whether a number is an integer, up to the rounding of 60 digits."""
    return math.isfinite(value) and not plus(value, -round(value))
