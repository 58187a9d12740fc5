"""Some variables of a problem, which no term or constraint links to the others."""

from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np

from minep_core.formula.arithmetic import FLOATS, INTERVALS
from minep_core.formula.derivatives import Jet, plus
from minep_core.formula.outward import Interval
from minep_core.formula.ranges import tabulate
from minep_core.formula.sums import Sum
from minep_core.formula.tape import Tape
from minep_core.formula.tree import Expression, measured_change, measured_value
from minep_core.model.constraints import Constraints, violated_row
from minep_core.model.space import Space
from minep_core.numerics.arrays import Mask, Matrix, Vector, dense, nonzeros
from minep_core.numerics.tolerances import (
    CONSTRAINT_ROUNDING,
    FORMULA_PRECISION,
    INTEGER_FORMULA_TOLERANCE,
    NONLINEAR_TOLERANCE,
    SUM_TOLERANCE,
    UNIT_ROUNDOFF,
    sum_error,
)
from minep_core.response.problem import BLURRED_CHANGE, ResponseProblem

_REDONE = 256  # points at once, in high precision
_ONE_BY_ONE = 8  # points; more are evaluated as arrays


class Limit(NamedTuple):
    """A nonlinear constraint, simplified and as it was written."""

    lower: float
    body: Sum
    upper: float
    written: Expression


