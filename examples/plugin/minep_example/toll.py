"""A penalty."""

from minep_core.plugin import ICRF, PiecewiseICRF, check_number


def toll(*, tail: float = 0.01) -> ICRF:
    """The first unit of change in a variable costs 1, and each further unit costs `tail`."""
    return PiecewiseICRF([0, 1], [1, check_number("tail", tail, above=0, below=1)])
