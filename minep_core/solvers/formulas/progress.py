"""What is known about a part: its best point, and a bound on any other."""

import math
from time import monotonic

import numpy as np

from minep_core.contracts.threads import raise_if_interrupted
from minep_core.numerics.arrays import Vector
from minep_core.numerics.tolerances import BOUND_SLIP, CURRENT_SLIP_GAPS, SLIP_GAPS
from minep_core.response.incumbent import Incumbent
from minep_core.response.problem import Evidence
from minep_core.solvers.formulas.local import local_minima
from minep_core.solvers.formulas.part import Part
from minep_core.solvers.formulas.repair import repaired

_REACHABLE = 1e-12  # of a value: gaps below this are lost in the value's own rounding


class Progress(Incumbent):
    """Values are changes from the current strategy."""

    def __init__(self, part: Part, gap: float, deadline: float) -> None:
        super().__init__(part)
        self.part, self.gap, self.deadline = part, gap, deadline
        self.bound, self.evidence = -math.inf, Evidence.OWN_BOUND
        self.prices: Vector | None = None  #: of the constraints, at the best point
        self.is_solver_refuted = False

    @property
    def cutoff(self) -> float:
        """The bound at which the gap is closed."""
        if self.point is None:
            return math.inf
        return self.value - max(self.gap, _REACHABLE * abs(self.value))

    @property
    def is_closed(self) -> bool:
        """Whether the best point is proved good enough, or it is proved that there is none."""
        return self.bound >= self.cutoff

    @property
    def has_time(self) -> bool:
        """Whether work may go on."""
        raise_if_interrupted()
        return monotonic() < self.deadline

    def prove(self, bound: float, evidence: Evidence) -> None:
        """Take a bound if it is better."""
        if bound > self.bound:
            self.bound, self.evidence = float(bound), evidence
            self._check_bound()

    def _check_bound(self) -> None:
        """A solver whose bound a known point beats is wrong here, and so is believed no more."""
        gaps = CURRENT_SLIP_GAPS if self.point is self.part.current else SLIP_GAPS
        slip = gaps * self.gap + BOUND_SLIP * abs(self.value)
        if self.evidence is Evidence.SOLVER and self.bound > self.value + slip:
            self.bound, self.is_solver_refuted = -math.inf, True

    def improve(self, point: Vector, *, surely: bool = False) -> bool:
        """Repair and offer a point. Tell if it is better: with `surely`, by more than rounding."""
        part, before, point = self.part, self.point, self.part.box.nearest(point)
        if not np.isfinite(point).all() or np.array_equal(point, before):  # type: ignore[arg-type]
            return False
        (value,), (error,) = part.changes(point[:, None])
        margin = surely * error
        if not -math.inf < value < self.value - margin or part.violation(point):
            return False  # so that no work goes into repairing it
        if (mended := repaired(part, point)) is not None or before is None:
            self.offer(point if mended is None else mended, margin)
            self._check_bound()
        return self.point is not before

    def polish(self, start: Vector) -> bool:
        """Offer the local minimum near a point, with the same integers. Tell if it is better."""
        box = self.part.box
        points, prices = local_minima(self.part, box.nearest(start), ~box.integer)
        is_better = any(self.improve(point) for point in points)
        if prices is not None and (is_better or self.prices is None):
            self.prices = prices
        return is_better
