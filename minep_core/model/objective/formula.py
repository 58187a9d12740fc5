"""The checks of a player's formulas: its expression term, and its nonlinear constraints."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np

from minep_core.errors import InputError
from minep_core.formula.tree import Expression
from minep_core.model.layout import Layout
from minep_core.numerics.arrays import as_bounds

#: The constraint `lower <= expression <= upper`, with infinite open sides.
NonlinearRow: TypeAlias = tuple[float, Expression, float]
#: The same, followed by its name if it has one.
NamedRow: TypeAlias = tuple[float, Expression, float, str | None]


def checked_formula(value: object, place: str) -> Expression:
    """Refuse anything but an expression."""
    if not isinstance(value, Expression):
        raise InputError(f"{place} must be a minep Expression, not {type(value).__name__}.")
    return value


def checked_nonlinear_rows(rows: Iterable[Any], owner: str) -> tuple[NamedRow, ...]:
    """Check triples (lower, expression, upper), each of which may be followed by a name."""
    checked = []
    for number, row in enumerate(rows):
        place = f"Player {owner!r}: {formula_label(number, None)}"
        if not isinstance(row, list | tuple) or len(row) not in (3, 4):
            raise InputError(f"{place} must be a triple (lower, expression, upper).")
        name = row[3] if len(row) == 4 else None
        if name is not None and not (isinstance(name, str) and name):
            raise InputError(f"{place}: its name must be non-empty text, not {name!r}.")
        place = f"Player {owner!r}: {formula_label(number, name)}"
        (lower,) = as_bounds(row[0], f"{place}: 'lower'", 1, -np.inf).tolist()
        (upper,) = as_bounds(row[2], f"{place}: 'upper'", 1, np.inf).tolist()
        if lower > upper:
            raise InputError(f"{place} has 'lower' above 'upper'. Correct one of them.")
        checked.append((lower, checked_formula(row[1], place), upper, name))
    return tuple(checked)


def formula_label(number: int, name: str | None) -> str:
    """Say which of a player's nonlinear constraints is meant."""
    return f"nonlinear constraint {name or number!r}"


def check_formula_fits(formula: Expression, place: str, layout: Layout) -> None:
    """Refuse a formula with a variable that the game lacks."""
    for name, index in formula.variables:
        if not 0 <= index < layout.known_size(name, place):
            raise InputError(f"{place} uses variable {index} of {name!r}, who has no such one.")


def substituted(formula: Expression, replacement: Callable[[str, int], Expression]) -> Expression:
    """Replace each variable, given by its player and index."""

    def visit(operation: str, detail: Any) -> Expression:
        if operation == "variable":
            return replacement(*detail)
        return (
            Expression.of(detail) if operation == "number" else Expression.apply(operation, *detail)
        )

    return formula.fold(visit)
