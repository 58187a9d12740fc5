"""What a general-purpose solver must do to be driven by `BackendSession`."""

from abc import ABC, abstractmethod

import attrs
import numpy as np

from minep_core.model.constraints import Constraints
from minep_core.numerics.arrays import Mask, Matrix, Vector
from minep_core.response.problem import Nonlinear, Response


@attrs.frozen(eq=False)
class Pieces:
    """A piecewise-affine cost of one variable, through points that span its whole range."""

    column: int
    knots: Vector
    heights: Vector


@attrs.frozen(eq=False, kw_only=True)
class Task:
    """Minimise `weight * (cost @ x + x @ quadratic @ x + pieces + formulas.cost(x))`.

    The variables x lie in a mixed-integer box, and satisfy `rows` and `formulas.constraints`.
    Matrices are CSR arrays, and `quadratic` may span only the first variables.
    """

    lower: Vector
    upper: Vector
    integer: Mask
    cost: Vector
    rows: Constraints
    weight: float = 1.0
    quadratic: Matrix | None = None
    is_convex: bool = True  #: whether `quadratic` is positive semidefinite
    pieces: tuple[Pieces, ...] = ()
    formulas: Nonlinear | None = None
    #: Whether to forgo presolve, whose relative tolerances merge numbers that are nearly equal.
    is_delicate: bool = False
    #: A good point: values for the first variables, or for all.
    start: Vector | None = None

    @property
    def is_linear(self) -> bool:
        """Whether this is a plain mixed-integer linear program."""
        return self.quadratic is None and not self.pieces and self.formulas is None

    def fits_model_of(self, other: "Task | None") -> bool:
        """Tell whether new costs, bounds and finite sides turn the other task into this one."""
        if other is None or not (self.is_linear and other.is_linear):
            return False
        if self.is_delicate != other.is_delicate:
            return False
        return all(map(np.array_equal, self._structure(), other._structure()))

    def _structure(self) -> list[np.ndarray]:
        matrix, lower, upper = self.rows.matrix, self.rows.lower, self.rows.upper
        senses = [np.isfinite(lower), np.isfinite(upper), lower == upper]
        return [self.integer, matrix.indptr, matrix.indices, matrix.data, *senses]


class Backend(ABC):
    """One instance of a solver. Every backend takes linear tasks."""

    #: The solver's tolerance on reduced costs, and on comparing a node with the incumbent.
    tolerance: float
    #: Whether tasks may have `pieces`. Otherwise they become binary variables.
    takes_pieces: bool = False
    #: Whether `quadratic` may be convex. Otherwise it is approximated from outside.
    takes_convex: bool = False
    #: Whether `quadratic` may be nonconvex. Otherwise its products are linearised.
    takes_nonconvex: bool = False

    @abstractmethod
    def run(self, task: Task, *, gap: float, time_limit: float) -> Response:
        """Return the solver's own point and bound, with no allowance for its tolerances.

        The gap and the bound include the task's weight. `UNBOUNDED` may stand for "infeasible or
        unbounded", and `IMPRECISE` for any stop short of the gap other than the time limit.
        """

    def close(self) -> None:  # noqa: B027
        """Release the solver."""
