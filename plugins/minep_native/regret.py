"""Encloses the regret of a player with dense blocks, in two compiled calls that keep no state."""

import numpy as np

from minep_core.plugin import DenseCoupling, Vector
from minep_native.kernels.gradient import fresh_gradient
from minep_native.kernels.local import NOISE, WORK_ROWS, settle
from minep_native.tables import NO_PENALTY


def enclose_regret(
    coupling: DenseCoupling, x: Vector, gap: float
) -> tuple[Vector, float, float] | None:
    """Return the gradient, a gain and a bound on regret, unless that needs a search.

    The bound holds for every gradient within the rounding of the one computed.
    """
    player, curvature, own = coupling.player, coupling.curvature, x[coupling.span]
    if not isinstance(curvature.matrix, np.ndarray) or np.count_nonzero(curvature.diagonal <= 0):
        return None
    matrix, space = np.ascontiguousarray(curvature.matrix), player.space
    gradient, work = np.empty(len(own)), np.zeros((WORK_ROWS, len(own)))
    terms = coupling.matrix, coupling.columns, player.linear, player.sign, matrix
    fresh_gradient(*terms, x, own, gradient, work[NOISE])
    box = space.lower, space.upper, own
    value, bound, _ = settle(matrix, space.integer, gradient, NO_PENALTY, *box, work, gap, True)
    gain = max(0.0, -value)
    return (gradient, gain, max(gain, -bound)) if bound > -np.inf else None
