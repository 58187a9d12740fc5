"""Bounds on a part over many boxes at once, each a column of two arrays of corners."""

from typing import Any, NamedTuple

import numpy as np

from minep_core.formula.arithmetic import linear_map
from minep_core.formula.derivatives import Jet
from minep_core.formula.outward import Interval
from minep_core.numerics.arrays import Mask, Vector
from minep_core.solvers.formulas.part import Part


class Assessment(NamedTuple):
    """What one evaluation tells about each box."""

    bounds: Vector  #: on the change in cost; infinite if no point of the box is feasible
    centres: Vector
    priced_values: Vector  #: the change in cost at the centre, with the constraints priced in
    may_be_feasible: Mask  #: whether the centre may be feasible
    is_tight: Mask  #: whether the bound is as close to the centre's value as rounding allows
    #: For each variable, whether the box has a best point on its lower face, and on its upper.
    down: Mask
    up: Mask
    smear: Vector  #: each variable's width times that of its slope: its share in the bound's slack


class _Function(NamedTuple):
    """A function over the boxes: its range, its range at the centres, and its slopes."""

    value: Interval
    centre: Interval
    slope: Interval


def _centres(lower: Vector, upper: Vector, integer: Mask) -> Vector:
    """Return a point in the middle of each box, or on a finite side of an unbounded one."""
    ends = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0.0))
    middle = np.where(np.isfinite(upper - lower), lower + (upper - lower) / 2, ends)
    return np.where(integer[:, None], np.floor(middle), middle)


def assess(part: Part, lower: Vector, upper: Vector, prices: list[Vector]) -> Assessment:
    """Bound by ranges and by the mean value theorem, also with the constraints priced in."""
    centres = _centres(lower, upper, part.box.integer)
    both = np.hstack([lower, centres]), np.hstack([upper, centres])
    steps = Interval(lower, upper) - Interval(centres, centres)
    cost = _function(part.objective(*both, order=1), lower.shape)
    bounds = np.maximum(cost.value.lower, _mean_value(cost, steps).lower)
    is_regular = ~cost.value.irregular
    down, up = is_regular & (cost.slope.lower >= 0), is_regular & (cost.slope.upper <= 0)
    is_out, may_be_feasible = cost.value.empty.copy(), ~cost.centre.empty
    constraints = _constraints(part, both, lower.shape)
    for body, low, high, *exact in zip(constraints, *part.sides, *part.exact_sides, strict=True):
        close = _mean_value(body, steps)
        least = np.maximum(body.value.lower, close.lower)
        most = np.minimum(body.value.upper, close.upper)
        is_out |= body.value.empty | (most < low) | (least > high)
        may_be_feasible &= (
            ~body.centre.empty & (body.centre.upper >= low) & (body.centre.lower <= high)
        )
        rises, falls, is_regular = (
            body.slope.lower >= 0,
            body.slope.upper <= 0,
            ~body.value.irregular,
        )
        down &= is_regular & ((least >= exact[0]) | falls) & ((most <= exact[1]) | rises)
        up &= is_regular & ((least >= exact[0]) | rises) & ((most <= exact[1]) | falls)
    priced = cost
    for one in prices:
        priced = _priced(cost, constraints, one, part.sides)
        bounds = np.maximum(bounds, _mean_value(priced, steps).lower)
    noise = cost.centre.upper - cost.centre.lower
    return Assessment(
        bounds=np.where(is_out, np.inf, part.least_change(bounds)),
        centres=centres,
        priced_values=np.where(
            priced.centre.empty, np.inf, priced.centre.upper - part.baseline.upper
        ),
        may_be_feasible=may_be_feasible,
        is_tight=may_be_feasible & ~cost.centre.irregular & (bounds >= cost.centre.lower - noise),
        down=down & np.isfinite(lower),
        up=up & np.isfinite(upper),
        smear=(priced.slope.upper - priced.slope.lower) * (upper - lower),
    )


def _function(jet: Jet, shape: tuple[int, ...]) -> _Function:
    """Take apart a jet over the boxes followed by their centres."""
    size, count = shape
    value, slope = jet.value, Interval.of(0.0) if jet.slope is None else jet.slope
    fields = [_filled(getattr(value, name), (2, count)) for name in ("lower", "upper")]
    fields += [_filled(getattr(value, name), (2, count), bool) for name in ("empty", "irregular")]
    slopes = (_filled(end, (size, 2, count))[:, 0] for end in (slope.lower, slope.upper))
    first, second = (Interval(*(field[k] for field in fields)) for k in range(2))
    return _Function(first, second, Interval(*slopes))


def _filled(values: Any, shape: tuple[int, ...], kind: type = float) -> Any:
    array: Any = np.empty((*shape[:-2], shape[-2] * shape[-1]), dtype=kind)
    array[...] = values
    return array.reshape(shape)


def _constraints(part: Part, both: tuple[Vector, Vector], shape: Any) -> list[_Function]:
    jets = []
    if len(part.rows):
        rows, errors = part.dense_rows, part.row_errors
        found = linear_map(rows, Interval(*both), errors)
        slopes = map(Interval, (rows - errors)[..., None], (rows + errors)[..., None])
        jets = list(map(Jet, map(Interval, found.lower, found.upper), slopes))
    return [_function(jet, shape) for jet in [*jets, *part.bodies(*both, order=1)]]


def _mean_value(function: _Function, steps: Interval) -> Interval:
    terms = function.slope * steps
    if len(terms.lower) == 1:
        found = function.centre + Interval(terms.lower[0], terms.upper[0])
    else:
        found = function.centre + linear_map(np.ones(len(terms.lower)), terms)
    fails = function.value.irregular | function.centre.irregular
    return Interval(np.where(fails, -np.inf, found.lower), np.where(fails, np.inf, found.upper))


def _priced(
    cost: _Function, constraints: list[_Function], prices: Vector, sides: tuple[Vector, Vector]
) -> _Function:
    """Add each constraint's excess times its price, which raises no feasible point's cost."""
    for k in np.flatnonzero(prices):
        price, body = float(prices[k]), constraints[k]
        side = float(sides[int(price > 0)][k])
        cost = _Function(
            cost.value + (body.value - side) * price,
            cost.centre + (body.centre - side) * price,
            cost.slope + body.slope * price,
        )
    return cost
