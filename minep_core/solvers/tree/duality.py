"""Bounds from the rows' multipliers. They hold for any multipliers, so no solver is trusted."""

import attrs
import numpy as np

from minep_core.numerics.arrays import Vector
from minep_core.numerics.tolerances import sum_error
from minep_core.response.problem import Evidence
from minep_core.solvers.tree.lifted import LiftedModel, Posed

_FLAT = 1e-12  # of the size of its terms: a reduced cost that is only the multipliers' rounding
_STRAY = 1e-14  # of the largest multiplier: one that is only rounding


@attrs.frozen(eq=False)
class DualBound:
    """With each row priced into the cost, every column can be minimised on its own."""

    value: float  #: no point of `box` that satisfies the rows has a lower one
    box: Vector
    slopes: Vector  #: the reduced costs; a switch's includes the least of its squares
    slope_errors: Vector
    centres: Vector  #: where each square, with its reduced cost, is least
    evidence: Evidence

    @classmethod
    def of(cls, model: LiftedModel, posed: Posed, box: Vector, multipliers: Vector) -> "DualBound":
        """Bound the problem's value over a box."""
        box = np.array([np.maximum(box[0], model.implied[0]), np.minimum(box[1], model.implied[1])])
        sides = np.where(multipliers > 0, *posed.sides)
        prices = np.where(np.isfinite(sides), multipliers, 0.0)
        if np.isinf(box[:, : model.size]).any():
            prices[np.abs(prices) < _STRAY * np.abs(prices).max()] = 0.0
        paid = prices * np.where(prices != 0, sides, 0.0)
        slopes = posed.cost - model.transposed @ prices
        sizes = np.abs(posed.cost) + model.transposed_sizes @ np.abs(prices)
        errors = posed.cost_error + sum_error(len(prices)) * sizes

        bases, weights = model.bases, model.weights
        both = slopes[bases] + errors[bases] * np.array([[-1.0], [1.0]])
        centres = np.clip(-both / (2 * weights), *box[:, bases])
        least = (centres * (both + weights * centres)).min(axis=0)
        magnitude = (np.abs(centres) * (np.abs(both) + weights * np.abs(centres))).max(axis=0)
        slopes[bases] = errors[bases] = slopes[model.heights] = errors[model.heights] = 0.0
        slopes += np.bincount(model.switches, least, model.width)
        errors += sum_error(len(bases)) * np.bincount(model.switches, magnitude, model.width)

        ends, evidence = box, Evidence.OWN_BOUND
        endless = np.isinf(box) & np.array([slopes + errors > 0, slopes - errors < 0])
        if endless.any():  # the solvers' own convention: a flat direction is not followed for ever
            reach = model.reach(box, posed.problem.current) * np.array([[-1.0], [1.0]])
            ends = np.where(endless & (np.abs(slopes) <= _FLAT * sizes + errors), reach, box)
            evidence = Evidence.SOLVER
        ends = np.where(np.isinf(ends) & ~endless, np.clip(0.0, *box), ends)
        with np.errstate(invalid="ignore"):
            terms = np.nan_to_num(
                (slopes * ends - errors * np.abs(ends)).min(axis=0), nan=-np.inf, neginf=-np.inf
            )
        noise = sum_error(len(terms) + len(paid)) * (np.abs(terms).sum() + np.abs(paid).sum())
        value = terms.sum() + paid.sum() - noise - posed.level - posed.level_error
        return cls(float(value), box, slopes, errors, centres.mean(axis=0), evidence)

    def box_below(self, model: LiftedModel, cutoff: float) -> Vector:
        """Return a box around all points below the cutoff: none can waste more than the slack."""
        slack, box = (cutoff - self.value) * (1 + 1e-9), self.box.copy()
        if not 0 <= slack < np.inf:
            return box
        steep = np.abs(self.slopes) - self.slope_errors
        for side, sign in ((0, 1.0), (1, -1.0)):
            is_held = model.integer & (steep > 0) & (sign * self.slopes > 0)
            held = (is_held & np.isfinite(self.box[side])).nonzero()[0]
            far = self.box[side, held] + sign * np.floor(slack / steep[held])
            box[1 - side, held] = np.clip(far, *self.box[:, held])
        radius = np.sqrt(slack / model.weights) * (1 + 1e-6) + 1e-6 * np.abs(self.centres)
        may_be_off = model.switches != model.one
        lowest = np.where(may_be_off, -np.inf, self.centres - radius)
        limits = np.clip([lowest, self.centres + radius], *box[:, model.bases])
        whole = np.array([np.floor(limits[0]), np.ceil(limits[1])])
        box[:, model.bases] = np.where(model.integer[model.bases], whole, limits)
        return box
