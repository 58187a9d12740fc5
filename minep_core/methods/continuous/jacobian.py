"""Evaluates many formulas and their sparse Jacobian in one pass, each common part once."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from minep_core.formula.algebra import NUMBERS
from minep_core.formula.operations import OPERATIONS
from minep_core.formula.tree import Expression, Step, Variable
from minep_core.numerics.arrays import Mask, Vector
from minep_core.solvers.complementarity.entries import Entries

Slopes = dict[int, float]


class FormulaTerms:
    """A function of z, given as terms: the entry to which each adds, and its formula."""

    def __init__(
        self, terms: Sequence[tuple[int, Expression]], place: Callable[[Variable], int]
    ) -> None:
        steps: dict[Step, int] = {}

        def visit(operation: str, detail: Any) -> int:
            if operation == "variable":
                detail = place(detail)
            else:
                detail = np.float64(detail) if operation == "number" else tuple(detail)
            return steps.setdefault((operation, detail), len(steps))

        Expression("sum", tuple(formula for _, formula in terms)).fold(visit)
        *self._steps, (_, outputs) = steps
        self._terms = [(entry, step) for (entry, _), step in zip(terms, outputs, strict=True)]

    def __call__(self, z: Vector, free: Mask) -> tuple[Vector, Entries]:
        """Return the values, and the Jacobian's columns for the `free` entries of z."""
        values: list[Any] = []
        slopes: list[Slopes] = []
        for operation, detail in self._steps:
            slope: Slopes = {}
            if operation == "number":
                value = detail
            elif operation == "variable":
                value, slope = z[detail], {detail: 1.0} if free[detail] else {}
            else:
                rule, operands = OPERATIONS[operation], [values[k] for k in detail]
                value = np.float64(rule.evaluate(NUMBERS, *operands))
                if any(inner := [slopes[k] for k in detail]):
                    slope = _chained(rule.partials(NUMBERS, value, *operands), inner)
            values.append(value)
            slopes.append(slope)
        entries = [entry for entry, _ in self._terms]
        found = [slopes[step] for _, step in self._terms]
        jacobian = Entries(
            np.repeat(entries, [len(slope) for slope in found]),
            np.array([column for slope in found for column in slope], np.intp),
            np.array([value for slope in found for value in slope.values()], np.float64),
        )
        totals = np.bincount(entries, [values[step] for _, step in self._terms], len(z))
        return totals.astype(np.float64, copy=False), jacobian


def _chained(partials: Sequence[Any], inner: Sequence[Slopes]) -> Slopes:
    """Apply the chain rule. A branch that is not taken has the partial 0, and may be undefined."""
    total: Slopes = {}
    for partial, slopes in zip(partials, inner, strict=True):
        if slopes and (factor := float(partial)):
            for column, slope in slopes.items():
                total[column] = total.get(column, 0.0) + factor * slope
    return total
