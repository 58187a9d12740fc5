"""A warm linear program on HiGHS, and searches from a feasible point."""

from collections.abc import Mapping
from time import monotonic
from typing import Any

import highspy
import numpy as np

from minep_core import Constraints
from minep_core.plugin import (
    Ending,
    Indices,
    LinearProgram,
    Mask,
    Response,
    Vector,
    raise_if_interrupted,
)
from minep_core.reformulate import Task
from minep_highs.backend import HighsBackend, tolerance_of
from minep_highs.library import check, new_highs, optimize, run

_DEVEX = {"simplex_dual_edge_weight_strategy": 1}  # exact weights cost a solve for every row
# With a good start the root fixes many variables, and each restart would separate all cuts again.
_SEARCH = {"mip_allow_restart": False, "mip_find_analytic_centre": False}
_SLICE = 0.25  # seconds of a warm solve in this thread, deaf to Ctrl-C
_WORTH_PRESOLVING = 2000  # rows and columns
_NOTHING = np.zeros(0)


class HighsProgram(LinearProgram):
    """Passes on only the costs and limits that have changed."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = options
        self._highs: Any = new_highs({**_DEVEX, **options})
        self.tolerance = tolerance_of(self._highs)
        self._cost, self._box, self._sides = _NOTHING, np.zeros((2, 0)), np.zeros((2, 0))
        self._is_warm = False

    def add_variables(self, count: int) -> None:
        zeros = np.zeros((2, count))
        check(self._highs.addVars(count, *zeros))
        self._cost, self._box = np.append(self._cost, zeros[0]), np.hstack([self._box, zeros])

    def add_rows(self, starts: Indices, columns: Indices, values: Vector) -> None:
        count, places = len(starts) - 1, (starts.astype(np.int32), columns.astype(np.int32))
        sides = np.repeat([[0.0], [np.inf]], count, axis=1)
        check(self._highs.addRows(count, *sides, len(values), *places, values))
        self._sides = np.hstack([self._sides, sides])

    def delete_rows(self, rows: Indices) -> None:
        check(self._highs.deleteRows(len(rows), rows.astype(np.int32)))
        self._sides = np.delete(self._sides, rows, axis=1)

    def solve(
        self, cost: Vector, box: Vector, sides: Vector, *, time_limit: float
    ) -> tuple[Ending, Vector, Vector]:
        highs = self._highs
        if len(changed := _where(cost != self._cost)):
            check(highs.changeColsCost(len(changed), changed, cost[changed]))
        if len(changed := _where((box != self._box).any(axis=0))):
            check(highs.changeColsBounds(len(changed), changed, *box.take(changed, axis=1)))
        if len(changed := _where((sides != self._sides).any(axis=0))):
            check(highs.changeRowsBounds(len(changed), changed, *sides.take(changed, axis=1)))
        self._cost, self._box, self._sides = cost.copy(), box.copy(), sides.copy()
        if (ending := self._run(time_limit)) is not Ending.SOLVED:
            has_ray = ending is Ending.INFEASIBLE and highs.getDualRayExist()[1]
            return ending, _NOTHING, np.array(highs.getDualRay()[2]) if has_ray else _NOTHING
        solution, self._is_warm = highs.getSolution(), True
        return ending, np.array(solution.col_value), np.array(solution.row_dual)

    def _run(self, time_limit: float) -> Ending:
        """Most warm solves take less time than starting the thread that listens for Ctrl-C."""
        highs, deadline = self._highs, monotonic() + time_limit
        raise_if_interrupted()
        if not self._is_warm and len(self._cost) + self._sides.shape[1] < _WORTH_PRESOLVING:
            self._is_warm = True
            highs.setOptionValue("presolve", "off")  # which would find no ray
        if self._is_warm:  # the limit of a linear program counts the earlier runs too
            highs.setOptionValue("time_limit", highs.getRunTime() + min(time_limit, _SLICE))
            run(highs)
            status = highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                return Ending.SOLVED
            if status == highspy.HighsModelStatus.kInfeasible:
                return Ending.INFEASIBLE
            if status != highspy.HighsModelStatus.kTimeLimit:
                highs.clearSolver()
        return optimize(highs, gap=0.0, time_limit=highs.getRunTime() + deadline - monotonic())

    def search(
        self,
        cost: Vector,
        box: Vector,
        integer: Mask,
        rows: Constraints,
        *,
        start: Vector | None,
        gap: float,
        nodes: int | None,
        time_limit: float,
    ) -> Response:
        limits = {"mip_max_nodes": nodes} if nodes else {}
        backend = HighsBackend({**_SEARCH, **self._options, **limits})
        task = Task(lower=box[0], upper=box[1], integer=integer, cost=cost, rows=rows, start=start)
        return backend.run(task, gap=gap, time_limit=time_limit)


def _where(mask: Mask) -> np.ndarray:
    return mask.nonzero()[0].astype(np.int32)
