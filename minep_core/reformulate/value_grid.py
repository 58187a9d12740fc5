"""Where only integers have a cost, a bound can be rounded up to the next possible value."""

import math

import attrs
import numpy as np

from minep_core.deadline import check_deadline
from minep_core.numerics.arrays import Vector

_DENOMINATORS = [1.0, 10.0, 100.0, 1e3, 1e4, 1e5, 1e6, 2.0**20]


@attrs.frozen
class ValueGrid:
    """The objective of integer variables lies within `error` of the multiples of `spacing`."""

    spacing: float
    error: float

    @classmethod
    def of(cls, coefficients: Vector, reach: Vector) -> "ValueGrid | None":
        """Find the grid of whole or decimal coefficients, whose terms reach so far."""
        for denominator in _DENOMINATORS:
            check_deadline()
            whole = np.rint(coefficients * denominator)
            if not 0 < np.abs(whole).max(initial=0.0) < 2.0**53:
                continue
            residue = np.abs(coefficients - whole / denominator)
            if denominator % 5 == 0:  # tenths have no exact binary form
                residue += np.spacing(np.abs(coefficients))
            if (residue <= 1e-13 * np.abs(coefficients).max()).all():
                spacing = float(np.gcd.reduce(whole.astype(np.int64))) / denominator
                return cls(spacing, float(residue @ reach))
        return None

    def raised(self, bound: float) -> float:
        """Return the least value on the grid that a bound allows."""
        steps = (bound - self.error) / self.spacing
        if not abs(steps) < 1e12:
            return bound
        return max(bound, math.ceil(steps - 1e-3) * self.spacing - self.error)
