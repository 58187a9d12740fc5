"""A search for good points of a problem with formulas, by samples and steps. It proves nothing."""

import math
from collections.abc import Iterable

import attrs
import numpy as np

from minep_core.formula.tree import steps_of
from minep_core.numerics.arrays import Indices, Vector
from minep_core.numerics.tolerances import CONTINUOUS_TOLERANCE
from minep_core.response.incumbent import Incumbent
from minep_core.response.problem import ResponseProblem

_SAMPLES, _STEPS, _SWEEPS, _CHECKED = 256, 384, 16, 4
_MOST_WORK = 4e6  # nodes times points, beyond which a sweep is not repeated


def better_point(problem: ResponseProblem, starts: Iterable[Vector] = ()) -> Vector | None:
    """Return the best feasible point found, which may be the current one. The search is seeded."""
    search = _Search(problem)
    with np.errstate(all="ignore"):
        search.offer_best(np.array([problem.current, *starts]))
        search.offer_best(search.samples())
        misses = 0
        for _ in range(max(2, min(_SWEEPS, int(_MOST_WORK / search.nodes / _STEPS)))):
            misses = 0 if search.offer_best(search.neighbours()) else misses + 1
            if misses == 2:
                break
    return search.point


class _Search(Incumbent):
    def __init__(self, problem: ResponseProblem) -> None:
        assert problem.nonlinear is not None
        # The current strategy is checked like any other, since its cost may be undefined.
        super().__init__(attrs.evolve(problem, current_is_feasible=False))
        self._problem, space = problem, problem.space
        self._cost, self._rows = problem.nonlinear.expressions(space.size)
        self._random = np.random.default_rng(0)
        self._reach = np.where(
            space.bounded, space.upper - space.lower, 100 * np.maximum(abs(problem.current), 1.0)
        )
        self._last_step = np.zeros(space.size)
        self.nodes = len(steps_of(self._cost)) + space.size

    def samples(self) -> Vector:
        """Draw points all over the box, and at its corners."""
        space, current = self._problem.space, self._problem.current
        shares = self._random.random((_SAMPLES, space.size))
        shares[::4] = np.rint(shares[::4])
        sizes = self._reach * 1e6 ** (shares - 0.75)
        far = current + sizes * self._random.choice([-1, 1], shares.shape)
        return np.where(space.bounded, space.lower + shares * self._reach, far)

    def neighbours(self) -> Vector:
        """Step by all sizes: in one variable, in two that trade off, and on along the last step."""
        space, random, rows = self._problem.space, self._random, np.arange(_STEPS)
        first, second = random.integers(space.size, size=(2, _STEPS))
        scales = 10 ** -random.exponential(2.0, _STEPS)
        sizes = self._reach[first] * scales
        sizes = np.where(space.integer[first], np.ceil(sizes), sizes)
        sizes *= random.choice([-1, 1], _STEPS)
        steps = np.zeros((_STEPS, space.size))
        steps[rows, second] = -sizes * self._exchange_rates(first, second) * (rows % 3 == 0)
        steps[rows, first] = sizes
        onward = np.outer(2.0 ** np.arange(-3, 8), self._last_step)
        return self.near + np.vstack([steps, onward])

    def _exchange_rates(self, first: Indices, second: Indices) -> Vector:
        """Return how much of the second variable makes up for the first, in some row."""
        rows = self._problem.rows
        if not len(rows):
            return self._random.choice([-1.0, 1.0], len(first))
        row = self._random.integers(len(rows), size=len(first))
        rates = np.ravel(rows.matrix[row, first]) / np.ravel(rows.matrix[row, second])
        return np.where(np.isfinite(rates) & (rates != 0), rates, 1.0)

    def offer_best(self, points: Vector) -> bool:
        """Rank the points in floats, check the first few with care, and tell if one is better."""
        problem, before = self._problem, self.point
        points = problem.space.nearest(points)
        values = self._rough_values(points)
        for place in np.argsort(values)[:_CHECKED]:
            if values[place] < math.inf and self.point is before:
                self.offer(points[place])
        if before is not None and self.point is not None:
            self._last_step = self.point - before
        return self.point is not before

    def _rough_values(self, points: Vector) -> Vector:
        problem, rows = self._problem, self._problem.rows
        steps, columns = points - problem.current, points.T
        values = steps @ problem.gradient + (steps.T * (problem.curvature.matrix @ steps.T)).sum(0)
        values += self._cost(columns)
        if problem.icrf is not None:
            values += problem.tau * np.array([problem.icrf(step) for step in steps])
        is_feasible = np.isfinite(values)
        activity = (rows.matrix @ columns).T
        slack = 1e-4 * CONTINUOUS_TOLERANCE * (abs(rows.matrix) @ abs(columns)).T
        is_feasible &= ((rows.lower - slack <= activity) & (activity <= rows.upper + slack)).all(
            axis=1
        )
        for lower, row, upper in self._rows:
            value = row(columns)
            is_feasible &= (lower <= value) & (value <= upper)
        return np.where(is_feasible, values, np.inf)
