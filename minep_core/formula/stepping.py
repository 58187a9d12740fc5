"""One operation on values with errors, in floats or with many digits."""

import math
import operator
from collections.abc import Callable
from functools import cache
from itertools import product
from typing import Any, NamedTuple, TypeAlias

from minep_core.formula.operations import COMPARISONS, OPERATIONS
from minep_core.numerics.tolerances import FORMULA_PRECISION, TYPED_REACH, UNDERFLOW, UNIT_ROUNDOFF
from minep_core.numerics.typed_numbers import typed_fraction

#: A value and a bound on its error. The value is NaN where a formula is undefined, and infinite
#: only where the true value lies beyond the floats. NaN with an infinite error may be defined.
Measured: TypeAlias = tuple[Any, Any]

UNDEFINED, UNKNOWN = (math.nan, 0.0), (math.nan, math.inf)
_LARGEST_ARGUMENT = 1e150  # beyond it, an exponential takes too long in any precision
_COMPARE = dict(zip(COMPARISONS, (operator.lt, operator.le, operator.eq), strict=True))


class Precision(NamedTuple):
    """An arithmetic."""

    library: Any  #: with the functions of `math`
    number: Callable[[float], Any]
    roundoff: Any
    #: Whether numbers are read as they were typed, so that 0.3 - 3 * 0.1 is zero.
    is_decimal: bool = False


FLOATS = Precision(math, float, UNIT_ROUNDOFF)


@cache
def many_digits(bits: int, *, is_decimal: bool) -> Precision:
    """Return an arithmetic with no limit on exponents."""
    import mpmath

    context = mpmath.MPContext()
    context.prec = bits

    def as_typed(x: float) -> Any:
        if (typed := typed_fraction(float(x))) is None:
            return context.mpf(repr(float(x)))
        return context.mpf(typed.numerator) / typed.denominator

    number = as_typed if is_decimal else context.mpf
    return Precision(context, number, context.ldexp(1, 2 - bits), is_decimal)


def decides(condition: Measured) -> bool:
    """Tell whether a condition is known well enough to choose a case."""
    value, error = condition
    return bool(value == value and (abs(value) > error or error <= FORMULA_PRECISION))


def step(operation: str, operands: list[Measured], precision: Precision) -> Measured:
    """Apply an operation. Where this precision cannot tell the result, it is `UNKNOWN`."""
    if operation == "if":
        if not decides(operands[0]):
            return UNKNOWN if operands[0][1] else UNDEFINED
        return operands[1 if operands[0][0] else 2]
    values, errors = zip(*operands, strict=True)
    if undefined := [error for value, error in operands if value != value]:
        return math.nan, min(undefined)
    try:
        value, error = _rule(operation, values, errors, precision)
    except (ArithmeticError, ValueError):
        return UNKNOWN
    is_lost = value == value and not (abs(value) < math.inf and error < math.inf)
    return UNKNOWN if is_lost else (value, error)


def _rule(operation: str, values: Any, errors: Any, precision: Precision) -> Measured:
    library, roundoff = precision.library, precision.roundoff
    if operation == "sum":
        value = library.fsum(values)
        error = sum(errors) + abs(library.fsum([*values, -value]))
        if precision is not FLOATS:  # its sums skip terms that are far too small to count
            error += roundoff * max(map(abs, values))
        return (0 * value if precision.is_decimal and abs(value) <= error else value), error
    if operation in ("negation", "abs"):
        return -values[0] if operation == "negation" else abs(values[0]), errors[0]
    if operation in ("min", "max"):
        sign = 1 if operation == "max" else -1
        best = max(sign * value for value in values)
        error = max(e - (best - sign * v) for v, e in zip(values, errors, strict=True))
        return sign * best, error
    if operation in COMPARISONS:
        (x, y), error = values, sum(errors)
        is_too_close = abs(x - y) <= error and error > FORMULA_PRECISION * max(1.0, abs(x), abs(y))
        return UNKNOWN if is_too_close else (precision.number(_COMPARE[operation](x, y)), 0.0)
    if operation == "product":
        (x, y), (dx, dy) = values, errors
        value, error = x * y, abs(x) * dy + abs(y) * dx + dx * dy
        if not ((x or dx) and (y or dy)) or not (error or _is_rounded_product(x, y, value)):
            return value, 0.0
        return value, error + _rounding(value, precision)
    if operation == "division":
        (x, y), (dx, dy) = values, errors
        if abs(y) <= dy:
            return UNKNOWN if dy else UNDEFINED
        value = x / y
        error = (dx + abs(value) * dy) / (abs(y) - dy)
        is_exact = not (dx or dy) and (not x or (abs(value) >= 1 and value % 1 == 0 == x % y))
        return value, 0.0 if is_exact and abs(x) < 2**53 else error + _rounding(value, precision)
    return _function(operation, values, errors, precision)


