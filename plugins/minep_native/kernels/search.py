"""Depth-first branch and bound. It works in slices, so that Python can stop and resume it."""

import numpy as np

from minep_core.plugin import Mask, Vector
from minep_native.kernels.bounds import (
    cut_dominated,
    cut_ranges,
    enter_box,
    lower_bound,
    refresh,
    row_is_unreachable,
)
from minep_native.kernels.coordinate import penalty, piece_at, table_of
from minep_native.kernels.data import (
    AT,
    ENVELOPE,
    GRADIENT,
    START,
    Model,
    Node,
    absolute_dot,
    copy,
    dot,
    place,
    rounding_share,
)
from minep_native.kernels.jit import FLAGS, NUMBER, entry, floats, kernel
from minep_native.kernels.relaxation import descend, relax, relaxed_value
from minep_native.kernels.shift import count_gapped, try_dominant_shift, try_schur_shift
from minep_native.kernels.tolerances import ROW_SLACK

# An open node is a slab of the stack, with these rows and these notes.
LOWER, UPPER, SHIFT, CENTRE, NOTES, SLAB_ROWS = range(6)
_BOUND, _PRICE, _SPLIT_FOR, _UNSOLVED, _IDLE, NOTE_COUNT = range(6)
# The tally: open nodes, the incumbent's value and its rounding, the least bound of a closed node.
DEPTH, INCUMBENT, INCUMBENT_ROUNDING, FLOOR, NODES, TALLY_SIZE = range(6)
FRESH = -1
STEP, POINT = range(2)
_CLOSE, _RESUME = -1, -2

_RESPLIT_SHARE = 0.75  # Q is split anew when the gapped variables are down to this share
_LOOSE_SHARE = 0.1  # branch once the relaxation is solved to this share of the node's gap
_STALL_PASSES = 50
_ROUNDING_EVERY = 8


@kernel
def _offer(model: Model, point: Vector, sizes: Vector, best: Vector, tally: Vector) -> None:
    """Make a point the incumbent if it is feasible and better."""
    if not relaxed_value(model, point) < tally[INCUMBENT]:
        return
    for k in range(len(best)):
        if model.integer[k] and point[AT, k] != np.rint(point[AT, k]):
            return
    activity, terms = dot(model.row, point[AT]), 0.0
    for k in range(len(best)):
        terms += 0.0 if model.integer[k] else ROW_SLACK * abs(model.row[k] * point[AT, k])
    if not model.row_lower - terms <= activity <= model.row_upper + terms:
        return
    refresh(model, point, sizes)
    value = 0.0
    for k in range(len(best)):
        smooth = 0.5 * point[AT, k] * (model.gradient[k] + point[GRADIENT, k])
        value += smooth + penalty(table_of(model.tables, k), point[AT, k])
    if value < tally[INCUMBENT]:
        tally[INCUMBENT] = value
        tally[INCUMBENT_ROUNDING] = rounding_share(len(best)) * absolute_dot(point[AT], sizes)
        copy(best, point[AT])


@kernel
def _round_and_offer(model: Model, node: Node, best: Vector, tally: Vector, gap: float) -> None:
    """Round the primal point, away from the row's side if it has one, and improve it."""
    point = node.scratch[3:]
    for k in range(len(best)):
        t, weight = node.primal[AT, k], model.row[k]
        if model.integer[k]:
            eases_down = (weight > 0) == (model.row_upper < np.inf)
            t = np.rint(t) if weight == 0 else np.floor(t) if eases_down else np.ceil(t)
        point[AT, k] = min(max(t, node.lower[k]), node.upper[k])
    refresh(model, point, node.scratch[2])
    descend(model, node, point, gap)
    _offer(model, point, node.scratch[2], best, tally)


