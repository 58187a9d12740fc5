"""Norms as penalties."""

from minep_core.plugin import EuclideanICRF, MaxICRF, PiecewiseICRF, SquaredICRF


class L1(PiecewiseICRF):
    """The l1 norm."""

    def __init__(self) -> None:
        super().__init__([0.0], [1.0])


class L2(EuclideanICRF):
    """The l2 norm."""


class LInf(MaxICRF):
    """The max norm."""


class Quadratic(SquaredICRF):
    """The squared l2 norm of the classical proximal method."""
