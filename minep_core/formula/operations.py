"""What each operation means: its value, domain, derivatives and range.

Evaluation, differentiation, interval bounds, the forms for solvers and the file formats all read
`OPERATIONS`. A new function of one operand needs only a record in `SMOOTH_FUNCTIONS`.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from minep_core.errors import SolverError
from minep_core.formula import intervals
from minep_core.formula.algebra import NUMBERS, Algebra
from minep_core.formula.intervals import Domain, rising, within
from minep_core.formula.outward import Interval

#: Each comes to 1 where it holds and to 0 elsewhere, by the function of this name in NumPy.
COMPARISONS = ("less", "less_equal", "equal")

#: Takes an algebra `f`, a function's operand `x` and its value `v`. It serves numbers, expressions
#: and intervals, so it divides through `f.power` and uses no other operators than + - *.
Derivative: TypeAlias = Callable[[Any, Any, Any], Any]


class Operation(NamedTuple):
    """The meaning of a node."""

    arity: int | None  #: None for any number from one up
    evaluate: Callable[..., Any]  #: takes an algebra and the operands
    #: The derivative by each operand. Takes an algebra, the value and the operands.
    partials: Callable[..., Sequence[Any]]
    enclose: Callable[..., Interval]  #: takes the operands' ranges
    domain: Domain = Domain()  #: of a function of one operand


class SmoothFunction(NamedTuple):
    """A function of one operand, which NumPy, `math` and mpmath know by the same name."""

    first: Derivative
    second: Derivative
    domain: Domain = Domain()
    values: tuple[float, float] = (-math.inf, math.inf)
    enclose: Callable[[Interval], Interval] | None = None  #: needed unless the function rises
    #: For solvers that lack it: the function in terms of an `Algebra`'s six.
    spelt_out: Callable[[Any, Any], Any] | None = None
    #: For solvers that lack it: what is zero where `v` is its value at `x`.
    equation: Callable[[Any, Any, Any], Any] | None = None


def _lacking(what: str) -> SolverError:
    return SolverError(f"This solver cannot take {what}. Leave the choice of solver to 'auto'.")


def _power(algebra: Algebra, base: Any, exponent: Any) -> Any:
    if not isinstance(exponent, Real):
        if hasattr(algebra, "power"):
            return algebra.power(base, exponent)
        if isinstance(base, Real) and not float(base) > 0:
            raise _lacking("a variable exponent on a base that is not positive")
        # This overlooks bases that are not positive, which `has_unsafe_power` finds.
        logarithm = math.log(base) if isinstance(base, Real) else algebra.log(base)
        return algebra.exp(exponent * logarithm)
    if isinstance(base, Real) or not float(exponent).is_integer():
        return base**exponent
    whole = int(float(exponent))
    return 1.0 if whole == 0 else base if whole == 1 else base**whole


def _call(algebra: Any, name: str, *operands: Any, spelt_out: Any = None) -> Any:
    """Use the algebra's own function of this name, or else spell it out in the basic six."""
    if hasattr(algebra, name):
        return getattr(algebra, name)(*operands)
    if spelt_out is None:
        raise _lacking("a conditional" if name in ("where", *COMPARISONS) else repr(name))
    return spelt_out(algebra, *operands)


def _smooth(name: str, function: SmoothFunction) -> Operation:
    rule = function.enclose or (lambda x: rising(getattr(np, name), x, *function.values))
    return Operation(
        1,
        lambda f, x: _call(f, name, x, spelt_out=function.spelt_out),
        lambda f, v, x: [function.first(f, x, v)],
        rule if function.domain == Domain() else lambda x: rule(within(x, function.domain)),
        function.domain,
    )


def _arc(sign: float, shift: float, exponent: float, scale: float = 1.0) -> tuple[Any, Any]:
    """Return the derivatives of a function whose first is scale (sign x^2 + shift)^exponent."""
    factor = 2 * exponent * sign * scale
    return (
        lambda f, x, v: f.power(f.power(x, 2.0) * sign + shift, exponent) * scale,
        lambda f, x, v: f.power(f.power(x, 2.0) * sign + shift, exponent - 1) * x * factor,
    )


def _extreme(name: str, sign: int) -> Operation:
    def spelt_out(f: Algebra, x: Any, y: Any) -> Any:
        return 0.5 * (x + y + sign * f.abs(x - y))

    def evaluate(f: Algebra, *operands: Any) -> Any:
        return reduce(lambda x, y: _call(f, name, x, y, spelt_out=spelt_out), operands)

    def partials(f: Any, extreme: Any, *operands: Any) -> list[Any]:
        """On a tie, the first operand that attains the extreme takes the whole slope."""
        left, slopes = 1.0, []
        for operand in operands:
            slopes.append(left * f.equal(operand, extreme))
            left = left - slopes[-1]
        return slopes

    return Operation(None, evaluate, partials, intervals.extreme(getattr(np, name)))


def _comparison(name: str, enclose: Callable[..., Interval]) -> Operation:
    def evaluate(f: Any, x: Any, y: Any) -> Any:
        holds = _call(f, name, x, y)
        return f.where(f.isnan(x) | f.isnan(y), math.nan, holds)[()] if f is NUMBERS else holds

    return Operation(2, evaluate, lambda f, v, x, y: [0.0, 0.0], enclose)


