"""A formula over many boxes or points at once.

Bounds and points are given like a profile, or like a strategy if the formula is restricted. Each
variable's entry is a number, or an array with one number for each box. Arrays broadcast.
"""

from typing import Any

import numpy as np

from minep_core.deadline import check_deadline
from minep_core.formula.operations import OPERATIONS
from minep_core.formula.outward import Interval
from minep_core.formula.tree import Expression, entry, steps_of
from minep_core.formula.values import measure
from minep_core.numerics.arrays import Vector
from minep_core.numerics.tolerances import FORMULA_PRECISION


def enclose_steps(formula: Expression, lower: Any, upper: Any) -> list[Interval]:
    """Return the range of every node, in the order in which `Expression.fold` visits them."""
    done: list[Interval] = []
    with np.errstate(all="ignore"):
        for operation, detail in steps_of(formula):
            if operation == "number":
                done.append(Interval.of(detail))
            elif operation == "variable":
                ends = (np.asarray(entry(end, detail), dtype=float)[()] for end in (lower, upper))
                done.append(Interval(*ends))
            else:
                check_deadline()
                done.append(OPERATIONS[operation].enclose(*(done[k] for k in detail)))
    return done


def enclose(formula: Expression, lower: Any, upper: Any) -> Interval:
    """Return ranges that hold the formula's values in each box, wherever it is defined."""
    return enclose_steps(formula, lower, upper)[-1]


def tabulate(formula: Expression, points: Any) -> tuple[Vector, Vector]:
    """Return the values at many points, and bounds on their errors. Undefined ones are NaN."""
    found = enclose(formula, points, points)
    variables = list(formula.variables)
    lower, upper, empty, irregular, *columns = np.broadcast_arrays(
        *(found.lower, found.upper, found.empty, found.irregular),
        *(entry(points, variable) for variable in variables),
    )
    with np.errstate(all="ignore"):
        values = np.where(empty, np.nan, lower / 2 + upper / 2)
        errors = np.where(empty, 0.0, np.maximum(upper - values, values - lower))
        allowed = FORMULA_PRECISION * np.maximum(abs(values), 1.0)
        is_sharp = (errors <= allowed) & np.isfinite(values)
    for place in map(tuple, np.argwhere(~empty & (irregular | ~is_sharp))):
        check_deadline()
        point = {v: column[place] for v, column in zip(variables, columns, strict=True)}
        values[place], errors[place] = measure(steps_of(formula), point.__getitem__)
    return values, errors


def has_unsafe_power(formula: Expression, lower: Any, upper: Any) -> bool:
    """Tell whether a variable exponent has a base that the box does not keep above zero.

    Solvers get such a power as `exp(exponent * log(base))`, and overlook any other base.
    """
    varies: list[bool] = []
    bases = []
    for operation, detail in steps_of(formula):
        is_leaf = operation in ("number", "variable")
        varies.append(operation == "variable" if is_leaf else any(varies[k] for k in detail))
        if operation == "power" and varies[detail[1]]:
            bases.append(detail[0])
    ranges = enclose_steps(formula, lower, upper) if bases else []
    return any(not np.all(ranges[base].lower > 0) for base in bases)
