"""Drives the compiled branch and bound: its memory, its time limit and its stronger split."""

from time import perf_counter

import attrs
import numpy as np

from minep_core.plugin import Curvature, Ending, Mask, Vector, dense, spectral_shift
from minep_native.box import StepRow
from minep_native.kernels import search as kernel

_FIRST_PASSES = 60
_SLICE_WORK = 2e7  # passes times variables squared; a slice takes some hundredths of a second
_FIRST_DEPTH = 16


@attrs.frozen(eq=False)
class Outcome:
    """The best step, if there is one, its value, and a bound."""

    step: Vector | None
    value: float
    bound: float
    ending: Ending


class Tree:
    """The search for one player. Its arrays serve every solve."""

    def __init__(self, curvature: Curvature, integer: Mask) -> None:
        self._matrix = np.ascontiguousarray(dense(curvature.matrix))
        self._scale, self._shift, self._integer = curvature.scale, curvature.shift, integer
        size = len(integer)
        self._stack = np.empty((_FIRST_DEPTH, 4, max(size, 2)))
        self._work = np.empty((kernel.WORK_ROWS, size))
        self.nodes = 0  #: searched so far, over all solves

    def solve(
        self,
        gradient: Vector,
        box: tuple[Vector, Vector],
        row: StepRow,
        tables: Vector,
        *,
        ridge: float = 0.0,
        zero_is_feasible: bool,
        gap: float,
        deadline: float,
    ) -> Outcome:
        """Minimise over the box. `ridge` is added to the diagonal of Q."""
        size, matrix, shift = len(gradient), self._matrix, self._shift
        if ridge:
            matrix, shift = matrix + ridge * np.eye(size), shift + ridge
        self._stack[0, kernel.LOWER, :size], self._stack[0, kernel.UPPER, :size] = box
        tally = np.array([1.0, 0.0 if zero_is_feasible else np.inf, 0.0, np.inf, -1.0, 0.0])
        passes, split_for = float(_FIRST_PASSES), size
        while True:
            bound = kernel.search(
                *(matrix, gradient, self._integer, self._scale, shift, tables),
                *(row.weights, row.lower, row.upper, self._stack, self._work, tally, gap, passes),
            )
            if not tally[kernel.DEPTH] or perf_counter() >= deadline:
                break
            if tally[kernel.DEPTH] == len(self._stack):
                self._stack = np.concatenate([self._stack, self._stack])
            shift, split_for = self._stronger_shift(matrix, shift, split_for)
            slice_passes = _SLICE_WORK / (size + 30) ** 2 / (100 if row.weights.any() else 1)
            passes = max(slice_passes, _FIRST_PASSES * 2.0)
        self.nodes += int(tally[kernel.NODES])
        value = float(tally[kernel.INCUMBENT])
        step = self._work[kernel.BEST].copy() if value < np.inf else None
        return Outcome(step, value, bound, _ending(bool(tally[kernel.DEPTH]), value, bound, gap))

    def _stronger_shift(self, matrix: Vector, shift: Vector, split_for: int) -> tuple[Vector, int]:
        """Split Q anew over the variables that the root left open, which allows a larger D."""
        is_open = self._work[kernel.ROOT_LOWER] < self._work[kernel.ROOT_UPPER]
        count = int(is_open.sum())
        if not 0 < count < split_for + (shift is self._shift):
            return shift, split_for
        stronger, weights = (
            spectral_shift(matrix[np.ix_(is_open, is_open)]),
            self._scale[is_open] ** -2,
        )
        shift = shift.copy()
        if stronger @ weights > shift[is_open] @ weights:
            shift[is_open] = stronger
        return shift, count


def _ending(unfinished: bool, value: float, bound: float, gap: float) -> Ending:
    if unfinished:
        return Ending.TIME_LIMIT
    if bound == np.inf:
        return Ending.INFEASIBLE
    return Ending.SOLVED if value - bound <= gap * (1 + 1e-9) else Ending.IMPRECISE