@attrs.frozen(eq=False, kw_only=True, slots=False)
class Part:
    """Minimise `cost(y) + t @ matrix @ t`, for the step `t = y - current`.

    Sums and expressions use the problem's indices. All arrays are over `variables` alone.
    """

    problem: ResponseProblem
    variables: list[int]
    box: Space  #: holds `current` and every feasible point
    cost: Sum  #: the formula, the gradient and the penalty, up to a constant
    written: Expression  #: the summands of the problem's formula in which these variables appear
    matrix: Matrix
    rows: Constraints
    limits: list[Limit]

    @cached_property
    def current(self) -> Vector:
        """The current strategy."""
        return self.problem.current[self.variables]

    @cached_property
    def exact_sides(self) -> tuple[Vector, Vector]:
        """The lower and the upper sides of the rows, and then of the limits."""
        lower = np.append(self.rows.lower, [limit.lower for limit in self.limits])
        return lower, np.append(self.rows.upper, [limit.upper for limit in self.limits])

    @cached_property
    def is_movable(self) -> Mask:
        """Which of the rows, and then of the limits, have a continuous variable that can move."""
        moves = ~self.box.integer & (self.box.lower < self.box.upper)
        moving = {k for k, is_free in zip(self.variables, moves, strict=True) if is_free}
        limits = [any(k in moving for _, k in one.written.variables) for one in self.limits]
        return np.append(abs(self.rows.matrix) @ moves, limits) > 0

    @cached_property
    def sides(self) -> tuple[Vector, Vector]:
        """The same, widened by rounding and by what a limit on integers is forgiven."""
        is_whole_limit = ~self.is_movable & (np.arange(len(self.is_movable)) >= len(self.rows))

        def forgiven(side: Vector) -> Vector:
            whole = 2 * INTEGER_FORMULA_TOLERANCE * np.maximum(abs(side), 1)
            return np.where(is_whole_limit, whole, CONSTRAINT_ROUNDING * abs(side))

        lower, upper = self.exact_sides
        return lower - forgiven(lower), upper + forgiven(upper)

    @cached_property
    def row_errors(self) -> Vector:
        """What a row of integers is forgiven, as errors in its coefficients.

        It grows with the point, so no margin on the sides could cover an unbounded variable.
        """
        is_whole = ~self.is_movable[: len(self.rows), None] & self.box.integer
        return 2 * SUM_TOLERANCE * abs(self.dense_rows) * is_whole

    @cached_property
    def baseline(self) -> Interval:
        """The range of the cost at the current strategy."""
        return self.objective(self.current[:, None], self.current[:, None]).value

    def least_change(self, costs: Any) -> Any:
        """Turn lower bounds on the cost into bounds on its change."""
        return np.fmax((Interval(costs, costs) - self.baseline).lower, -np.inf)

    @cached_property
    def _tape(self) -> Tape:
        return Tape([self.cost], self.variables)

    @cached_property
    def _limits_tape(self) -> Tape:
        return Tape([limit.body for limit in self.limits], self.variables)

    @cached_property
    def dense_rows(self) -> Vector:
        """The matrix of the rows."""
        return dense(self.rows.matrix)

    @cached_property
    def _quadratic(self) -> tuple[Vector, Vector | None] | None:
        """The matrix's diagonal as a column, and the rest if there is any."""
        if not len(nonzeros(self.matrix)[0]):
            return None
        matrix = dense(self.matrix)
        rest = matrix - np.diag(matrix.diagonal())
        return matrix.diagonal()[:, None], rest if rest.any() else None

    def objective(self, lower: Vector, upper: Vector | None = None, order: int = 0) -> Jet:
        """Enclose the cost over boxes, or with no `upper` evaluate it at points in floats."""
        tape = self._tape
        (found,) = tape.floats(lower, order) if upper is None else tape.ranges(lower, upper, order)
        if self._quadratic is None:
            return found
        f, x = (FLOATS, lower) if upper is None else (INTERVALS, Interval(lower, upper))
        step = x - f.between(self.current[:, None], self.current[:, None])
        diagonal, rest = f.between(*[self._quadratic[0]] * 2), self._quadratic[1]
        pull = None if rest is None else f.linear(rest, step)
        terms = plus(f.power(step, 2.0) * diagonal, None if pull is None else step * pull)
        slope = plus(step * diagonal, pull) * 2.0 if order else None
        value = found.value + f.linear(np.ones(len(lower)), terms)
        return Jet(value, plus(found.slope, slope))

    def bodies(self, lower: Vector, upper: Vector | None = None, order: int = 0) -> list[Jet]:
        """Do the same for each limit's body."""
        tape = self._limits_tape
        return tape.floats(lower, order) if upper is None else tape.ranges(lower, upper, order)

    def changes(self, points: Vector) -> tuple[Vector, Vector]:
        """Return the problem's value at points, from the formula as written, and its errors.

        Where no precision tells whether the formula is defined, the value is minus infinity.
        """
        problem, steps = self.problem, points - self.current[:, None]
        costs, errors = self.tabulated(self.written, points)
        gradient, sizes = problem.gradient[self.variables][:, None], abs(steps)
        values = (steps * (gradient + self.matrix @ steps)).sum(axis=0)
        terms = (sizes * (abs(gradient) + abs(self.matrix) @ sizes)).sum(axis=0)
        if problem.icrf is not None:
            penalties = problem.tau * np.array([problem.icrf(step) for step in steps.T])
            values, terms = values + penalties, terms + penalties + problem.tau
        costs[np.isnan(costs) & np.isinf(errors)] = -np.inf
        cost, error = self._written_baseline
        costs, errors = costs - cost, errors + error
        for k in np.flatnonzero(errors > BLURRED_CHANGE * np.maximum(abs(costs), 1.0))[:_REDONE]:
            point = self._with_others(self.written, self._named(points[:, k]))
            costs[k], errors[k] = measured_change(self.written, problem.current, point)
            costs[k] = -np.inf if np.isnan(costs[k]) else costs[k]
        errors += 2 * sum_error(len(steps)) * terms + 4 * UNIT_ROUNDOFF * abs(costs)
        values += costs
        stays = ~steps.any(axis=0)
        return np.where(stays, 0.0, values), np.where(stays | np.isinf(values), 0.0, errors)

    @cached_property
    def _written_baseline(self) -> tuple[float, float]:
        return measured_value(self.written, self.problem.current)

    def meets_limits(self, points: Vector, *, or_may: bool = False) -> Any:
        """Tell which points satisfy the nonlinear constraints as written.

        With `or_may`, so do those at which a value is beyond the floats or unknown.
        """
        is_movable = self.is_movable[len(self.rows) :]
        tolerances = np.where(is_movable, NONLINEAR_TOLERANCE, INTEGER_FORMULA_TOLERANCE)
        meets = np.ones(points.shape[1], dtype=bool)
        for (lower, _, upper, written), tolerance in zip(self.limits, tolerances, strict=True):
            values, errors = self.tabulated(written, points, (lower, upper))
            slack = tolerance * np.maximum(abs(values), 1.0)
            holds = np.isfinite(values) & (lower - slack <= values) & (values <= upper + slack)
            may_hold = (lower <= values) & (values <= upper) | np.isnan(values) & np.isinf(errors)
            meets &= holds | may_hold & or_may
        return meets

    @property
    def current_is_feasible(self) -> bool:
        """Whether the current strategy satisfies this part's constraints."""
        return self.problem.current_is_feasible or not self.violation(self.current)

    def value(self, point: Vector) -> float:
        """Return the change in cost at one point."""
        return float(self.changes(point[:, None])[0][0])

    def violation(self, point: Vector) -> str | None:
        """Describe a constraint that a point of the box misses, if any."""
        missed = violated_row(self.rows, point, self.box.integer)
        return missed or (None if self.meets_limits(point[:, None])[0] else "a formula is missed")

    def _named(self, points: Vector) -> dict[int, Any]:
        return dict(zip(self.variables, points, strict=True))

    def tabulated(
        self, formula: Expression, points: Vector, sides: tuple[float, ...] = ()
    ) -> tuple[Vector, Vector]:
        """Evaluate a formula. A value that may be one of `sides` is what the core makes of it."""
        count = points.shape[1]
        values, errors, redone = np.zeros(count), np.zeros(count), np.ones(count, dtype=bool)
        known = self._named(points)
        if count > _ONE_BY_ONE:
            values[:], errors[:] = tabulate(formula, self._with_others(formula, known))
            redone[:] = False
            for side in filter(np.isfinite, sides):
                redone |= abs(values - side) <= 2 * errors + FORMULA_PRECISION * max(1.0, abs(side))
        for k in np.flatnonzero(redone):
            values[k], errors[k] = measured_value(
                formula, self._with_others(formula, self._named(points[:, k]))
            )
        return values, errors

    def _with_others(self, formula: Expression, known: dict[int, Any]) -> dict[int, Any]:
        """Add the variables of other parts that a formula mentions, as they are now."""
        return {k: known.get(k, self.problem.current[k]) for _, k in formula.variables}
