"""Coordinate descent: on the problem itself for incumbents, and on its relaxation for z."""

import numpy as np

from minep_core.plugin import Vector
from minep_native.kernels.coordinate import lowest, lowest_relaxed, penalty, table_of
from minep_native.kernels.data import (
    AT,
    ENVELOPE,
    GRADIENT,
    Cost,
    Model,
    Node,
    add_multiple,
    copy,
    dot,
)
from minep_native.kernels.jit import kernel
from minep_native.kernels.tolerances import FEW_ROUNDINGS

_DESCENT_SWEEPS = 30
_SWEEPS_PER_PRICE = 200
_PRICE_STEPS = 200


@kernel
def move(matrix: Vector, point: Vector, k: int, t: float) -> None:
    """Set one coordinate, and keep the gradient up to date."""
    if t != point[AT, k]:
        add_multiple(point[GRADIENT], 2 * (t - point[AT, k]), matrix[k])
        point[AT, k] = t


@kernel
def relaxed_value(model: Model | Cost, point: Vector) -> float:
    """Return f at a point, with the envelope in place of the penalty."""
    total = 0.0
    for k in range(len(model.gradient)):
        total += 0.5 * point[AT, k] * (model.gradient[k] + point[GRADIENT, k]) + point[ENVELOPE, k]
    return total


@kernel
def descend(model: Model, node: Node, point: Vector, tolerance: float) -> None:
    """Improve a point by exact moves of one variable at a time. A satisfied row stays so."""
    activity = dot(model.row, point[AT])
    for _ in range(_DESCENT_SWEEPS):
        gain = 0.0
        for k in range(len(model.gradient)):
            z, low, high, weight = point[AT, k], node.lower[k], node.upper[k], model.row[k]
            if weight != 0:
                one = z + min(model.row_lower - activity, 0.0) / weight
                other = z + max(model.row_upper - activity, 0.0) / weight
                low, high = max(low, min(one, other)), min(high, max(one, other))
                if model.integer[k]:
                    low, high = np.ceil(low), np.floor(high)
            table = table_of(model.tables, k)
            before = point[ENVELOPE, k] = penalty(table, z)
            if low < high:
                slope, whole = point[GRADIENT, k], model.integer[k]
                t, value = lowest(model.matrix[k, k], slope, z, low, high, whole, table)
                if value < before:
                    gain += before - value
                    activity += weight * (t - z)
                    move(model.matrix, point, k, t)
                    point[ENVELOPE, k] = penalty(table, t)
        if gain <= tolerance:
            break


@kernel
def sweep(model: Model, node: Node, price: float) -> float:
    """Move each open variable of the dual point once. Returns the largest pull of any move."""
    point, largest = node.dual, 0.0
    for k in range(len(model.gradient)):
        low, high = node.lower[k], node.upper[k]
        if low < high:
            z, diagonal, shift = point[AT, k], model.matrix[k, k], node.shift[k]
            slope, table = point[GRADIENT, k] + price * model.row[k], table_of(model.tables, k)
            t, point[ENVELOPE, k] = lowest_relaxed(
                diagonal, shift, slope, z, low, high, model.integer[k], table
            )
            largest = max(largest, (diagonal - shift) * abs(t - z) * (high - low))
            move(model.matrix, point, k, t)
    return largest


@kernel
def _respond_to_price(model: Model, node: Node, price: float, tolerance: float) -> float:
    """Solve the relaxation with the row priced into the cost, and return the row's activity."""
    for _ in range(_SWEEPS_PER_PRICE):
        if sweep(model, node, price) <= tolerance:
            break
    return dot(model.row, node.dual[AT])


@kernel
def copy_point(target: Vector, source: Vector) -> None:
    for row in range(3):
        copy(target[row], source[row])


@kernel
def relax(model: Model, node: Node, price: float, tolerance: float) -> float:
    """Improve the dual and primal points of a node. Returns the row's new price.

    The price is found by cutting planes between a point that overshoots the row and one that
    does not. The primal point is the mix of those two that meets the row exactly.
    """
    if model.row_lower == -np.inf and model.row_upper == np.inf:
        sweep(model, node, 0.0)
        copy_point(node.primal, node.dual)
        return 0.0
    activity = _respond_to_price(model, node, 0.0, tolerance)
    copy_point(node.primal, node.dual)
    if model.row_lower <= activity <= model.row_upper:
        return 0.0
    sign, side = (1.0, model.row_upper) if activity > model.row_upper else (-1.0, model.row_lower)
    over, under = node.primal, node.scratch[3:]
    over_price, over_excess = 0.0, sign * (activity - side)
    under_price, under_excess = np.inf, 0.0
    size, model_value = abs(price) if price != 0 else 1.0, np.inf
    noise = 0.0  # a corner that misses the row by rounding alone would drive the price to infinity
    for k in range(len(model.row)):
        noise += FEW_ROUNDINGS * abs(model.row[k]) * max(-node.lower[k], node.upper[k])
    noise = min(noise, 0.5 * over_excess)
    for _ in range(_PRICE_STEPS):
        price = sign * size
        excess = sign * (_respond_to_price(model, node, price, tolerance) - side)
        settled = relaxed_value(model, node.dual) + size * excess >= model_value - tolerance
        if excess > noise:
            over_price, over_excess = size, excess
            copy_point(over, node.dual)
        else:
            under_price, under_excess = size, excess
            copy_point(under, node.dual)
        if under_price == np.inf:
            size *= 4
            continue
        over_value = relaxed_value(model, over)
        size = (relaxed_value(model, under) - over_value) / (over_excess - under_excess)
        if settled or not over_price <= size <= under_price:
            break
        model_value = over_value + size * over_excess
    if under_price < np.inf:
        _mix(node.shift, over, under, min(over_excess / (over_excess - under_excess), 1.0))
    return price


@kernel
def _mix(shift: Vector, point: Vector, other: Vector, share: float) -> None:
    """Move `point` a share of the way to `other`, along the chords of the envelope."""
    for k in range(len(shift)):
        chord_lift = shift[k] * share * (1 - share) * (point[AT, k] - other[AT, k]) ** 2
        for row in range(3):
            if share == 1:
                point[row, k] = other[row, k]
            else:
                point[row, k] += share * (other[row, k] - point[row, k])
        point[ENVELOPE, k] += chord_lift
