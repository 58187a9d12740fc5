"""The record of one of minep's own trees, from which its bound can be derived again."""

import attrs

from minep_core.model.constraints import Constraints
from minep_core.numerics.arrays import Indices, Matrix, Vector

#: A variable, the limit that changes (0 for the lower one, 1 for the upper), and its new value.
Split = tuple[int, int, float]


@attrs.frozen(eq=False, kw_only=True)
class LeafRecord:
    """A box, and the multipliers that bound it or show it to be empty.

    The two sides of a split are `x <= v` and `x >= v + 1` for an integer, and else meet at v. The
    bound may use the limits that the rows imply in the box. It may also need the reduced costs of
    wide variables to be exactly zero, which rounded multipliers only approach.
    """

    path: tuple[Split, ...]
    is_empty: bool  #: with no multipliers, the rows' implied limits alone show that
    rows: Indices
    multipliers: Vector  #: of `rows`, positive where the lower side binds
    tangent_points: Vector  #: for each sum, as a step from the current strategy


@attrs.frozen(eq=False, kw_only=True)
class TreeRecord:
    """The tree of one independent part of a problem. All its indices count within the part.

    The part's quadratic form is `diag(diagonal) + sums.T @ diag(weights) @ sums`, up to rounding.
    """

    variables: Indices  #: in the problem
    bound: float  #: on the part's value; where only integers have a cost, rounded up to their grid
    rows: Constraints
    #: For each of `rows`, the problem's row that it is or that it strengthens, or -1 if it is new.
    row_origins: Indices
    diagonal: Vector
    sums: Matrix
    weights: Vector
    #: Entries of the form that are left out of that: one of their two variables is always zero.
    vanishing: Matrix | None
    switches: dict[int, int]  #: for a variable, a binary one whose zero forces it to zero
    leaves: tuple[LeafRecord, ...]
