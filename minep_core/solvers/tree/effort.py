"""How far a staged response looks."""

from enum import IntEnum


class Effort(IntEnum):
    """From the least to the most."""

    FIXED = 0  # keeps the integers, and gives no bound
    BOUND = 1  # takes the relaxation's bound, and its point if that is whole
    NEARBY = 2  # searches the integers on which the relaxation and the strategy differ
    BRANCH = 3  # goes on with the player's tree, until it finds a gain or has doubled
    DECIDE = 4  # finds a gain above the gap, or proves that there is none
    FULL = 5  # finds the best response, to within the gap
