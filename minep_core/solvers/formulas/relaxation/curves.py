"""Lines that stay below a function of one variable, on pieces that cover its range."""

import math
from typing import Any, NamedTuple

import numpy as np

from minep_core.formula.derivatives import Jet
from minep_core.formula.outward import Interval
from minep_core.formula.sums import Sum
from minep_core.formula.tape import Tape
from minep_core.numerics.arrays import Vector
from minep_core.numerics.tolerances import ERROR_FACTOR, LARGEST_RELAXED, SMALLEST_SLOPE

_EDGES = 10.0 ** -np.arange(2, 8)
_CELLS = np.unique(np.concatenate([np.linspace(0, 1, 65), _EDGES, 1 - _EDGES]))
_FIRST_TANGENTS = np.array([0, 1 / 256, 1 / 64, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1])
_FEW_VALUES = 256  # of a whole variable, at which a curve is then drawn exactly
_FINER, _MOST_CELLS = np.arange(1, 8) / 8, 2000
_CONVEX, _OTHER, _IRREGULAR, _EMPTY = range(4)


class Piece(NamedTuple):
    """From `lower` to `upper`, the function is at least each `slope * t + offset`."""

    lower: float
    upper: float
    slopes: Vector
    offsets: Vector


class Curve:
    """A sum in one variable, over a finite range. Its lines are closest at the knots."""

    def __init__(self, function: Sum, lower: float, upper: float, *, is_whole: bool) -> None:
        self._tape = Tape([function], list(function.variables))
        self._lower, self._upper, self._is_whole = lower, upper, is_whole
        self._is_table = is_whole and upper - lower <= _FEW_VALUES
        self._knots = np.zeros(0)
        self._pieces: list[Piece] | None = None
        self._convex_floor: float | None = None  # set once the whole range is known to be convex

    def value(self, t: float) -> float:
        """Evaluate the function in floats."""
        return float(np.ravel(self._tape.floats(np.array([[t]]))[0].value)[0])

    def refine(self, t: float, gap: float) -> bool:
        """Add knots at a place and around it, unless the lines are within `gap` there."""
        if self._is_table:
            return False
        t = float(np.clip(np.rint(t) if self._is_whole else t, self._lower, self._upper))
        if self._pieces is not None and self.value(t) - self.estimate(t) <= gap:
            return False
        below = self._knots[self._knots < t].max(initial=self._lower)
        above = self._knots[self._knots > t].min(initial=self._upper)
        knots = np.array([t, t - (t - below) / 4, t + (above - t) / 4])
        knots = np.union1d(self._knots, np.rint(knots) if self._is_whole else knots)
        if len(knots) == len(self._knots):
            return False
        self._knots, self._pieces = knots, None
        return True

    def estimate(self, t: float) -> float:
        """Return the least value that the lines allow at a place."""
        near = 1e-9 * max(abs(t), 1e-3)
        holding = (p for p in self.pieces if p.lower - near <= t <= p.upper + near)
        return min(((p.slopes * t + p.offsets).max() for p in holding), default=math.inf)

    @property
    def pieces(self) -> list[Piece]:
        """Every place where the function is defined lies in one. Raises `OverflowError` if the
        function has no moderate bound."""
        if self._pieces is None:
            self._pieces = self._tabulated() if self._is_table else self._drawn()
        return self._pieces

    def _ranges(self, lower: Vector, upper: Vector, order: int) -> list[Interval]:
        jet: Jet = self._tape.ranges(lower[None], upper[None], order)[0]
        return [_spread(Interval.of(0.0) if part is None else part, len(lower)) for part in jet]

    def _tabulated(self) -> list[Piece]:
        """Join neighbouring whole values by chords, in runs over which these grow steeper."""
        places = np.arange(self._lower, self._upper + 1)
        value = self._ranges(places, places, 0)[0]
        places, heights = (
            places[~value.empty],
            np.minimum(value.lower[~value.empty], LARGEST_RELAXED),
        )
        slopes, pieces, start = np.diff(heights), [], 0
        noise = 1e-14 * abs(heights) + (value.upper - value.lower)[~value.empty]
        for end in range(1, len(places) + 1):
            goes_on = end < len(places) and places[end] == places[end - 1] + 1
            if goes_on and (end - start < 2 or slopes[end - 1] >= slopes[end - 2] - 4 * noise[end]):
                continue
            t, height, chords = places[start:end], heights[start:end], slopes[start : end - 1]
            offsets = (_exactly(height) - _exactly(chords[:, None]) * _exactly(t)).lower.min(axis=1)
            pieces.append(_piece(t[0], t[-1], height.min(), chords, offsets))
            start = end
        return pieces

    def _cells(self, cuts: Vector) -> tuple[Vector, Interval, Interval]:
        """Refine the cuts where the curvature's sign is open. Add the values and curvatures."""
        for tries_left in (2, 1, 0):
            value, _, curvature = self._ranges(cuts[:-1], cuts[1:], 2)
            is_mixed = (
                (curvature.lower < 0)
                & (curvature.upper > 0)
                & np.isfinite(curvature.lower)
                & ~value.irregular
            )
            more = cuts[:-1][is_mixed, None] + np.diff(cuts)[is_mixed, None] * _FINER
            if not tries_left or not 0 < more.size <= _MOST_CELLS:
                break
            cuts = np.union1d(cuts, more)
        return cuts, value, curvature

    def _drawn(self) -> list[Piece]:
        """Sort cells by their shape, and join convex neighbours, and others between knots."""
        low, high, knots = self._lower, self._upper, self._knots
        if self._convex_floor is not None:
            return [self._tangents(low, high, self._convex_floor)]
        if self._is_whole:  # a knot is then a piece of its own
            knots = np.concatenate([knots - 0.5, knots + 0.5])
        cuts = np.unique(np.clip([*(low + (high - low) * _CELLS), *knots, high], low, high))
        cuts, value, curvature = self._cells(cuts if len(cuts) > 1 else np.array([low, high]))
        kinds = np.select(
            [value.empty, value.irregular, curvature.lower >= 0],
            [_EMPTY, _IRREGULAR, _CONVEX],
            _OTHER,
        )
        if (kinds == _CONVEX).all():
            self._convex_floor = float(value.lower.min())
        is_knot = np.isin(cuts[1:-1], knots) & (kinds[1:] != _CONVEX)
        starts = np.flatnonzero(np.append(True, (kinds[1:] != kinds[:-1]) | is_knot))
        lower, upper = cuts[starts], cuts[np.append(starts[1:], len(kinds))]
        if self._is_whole:
            lower, upper = np.ceil(lower), np.floor(upper)
        kept = (lower <= upper) & (kinds[starts] != _EMPTY)
        floors = np.minimum.reduceat(value.lower, starts)[kept]
        curvatures = np.maximum.reduceat(
            np.where(value.irregular, np.inf, curvature.upper), starts
        )[kept]
        lower, upper, is_convex = lower[kept], upper[kept], kinds[starts][kept] == _CONVEX
        pieces = [
            self._tangents(*piece)
            for piece in zip(lower[is_convex], upper[is_convex], floors[is_convex], strict=True)
        ]
        if (rest := ~is_convex).any():
            pieces += self._chords(lower[rest], upper[rest], floors[rest], curvatures[rest])
        return pieces

    def _tangents(self, lower: float, upper: float, floor: float) -> Piece:
        places = np.append(lower + (upper - lower) * _FIRST_TANGENTS, self._knots)
        places = np.unique(np.clip(np.rint(places) if self._is_whole else places, lower, upper))
        value, slope, _ = self._ranges(places, places, 2)
        if (kinks := slope.upper - slope.lower > 1e-6 * abs(slope.upper)).any():  # take both sides
            sides = places[kinks] + np.outer([-1e-9, 1e-9], np.maximum(abs(places[kinks]), 1.0))
            places = np.union1d(places[~kinks], np.clip(sides, lower, upper))
            value, slope, _ = self._ranges(places, places, 2)
        slopes = slope.lower / 2 + slope.upper / 2
        slope_error = (slope - _exactly(slopes)) * (Interval(lower, upper) - _exactly(places))
        offsets = (value + slope_error - _exactly(slopes) * _exactly(places)).lower
        return _piece(lower, upper, floor, slopes, np.where(value.irregular, np.nan, offsets))

    def _chords(
        self, lower: Vector, upper: Vector, floors: Vector, curvatures: Vector
    ) -> list[Piece]:
        """Lower each chord as the curvature requires, and add the steepest lines from the ends."""
        value, slope, _ = self._ranges(lower, upper, 1)
        first, last = (self._ranges(end, end, 0)[0] for end in (lower, upper))
        left, right = _exactly(lower), _exactly(upper)
        chord = np.where(lower < upper, (last.lower - first.lower) / (upper - lower), 0.0)
        height = np.minimum(
            (first - left * _exactly(chord)).lower, (last - right * _exactly(chord)).lower
        )
        sag = (right - left) * (right - left) * _exactly(np.maximum(curvatures, 0.0)) * 0.125
        slopes = np.array([chord, slope.lower, slope.upper])
        offsets = np.array(
            [
                (_exactly(height) - sag).lower,
                (first - left * _exactly(slope.lower)).lower,
                (last - right * _exactly(slope.upper)).lower,
            ]
        )
        offsets[0, np.isinf(curvatures) & (lower < upper)] = np.nan
        offsets[:, value.irregular | first.irregular | last.irregular] = np.nan
        floors = np.maximum(floors, value.lower)
        return [
            _piece(lower[k], upper[k], floors[k], slopes[:, k], offsets[:, k])
            for k in np.flatnonzero(~value.empty)
        ]


def _piece(lower: float, upper: float, floor: float, slopes: Vector, offsets: Vector) -> Piece:
    """Keep the lines with moderate numbers, and add a level one."""
    if not floor >= -LARGEST_RELAXED:
        raise OverflowError
    reach = max(abs(lower), abs(upper), 1.0)
    kept = (
        (abs(slopes) * reach <= LARGEST_RELAXED)
        & (abs(offsets) <= LARGEST_RELAXED)
        & (lower < upper)
    )
    slopes, offsets = slopes[kept], offsets[kept]
    is_flat = abs(slopes) < SMALLEST_SLOPE
    offsets = offsets - ERROR_FACTOR * abs(slopes) * reach * is_flat
    level = np.append(offsets[is_flat], min(floor, LARGEST_RELAXED)).max()
    return Piece(
        lower, upper, np.append(slopes[~is_flat], 0.0), np.append(offsets[~is_flat], level)
    )


def _exactly(values: Vector) -> Interval:
    return Interval(values, values)


def _spread(found: Interval, count: int) -> Interval:
    def spread(field: Any) -> Any:
        return np.broadcast_to(field, (1, count))[0]

    return Interval(*map(spread, (found.lower, found.upper, found.empty, found.irregular)))
