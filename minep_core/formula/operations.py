"""What each operation computes and what its derivatives are, in any `Algebra`."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from numbers import Real
from typing import Any, NamedTuple

from minep_core.errors import SolverError
from minep_core.formula.algebra import NUMBERS, Algebra

#: Each comes to 1 where it holds and to 0 elsewhere, by the function of this name in NumPy.
COMPARISONS = ("less", "less_equal", "equal")


class Operation(NamedTuple):
    """Both functions take the algebra and then the operands."""

    arity: int | None  #: None for any number from one up
    evaluate: Callable[..., Any]
    partials: Callable[..., Sequence[Any]]  #: the derivative by each operand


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


def _function(name: str, slope: Callable[..., Any], spelt_out: Any = None) -> Operation:
    return Operation(
        1, lambda f, x: _call(f, name, x, spelt_out=spelt_out), lambda f, x: [slope(f, x)]
    )


def _extreme(name: str, sign: int) -> Operation:
    def spelt_out(f: Algebra, x: Any, y: Any) -> Any:
        return 0.5 * (x + y + sign * f.abs(x - y))

    def evaluate(f: Algebra, *operands: Any) -> Any:
        return reduce(lambda x, y: _call(f, name, x, y, spelt_out=spelt_out), operands)

    def partials(f: Any, *operands: Any) -> list[Any]:
        """On a tie, the first operand that attains the extreme takes the whole slope."""
        extreme, left, slopes = evaluate(f, *operands), 1.0, []
        for operand in operands:
            slopes.append(left * f.equal(operand, extreme))
            left = left - slopes[-1]
        return slopes

    return Operation(None, evaluate, partials)


def _comparison(name: str) -> Operation:
    def evaluate(f: Any, x: Any, y: Any) -> Any:
        holds = _call(f, name, x, y)
        return f.where(f.isnan(x) | f.isnan(y), math.nan, holds)[()] if f is NUMBERS else holds

    return Operation(2, evaluate, lambda f, x, y: [0.0, 0.0])


def _conditional(f: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    if f is NUMBERS:
        return f.where(f.isnan(condition), math.nan, f.where(condition, then, otherwise))[()]
    if isinstance(condition, Real):
        return then if condition else otherwise
    return _call(f, "where", condition, then, otherwise)


_FUNCTIONS: Mapping[str, tuple[Any, ...]] = {
    "abs": (lambda f, x: x / f.abs(x),),
    "exp": (lambda f, x: f.exp(x),),
    "log": (lambda f, x: 1 / x,),
    "log10": (lambda f, x: 1 / (x * math.log(10)), lambda f, x: f.log(x) * (1 / math.log(10))),
    "sqrt": (lambda f, x: 0.5 / f.sqrt(x),),
    "sin": (lambda f, x: f.cos(x),),
    "cos": (lambda f, x: -f.sin(x),),
    "tan": (lambda f, x: f.cos(x) ** -2, lambda f, x: f.sin(x) / f.cos(x)),
    "sinh": (lambda f, x: f.cosh(x), lambda f, x: 0.5 * (f.exp(x) - f.exp(-x))),
    "cosh": (lambda f, x: f.sinh(x), lambda f, x: 0.5 * (f.exp(x) + f.exp(-x))),
    "tanh": (lambda f, x: f.cosh(x) ** -2, lambda f, x: 1 - 2 / (f.exp(2 * x) + 1)),
    "asin": (lambda f, x: (1 - x**2) ** -0.5,),
    "acos": (lambda f, x: -((1 - x**2) ** -0.5),),
    "atan": (lambda f, x: 1 / (1 + x**2),),
    "asinh": (lambda f, x: (x**2 + 1) ** -0.5, lambda f, x: f.log(x + f.sqrt(x**2 + 1))),
    "acosh": (lambda f, x: (x**2 - 1) ** -0.5, lambda f, x: f.log(x + f.sqrt(x**2 - 1))),
    "atanh": (lambda f, x: 1 / (1 - x**2), lambda f, x: 0.5 * (f.log(1 + x) - f.log(1 - x))),
}
OPERATIONS: Mapping[str, Operation] = {
    "sum": Operation(None, lambda f, x, *others: sum(others, x), lambda f, *xs: [1.0] * len(xs)),
    "product": Operation(2, lambda f, x, y: x * y, lambda f, x, y: [y, x]),
    "division": Operation(2, lambda f, x, y: x / y, lambda f, x, y: [1 / y, -(x / y) / y]),
    "negation": Operation(1, lambda f, x: -x, lambda f, x: [-1.0]),
    "power": Operation(2, _power, lambda f, x, y: [y * x ** (y - 1), x**y * f.log(x)]),
    **{name: _function(name, *rules) for name, rules in _FUNCTIONS.items()},
    "min": _extreme("minimum", -1),
    "max": _extreme("maximum", 1),
    **{name: _comparison(name) for name in COMPARISONS},
    # The second operand where the first is not zero, or else the third. The other may be undefined.
    "if": Operation(3, _conditional, lambda f, c, x, y: [0.0, f.where(c, 1, 0), f.where(c, 0, 1)]),
}
