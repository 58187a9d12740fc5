"""A warm linear program on Gurobi."""

from collections.abc import Mapping
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from minep_core.plugin import Ending, Indices, LinearProgram, Vector
from minep_gurobi.library import explained_errors, new_model, optimize

# Only the simplex method without presolve gives a ray, and starts from the last basis.
_SETTINGS = {"Method": 1, "Presolve": 0, "InfUnbdInfo": 1}
_NOTHING = np.zeros(0)


class GurobiProgram(LinearProgram):
    """Gurobi has no rows with two sides, so each row is set equal to a variable with two bounds."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._model = new_model({**options, **_SETTINGS})
        self.tolerance = self._model.Params.OptimalityTol
        self._variables: list[gurobipy.Var] = []
        self._activities: list[gurobipy.Var] = []
        self._rows: list[gurobipy.Constr] = []

    def add_variables(self, count: int) -> None:
        self._variables += self._model.addMVar(count).tolist()

    def add_rows(self, starts: Indices, columns: Indices, values: Vector) -> None:
        from scipy.sparse import csr_array, eye_array, hstack

        if not (count := len(starts) - 1):
            return
        rows = csr_array((values, columns, starts), shape=(count, len(self._variables)))
        activities = self._model.addMVar(count).tolist()
        with explained_errors():
            matrix, both = hstack([rows, -eye_array(count)]).tocsr(), self._variables + activities
            added = self._model.addMConstr(matrix, both, GRB.EQUAL, np.zeros(count))
        self._rows += added.tolist()
        self._activities += activities

    def delete_rows(self, rows: Indices) -> None:
        for row in reversed(rows.tolist()):
            self._model.remove(self._rows.pop(row))
            self._model.remove(self._activities.pop(row))

    def solve(
        self, cost: Vector, box: Vector, sides: Vector, *, time_limit: float
    ) -> tuple[Ending, Vector, Vector]:
        model, both = self._model, self._variables + self._activities
        lower, upper = np.hstack([box, sides])
        if (lower > upper).any():
            return Ending.INFEASIBLE, _NOTHING, _NOTHING
        with explained_errors():
            model.setAttr("Obj", self._variables, cost.tolist())
            model.setAttr("LB", both, lower.tolist())
            model.setAttr("UB", both, upper.tolist())
            ending = optimize(model, gap=0.0, time_limit=time_limit)
            if ending is Ending.INFEASIBLE:
                return ending, _NOTHING, -np.array(model.getAttr("FarkasDual", self._rows))
            if ending is not Ending.SOLVED:
                return ending, _NOTHING, _NOTHING
            point = np.array(model.getAttr("X", self._variables))
            return ending, point, np.array(model.getAttr("Pi", self._rows))
