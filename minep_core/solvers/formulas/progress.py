"""What is known about a part: its best point, and a bound on any other."""

import math
from time import monotonic

import numpy as np

from minep_core.contracts.threads import raise_if_interrupted
from minep_core.numerics.arrays import Vector
from minep_core.numerics.tolerances import BOUND_SLIP
from minep_core.response.problem import Evidence
from minep_core.solvers.formulas.local import local_minima
from minep_core.solvers.formulas.part import Part
from minep_core.solvers.formulas.repair import repaired

_REACHABLE = 1e-12  # of a value: gaps below this are lost in the value's own rounding
_SLIP, _CURRENT_SLIP = 10, 1000  # gaps by which a point may beat a solver's bound


class Progress:
    """Values are changes from the current strategy."""

    def __init__(self, part: Part, gap: float, deadline: float) -> None:
        self.part, self.gap, self.deadline = part, gap, deadline
        stays = part.problem.current_is_feasible or part.is_feasible(part.current)
        self.point: Vector | None = part.current if stays else None
        self.value = 0.0 if stays else math.inf
        self.bound, self.evidence = -math.inf, Evidence.OWN_BOUND
        self.prices: Vector | None = None  #: of the constraints, at the best point
        self.is_solver_refuted = False

    @property
    def near(self) -> Vector:
        """The best point, or else the current strategy."""
        return self.part.current if self.point is None else self.point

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
        # The current strategy may owe its value to a constraint that it misses within tolerance.
        gaps = _CURRENT_SLIP if self.point is self.part.current else _SLIP
        slip = gaps * self.gap + BOUND_SLIP * abs(self.value)
        if self.evidence is Evidence.SOLVER and self.bound > self.value + slip:
            self.bound, self.is_solver_refuted = -math.inf, True

    def offer(self, point: Vector, *, surely: bool = False) -> bool:
        """Take a point if it is feasible and better, and with `surely` by more than rounding."""
        point = self.part.box.nearest(point)
        if not np.isfinite(point).all() or np.array_equal(point, self.point):  # type: ignore[arg-type]
            return False
        if (value := self._better_value(point, surely)) is None:
            return False
        mended = repaired(self.part, point)
        if mended is None and self.point is not None:
            return False
        if mended is not None and mended is not point:
            point, value = mended, self._better_value(mended, surely)
        if value is None:
            return False
        self.point, self.value = point, value
        self._check_bound()
        return True

    def _better_value(self, point: Vector, surely: bool) -> float | None:
        (value,), (error,) = self.part.changes(point[:, None])
        is_better = -math.inf < value < self.value - surely * error
        return float(value) if is_better and self.part.is_feasible(point) else None

    def polish(self, start: Vector) -> bool:
        """Offer the local minimum near a point, with the same integers. Tell if it is better."""
        box = self.part.box
        points, prices = local_minima(self.part, box.nearest(start), ~box.integer)
        is_better = any(self.offer(point) for point in points)
        if prices is not None and (is_better or self.prices is None):
            self.prices = prices
        return is_better
