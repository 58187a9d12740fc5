"""One-dimensional problems `d t^2 + b t + tau p(|t|)`, solved for all variables at once."""

import numpy as np

from minep_core.model.space import Space
from minep_core.numerics.arrays import Vector, dense
from minep_core.numerics.tolerances import ROOT_PADDING
from minep_core.response.penalty import PiecewiseICRF, SeparableICRF
from minep_core.response.problem import ResponseProblem

_SECANT_KNOTS = np.array([0.0, 0.25, 0.5, 1, 2, 4, 8, 32, 256])
_DESCENT_WORK = 500_000  # moves times variables


class Coordinates:
    """Lower estimates of each variable's own terms, over the steps that stay in a box.

    A concave p is the least of its affine pieces, so each variable has one convex quadratic for
    each piece and direction: the rows of the arrays here. Where d is negative the square is
    replaced by its secant, which has the same minimum.
    """

    def __init__(self, problem: ResponseProblem, box: Space, diagonal: Vector) -> None:
        down, up = box.lower - problem.current, box.upper - problem.current
        intercepts, slopes = (problem.tau * part[:, None] for part in _penalty_lines(problem))
        self._integer, count = box.integer, len(slopes)
        self._low = np.repeat([np.maximum(down, 0.0), down], count, axis=0)
        self._high = np.repeat([up, np.minimum(up, 0.0)], count, axis=0)
        self._empty = self._low > self._high
        self._square = np.maximum(diagonal, 0.0)
        concave = np.minimum(diagonal, 0.0)
        #: False if a concave variable has no bound, so that nothing can be said.
        self.usable = bool(box.bounded[concave < 0].all())
        low, high = (np.where(box.bounded, end, 0.0) for end in (self._low, self._high))
        self._slope = np.vstack([slopes, -slopes]) + concave * (low + high)
        self._constant = np.vstack([intercepts, intercepts]) - concave * low * high

    def minima(self, linear: Vector) -> tuple[Vector, Vector]:
        """Return each variable's best step and its value, which may be infinite."""
        slope = self._slope + linear
        with np.errstate(all="ignore"):
            step = np.where(slope == 0, 0.0, -slope / (2 * self._square))
            step = np.clip(np.where(self._integer, np.rint(step), step), self._low, self._high)
            value = step * (self._square * step + slope) + self._constant
        value[np.isinf(step)], value[self._empty] = -np.inf, np.inf
        best = value.argmin(axis=0), np.arange(len(linear))
        return step[best], value[best]

    def magnitudes(self, linear: Vector, step: Vector) -> Vector:
        """Bound the size of the terms in each variable's value at a step."""
        slope, size = np.abs(self._slope).max(axis=0) + np.abs(linear), np.abs(step)
        return size * (self._square * size + slope) + np.abs(self._constant).max(axis=0)

    def sublevel(self, linear: Vector, level: Vector) -> tuple[Vector, Vector]:
        """Return, for each variable, an interval with every step of value at most `level`."""
        slope, room = self._slope + linear, level - self._constant
        with np.errstate(all="ignore"):
            discriminant = slope**2 + 4 * self._square * room
            # This form of the roots has no cancellation, and holds when the square is zero.
            pivot = -(slope + np.copysign(np.sqrt(discriminant), slope)) / 2
            first, second = pivot / self._square, -room / pivot
            low, high = np.minimum(first, second), np.maximum(first, second)
            low, high = low - ROOT_PADDING * np.abs(low), high + ROOT_PADDING * np.abs(high)
        low, high = np.fmax(low, self._low), np.fmin(high, self._high)  # NaN cuts nothing
        flat = (slope == 0) & (self._square == 0)
        missed = self._empty | (discriminant < 0) | (flat & (room < 0)) | (low > high)
        low[missed], high[missed] = np.inf, -np.inf
        return low.min(axis=0), high.max(axis=0)


def _penalty_lines(problem: ResponseProblem) -> tuple[Vector, Vector]:
    """Return the intercepts and slopes of lines whose least is at most the penalty's p."""
    icrf = problem.icrf
    if isinstance(icrf, PiecewiseICRF):
        return icrf.heights - icrf.slopes * icrf.breakpoints, icrf.slopes
    if isinstance(icrf, SeparableICRF):
        heights = icrf.p(_SECANT_KNOTS)
        slopes = np.append(np.diff(heights) / np.diff(_SECANT_KNOTS), 0.0)
        return heights - slopes * _SECANT_KNOTS, slopes
    return np.zeros(1), np.zeros(1)


def coordinate_descent(problem: ResponseProblem, point: Vector, least_gain: float) -> Vector:
    """Move the variable that gains most, again and again. Rows are ignored."""
    matrix, diagonal = problem.curvature.matrix, problem.curvature.diagonal
    coordinates = Coordinates(problem, problem.space, diagonal)
    intercepts, slopes = (problem.tau * part[:, None] for part in _penalty_lines(problem))
    step = point - problem.current
    slope = problem.gradient + 2 * (matrix @ step)
    for _ in range(min(4 * len(step), _DESCENT_WORK // len(step)) if coordinates.usable else 0):
        linear = slope - 2 * diagonal * step
        best, value = coordinates.minima(linear)
        penalty = (intercepts + slopes * np.abs(step)).min(axis=0)
        gain = step * (diagonal * step + linear) + penalty - value
        k = gain.argmax()
        if not least_gain < gain[k] < np.inf:
            break
        slope += 2 * (best[k] - step[k]) * dense(matrix[[k]])[0]
        step[k] = best[k]
    return problem.space.nearest(problem.current + step)
