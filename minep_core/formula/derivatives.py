"""Each atom's value, slopes and bend from those of its operands, in either arithmetic.

At a kink the slope covers both sides, and the bend is infinite in the kink's direction.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from minep_core.formula.sums import Atom, worked


class Jet(NamedTuple):
    """A value and its derivatives. One that is None is zero, or was not asked for."""

    value: Any
    slope: Any = None  #: a row for each variable
    bend: Any = None  #: the second derivative, for a function of one variable


def plus(*terms: Any) -> Any:
    """Add, with None for zero."""
    given = [term for term in terms if term is not None]
    return sum(given[1:], given[0]) if given else None


def times(x: Any, y: Any) -> Any:
    """Multiply, with None for zero."""
    return None if x is None or y is None else x * y


def _inverse_root(f: Any, x: Any, sign: float, shift: float, exponent: float) -> Any:
    return f.power(f.power(x, 2.0) * sign + shift, exponent)


def _arc(sign: float, shift: float, exponent: float, scale: float = 1.0) -> tuple[Any, Any]:
    """Return the derivatives of a function whose first is scale (sign x^2 + shift)^exponent."""
    factor = 2 * exponent * sign * scale
    return (
        lambda f, x, v: _inverse_root(f, x, sign, shift, exponent) * scale,
        lambda f, x, v: _inverse_root(f, x, sign, shift, exponent - 1) * x * factor,
    )


# The first and second derivative, from the arithmetic, the operand and the value.
_SMOOTH: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    "exp": (lambda f, x, v: v, lambda f, x, v: v),
    "log": (lambda f, x, v: f.power(x, -1.0), lambda f, x, v: -f.power(x, -2.0)),
    "xlogx": (lambda f, x, v: f.log(x) + 1.0, lambda f, x, v: f.power(x, -1.0)),
    "sin": (lambda f, x, v: f.cos(x), lambda f, x, v: -v),
    "cos": (lambda f, x, v: -f.sin(x), lambda f, x, v: -v),
    "tan": (lambda f, x, v: f.power(v, 2.0) + 1.0, lambda f, x, v: (f.power(v, 3.0) + v) * 2.0),
    "sinh": (lambda f, x, v: f.cosh(x), lambda f, x, v: v),
    "cosh": (lambda f, x, v: f.sinh(x), lambda f, x, v: v),
    "tanh": (
        lambda f, x, v: f.power(f.cosh(x), -2.0),
        lambda f, x, v: f.power(f.cosh(x), -2.0) * v * -2.0,
    ),
    "asin": _arc(-1.0, 1.0, -0.5),
    "acos": _arc(-1.0, 1.0, -0.5, -1.0),
    "atan": _arc(1.0, 1.0, -1.0),
    "asinh": _arc(1.0, 1.0, -0.5),
    "acosh": _arc(1.0, -1.0, -0.5),
    "atanh": _arc(-1.0, 1.0, -1.0),
}


def jet_of(atom: Atom, operands: list[Jet], f: Any, order: int) -> Jet:
    """Evaluate an atom in the arithmetic `f`, with derivatives up to this order."""
    operation, x, y = atom.operation, operands[0], operands[-1]
    if operation == "product":
        return _product(x, y, order)
    if operation == "scaled":
        return _scaled(x, y, f, order)
    value = getattr(f, operation)(*(operand.value for operand in operands))
    if all(operand.slope is None for operand in operands):
        return Jet(value)
    if operation == "abs":
        return _largest(value, x, Jet(*(times(part, -1.0) for part in x)), f, order)
    if operation == "max":
        return _largest(value, x, y, f, order)
    if operation == "if":
        least, most = f.ends(x.value)
        return _either(value, most > 0, least <= 0, operands[1], y, f, order)
    if operation == "logaddexp":
        return _log_sum(value, x, y, f, order)
    if operation == "power":
        return _power(value, x, y, atom, f, order)
    first, second = _SMOOTH[operation]
    bend = second(f, x.value, value) if order > 1 else None
    return _chained(value, x, first(f, x.value, value), bend, f)


def _chained(value: Any, x: Jet, slope: Any, bend: Any, f: Any) -> Jet:
    if bend is not None:
        bend = plus(bend * f.power(x.slope, 2.0), times(slope, x.bend))
    return Jet(value, slope * x.slope, bend)


def _product(x: Jet, y: Jet, order: int) -> Jet:
    slope, bend = plus(times(x.value, y.slope), times(y.value, x.slope)), None
    if order > 1:
        cross = times(times(x.slope, y.slope), 2.0)
        bend = plus(times(x.value, y.bend), times(y.value, x.bend), cross)
    return Jet(x.value * y.value, slope, bend)


def _scaled(m: Jet, a: Jet, f: Any, order: int) -> Jet:
    """The exponential is factored out, so that the slope's sign is known even far out."""
    size, bend = f.exp(a.value), None
    if order > 1:
        square = None if a.slope is None else f.power(a.slope, 2.0)
        cross = times(times(m.slope, a.slope), 2.0)
        bend = times(size, plus(m.bend, cross, times(m.value, plus(a.bend, square))))
    return Jet(size * m.value, times(size, plus(m.slope, times(m.value, a.slope))), bend)


def _power(value: Any, x: Jet, y: Jet, atom: Atom, f: Any, order: int) -> Jet:
    if atom.operands[1].terms:
        by_base = times(y.value * f.power(x.value, y.value - 1.0), x.slope)
        slope = plus(by_base, times(value * f.log(x.value), y.slope))
        return Jet(value, slope, f.between(-np.inf, np.inf) if order > 1 else None)
    exponent = atom.operands[1].constant
    less, bend = f.number(worked("sum", exponent, -1.0)), None
    if order > 1:
        bend = f.power(x.value, f.number(worked("sum", exponent, -2.0))) * (y.value * less)
    return _chained(value, x, f.power(x.value, less) * y.value, bend, f)


def _log_sum(value: Any, x: Jet, y: Jet, f: Any, order: int) -> Jet:
    zero, lead, bend = f.number(0.0), x.value - y.value, None
    first, second = (
        f.exp(-f.logaddexp(zero, behind)) if order > 1 or one.slope is not None else None
        for behind, one in ((-lead, x), (lead, y))
    )
    if order > 1:
        spread = times(first, second) * f.power(plus(x.slope, times(y.slope, -1.0)), 2.0)
        bend = plus(times(first, x.bend), times(second, y.bend), spread)
    return Jet(value, plus(times(first, x.slope), times(second, y.slope)), bend)


def _largest(value: Any, x: Jet, y: Jet, f: Any, order: int) -> Jet:
    (x_least, x_most), (y_least, y_most) = f.ends(x.value), f.ends(y.value)
    if order < 2:  # a kink on the edge of a box does not matter within it
        first, second = x_most > y_least, y_most > x_least
        return _either(value, first | ~second, second | ~first, x, y, f, order)
    first, second = x_most >= y_least, y_most >= x_least
    found = _either(value, first, second, x, y, f, order)
    return found._replace(bend=found.bend + f.between(0.0, np.where(first & second, np.inf, 0.0)))


def _either(value: Any, first: Any, second: Any, x: Jet, y: Jet, f: Any, order: int) -> Jet:
    zero = f.number(0.0)
    derivatives = (
        f.either(first, second, *(zero if one[k] is None else one[k] for one in (x, y)))
        for k in range(1, order + 1)
    )
    return Jet(value, *derivatives)
