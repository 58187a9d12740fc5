"""A player's response as a linear program, but for the squares of some of its columns."""

import attrs
import numpy as np

from minep_core.model.constraints import Constraints
from minep_core.numerics.arrays import Indices, Vector, assemble, nonzeros, sparse
from minep_core.numerics.tolerances import sum_error
from minep_core.reformulate.presolve.propagation import propagate_bounds
from minep_core.response.problem import ResponseProblem
from minep_core.solvers.tree.squares import Squares, switches_of

WHOLE = 1e-7  #: an integer column that is no further from a whole number
_ROW_NOISE = 1e-10  # of 1, or of a row's least entry if smaller: well within what solvers forgive


@attrs.frozen(eq=False)
class Posed:
    """One response problem in the model's columns. Its value is the cost less `level`."""

    problem: ResponseProblem
    cost: Vector
    cost_error: Vector
    sides: Vector
    bases: Vector  #: of the squares, at the current strategy
    level: float
    level_error: float


class LiftedModel:
    """The columns are the player's variables, its sums, a constant 1, and a height for each square.

    Square k is `weights[k] * v[bases[k]] ** 2`, and vanishes when `v[switches[k]]` is 0. A square
    with no binary variable to switch it off has the constant for its switch. Boxes and sides have
    the lower limits in row 0 and the upper ones in row 1.
    """

    def __init__(self, problem: ResponseProblem, own_rows: Constraints, squares: Squares) -> None:
        """Only `own_rows` are used for deductions, since the sides of the others change."""
        space, sums, self.size = problem.space, squares.sums, problem.space.size
        self.own_rows, self.squares = own_rows, squares
        self._sums, self._residual, count = sums, squares.residual, sums.shape[0]
        self.curvature = sparse(problem.curvature.matrix)
        self._curvature_sizes = abs(self.curvature)
        self.one = self.size + count
        bases = np.concatenate([squares.singles, self.size + np.arange(count)])
        is_binary = np.append(space.binary, np.zeros(count, dtype=bool))[bases]
        self._folded = np.bincount(bases[is_binary], squares.weights[is_binary], self.size)
        self.bases, self.weights = bases[~is_binary], squares.weights[~is_binary]
        switches = np.append(switches_of(space, own_rows), np.full(count, -1))[self.bases]
        self.switches = np.where(switches < 0, self.one, switches)
        self.heights = self.one + 1 + np.arange(len(self.bases))
        self.width = self.one + 1 + len(self.bases)

        row, column, value = nonzeros(sums)
        first, new = len(problem.rows), np.arange(count)
        parts = [nonzeros(problem.rows.matrix), (first + row, column, value)]
        parts.append((first + new, self.size + new, -np.ones(count)))
        self.matrix = assemble(parts, (first + count, self.width))
        self._forgiven = np.full(first, _ROW_NOISE)
        np.minimum.at(self._forgiven, parts[0][0], _ROW_NOISE * np.abs(parts[0][2]))
        self.transposed = sparse(self.matrix.T)
        self.transposed_sizes = abs(self.transposed)
        self.column_sizes = np.zeros(self.width)  #: each column's largest entry
        np.maximum.at(self.column_sizes, parts[0][1], np.abs(parts[0][2]))

        self.integer = np.append(space.integer, np.zeros(self.width - self.size, dtype=bool))
        self.box = np.repeat([[-np.inf], [np.inf]], self.width, axis=1)
        self.box[:, : self.size] = space.lower, space.upper
        self.box[:, self.one], self.box[0, self.heights] = 1.0, 0.0
        #: The box with the further limits that the rows imply.
        self.implied = self.box.copy()
        if not space.bounded.all() and (implied := propagate_bounds(space, own_rows)):
            self.implied[:, : self.size] = implied.lower, implied.upper
        ends = value * self.implied[:, column]
        for side, (sign, terms) in enumerate(((-1, ends.min(axis=0)), (1, ends.max(axis=0)))):
            padded = terms + sign * sum_error(self.size) * np.abs(terms)
            self.implied[side, self.size : self.one] = np.bincount(row, padded, count)

    def has_shape_of(self, other: "LiftedModel") -> bool:
        """Tell whether the other model's linear programs, with their tangents, suit this one."""
        return all(map(np.array_equal, self._shape(), other._shape()))

    def _shape(self) -> list[np.ndarray]:
        matrix, squares = self.matrix, [self.bases, self.weights, self.switches]
        return [np.array(matrix.shape), matrix.indptr, matrix.indices, matrix.data, *squares]

    def pose(self, problem: ResponseProblem) -> Posed:
        """Expand `g @ t + t @ Q @ t` around zero, with bounds on the rounding in doing so."""
        x, size, noise = problem.current, self.size, sum_error(self.size)
        cost, error = np.zeros((2, self.width))
        cost[:size] = problem.gradient - 2 * (self.curvature @ x) + self._folded
        cost[self.heights] = 1.0
        sizes = np.abs(problem.gradient) + 2 * (self._curvature_sizes @ np.abs(x)) + self._folded
        error[:size] = noise * sizes
        bases = np.append(x, self._sums @ x)[self.bases]
        level = float(cost[:size] @ x + self.weights @ bases**2)
        level_error = 4 * float(error[:size] @ np.abs(x))
        if self._residual.nnz:
            reach = self.reach(self.implied, x)[:size]
            level_error += 2 * float(reach @ (self._residual @ reach))
        sides = np.zeros((2, self.matrix.shape[0]))
        sides[:, : len(problem.rows)] = _admitting_current(problem, self._forgiven)
        return Posed(problem, cost, error, sides, bases, level, level_error)

    def reach(self, box: Vector, current: Vector) -> Vector:
        """Return how large each column can be. Without a limit: a thousand times what it is."""
        reach, now = np.abs(box).max(axis=0), np.ones(self.width)
        now[: self.size] = np.maximum(np.abs(current), 1.0)
        return np.where(reach < np.inf, reach, 1e3 * now)

    def lift(self, strategy: Vector) -> Vector:
        """Return a strategy in the model's columns, with each height at its square."""
        point = np.concatenate([strategy, self._sums @ strategy, [1.0]])
        return np.append(point, self.weights * point[self.bases] ** 2)

    def fractional(self, point: Vector) -> Indices:
        """Return the integer columns whose values are not whole."""
        return (self.integer & (np.abs(point - np.rint(point)) > WHOLE)).nonzero()[0]

    def sum_prices(self, cost: Vector) -> Vector:
        """Return multipliers that move a cost from the terms of each sum to the sum itself."""
        sums, prices = self._sums, np.zeros(self.matrix.shape[0])
        if count := sums.shape[0]:
            prices[-count:] = (sums @ cost[: self.size]) / sums.multiply(sums).sum(axis=1)
        return prices

    def with_integers(self, point: Vector) -> Vector:
        """Return the box in which the integers are fixed at their values in `point`."""
        box, chosen = self.box.copy(), self.integer.nonzero()[0]
        box[:, chosen] = np.rint(point[chosen])
        return box

    def tangent_rows(self, squares: Indices, points: Vector) -> tuple[Indices, Indices, Vector]:
        """Return the rows, each at least 0, that say `height >= w (2 a base - a^2 switch)`.

        With a binary switch this is a perspective cut. The rows come as the parts of a CSR array.
        """
        slopes, count = self.weights[squares] * points, len(points)
        columns = np.stack([self.bases[squares], self.switches[squares], self.heights[squares]], 1)
        values = np.stack([-2 * slopes, slopes * points, np.ones(count)], 1)
        return 3 * np.arange(count + 1), columns.ravel(), values.ravel()

    def scales(self, cost: Vector) -> Vector:
        """Guess how large each square's base gets: where its slope matches the steepest cost."""
        row, column, value = nonzeros(self._sums)
        slopes = np.abs(cost)
        np.maximum.at(slopes, self.size + row, np.abs(cost[column] / value))
        return slopes[self.bases] / (2 * self.weights)


def _admitting_current(problem: ResponseProblem, forgiven: Vector) -> tuple[Vector, Vector]:
    """Return the rows' sides, widened where the current strategy passes only by the tolerance."""
    lower, upper = problem.rows.lower, problem.rows.upper
    if not problem.current_is_feasible:
        return lower, upper
    activity = problem.rows.matrix @ problem.current
    return (
        np.where(activity < lower - forgiven, activity, lower),
        np.where(activity > upper + forgiven, activity, upper),
    )
