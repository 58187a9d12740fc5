"""The score as the cost of a master problem, and what a solver's bound on that cost proves."""

import math
from collections.abc import Sequence

import numpy as np

from minep_core.contracts.clock import Clock
from minep_core.methods.complete.cuts.arithmetic import Near
from minep_core.methods.complete.cuts.inequalities import quadratic
from minep_core.methods.complete.cuts.relaxation import Relaxation, combine
from minep_core.methods.complete.selection import DENOMINATORS, Selection
from minep_core.numerics.arrays import Vector
from minep_core.numerics.tolerances import COST_NOISE, MASTER_RESOLUTION
from minep_core.reformulate.transforms.program import Affine

_LARGEST_COST = 1024.0


class MasterObjective:
    """The score of a point is at most `top - cost / weight`, whatever the solver's tolerances."""

    def __init__(
        self, selection: Selection, relaxation: Relaxation, formulas: Sequence[Near], clock: Clock
    ) -> None:
        self._program, problem = relaxation.program, selection.problem
        score, error = Affine([], []), 0.0
        if problem.ranked:
            matrix = 0.5 * (problem.score_matrix + problem.score_matrix.T)
            score = combine(
                (1.0, quadratic(relaxation, problem.score_linear, matrix, clock)),
                *((-selection.sign, cost.value) for cost in formulas),
            )
            error = sum(cost.error for cost in formulas)
        reach = np.maximum(-self._program.lower, self._program.upper)[score.columns]
        # With an open side no bound holds, and the search has to go through every equilibrium.
        self._is_bounding = bool(np.isfinite(reach).all() and math.isfinite(error))
        self._score = score if self._is_bounding else Affine([], [])
        largest = np.abs(self._score.values).max(initial=0.0)
        self._weight = 2.0 ** math.floor(math.log2(_LARGEST_COST / largest)) if largest else 1.0
        self._top, self._step, self._blur = math.inf, 0.0, 0.0
        if self._is_bounding:
            self._top = MASTER_RESOLUTION * largest * (reach.sum() + 10) + error + score.constant
            if relaxation.whole_valued()[score.columns].all():
                self._step, self._blur = _grid(score, reach, error)

    def cost(self) -> Vector:
        """Return the coefficient of every variable."""
        score = self._score
        return -self._weight * np.bincount(score.columns, score.values, self._program.size).astype(
            float
        )

    def cutoff(self, floor: float) -> float:
        """Return a cost below which every score above `floor` lies."""
        if self._step and math.isfinite(floor):
            steps = math.ceil((floor - self._blur - self._score.constant) / self._step)
            floor = max(floor, self._score.constant + (steps - 0.01) * self._step)
        return self._weight * (self._top - floor)

    def score_bound(self, least_cost: float) -> float:
        """Return the bound on scores that follows from one on the cost."""
        bound = self._top - least_cost / self._weight if self._is_bounding else math.inf
        if not (self._step and math.isfinite(bound)):
            return bound
        steps = math.floor((bound - self._score.constant) / self._step + 0.01)
        return min(bound, self._score.constant + steps * self._step + self._blur)


def _grid(score: Affine, reach: Vector, error: float) -> tuple[float, float]:
    """Return a step such that scores differ by its multiples, or 0, and how nearly they do."""
    size = float(np.abs(score.values) @ reach)
    for denominator in DENOMINATORS:
        whole = np.rint(denominator * score.values)
        blur = float(np.abs(score.values - whole / denominator) @ reach) + error
        blur += COST_NOISE * (size + abs(score.constant))
        if blur * denominator < 1e-3 and np.abs(whole).max(initial=0.0) < 2.0**53:
            return float(np.gcd.reduce(whole.astype(np.int64))) / denominator, blur
    return 0.0, 0.0
