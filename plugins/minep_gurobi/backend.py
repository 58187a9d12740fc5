"""Tasks on Gurobi."""

import math
from collections.abc import Mapping
from numbers import Real
from time import monotonic
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB, nlfunc

from minep_core.plugin import Ending, Mask, Nonlinear, Response, Vector
from minep_core.reformulate import Backend, Task, algebra_of, has_faint_terms
from minep_gurobi.library import explained_errors, new_model, optimize

# The dual simplex method ends at a vertex, and the barrier method only near one.
_SETTINGS = {"Method": 1, "BarQCPConvTol": 1e-9}
_DELICATE: dict[str, Any] = {"Presolve": 0, "IntegralityFocus": 1, "NumericFocus": 3}
_FORMULAS: dict[str, Any] = {"IntegralityFocus": 1, "NumericFocus": 3}
# Whatever the gap, Gurobi prunes nodes that gain less than this share of the objective or a cost.
_PRUNING_TOLERANCE = 1e-10


class GurobiBackend(Backend):
    """One Gurobi model, edited in place while the matrix stays the same."""

    # Gurobi's own pieces and squares add no variables, which its size-limited licence counts.
    takes_pieces = takes_convex = takes_nonconvex = True

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = {**_SETTINGS, **options}
        self._model = new_model(self._options)
        self._loaded: Task | None = None
        self._x: Any = None
        self._rows: list[Any] = []
        self.tolerance = self._model.Params.OptimalityTol

    def run(self, task: Task, *, gap: float, time_limit: float) -> Response:
        with explained_errors():
            if not task.fits_model_of(self._loaded):
                self._load(task)
            self._loaded = task
            self._update(task)
            solve = self._solve_both_ways if self._model.NumGenConstrs else self._solve
            answer = solve(gap, time_limit)
            point, bound, ending = answer.point, answer.bound, answer.ending
            if task.formulas and has_faint_terms(task.formulas, task.lower, task.upper):
                return Response(point, -math.inf, Ending.IMPRECISE)  # Gurobi has dropped them
            if self._model.IsMIP:
                largest = task.weight * np.abs(task.cost[task.integer]).max(initial=0.0)
                bound -= _PRUNING_TOLERANCE * (2 * abs(bound) + largest)
            return Response(point, bound - self._model.ObjCon, ending)

    def close(self) -> None:
        self._model.dispose()

    def _solve(self, gap: float, time_limit: float) -> Response:
        ending = optimize(self._model, gap=gap, time_limit=time_limit)
        point = np.array(self._x.X) if self._model.SolCount else None
        return Response(point, self._bound(ending), ending)

    def _solve_both_ways(self, gap: float, time_limit: float) -> Response:
        """Presolve cuts off the optimum of some formulas, and its absence that of others."""
        model, deadline = self._model, monotonic() + time_limit
        answers, values = [], []
        for presolve, share in ((-1, 0.5), (0, 1.0)):
            model.reset()
            model.Params.Presolve = presolve
            answers.append(self._solve(gap, share * (deadline - monotonic())))
            values.append(model.ObjVal if model.SolCount else math.inf)
        counted = [one for one in answers if one.ending is not Ending.INFEASIBLE] or answers
        unfinished = (one.ending for one in counted if one.ending is not Ending.SOLVED)
        point = answers[values[1] < values[0]].point
        return Response(point, min(one.bound for one in counted), next(unfinished, Ending.SOLVED))

    def _load(self, task: Task) -> None:
        self._model.dispose()
        careful = _DELICATE if task.is_delicate else _FORMULAS if task.formulas else {}
        self._model = model = new_model(careful | self._options)
        kinds = np.where(task.integer, GRB.INTEGER, GRB.CONTINUOUS)
        self._x = model.addMVar(len(kinds), vtype=kinds)
        self._rows = [
            model.addMConstr(task.rows.matrix[chosen], self._x, sense, sides[chosen])
            for sense, chosen, sides in _senses(task)
        ]

    def _update(self, task: Task) -> None:
        self._x.LB, self._x.UB = task.lower, task.upper
        for rows, (_, chosen, sides) in zip(self._rows, _senses(task), strict=True):
            rows.RHS = sides[chosen]
        self._set_objective(task)
        if task.start is not None:
            self._x[: len(task.start)].Start = task.start
        self._model.update()

    def _set_objective(self, task: Task) -> None:
        model, x, cost = self._model, self._x, task.weight * task.cost
        if not task.is_convex or task.formulas is not None:
            model.Params.PSDTol = 0  # or a slightly concave cost is solved as a convex one
        if not (task.is_convex or task.integer.all()):
            model.Params.PreQLinearize = 0  # with tiny terms it has cut off the optimum
        if task.quadratic is None:
            x.Obj = cost
        else:
            first = x[: task.quadratic.shape[0]]
            model.setMObjective(task.weight * task.quadratic, cost, 0.0, first, first, x)
        # The objective is about zero at the start, since pruning is relative to its size.
        model.ObjCon = 0.0 if task.start is None else -float(cost[: len(task.start)] @ task.start)
        if task.formulas is not None:
            self._add_formulas(task.formulas, task.weight)
        for pieces in task.pieces:  # last, and with the linear term, which they would erase
            heights = task.weight * pieces.heights + cost[pieces.column] * pieces.knots
            model.setPWLObj(x[pieces.column].item(), pieces.knots.tolist(), heights.tolist())

    def _add_formulas(self, formulas: Nonlinear, weight: float) -> None:
        model, x = self._model, self._x.tolist()
        algebra = algebra_of(nlfunc, absolute=self._absolute)
        self._variable(formulas.cost(x, algebra)).Obj = weight
        for low, expression, high in formulas.constraints(x, algebra):
            if isinstance(expression, gurobipy.NLExpr | Real):
                expression = self._variable(expression)
            if math.isfinite(low):
                model.addConstr(expression >= low)
            if math.isfinite(high):
                model.addConstr(expression <= high)

    def _variable(self, expression: Any) -> gurobipy.Var:
        """Return a new variable that equals the expression."""
        variable = self._model.addVar(lb=-math.inf)
        self._model.addConstr(variable == expression)
        return variable

    def _absolute(self, expression: Any) -> gurobipy.Var:
        size = self._model.addVar()
        self._model.addGenConstrAbs(size, self._variable(expression))
        return size

    def _bound(self, ending: Ending) -> float:
        model = self._model
        if ending not in (Ending.SOLVED, Ending.TIME_LIMIT):
            return -math.inf
        if ending is Ending.TIME_LIMIT and not model.IsMIP:
            return -math.inf
        # A continuous model may have no bound of its own, and its optimum stands for one.
        value = model.ObjVal if ending is Ending.SOLVED else math.inf
        bound = min(getattr(model, "ObjBound", value), value)
        if ending is Ending.SOLVED and bound <= -GRB.INFINITY and not model.IsMIP:
            bound = value
        return bound if abs(bound) < GRB.INFINITY else -math.inf


def _senses(task: Task) -> list[tuple[str, Mask, Vector]]:
    lower, upper = task.rows.lower, task.rows.upper
    equal = lower == upper
    return [
        (GRB.EQUAL, equal, lower),
        (GRB.GREATER_EQUAL, np.isfinite(lower) & ~equal, lower),
        (GRB.LESS_EQUAL, np.isfinite(upper) & ~equal, upper),
    ]
