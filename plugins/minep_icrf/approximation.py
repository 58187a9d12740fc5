"""Piecewise-affine versions of separable penalties."""

import numpy as np
from numpy.typing import ArrayLike

from minep_core import InputError
from minep_core.plugin import PiecewiseICRF, SeparableICRF

DEFAULT_BREAKPOINTS = (0.0, 1.0, 2.0, 4.0, 8.0)
_LEAST_SLOPE_SHARE = 1e-4  # of the first slope; the exponential saturates in floating point
_CONCAVITY_NOISE = 1e-9


def piecewise(
    icrf: SeparableICRF, *, breakpoints: ArrayLike = DEFAULT_BREAKPOINTS
) -> PiecewiseICRF:
    """Interpolate `icrf` at `breakpoints`, which start at 0. The result is itself an ICRF.

    The last piece follows the secant out to twice the last breakpoint. No slope is less than 1e-4
    of the first, so that the penalty keeps rising where the original is flat in floating point.
    """
    if not isinstance(icrf, SeparableICRF):
        raise InputError(f"{type(icrf).__name__} is not separable, so it has no piecewise version.")
    if not isinstance(breakpoints, list | tuple | np.ndarray):
        raise InputError("The penalty's 'breakpoints' must be a list, such as [0, 1, 2, 4].")
    checked = PiecewiseICRF(breakpoints, np.ones(len(breakpoints))).breakpoints
    points = np.append(checked, 2 * checked[-1] or 1.0)
    slopes = np.diff(icrf.p(points)) / np.diff(points)
    if not slopes[0] > 0 or not (np.diff(slopes) <= _CONCAVITY_NOISE * slopes[0]).all():
        raise InputError(f"{type(icrf).__name__} must be increasing and concave, and is not.")
    floored = np.maximum(slopes, _LEAST_SLOPE_SHARE * slopes[0])
    return PiecewiseICRF(checked, np.minimum.accumulate(floored))
