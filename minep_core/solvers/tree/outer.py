"""One warm linear program, which gains tangents of the squares where its solution needs them."""

import math
from collections.abc import Callable
from time import monotonic

import attrs
import numpy as np

from minep_core.contracts.abilities.linear import LinearProgram
from minep_core.numerics.arrays import Indices, Vector
from minep_core.response.problem import Ending
from minep_core.solvers.tree.fixed_program import CondensedProgram
from minep_core.solvers.tree.lifted import LiftedModel, Posed

_MOST_SOLVES = 40
_KEPT_PER_SQUARE = 12
_FIRST_TANGENTS = np.array([-2.0, -0.5, 0.125, 0.25, 0.5, 1.0, 2.0])  # times a square's scale
_FAR_SHARE = 0.03  # of the distance below the goal: no closer look would change the verdict
_ROW_TOLERANCE = 2e-9
_RAY_LENGTH = 1e12  # times the costs, which then count for nothing in a bound along the ray
_OFF = 1e-9  # a switch below this


@attrs.frozen(eq=False)
class Relaxed:
    """How a solve ended, with the last optimum if there was one.

    The multipliers are those of the model's rows. If these admit no point, they show that.
    """

    ending: Ending
    point: Vector | None
    multipliers: Vector


class OuterProgram:
    """Minimises over a box with no regard to integrality. Its rows are the model's, then tangents.

    A tangent holds whatever the costs and limits are, so all are kept from solve to solve.
    """

    def __init__(
        self, model: LiftedModel, open_program: Callable[[], LinearProgram | CondensedProgram]
    ) -> None:
        self.model, self._open_program = model, open_program
        self._program: LinearProgram | CondensedProgram
        self.multipliers = np.zeros(model.matrix.shape[0])  #: of the model's rows, when last solved
        #: Where the tangents' multipliers put each square's base: nearer the optimum than a point.
        self.centres = np.zeros(len(model.weights))
        self._squares: Indices = np.arange(0)
        self._points = np.zeros(0)
        self._lasting: int | None = None  #: the first tangents, which are never dropped
        self._last: Vector | None = None

    def minimise(
        self, posed: Posed, box: Vector, gap: float, goal: float, deadline: float
    ) -> Relaxed:
        """Solve to within `gap`, or until it is plain on which side of `goal` the value lies."""
        if monotonic() >= deadline:
            return Relaxed(Ending.TIME_LIMIT, None, self.multipliers)
        try:
            return self._minimise(posed, box, gap, goal, deadline)
        except KeyboardInterrupt:  # the program may be half changed, so load it again
            self._lasting = None
            raise

    def _minimise(
        self, posed: Posed, box: Vector, gap: float, goal: float, deadline: float
    ) -> Relaxed:
        model, point = self.model, None
        self._prepare(posed)
        self._touch_current(posed, gap)
        for _ in range(_MOST_SOLVES):
            open_ended = np.repeat([[0.0], [np.inf]], len(self._points), axis=1)
            sides, seconds = np.hstack([posed.sides, open_ended]), deadline - monotonic()
            if seconds <= 0:
                return Relaxed(Ending.TIME_LIMIT, point, self.multipliers)
            ending, found, duals = self._program.solve(posed.cost, box, sides, time_limit=seconds)
            if ending is Ending.INFEASIBLE and (ray := duals[: len(self.multipliers)]).any():
                length = _RAY_LENGTH * (1 + np.abs(posed.cost).max()) / np.abs(ray).max()
                return Relaxed(ending, point, length * ray)
            if ending is not Ending.SOLVED:
                return Relaxed(ending, point, self.multipliers)
            self._last = point = found
            self.multipliers = duals[: len(self.multipliers)]
            switches = point[model.switches]
            at = np.where(switches > _OFF, point[model.bases] / np.maximum(switches, _OFF), 0.0)
            at = np.clip(at, *model.implied[:, model.bases])
            self.centres = self._priced(duals[len(self.multipliers) :], at)
            errors = np.maximum(model.weights * switches * at**2 - point[model.heights], 0.0)
            value, error = posed.cost @ point - posed.level, errors.sum()
            wanted = max(gap, _FAR_SHARE * (goal - value - error) if goal < math.inf else 0.0)
            loose = (errors > max(wanted / max(len(errors), 1), _ROW_TOLERANCE)).nonzero()[0]
            if error <= wanted or value >= goal or not len(loose):
                break
            self._refine(loose, at[loose], errors[loose], gap)
        return Relaxed(Ending.SOLVED, point, self.multipliers)

    def _priced(self, duals: Vector, otherwise: Vector) -> Vector:
        mass = np.bincount(self._squares, duals, len(otherwise))
        priced = np.bincount(self._squares, duals * self._points, len(otherwise))
        return np.where(mass > 0.5, priced, otherwise)

    def _refine(self, loose: Indices, at: Vector, errors: Vector, gap: float) -> None:
        """Add tangents at the solution, and on each side of where its multipliers point.

        If a linear cost sets the price of a square's base, the kink between those two is optimal.
        """
        count, weights = len(self.model.weights), self.model.weights[loose]
        priced = self.centres[loose]
        near = np.sqrt(np.minimum(max(gap / (2 * count), _ROW_TOLERANCE), errors / 4) / weights)
        half = np.sqrt(errors / weights) / 2
        points = [priced - near, priced + near, at, at - half, at + half]
        self._add(np.tile(loose, len(points)), np.concatenate(points))

    def _prepare(self, posed: Posed) -> None:
        """Load the model on first use. Later, drop the slack tangents if there are many."""
        model, count = self.model, len(self.model.weights)
        if self._lasting is None:
            self._program, self._last = self._open_program(), None
            self._squares, self._points = np.arange(0), np.zeros(0)
            self._program.add_variables(model.width)
            self._program.add_rows(model.matrix.indptr, model.matrix.indices, model.matrix.data)
            points = np.outer(model.scales(posed.cost), _FIRST_TANGENTS)
            points = np.clip(points, *model.implied[:, model.bases, None])
            squares, places = (np.diff(points, prepend=np.nan) != 0).nonzero()
            self._add(squares, points[squares, places])
            self._lasting = len(self._points)
        elif self._last is not None and len(self._points) > _KEPT_PER_SQUARE * count:
            _, columns, values = model.tangent_rows(self._squares, self._points)
            slack = (values * self._last[columns]).reshape(-1, 3).sum(axis=1)
            dropped = self._lasting + (slack[self._lasting :] > 10 * _ROW_TOLERANCE).nonzero()[0]
            self._program.delete_rows(len(self.multipliers) + dropped)
            self._squares = np.delete(self._squares, dropped)
            self._points = np.delete(self._points, dropped)

    def _touch_current(self, posed: Posed, gap: float) -> None:
        """If the current strategy is optimal, tangents there prove it in a single solve."""
        weights = self.model.weights
        errors = weights * posed.bases**2
        apart = (self._points - posed.bases[self._squares]) ** 2
        np.minimum.at(errors, self._squares, weights[self._squares] * apart)
        loose = (errors * len(errors) > gap / 16).nonzero()[0]
        self._add(loose, posed.bases[loose])

    def _add(self, squares: Indices, points: Vector) -> None:
        useful = self.model.weights[squares] * points**2 > _ROW_TOLERANCE / 2
        if useful.any():
            self._program.add_rows(*self.model.tangent_rows(squares[useful], points[useful]))
            self._squares = np.append(self._squares, squares[useful])
            self._points = np.append(self._points, points[useful])