def _is_rounded_product(x: Any, y: Any, value: Any) -> bool:
    return not (abs(x) == 1 or abs(y) == 1 or (abs(value) < 2**53 and x % 1 == 0 == y % 1))


def _rounding(value: Any, precision: Precision) -> Any:
    return precision.roundoff * abs(value) + (UNDERFLOW if precision is FLOATS else 0)


def _function(operation: str, values: Any, errors: Any, precision: Precision) -> Measured:
    """Apply a function or a power, and see how far it moves when the operands do."""
    value = _applied(operation, values, precision)
    nearby, spread = [], 1 if value == value else TYPED_REACH
    if any(errors):
        reaches = [
            spread * e + 2 * precision.roundoff * abs(v) if e else 0
            for v, e in zip(values, errors, strict=True)
        ]
        corners = product(*({v - e, v + e} for v, e in zip(values, reaches, strict=True)))
        nearby = [_applied(operation, corner, precision) for corner in corners]
    defined = [other for other in nearby if other == other]
    x, dx = values[0], errors[0]
    is_near_pole = bool(dx) and (
        (operation == "power" and values[1] < 0 and abs(x) <= dx)
        or (operation == "tan" and abs(precision.library.cos(x)) <= 2 * dx)
        or (OPERATIONS[operation].domain.is_open and 0 < len(defined) < len(nearby))
    )
    if value != value:
        is_near_edge = defined or (operation == "power" and errors[1])
        return UNKNOWN if is_near_edge else UNDEFINED
    if is_near_pole:
        return UNKNOWN
    if not nearby and x in (0, 1) and value in (0, 1):
        return value, 0.0
    if operation == "power" and x < 0 and errors[1]:  # a whole exponent, as far as floats tell
        return value, abs(value) * (2 * FORMULA_PRECISION if precision is FLOATS else UNIT_ROUNDOFF)
    error = max((abs(other - value) for other in defined), default=0.0)
    if operation in ("sin", "cos"):
        error = min(dx, 2.0)
    return value, error + (8 if nearby else 4) * _rounding(value, precision)


def _applied(operation: str, values: Any, precision: Precision) -> Any:
    """Return NaN outside the function's domain, and raise `OverflowError` beyond its range."""
    library, x = precision.library, values[0]
    if operation == "power":
        y = values[1]
        if (x < 0 and y != library.floor(y)) or (x == 0 and y < 0):
            return math.nan
        if precision is not FLOATS and x and abs(y) > _LARGEST_ARGUMENT:
            return _applied("exp", [y * library.log(abs(x))], precision)
        return x**y
    if x not in OPERATIONS[operation].domain:
        return math.nan
    if precision is not FLOATS and abs(x) > _LARGEST_ARGUMENT:
        if operation in ("exp", "sinh", "cosh", "tanh"):  # as good as infinite, or as zero
            x = library.sign(x) * _LARGEST_ARGUMENT
        elif operation in ("sin", "cos", "tan") and abs(x) * precision.roundoff > 1:
            raise OverflowError
    return getattr(library, operation)(x)
