"""Formulas, evaluated in exact fractions."""

import operator
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from minep_check.arithmetic import spend
from minep_check.errors import Rejected, Unreadable, shown
from minep_check.reading import expect, fields, index, listed

_MOST_BITS = 40_000


def _power(base: Fraction, exponent: Fraction) -> Fraction:
    if exponent.denominator != 1:
        raise Rejected("a formula has a fractional power, which is not rational")
    if abs(exponent) * (_bits(base) - 2) > _MOST_BITS:
        raise Unreadable("A power in a formula has too many digits.")
    return base ** int(exponent)


#: The rational operations, each with its number of operands. None is any number from one up.
_OPERATIONS: dict[str, tuple[int | None, Callable[..., Any]]] = {
    "sum": (None, lambda *terms: sum(terms)),
    "min": (None, lambda *terms: min(terms)),
    "max": (None, lambda *terms: max(terms)),
    "product": (2, operator.mul),
    "division": (2, operator.truediv),
    "power": (2, _power),
    "less": (2, lambda a, b: Fraction(a < b)),
    "less_equal": (2, lambda a, b: Fraction(a <= b)),
    "equal": (2, lambda a, b: Fraction(a == b)),
    "negation": (1, operator.neg),
    "abs": (1, abs),
    "if": (3, lambda condition, then, otherwise: then if condition else otherwise),
}

#: By label: the position, the operation and its operands, which are labels or fractions.
Steps = dict[str, tuple[int, str, list[Any]]]


def read_steps(entries: list[Any], span_of: Callable[[object], range]) -> Steps:
    """Read the game's `steps`."""
    steps: Steps = {}
    for entry in entries:
        label = expect(fields(entry, "A step", "label value")["label"], str, "A step's label")
        what = f"The step {shown(label)}"
        operation, *operands = expect(entry["value"], list, what) or [None]
        if label in steps or not operands:
            raise Unreadable(f"{what} is given twice, or has no operand.")
        if expect(operation, str, f"{what}: its operation") == "variable":
            span = span_of(listed(operands, object, what, 2)[0])
            operands = [span[index(operands[1], range(len(span)), f"{what}: its index")]]
        elif operation == "number":
            operation, operands = "sum", [Fraction(listed(operands, Decimal, what, 1)[0])]
        else:
            listed(operands, object, what, _OPERATIONS.get(operation, [None])[0])
            if not all(
                isinstance(a, Decimal) or (isinstance(a, str) and a in steps) for a in operands
            ):
                raise Unreadable(f"{what}: operands must be numbers or earlier labels.")
            operands = [Fraction(a) if isinstance(a, Decimal) else a for a in operands]
        steps[label] = len(steps), operation, operands
    return steps


class Formula:
    """The steps that lead to one label."""

    def __init__(self, steps: Steps, label: object) -> None:
        if not isinstance(label, str) or label not in steps:
            raise Unreadable("A 'formula' must be the label of a step.")
        needed, waiting = {label}, [label]
        while waiting:
            operands = steps[waiting.pop()][2]
            spend(4 * len(operands))
            waiting += (new := {a for a in operands if isinstance(a, str)} - needed)
            needed |= new
        self._steps = [(name, *steps[name][1:]) for name in sorted(needed, key=steps.__getitem__)]
        self.variables = {j for _, kind, (j, *_) in self._steps if kind == "variable"}

    def at(self, x: Mapping[int, Decimal]) -> Fraction | None:
        """Return the value at x, or None where it is undefined."""
        values: dict[str, Fraction | None] = {}
        for label, operation, operands in self._steps:
            if operation == "variable":
                value: Fraction | None = Fraction(x[operands[0]])
            else:
                value = _apply(operation, [values[a] if type(a) is str else a for a in operands])
            bits = _bits(value) if value else 0
            if bits > _MOST_BITS:
                raise Unreadable("A value in a formula has too many digits.")
            spend(len(operands) * (6 + (bits // 500) ** 2))
            values[label] = value
        return value


def _apply(operation: str, operands: list[Any]) -> Fraction | None:
    if operation not in _OPERATIONS:
        raise Rejected(f"a formula has {shown(operation)}, which is not a rational operation")
    if any(a is None for a in operands[: 1 if operation == "if" else None]):
        return None
    try:
        return _OPERATIONS[operation][1](*operands)
    except ZeroDivisionError:
        return None


def _bits(value: Fraction) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()
