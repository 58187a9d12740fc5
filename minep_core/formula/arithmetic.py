"""The two arithmetics in which sums are evaluated: intervals to prove, and floats to search."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from minep_core.formula import intervals
from minep_core.formula.operations import OPERATIONS, SMOOTH_FUNCTIONS
from minep_core.formula.outward import Interval
from minep_core.formula.ranges import enclose, tabulate
from minep_core.formula.tree import Expression
from minep_core.numerics.arrays import Vector
from minep_core.numerics.tolerances import UNDERFLOW, UNIT_ROUNDOFF

_LEAST_XLOGX = -0.3678794411714424  # just under -1/e


def linear_map(matrix: Vector, x: Interval, errors: Vector | None = None) -> Interval:
    """Return the range of `matrix @ x`, for a matrix whose entries may be off by `errors`."""
    is_point = x.lower is x.upper
    ends = [x.lower] if is_point else [x.lower, x.upper]
    infinite = [np.isinf(end) for end in ends]
    if is_open := any(mask.any() for mask in infinite):
        ends = [np.where(mask, 0.0, end) for end, mask in zip(ends, infinite, strict=True)]
    rising, falling = np.maximum(matrix, 0.0), np.minimum(matrix, 0.0)
    if is_point:
        lower = upper = matrix @ ends[0]
        sizes = abs(ends[0])
    else:
        lower, upper = rising @ ends[0] + falling @ ends[1], rising @ ends[1] + falling @ ends[0]
        sizes = np.maximum(abs(ends[0]), abs(ends[1]))
    count = np.count_nonzero(matrix, axis=-1, keepdims=True)
    errors = np.zeros_like(matrix) if errors is None else errors
    slack = ((count + 3) * UNIT_ROUNDOFF * abs(matrix) + errors) @ sizes
    slack = slack + UNDERFLOW * (sizes.any(axis=0))
    lower, upper = lower - slack, upper + slack
    if is_open:
        up, down = matrix + errors > 0, matrix - errors < 0
        lower = np.where(up @ infinite[0] | down @ infinite[-1], -np.inf, lower)
        upper = np.where(up @ infinite[-1] | down @ infinite[0], np.inf, upper)
    return Interval(
        np.where(lower < np.inf, lower, -np.inf), np.where(upper > -np.inf, upper, np.inf)
    )


def _xlogx(x: Interval) -> Interval:
    ends = [Interval(end, end) for end in (np.maximum(x.lower, 0.0), np.maximum(x.upper, 0.0))]
    first, last = (
        end * INTERVALS.log(Interval(*[end.lower + (end.lower == 0)] * 2)) for end in ends
    )
    dips = (x.lower < 0.36788) & (x.upper > 0.36787)
    lower = np.where(dips, _LEAST_XLOGX, np.minimum(first.lower, last.lower))
    upper = np.maximum(first.upper, last.upper)
    return Interval(lower, upper, x.empty | (x.upper <= 0), x.irregular | (x.lower <= 0))


def _written_ranges(formula: Expression, x: dict[int, Interval]) -> Interval:
    """Enclose a formula as it is written. At a single point, a tie is decided."""
    lower, upper = {k: v.lower for k, v in x.items()}, {k: v.upper for k, v in x.items()}
    found = enclose(formula, lower, upper)
    is_open = np.logical_and(found.irregular, np.logical_not(found.empty))
    for v in x.values():
        is_open = is_open & (v.lower == v.upper)
    if not x or not is_open.any():
        return found
    values, errors = tabulate(formula, {k: end[is_open] for k, end in lower.items()})
    fields = found.lower, found.upper, found.empty, found.irregular
    least, most, empty, irregular = (np.broadcast_to(f, is_open.shape).copy() for f in fields)
    known, is_unknown = np.isfinite(values), np.isinf(errors)
    errors = errors + 4 * UNIT_ROUNDOFF * abs(values) * (errors > 0)
    least[is_open] = np.where(known, values - errors, -np.inf)
    most[is_open] = np.where(known, values + errors, np.inf)
    empty[is_open], irregular[is_open] = np.isnan(values) & ~is_unknown, ~known
    return Interval(least, most, empty, irregular)


def _between(lower: Any, upper: Any) -> Interval:
    return Interval(np.asarray(lower, dtype=float)[()], np.asarray(upper, dtype=float)[()])


#: Each has the functions of atoms by name, and the helpers that `Tape` needs.
INTERVALS: Any = SimpleNamespace(
    **{name: operation.enclose for name, operation in OPERATIONS.items()},
    logaddexp=intervals.logaddexp,
    xlogx=_xlogx,
    number=Interval.of,
    ends=lambda x: (x.lower, x.upper),
    between=_between,
    either=intervals.either,
    linear=linear_map,
    written=_written_ranges,
)
FLOATS: Any = SimpleNamespace(
    **{name: getattr(np, name) for name in (*SMOOTH_FUNCTIONS, "abs", "power", "logaddexp")},
    **{"if": lambda condition, x, y: np.where(condition, x, y) + 0 * condition},
    max=np.maximum,
    xlogx=lambda x: x * np.log(x),
    number=np.float64,
    ends=lambda x: (x, x),
    between=lambda lower, upper: np.clip(0.0, lower, upper),
    either=lambda first, second, x, y: np.where(first, np.where(second, (x + y) / 2, x), y),
    linear=lambda matrix, x, errors=None: matrix @ x,
    written=lambda formula, x: np.float64(0) + formula(x),
)
