"""The shapes of penalty that solvers understand. The penalties themselves are plugins."""

from abc import ABC, abstractmethod
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from minep_core.errors import InputError
from minep_core.formula.algebra import NUMBERS, Algebra
from minep_core.model.space import Space
from minep_core.numerics.arrays import Vector, as_vector

_FAR = 2.0**340  # beyond any step


class ICRF(ABC):
    """An integer-compatible regularization function: the paper's rho, of Definition 3.

    Subclass one of the shapes below, so that solvers know what to do with it.
    """

    #: False for a penalty that breaks Definition 3, so that no theorem is claimed for its runs.
    satisfies_definition: bool = True

    @abstractmethod
    def __call__(self, step: Vector) -> float:
        """Return the penalty of a step."""

    def refusal(self, space: Space) -> str | None:
        """Say why this penalty does not suit a player's variables, or return None."""
        return None


class SeparableICRF(ICRF):
    """The sum of p(|t_k|), for a concave and strictly increasing p with p(0) = 0."""

    @abstractmethod
    def p(self, size: Any, algebra: Algebra = NUMBERS) -> Any:
        """Return p at an array of sizes, or at a solver's variable when given its `algebra`."""

    def __call__(self, step: Vector) -> float:
        return float(np.add.reduce(self.p(np.abs(step))))


def _as_pieces(value: ArrayLike) -> Vector:
    return as_vector(value, "Each of the penalty's 'breakpoints' and 'slopes'")


@attrs.frozen(eq=False)
class PiecewiseICRF(SeparableICRF):
    """A piecewise-affine p, with `slopes[j]` from `breakpoints[j]` on. The last has no end."""

    breakpoints: Vector = attrs.field(converter=_as_pieces)
    slopes: Vector = attrs.field(converter=_as_pieces)
    heights: Vector = attrs.field(init=False)  # p at each breakpoint
    _knots: tuple[Vector, Vector] = attrs.field(init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        widths = np.diff(self.breakpoints)
        if not len(self.breakpoints) or self.breakpoints[0] != 0 or (widths <= 0).any():
            raise InputError("The penalty's 'breakpoints' must start at 0 and increase.")
        if len(self.slopes) != len(self.breakpoints):
            raise InputError("The penalty needs as many 'slopes' as 'breakpoints'.")
        if (self.slopes <= 0).any() or (np.diff(self.slopes) > 0).any():
            raise InputError("The penalty's 'slopes' must be positive and must never rise.")
        heights = np.concatenate([[0.0], np.cumsum(self.slopes[:-1] * widths)])
        object.__setattr__(self, "heights", heights)
        far = _FAR * max(self.breakpoints[-1], 1.0)
        knots = np.append(self.breakpoints, far), np.append(heights, self.slopes[-1] * far)
        object.__setattr__(self, "_knots", knots)

    def p(self, size: Any, algebra: Algebra = NUMBERS) -> Any:
        """Return p at an array of sizes. Solvers read the pieces instead."""
        return np.interp(size, *self._knots)


class EuclideanICRF(ICRF):
    """The l2 norm of the step."""

    def __call__(self, step: Vector) -> float:
        return float(np.linalg.norm(step))


class MaxICRF(ICRF):
    """The largest |t_k|."""

    def __call__(self, step: Vector) -> float:
        return float(np.abs(step).max())


class SquaredICRF(ICRF):
    """The squared l2 norm of the step."""

    def __call__(self, step: Vector) -> float:
        return float(step @ step)


class LinearICRF(ICRF):
    """A penalty that is linear over the steps open to a player, as on binary variables.

    The engine adds it to the gradient, so solvers never see it.
    """

    @abstractmethod
    def coefficients(self, current: Vector) -> Vector:
        """Return c such that the penalty is `c @ step` for every step open at `current`."""
