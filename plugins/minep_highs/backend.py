"""Linear tasks on HiGHS."""

import math
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from minep_core import Constraints
from minep_core.plugin import Ending, Mask, Response, Vector
from minep_core.reformulate import Backend, Task
from minep_highs.library import check, new_highs, optimize

_TOLERANCES = ("dual_feasibility_tolerance", "mip_feasibility_tolerance")
_JUMP, _JUMP_FROM_ROWS = "mip_heuristic_run_feasibility_jump", 200
# Responses are small and start from a good incumbent, so these searches cost more than they find.
_NO_HEURISTICS = {
    _JUMP: False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class HighsBackend(Backend):
    """One HiGHS instance, whose model is edited in place while the matrix stays the same."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._highs: Any = new_highs({**_NO_HEURISTICS, **options})
        self._may_jump = _JUMP not in options
        self._loaded: Task | None = None
        self.tolerance = tolerance_of(self._highs)

    def run(self, task: Task, *, gap: float, time_limit: float) -> Response:
        highs, is_mixed = self._highs, task.integer.any()
        if task.fits_model_of(self._loaded):
            self._update(task)
        else:
            cost = task.weight * task.cost
            _pass_model(highs, cost, task.lower, task.upper, task.integer, task.rows)
        self._loaded = task
        if task.start is not None and is_mixed:
            highs.setSolution(len(task.start), _indices(task.start), task.start)
        if self._may_jump:  # to a first feasible point, which branching may be slow to reach
            highs.setOptionValue(_JUMP, task.start is None and len(task.rows) >= _JUMP_FROM_ROWS)
        if not is_mixed:  # for these the limit counts the instance's earlier runs too
            time_limit += highs.getRunTime()
        ending = optimize(highs, gap=gap, time_limit=time_limit)
        info, solution = highs.getInfo(), highs.getSolution()
        has_point = solution.value_valid and ending not in (Ending.INFEASIBLE, Ending.UNBOUNDED)
        bound = -math.inf
        if ending is Ending.SOLVED and not is_mixed:
            bound = info.objective_function_value
        elif ending in (Ending.SOLVED, Ending.TIME_LIMIT) and is_mixed and info.valid:
            bound = info.mip_dual_bound
        return Response(np.array(solution.col_value) if has_point else None, bound, ending)

    def _update(self, task: Task) -> None:
        highs, columns, rows = self._highs, _indices(task.cost), task.rows
        check(highs.changeColsCost(len(columns), columns, task.weight * task.cost))
        check(highs.changeColsBounds(len(columns), columns, task.lower, task.upper))
        check(highs.changeRowsBounds(len(rows), _indices(rows.lower), rows.lower, rows.upper))


def tolerance_of(highs: Any) -> float:
    """Return the larger of an instance's tolerances on reduced costs and on pruning."""
    return max(float(highs.getOptionValue(name)[1]) for name in _TOLERANCES)


def _pass_model(
    highs: Any, cost: Vector, lower: Vector, upper: Vector, integer: Mask, rows: Constraints
) -> None:
    """Replace an instance's model."""
    matrix = rows.matrix
    status = highs.passModel(
        *(len(cost), len(rows), matrix.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(cost, lower, upper, rows.lower, rows.upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        integer.astype(np.int32),
    )
    check(status)


def _indices(values: Vector) -> np.ndarray:
    return np.arange(len(values), dtype=np.int32)