def _conditional(f: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    if f is NUMBERS:
        return f.where(f.isnan(condition), math.nan, f.where(condition, then, otherwise))[()]
    if isinstance(condition, Real):
        return then if condition else otherwise
    return _call(f, "where", condition, then, otherwise)


_POSITIVE, _UNIT = Domain(0.0, is_open=True), Domain(-1.0, 1.0)
SMOOTH_FUNCTIONS: Mapping[str, SmoothFunction] = {
    "exp": SmoothFunction(lambda f, x, v: v, lambda f, x, v: v, values=(0.0, math.inf)),
    "log": SmoothFunction(
        lambda f, x, v: f.power(x, -1.0), lambda f, x, v: -f.power(x, -2.0), _POSITIVE
    ),
    "log10": SmoothFunction(
        lambda f, x, v: f.power(x, -1.0) * math.log10(math.e),
        lambda f, x, v: f.power(x, -2.0) * -math.log10(math.e),
        _POSITIVE,
        spelt_out=lambda f, x: f.log(x) * (1 / math.log(10)),
    ),
    "sqrt": SmoothFunction(
        lambda f, x, v: f.power(v, -1.0) * 0.5,
        lambda f, x, v: f.power(v, -3.0) * -0.25,
        Domain(0.0),
        values=(0.0, math.inf),
    ),
    "sin": SmoothFunction(
        lambda f, x, v: f.cos(x),
        lambda f, x, v: -v,
        enclose=lambda x: intervals.wave(np.sin, x, math.pi / 2),
    ),
    "cos": SmoothFunction(
        lambda f, x, v: -f.sin(x),
        lambda f, x, v: -v,
        enclose=lambda x: intervals.wave(np.cos, x, 0.0),
    ),
    "tan": SmoothFunction(
        lambda f, x, v: f.power(v, 2.0) + 1.0,
        lambda f, x, v: (f.power(v, 3.0) + v) * 2.0,
        enclose=intervals.tangent,
        spelt_out=lambda f, x: f.sin(x) / f.cos(x),
    ),
    "sinh": SmoothFunction(
        lambda f, x, v: f.cosh(x),
        lambda f, x, v: v,
        spelt_out=lambda f, x: 0.5 * (f.exp(x) - f.exp(-x)),
    ),
    "cosh": SmoothFunction(
        lambda f, x, v: f.sinh(x),
        lambda f, x, v: v,
        enclose=lambda x: rising(np.cosh, intervals.absolute(x), 1.0),
        spelt_out=lambda f, x: 0.5 * (f.exp(x) + f.exp(-x)),
    ),
    "tanh": SmoothFunction(
        lambda f, x, v: f.power(f.cosh(x), -2.0),
        lambda f, x, v: f.power(f.cosh(x), -2.0) * v * -2.0,
        values=(-1.0, 1.0),
        spelt_out=lambda f, x: 1 - 2 / (f.exp(2 * x) + 1),
    ),
    "asin": SmoothFunction(*_arc(-1.0, 1.0, -0.5), _UNIT, equation=lambda f, x, v: f.sin(v) - x),
    "acos": SmoothFunction(
        *_arc(-1.0, 1.0, -0.5, -1.0),
        _UNIT,
        enclose=lambda x: rising(lambda end: np.acos(-end), -x, 0.0),
        equation=lambda f, x, v: f.cos(v) - x,
    ),
    "atan": SmoothFunction(*_arc(1.0, 1.0, -1.0), equation=lambda f, x, v: f.sin(v) - x * f.cos(v)),
    "asinh": SmoothFunction(
        *_arc(1.0, 1.0, -0.5),
        spelt_out=lambda f, x: f.log(x + f.sqrt(x**2 + 1)),
        equation=lambda f, x, v: f.sinh(v) - x,
    ),
    "acosh": SmoothFunction(
        *_arc(1.0, -1.0, -0.5),
        Domain(1.0),
        values=(0.0, math.inf),
        spelt_out=lambda f, x: f.log(x + f.sqrt(x**2 - 1)),
        equation=lambda f, x, v: f.cosh(v) - x,
    ),
    "atanh": SmoothFunction(
        *_arc(-1.0, 1.0, -1.0),
        Domain(-1.0, 1.0, is_open=True),
        spelt_out=lambda f, x: 0.5 * (f.log(1 + x) - f.log(1 - x)),
    ),
}
OPERATIONS: Mapping[str, Operation] = {
    "sum": Operation(
        None,
        lambda f, x, *others: sum(others, x),
        lambda f, v, *operands: [1.0] * len(operands),
        lambda x, *others: sum(others, x),
    ),
    "product": Operation(2, lambda f, x, y: x * y, lambda f, v, x, y: [y, x], operator.mul),
    "division": Operation(
        2,
        lambda f, x, y: x / y,
        lambda f, v, x, y: [1 / y, -v / y],
        lambda x, y: x * intervals.reciprocal(y),
    ),
    "negation": Operation(1, lambda f, x: -x, lambda f, v, x: [-1.0], operator.neg),
    "power": Operation(
        2, _power, lambda f, v, x, y: [y * x ** (y - 1), v * f.log(x)], intervals.power
    ),
    "abs": Operation(
        1, lambda f, x: _call(f, "abs", x), lambda f, v, x: [x / v], intervals.absolute
    ),
    **{name: _smooth(name, function) for name, function in SMOOTH_FUNCTIONS.items()},
    "min": _extreme("minimum", -1),
    "max": _extreme("maximum", 1),
    "less": _comparison("less", intervals.less),
    "less_equal": _comparison("less_equal", partial(intervals.less, compare=operator.le)),
    "equal": _comparison("equal", intervals.equal),
    # The second operand where the first is not zero, or else the third. The other may be undefined.
    "if": Operation(
        3,
        _conditional,
        lambda f, v, c, x, y: [0.0, f.where(c, 1, 0), f.where(c, 0, 1)],
        intervals.conditional,
    ),
}
