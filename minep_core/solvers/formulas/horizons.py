"""Finite bounds for unbounded variables, within which a part has a best point if it has any."""

import math

import attrs
import numpy as np

from minep_core.formula.rounded import error_of
from minep_core.formula.sums import Sum, Term
from minep_core.formula.tape import Tape
from minep_core.model.space import Space
from minep_core.numerics.arrays import Vector
from minep_core.numerics.curvature import Curvature
from minep_core.numerics.tolerances import ERROR_FACTOR
from minep_core.solvers.formulas.boxes import assess
from minep_core.solvers.formulas.progress import Progress

_HORIZONS = 4.0 ** np.arange(20)


def confined(progress: Progress) -> Space:
    """Return the part's box, with as many finite sides as can be justified."""
    box = progress.part.box
    if not box.bounded.all():
        box = _by_tails(progress, box)
    if not box.bounded.all() and progress.point is not None:
        box = _by_curvature(progress, box)
    return box


def confined_line(progress: Progress) -> Space:
    """Cut a lone variable off where its cost rises outward, and is convex from there on.

    This handles growing terms of opposite signs, for which the slope's interval holds zero.
    """
    part, box = progress.part, progress.part.box
    ends, square = [box.lower.copy(), box.upper.copy()], float(part.matrix.sum())
    tape = Tape([part.cost], part.variables)
    for sign in (1, -1):
        # Between two points that satisfy linear rows, all do.
        if math.isfinite(ends[sign > 0][0]) or part.limits or progress.point is None:
            continue
        horizons = _horizons(progress, 0, sign)[None]
        tails = np.sort([horizons, np.full_like(horizons, sign * np.inf)], axis=0)
        value, _, curvature = tape.ranges(tails[0], tails[1], order=2)[0]
        slope = part.objective(horizons, horizons, order=1).slope
        if curvature is None or slope is None:
            continue
        is_convex = ((curvature + 2 * square).lower >= 0) & np.logical_not(value.irregular)
        can_cut = np.ravel(is_convex & ((slope * float(sign)).lower > 0))
        if can_cut.any():
            ends[sign > 0][0] = horizons[0, can_cut.argmax()]
    return attrs.evolve(box, lower=ends[0], upper=ends[1])


def _horizons(progress: Progress, k: int, sign: int) -> Vector:
    """Return whole values of a variable, ever further beyond the current and the best one."""
    known = max(sign * progress.part.current[k], sign * progress.near[k])
    return sign * (np.ceil(known) + _HORIZONS)


def _by_curvature(progress: Progress, box: Space) -> Space:
    """If the atoms can fall by no more than some amount, strict convexity limits a good step."""
    part, shift = progress.part, Curvature(progress.part.matrix).shift
    if not (shift > 0).all():
        return box
    tape, now = (
        Tape([Sum(0.0, dict[Term, float](part.cost.atoms.items()))], part.variables),
        part.current[:, None],
    )
    anywhere = tape.ranges(box.lower[:, None], box.upper[:, None])[0].value
    fall = np.max((tape.ranges(now, now)[0].value - anywhere).upper) + max(progress.value, 0.0)
    weights = [part.cost.linear.get(k, 0.0) for k in part.variables]
    pull = np.array([abs(weight) + error_of(weight) for weight in weights]) / (2 * shift)
    # From sum(shift (|t| - pull)^2) <= fall + sum(shift pull^2), with room for rounding.
    reach = ERROR_FACTOR * (pull + np.sqrt((max(fall, 0.0) + shift @ pull**2) / shift)) + 1
    lower = np.fmax(box.lower, np.floor(part.current - reach))
    return attrs.evolve(box, lower=lower, upper=np.fmin(box.upper, np.ceil(part.current + reach)))


def _by_tails(progress: Progress, box: Space) -> Space:
    """Cut a variable off where, beyond the cut, no point is feasible and better."""
    part = progress.part
    for k, sign in 2 * [(k, sign) for k in np.flatnonzero(~box.bounded) for sign in (1, -1)]:
        ends = [box.lower.copy(), box.upper.copy()]
        if math.isfinite(ends[sign > 0][k]) or not progress.has_time:
            continue
        horizons = _horizons(progress, int(k), sign)
        tails = [np.repeat(end[:, None], len(horizons), axis=1) for end in ends]
        tails[sign < 0][k] = horizons
        found = assess(part, tails[0], tails[1], [])
        can_cut = (found.bounds >= progress.value) | (found.down if sign > 0 else found.up)[k]
        if can_cut.any():
            ends[sign > 0][k] = horizons[can_cut.argmax()]
            box = attrs.evolve(box, lower=ends[0], upper=ends[1])
    return box
