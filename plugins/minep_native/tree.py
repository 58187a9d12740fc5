"""Drives the compiled branch and bound: its memory, its slices and its time limit."""

import math

import numpy as np

from minep_core.plugin import (
    Curvature,
    Ending,
    Mask,
    Response,
    Vector,
    counted_time,
    dense,
    raise_if_interrupted,
)
from minep_native.box import Box, StepRow
from minep_native.kernels import search as kernel

_SLICE_WORK = 2e7  # passes times variables squared; a slice takes some hundredths of a second
_LEAST_PASSES = 8.0
_ROW_WORK = 1000  # pricing a row can make a pass this much dearer
_FIRST_DEPTH = 4


class BoxSearch:
    """The search for one player. Its arrays serve every solve."""

    def __init__(self, curvature: Curvature, integer: Mask, *, has_row: bool = False) -> None:
        size = len(integer)
        self.matrix = np.ascontiguousarray(dense(curvature.matrix))
        self._scale, self._shift, self._integer = curvature.scale, curvature.shift, integer
        self._stack = np.empty((_FIRST_DEPTH, kernel.SLAB_ROWS, max(size, kernel.NOTE_COUNT)))
        self._best, self._tally = np.empty((2, size)), np.zeros(kernel.TALLY_SIZE)
        pass_work = (size + 30) ** 2 * (_ROW_WORK if has_row else 1)
        self._slice = max(_SLICE_WORK / pass_work, _LEAST_PASSES)
        self.value = 0.0  #: of the last solve's point

    def solve(
        self,
        gradient: Vector,
        box: Box,
        row: StepRow,
        tables: Vector,
        *,
        ridge: float = 0.0,
        zero_is_feasible: bool = True,
        gap: float,
        deadline: float = math.inf,
        passes: float | None = None,
    ) -> Response:
        """Minimise over the box, with `ridge` added to Q's diagonal. `passes` limits the effort."""
        matrix, shift, tally = self.matrix, self._shift, self._tally
        if ridge:
            matrix, shift = matrix + ridge * np.eye(len(shift)), shift + ridge
        tally[kernel.DEPTH] = kernel.FRESH
        tally[kernel.INCUMBENT] = 0.0 if zero_is_feasible else math.inf
        budget = self._slice if passes is None else passes
        while True:
            bound = kernel.search(
                *(matrix, self._integer, self._scale, shift, gradient, tables, *row, *box),
                *(self._stack, self._best, tally, gap, budget),
            )
            depth, self.value = tally[:2].tolist()
            raise_if_interrupted()
            if depth == len(self._stack):
                self._stack = np.concatenate([self._stack, self._stack])
            elif not depth or passes is not None or counted_time() >= deadline:
                break
        ending = _ending(depth > 0, self.value, bound, gap)
        if self.value == math.inf:
            return Response(None, bound, ending)
        stays = zero_is_feasible and self.value == 0
        return Response(box.current if stays else self._best[kernel.POINT].copy(), bound, ending)


def _ending(unfinished: bool, value: float, bound: float, gap: float) -> Ending:
    if unfinished:
        return Ending.TIME_LIMIT
    if bound == math.inf:
        return Ending.INFEASIBLE
    return Ending.SOLVED if value - bound <= gap * (1 + 1e-9) else Ending.IMPRECISE
