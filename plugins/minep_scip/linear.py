"""A warm linear program on SCIP's own linear solver."""

from itertools import pairwise
from time import monotonic

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from minep_core.plugin import Ending, Indices, LinearProgram, Vector, raise_if_interrupted
from minep_scip.library import without_error_lines

_SLICE = 0.25  # seconds of one call, which is deaf to Ctrl-C
_NOTHING = np.zeros(0)


class ScipProgram(LinearProgram):
    """Passes on only the costs and limits that have changed."""

    tolerance = 1e-9  # below 1e-10 the solver complains aloud

    def __init__(self) -> None:
        self._lp = LP()
        self._lp.setRealParam(SCIP_LPPARAM.FEASTOL, self.tolerance)
        self._lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, self.tolerance)
        self._lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)  # which would find no ray
        self._cost, self._box, self._sides = _NOTHING, np.zeros((2, 0)), np.zeros((2, 0))

    def add_variables(self, count: int) -> None:
        zeros = np.zeros((2, count))
        self._lp.addCols([[]] * count, *[[0.0] * count] * 3)
        self._cost, self._box = np.append(self._cost, zeros[0]), np.hstack([self._box, zeros])

    def add_rows(self, starts: Indices, columns: Indices, values: Vector) -> None:
        entries = list(zip(columns.tolist(), values.tolist(), strict=True))
        rows = [[e for e in entries[begin:end] if e[1]] for begin, end in pairwise(starts.tolist())]
        if rows:
            self._lp.addRows(rows, *[[0.0] * len(rows)] * 2)
        self._sides = np.hstack([self._sides, np.zeros((2, len(rows)))])

    def delete_rows(self, rows: Indices) -> None:
        for row in reversed(rows.tolist()):
            self._lp.delRows(row, row)
        self._sides = np.delete(self._sides, rows, axis=1)

    def solve(
        self, cost: Vector, box: Vector, sides: Vector, *, time_limit: float
    ) -> tuple[Ending, Vector, Vector]:
        if (box[0] > box[1]).any():
            return Ending.INFEASIBLE, _NOTHING, _NOTHING
        infinity = self._lp.infinity()
        box, sides = (np.clip(limits, -infinity, infinity) for limits in (box, sides))
        try:
            with without_error_lines():
                self._change(cost, box, sides)
                return self._run(monotonic() + time_limit)
        except Exception:  # PySCIPOpt raises nothing more specific for numerical trouble
            return Ending.IMPRECISE, _NOTHING, _NOTHING

    def _change(self, cost: Vector, box: Vector, sides: Vector) -> None:
        """Note each change once it is made, since SCIP may refuse the next."""
        for column in (cost != self._cost).nonzero()[0].tolist():
            self._lp.chgObj(column, cost[column])
            self._cost[column] = cost[column]
        for column in (box != self._box).any(axis=0).nonzero()[0].tolist():
            self._lp.chgBound(column, *box[:, column])
            self._box[:, column] = box[:, column]
        for row in (sides != self._sides).any(axis=0).nonzero()[0].tolist():
            self._lp.chgSide(row, *sides[:, row])
            self._sides[:, row] = sides[:, row]

    def _run(self, deadline: float) -> tuple[Ending, Vector, Vector]:
        lp = self._lp
        while (seconds := min(deadline - monotonic(), _SLICE)) > 0:
            raise_if_interrupted()
            began = monotonic()
            lp.setRealParam(SCIP_LPPARAM.LPTILIM, seconds)
            lp.solve()
            if lp.isOptimal():
                return Ending.SOLVED, np.array(lp.getPrimal()), np.array(lp.getDual())
            if (ray := lp.getDualRay()) is not None:
                return Ending.INFEASIBLE, _NOTHING, np.array(ray)
            if lp.getPrimalRay() is not None:
                return Ending.UNBOUNDED, _NOTHING, _NOTHING
            if monotonic() - began < seconds / 2:
                return Ending.IMPRECISE, _NOTHING, _NOTHING
        return Ending.TIME_LIMIT, _NOTHING, _NOTHING
