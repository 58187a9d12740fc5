"""The contract of a solver that keeps a linear program warm."""

import math
from abc import ABC, abstractmethod

from minep_core.model.constraints import Constraints
from minep_core.numerics.arrays import Indices, Mask, Vector
from minep_core.response.problem import Ending, Response


class LinearProgram(ABC):
    """A linear program that starts each solve from the last basis.

    The core checks its points and derives bounds from its multipliers, so it trusts none of them.
    """

    #: The tolerance of `search` on reduced costs, and on comparing a node with its best point.
    tolerance: float

    @abstractmethod
    def add_variables(self, count: int) -> None:
        """Append variables."""

    @abstractmethod
    def add_rows(self, starts: Indices, columns: Indices, values: Vector) -> None:
        """Append rows, given as a CSR array's `indptr`, `indices` and `data`."""

    @abstractmethod
    def delete_rows(self, rows: Indices) -> None:
        """Remove these rows, given in rising order."""

    @abstractmethod
    def solve(
        self, cost: Vector, box: Vector, sides: Vector, *, time_limit: float
    ) -> tuple[Ending, Vector, Vector]:
        """Minimise. `box` and `sides` hold the lower limits in row 0 and the upper ones in row 1.

        Returns the ending, and if that is `SOLVED` a point and each row's multiplier, which is
        positive where the lower side binds. If it is `INFEASIBLE`, the multipliers are a ray that
        shows it, or else empty.
        """

    def search(
        self,
        cost: Vector,
        box: Vector,
        integer: Mask,
        rows: Constraints,
        *,
        start: Vector | None,
        gap: float,
        nodes: int | None,
        time_limit: float,
    ) -> Response:
        """Solve a separate mixed-integer program to an absolute gap, from a feasible `start`.

        The bound is the solver's own. It may stop after so many `nodes`. The rows' matrix is a CSR
        array. It is only asked of a `thread_safe` solver, and by default finds nothing.
        """
        return Response(None, -math.inf, Ending.IMPRECISE)
