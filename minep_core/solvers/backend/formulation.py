"""From a scaled problem to a task for one backend, and its bound back again."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np

from minep_core.contracts.backend import Backend, Pieces, Task
from minep_core.formula.algebra import Algebra
from minep_core.numerics.arrays import Vector, nonzeros
from minep_core.numerics.curvature import Curvature
from minep_core.reformulate.scaling import fine_integer_rows, relax_huge, scale_rows, with_margin
from minep_core.reformulate.transforms import penalties
from minep_core.reformulate.transforms.outer import Tangents, add_outer_approximation
from minep_core.reformulate.transforms.products import Products
from minep_core.reformulate.transforms.program import Program
from minep_core.reformulate.transforms.scaled_problem import ScaledProblem
from minep_core.reformulate.value_grid import ValueGrid
from minep_core.response.penalty import EuclideanICRF, MaxICRF, PiecewiseICRF, SeparableICRF
from minep_core.response.problem import Ending, Nonlinear, Response
from minep_core.solvers.backend.allowance import allowance, objective_weight, reach_of
from minep_core.solvers.backend.prices import add_priced_rows
from minep_core.solvers.backend.solver_formulas import SolverFormulas

_SOLVER_SHARE = 0.5  # of the gap; the rest is for the allowance
_SMALL = 20  # variables; presolve gains nothing on so few
_MOST_STEPS = 1e5  # of the grid in one cost, beyond which costs can be nearly equal
_MOST_LINEARISED_BITS = 40


class Formulation:
    """A relaxation of the problem over the scaled problem's box. Only tangents make it inexact."""

    def __init__(
        self,
        scaled: ScaledProblem,
        backend: Backend,
        gap: float,
        prices: Vector,
        tangents: Tangents,
    ) -> None:
        self._scaled, self._backend = scaled, backend
        self._program = program = Program()
        self._formulas: list[Nonlinear] = []
        self._pieces: list[Pieces] = []
        self._quadratic, self._is_convex = None, True
        self.is_approximate = False
        self.allowance = 0.0  #: what the last solve took off the solver's bound
        program.add_variables(scaled.lower, scaled.upper, scaled.integer, scaled.gradient)
        self._grid = _grid(scaled)
        self._gap = max(gap, self._grid.spacing / 2) if self._grid else gap
        self._error = add_priced_rows(program, scaled, prices, self._gap)
        self._add_quadratic(tangents)
        self._add_penalty()
        self._run = backend.run
        if scaled.problem.nonlinear is not None:
            formulas = SolverFormulas(program, scaled.problem)
            self._formulas.append(formulas.nonlinear)
            self._run = partial(formulas.run, backend)

    def solve(self, start: Vector | None, time_limit: float) -> Response:
        """Return a strategy, which may miss the rows slightly, and a bound that can be trusted."""
        scaled, tolerance = self._scaled, self._backend.tolerance
        # A second run is told of no feasible point, and must not be given its own either.
        task = self._task(start if scaled.problem.current_is_feasible else None)
        grid, gap = self._grid, self._gap
        task = attrs.evolve(task, weight=objective_weight(task, tolerance, gap))
        answer = self._run(task, gap=_SOLVER_SHARE * gap * task.weight, time_limit=time_limit)
        reach = reach_of(task, answer.point)
        bound = answer.bound / task.weight + self._program.constant
        self.allowance = allowance(task, tolerance, answer.point) + self._error
        bound -= self.allowance
        if answer.ending is Ending.INFEASIBLE:
            bound = math.inf
        bound = (grid.raised(bound) if grid else bound) + scaled.base - scaled.error(reach)
        point = None if answer.point is None else scaled.strategy(answer.point)
        return Response(point, bound, answer.ending)

    def _add_quadratic(self, tangents: Tangents) -> None:
        scaled, backend, matrix = self._scaled, self._backend, self._scaled.quadratic
        if not matrix.nnz:
            return
        convex = scaled.problem.curvature.is_convex or Curvature(matrix).is_convex
        row, column, value = nonzeros(matrix)
        two_valued = (scaled.integer & (scaled.upper - scaled.lower <= 1))[row].all()
        # Exact products are safer than a solver's tolerance on a quadratic row, where they are few.
        digits = np.where(scaled.integer, np.log2(scaled.upper - scaled.lower + 1), np.inf)
        bits = digits[np.unique(row)].sum()
        native = backend.takes_nonconvex and (backend.takes_convex or bits > _MOST_LINEARISED_BITS)
        if backend.takes_convex if convex else native:
            self._quadratic, self._is_convex = matrix, convex
        elif convex and not two_valued:
            add_outer_approximation(self._program, scaled, tangents)
            self.is_approximate = True
        else:
            products, upper = Products(self._program), row <= column
            for i, j, weight in zip(row[upper], column[upper], value[upper], strict=True):
                self._program.add_cost(products.of(i, j), weight if i == j else 2 * weight)

    def _add_penalty(self) -> None:
        program, scaled, icrf = self._program, self._scaled, self._scaled.problem.icrf
        if isinstance(icrf, PiecewiseICRF):
            self._pieces = penalties.piecewise_penalty(program, scaled, icrf)
            while self._pieces and not self._backend.takes_pieces:
                penalties.add_pieces(program, self._pieces.pop())
        elif isinstance(icrf, SeparableICRF):
            self._formulas.append(penalties.smooth_penalty(program, scaled, icrf))
        elif isinstance(icrf, MaxICRF):
            penalties.max_norm_penalty(program, scaled)
        elif isinstance(icrf, EuclideanICRF):
            self._formulas.append(penalties.euclidean_penalty(program, scaled))

    def _task(self, start: Vector | None) -> Task:
        program = self._program
        lower, upper = relax_huge(program.lower, program.upper)
        rows = program.rows()
        fine = fine_integer_rows(rows, program.integer)
        steps = np.abs(program.cost).max() / self._grid.spacing if self._grid else 0.0
        return Task(
            is_delicate=bool(len(self._scaled.free) <= _SMALL or fine.any() or steps > _MOST_STEPS),
            lower=lower,
            upper=upper,
            integer=program.integer,
            cost=program.cost,
            rows=scale_rows(with_margin(rows, fine), program.lower, program.upper),
            quadratic=self._quadratic,
            is_convex=self._is_convex,
            pieces=tuple(self._pieces),
            formulas=_joined(self._formulas) if self._formulas else None,
            start=None if start is None else self._scaled.local(start),
        )


def _grid(scaled: ScaledProblem) -> ValueGrid | None:
    """Return the grid of the objective's values, where only integer variables have a cost."""
    row, column, value = nonzeros(scaled.quadratic)
    costly = np.flatnonzero(scaled.gradient)
    whole = scaled.integer[costly].all() and scaled.integer[row].all()
    if not whole or scaled.problem.icrf or scaled.problem.nonlinear:
        return None
    reach = np.minimum(np.maximum(-scaled.lower, scaled.upper), 2.0**53)
    return ValueGrid.of(
        np.concatenate([scaled.gradient[costly], np.where(row == column, value, 2 * value)]),
        np.concatenate([reach[costly], reach[row] * reach[column]]),
    )


def _joined(parts: list[Nonlinear]) -> Nonlinear:
    def constraints(x: Sequence[Any], algebra: Algebra) -> list[tuple[float, Any, float]]:
        return [triple for part in parts for triple in part.constraints(x, algebra)]

    return Nonlinear(
        cost=lambda x, algebra: sum(part.cost(x, algebra) for part in parts),
        constraints=constraints,
    )