@kernel
def _branching(model: Model, node: Node, least: float) -> tuple[int, float]:
    """Return the variable on which the relaxation is loosest and where to cut it, or -1."""
    chosen, chosen_cut, loosest = -1, 0.0, 0.0
    for k in range(len(model.gradient)):
        low, high, table = node.lower[k], node.upper[k], table_of(model.tables, k)
        if low == high:
            continue
        z = min(max(node.primal[AT, k], low), high)
        looseness = penalty(table, z) - node.primal[ENVELOPE, k]
        if looseness <= least:
            looseness = 0.0
        if model.integer[k]:
            cut = min(np.floor(z), high - 1)
            looseness += (abs(model.matrix[k, k]) + least) * abs(z - np.rint(z)) ** 2
        else:
            cut = min(max(z, low + 0.2 * (high - low)), high - 0.2 * (high - low))
            piece, distance = piece_at(table, abs(z)), np.inf
            for side in range(max(piece, 1), piece + 2):  # prefer the nearest concave kink
                kink = np.copysign(table[START, side], z)
                if low < kink < high and abs(kink - z) < distance:
                    cut, distance = kink, abs(kink - z)
        if looseness > loosest and (model.integer[k] or low < cut < high):
            chosen, chosen_cut, loosest = k, cut, looseness
    return chosen, chosen_cut


@kernel
def _split(stack: Vector, depth: int, k: int, cut: float, whole: bool, down_first: bool) -> None:
    """Replace the top node by its two halves, the more promising one on top."""
    stack[depth - 1, NOTES, _UNSOLVED], stack[depth - 1, NOTES, _IDLE] = np.inf, 0.0
    for row in range(SLAB_ROWS):
        copy(stack[depth, row], stack[depth - 1, row])
    down, up = (depth, depth - 1) if down_first else (depth - 1, depth)
    stack[down, UPPER, k] = cut
    stack[up, LOWER, k] = cut + 1 if whole else cut


@kernel
def _open_count(node: Node) -> int:
    count = 0
    for k in range(len(node.lower)):
        count += node.lower[k] < node.upper[k]
    return count


@kernel
def _work_on(
    model: Model,
    node: Node,
    notes: Vector,
    squares: Vector,
    best: Vector,
    tally: Vector,
    gap: float,
    passes: int,
) -> tuple[int, int, float]:
    """Bound and tighten a node until it can be closed or split, or `passes` are used up.

    Returns the passes left, and the variable and place to cut, or `_CLOSE`, or `_RESUME`.
    """
    least, count = 0.1 * gap / len(best), len(best) + 1
    last_rounding, rounded = np.inf, False
    refresh(model, node.dual, node.scratch[0])
    enter_box(model, node)
    while passes > 0:
        passes -= 1
        if row_is_unreachable(model, node):
            notes[_BOUND] = np.inf
            return passes, _CLOSE, 0.0
        if _open_count(node) < count:
            count = _open_count(node)
            try_dominant_shift(model, node)
        notes[_PRICE] = relax(model, node, notes[_PRICE], least)
        _offer(model, node.primal, node.scratch[2], best, tally)
        bound, rounding = lower_bound(model, node, notes[_PRICE])
        notes[_BOUND] = max(notes[_BOUND], bound - rounding)
        if notes[_BOUND] >= tally[INCUMBENT] - gap:
            return passes, _CLOSE, 0.0
        distance = tally[INCUMBENT] - bound
        if distance <= 0.5 * gap + rounding and rounding >= 0.5 * last_rounding:
            return passes, _CLOSE, 0.0  # only rounding keeps the node open
        unsolved = relaxed_value(model, node.primal) - bound
        idle = notes[_IDLE] = notes[_IDLE] + 1 if unsolved >= 0.999 * notes[_UNSOLVED] else 0.0
        notes[_UNSOLVED], last_rounding = min(notes[_UNSOLVED], unsolved), rounding
        solved = unsolved <= _LOOSE_SHARE * distance or idle >= _STALL_PASSES
        k, cut = _branching(model, node, least) if solved else (-1, 0.0)
        if k >= 0 and not rounded and tally[NODES] % _ROUNDING_EVERY == 0:
            _round_and_offer(model, node, best, tally, least)
            rounded, k = True, -1
        if tally[INCUMBENT] < np.inf:
            slack = max(tally[INCUMBENT] - bound, 0.0) + 2 * rounding
            cut_ranges(model, node, notes[_PRICE], slack)
        enter_box(model, node)
        cut_dominated(model, node)
        enter_box(model, node)
        if k >= 0 and _open_count(node) > 0.9 * count and node.lower[k] <= cut < node.upper[k]:
            gapped = count_gapped(model, node)
            if gapped >= _RESPLIT_SHARE * notes[_SPLIT_FOR]:
                return passes, k, cut
            notes[_SPLIT_FOR] = gapped
            if not try_schur_shift(model, node, squares):
                return passes, k, cut
        if k < 0 and idle > _STALL_PASSES:
            return passes, _CLOSE, 0.0
    return 0, _RESUME, 0.0


