"""Nonlinear expressions, kept apart from Pyomo, to evaluate on numbers or a solver's variables."""

import math
import operator
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np

from minep_core.plugin import NUMBERS, Algebra


def _power(algebra: Algebra, base: Any, exponent: Any) -> Any:
    if not isinstance(exponent, Real):  # the base was proved positive
        logarithm = math.log(base) if isinstance(base, Real) else algebra.log(base)
        return algebra.exp(exponent * logarithm)
    if isinstance(base, Real) or not float(exponent).is_integer():
        return base**exponent
    whole = int(float(exponent))
    return 1.0 if whole == 0 else base if whole == 1 else base**whole


def _plain(operation: Callable[..., Any]) -> Callable[..., Any]:
    return lambda algebra, *operands: operation(*operands)


OPERATIONS: Mapping[str, Callable[..., Any]] = {
    "sum": lambda algebra, first, *others: sum(others, first),
    "product": _plain(operator.mul),
    "division": _plain(operator.truediv),
    "negation": _plain(operator.neg),
    "power": _power,
}
FUNCTIONS: Mapping[str, Callable[..., Any]] = {
    "abs": lambda algebra, x: algebra.abs(x),
    "exp": lambda algebra, x: algebra.exp(x),
    "log": lambda algebra, x: algebra.log(x),
    "log10": lambda algebra, x: algebra.log(x) * (1 / math.log(10)),
    "sqrt": lambda algebra, x: algebra.sqrt(x),
    "sin": lambda algebra, x: algebra.sin(x),
    "cos": lambda algebra, x: algebra.cos(x),
    "tan": lambda algebra, x: algebra.sin(x) / algebra.cos(x),
    "sinh": lambda algebra, x: 0.5 * (algebra.exp(x) - algebra.exp(-x)),
    "cosh": lambda algebra, x: 0.5 * (algebra.exp(x) + algebra.exp(-x)),
    "tanh": lambda algebra, x: 1 - 2 / (algebra.exp(2 * x) + 1),
}
_ALL = {**OPERATIONS, **FUNCTIONS}


@attrs.frozen
class Formula:
    """An expression in postfix order.

    A step is `("number", value)`, `("variable", (player, index))` or `(operation, operand count)`.
    """

    steps: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def sum_of(cls, terms: list["Formula"]) -> "Formula":
        """Add formulas. The sum of none is the empty formula, which is zero."""
        steps = [step for term in terms for step in term.steps]
        return cls((*steps, ("sum", len(terms))) if terms else ())

    @property
    def players(self) -> set[str]:
        """The players whose variables appear."""
        return {detail[0] for kind, detail in self.steps if kind == "variable"}

    def __call__(self, profile: Mapping[str, Any], algebra: Algebra = NUMBERS) -> Any:
        """Evaluate. Parts without a solver's variable become floats, and NaN where undefined."""
        stack: list[Any] = [0.0]
        with np.errstate(all="ignore"):
            for kind, detail in self.steps:
                if kind == "number":
                    value = detail
                elif kind == "variable":
                    value = profile[detail[0]][detail[1]]
                else:
                    stack[-detail:], value = [], _apply(_ALL[kind], stack[-detail:], algebra)
                stack.append(float(value) if isinstance(value, Real) else value)
        return stack[-1]


def _apply(operation: Callable[..., Any], operands: list[Any], algebra: Algebra) -> Any:
    if all(isinstance(operand, float) for operand in operands):
        return operation(NUMBERS, *map(np.float64, operands))
    return operation(algebra, *operands)
