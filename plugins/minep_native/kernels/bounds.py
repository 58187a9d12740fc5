"""The lower bound of a node, and the two ways in which its box is tightened."""

import numpy as np

from minep_core.plugin import Vector
from minep_native.kernels.coordinate import kept_range, least_rise, lowest, penalty, table_of
from minep_native.kernels.data import (
    AT,
    ENVELOPE,
    GRADIENT,
    Cost,
    Model,
    Node,
    absolute_dot,
    add_absolute_multiple,
    add_multiple,
    copy,
    rounding_share,
)
from minep_native.kernels.jit import kernel
from minep_native.kernels.relaxation import move


@kernel
def refresh(model: Model | Cost, point: Vector, sizes: Vector) -> None:
    """Compute the gradient afresh, and in `sizes` the summed sizes of each entry's terms."""
    copy(point[GRADIENT], model.gradient)
    for k in range(len(sizes)):
        sizes[k] = abs(model.gradient[k])
    for k in range(len(sizes)):
        if point[AT, k] != 0:
            add_multiple(point[GRADIENT], 2 * point[AT, k], model.matrix[k])
            add_absolute_multiple(sizes, 2 * point[AT, k], model.matrix[k])


@kernel
def lower_bound(model: Model, node: Node, price: float) -> tuple[float, float]:
    """Return the bound at the dual point, and how much rounding may have raised it.

    The row enters as price * (row.t - side), which is at most zero for every feasible t.
    """
    point, sizes = node.dual, node.scratch[0]
    refresh(model, point, sizes)
    bound = 0.0 if price == 0 else -price * (model.row_upper if price > 0 else model.row_lower)
    magnitude = abs(bound)
    for k in range(len(sizes)):
        z, low, high, shift = point[AT, k], node.lower[k], node.upper[k], node.shift[k]
        pull, table = price * model.row[k], table_of(model.tables, k)
        if low < high:
            slope = point[GRADIENT, k] + pull
            t, node.lowest[k] = lowest(shift, slope, z, low, high, model.integer[k], table)
            magnitude += abs(shift) * (t - z) ** 2
        else:
            node.lowest[k] = penalty(table, z)
        bound += z * (0.5 * (model.gradient[k] + point[GRADIENT, k]) + pull) + node.lowest[k]
        reach = abs(z) + max(z - low, high - z)
        magnitude += (sizes[k] + abs(pull)) * reach + abs(node.lowest[k])
    return bound, rounding_share(len(sizes)) * magnitude


@kernel
def cut_ranges(model: Model, node: Node, price: float, slack: float) -> None:
    """Drop values at which h_k exceeds its minimum by more than `slack`: they beat no incumbent."""
    point = node.dual
    for k in range(len(model.gradient)):
        low, high = node.lower[k], node.upper[k]
        if low < high:
            slope, level = point[GRADIENT, k] + price * model.row[k], node.lowest[k] + slack
            table = table_of(model.tables, k)
            low, high = kept_range(node.shift[k], slope, point[AT, k], low, high, level, table)
            if model.integer[k]:
                low, high = np.ceil(low), np.floor(high)
            if low <= high:
                node.lower[k], node.upper[k] = low, high


@kernel
def enter_box(model: Model, node: Node) -> None:
    """Move the dual point into the box. The split of the open variables needs z = t on the rest."""
    point = node.dual
    for k in range(len(model.gradient)):
        t = min(max(point[AT, k], node.lower[k]), node.upper[k])
        if t != point[AT, k] or node.lower[k] == node.upper[k]:
            move(model.matrix, point, k, t)
            point[ENVELOPE, k] = penalty(table_of(model.tables, k), t)


@kernel
def cut_dominated(model: Model, node: Node) -> None:
    """Drop a side of z_k if, wherever the others are in the box, going that way cannot pay.

    They change the slope by at most 2 sum_j |Q_kj| |t_j - z_j|. An integer moves by at least 1,
    which adds Q_kk to the mean slope. Returning to z_k must not be able to break the row.
    """
    point, sizes, reach = node.dual, node.scratch[0], node.scratch[1]
    for k in range(len(reach)):
        reach[k] = max(point[AT, k] - node.lower[k], node.upper[k] - point[AT, k])
    for k in range(len(reach)):
        z, diagonal, slope = point[AT, k], model.matrix[k, k], point[GRADIENT, k]
        if reach[k] == 0 or diagonal < 0 or (model.integer[k] and z != np.rint(z)):
            continue
        reach[k], table = 0.0, table_of(model.tables, k)
        slope_change = 2 * absolute_dot(model.matrix[k], reach)
        margin = (diagonal if model.integer[k] else 0.0) - slope_change
        margin -= 4 * rounding_share(len(reach)) * (sizes[k] + abs(slope) + slope_change + diagonal)
        weight = model.row[k]
        has_lower, has_upper = model.row_lower > -np.inf, model.row_upper < np.inf
        may_fall = weight == 0 or not (has_lower if weight > 0 else has_upper)
        may_rise = weight == 0 or not (has_upper if weight > 0 else has_lower)
        if may_fall and margin + slope + least_rise(table, z, node.upper[k]) >= 0:
            node.upper[k] = z
        if may_rise and margin - slope + least_rise(table, -z, -node.lower[k]) >= 0:
            node.lower[k] = z
        reach[k] = max(z - node.lower[k], node.upper[k] - z)


@kernel
def row_is_unreachable(model: Model, node: Node) -> bool:
    least = most = 0.0
    for k in range(len(model.row)):
        one, other = model.row[k] * node.lower[k], model.row[k] * node.upper[k]
        least, most = least + min(one, other), most + max(one, other)
    return least > model.row_upper or most < model.row_lower