@kernel
def _begin(model: Model, node: Node, top: Vector, best: Vector, tally: Vector, gap: float) -> None:
    """Descend from t = 0 for a first incumbent, which is also the root's first z."""
    for k in range(len(best)):
        best[k] = node.dual[AT, k] = 0.0
    refresh(model, node.dual, node.scratch[0])
    descend(model, node, node.dual, 0.1 * gap)
    _offer(model, node.dual, node.scratch[2], best, tally)
    copy(top[CENTRE, : len(best)], node.dual[AT])
    copy(node.shift, model.base_shift)
    top[NOTES, _BOUND], top[NOTES, _PRICE], top[NOTES, _SPLIT_FOR] = -np.inf, 0.0, np.inf
    top[NOTES, _UNSOLVED], top[NOTES, _IDLE] = np.inf, 0.0
    tally[DEPTH], tally[INCUMBENT_ROUNDING], tally[FLOOR], tally[NODES] = 1, 0.0, np.inf, 0


@entry(
    *(floats(2), FLAGS, floats(), floats(), floats(), floats(3), floats(), NUMBER, NUMBER),
    *(floats(), floats(), floats(), floats(3, written=True), floats(2, written=True)),
    *(floats(written=True), NUMBER, NUMBER),
)
def search(
    matrix: Vector,
    integer: Mask,
    scale: Vector,
    base_shift: Vector,
    gradient: Vector,
    tables: Vector,
    row: Vector,
    row_lower: float,
    row_upper: float,
    lower: Vector,
    upper: Vector,
    current: Vector,
    stack: Vector,
    best: Vector,
    tally: Vector,
    gap: float,
    budget: float,
) -> float:
    """Search for `budget` passes, or until the stack is empty or full. Returns the bound so far.

    A search begins anew when the tally's depth is `FRESH`. `best` holds the incumbent, as a step
    and as a point between `lower` and `upper`.
    """
    model = Model(matrix, gradient, integer, scale, base_shift, tables, row, row_lower, row_upper)
    passes, size, step = int(budget), len(gradient), best[STEP]
    work, squares = np.empty((13, size)), np.empty((2, size, size))
    while tally[DEPTH] != 0 and tally[DEPTH] < len(stack):
        depth = max(int(tally[DEPTH]), 1)
        top = stack[depth - 1]
        low, high, shift = top[LOWER, :size], top[UPPER, :size], top[SHIFT, :size]
        node = Node(low, high, shift, work[0:3], work[3:6], work[6], work[7:13])
        if tally[DEPTH] == FRESH:
            for k in range(size):
                low[k], high[k] = lower[k] - current[k], upper[k] - current[k]
            _begin(model, node, top, step, tally, gap)
        k, cut = _CLOSE, 0.0
        if top[NOTES, _BOUND] < tally[INCUMBENT] - gap:
            if passes == 0:
                break
            copy(node.dual[AT], top[CENTRE])
            passes, k, cut = _work_on(model, node, top[NOTES], squares, step, tally, gap, passes)
            copy(top[CENTRE, :size], node.dual[AT])
        if k >= 0:
            down_first = node.primal[AT, k] <= (cut + 0.5 if integer[k] else cut)
            _split(stack, depth, k, cut, integer[k], down_first)
            tally[DEPTH] += 1
        elif k == _CLOSE:
            tally[FLOOR] = min(tally[FLOOR], top[NOTES, _BOUND])
            tally[DEPTH] -= 1
        tally[NODES] += k != _RESUME
    place(step, lower, upper, current, best[POINT])
    bound = min(tally[FLOOR], tally[INCUMBENT] - tally[INCUMBENT_ROUNDING])
    for level in range(int(tally[DEPTH])):
        bound = min(bound, stack[level, NOTES, _BOUND])
    return bound
