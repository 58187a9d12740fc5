"""Applies operations to terms, and substitutes terms for columns."""

import math
from decimal import Decimal

from minep_core import InputError
from minep_core.plugin import Expression
from minep_pyomo.algebra.decimals import ROUNDING, Number, exact, is_whole, over
from minep_pyomo.algebra.terms import (
    Call,
    Definitions,
    Fold,
    Terms,
    Visit,
    combination,
    visit_all,
)

#: Pyomo's functions of one operand, which minep knows by the same names.
FUNCTIONS = (
    *("abs", "exp", "log", "log10", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh"),
    *("asin", "acos", "atan", "asinh", "acosh", "atanh"),
)
#: The conditionals take a difference, and the values if it passes their test and if it fails.
CONDITIONALS = {
    "if_at_most": lambda difference: difference <= 0,
    "if_equal": lambda difference: difference == 0,
}


def apply(operation: str, *operands: Terms) -> Terms:
    """Return an operation on terms, worked out as far as its constant operands allow."""
    first, last = operands[0], operands[-1]
    if operation == "sum":
        return first.closed()
    if operation == "product" and (first.is_constant or last.is_constant):
        factor, other = (first, last) if first.is_constant else (last, first)
        return combination((factor.constant, other))
    if operation == "division" and last.is_constant:
        if not last.constant:
            raise InputError("It divides by zero. Correct its parameters or fixed variables.")
        return combination((over(1, last.constant), first))
    if operation == "power" and last.is_constant and last.constant in (0, 1, 2):
        if last.constant == 2:
            return apply("product", first, first)
        return first if last.constant else Terms(1)
    if operation in CONDITIONALS and first.is_constant:
        return operands[1] if CONDITIONALS[operation](first.constant) else last
    if all(operand.is_constant for operand in operands):
        return Terms(_value(operation, [operand.constant for operand in operands]))
    return Terms(0, None, {Call(operation, operands): 1})


def _value(operation: str, numbers: list[Number]) -> Number:
    if operation in ("min", "max"):
        return (min if operation == "min" else max)(numbers, key=exact)
    if operation == "abs":
        return abs(numbers[0])
    if operation == "power" and is_whole(numbers[1]):
        value = Decimal(exact(numbers[0])) ** round(numbers[1])
    else:
        value = Expression.apply(operation, *map(float, numbers)).value
    if not math.isfinite(value):
        raise InputError(
            f"Its {operation} of {' and '.join(f'{float(x):g}' for x in numbers)} is not a finite "
            "number. Correct its parameters or fixed variables."
        )
    return value


def substitution(definitions: Definitions, noise: Decimal = ROUNDING) -> Fold:
    """Return the function that replaces columns in terms. Definitions may use each other."""

    def visit(part: Terms | Call) -> Visit:
        if isinstance(part, Call):
            operands = yield from visit_all(part.operands)
            if all(new is old for new, old in zip(operands, part.operands, strict=True)):
                return part
            return apply(part.operation, *operands)
        calls = yield from visit_all(part.calls)
        if definitions.keys().isdisjoint(part.linear) and calls == list(part.calls):
            return part
        result = Terms(part.constant)
        result.linear = {c: factor for c, factor in part.linear.items() if c not in definitions}
        for column, factor in part.linear.items():
            if column in definitions:
                result.add((yield definitions[column]), factor, noise)
        for call, factor in zip(calls, part.calls.values(), strict=True):
            result.add(Terms(0, None, {call: 1}) if isinstance(call, Call) else call, factor, noise)
        return result.tidy()

    return Fold(visit)
