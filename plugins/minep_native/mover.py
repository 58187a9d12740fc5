"""One player with dense blocks, whose gradient follows the rivals' moves."""

from functools import cached_property

import numpy as np

from minep_core.plugin import DenseCoupling, Ending, PiecewiseICRF, Response, Vector
from minep_native.box import Box, StepRow
from minep_native.descent import Descent
from minep_native.kernels.sweep import update_gradient
from minep_native.tables import NO_PENALTY, piecewise_table
from minep_native.tree import BoxSearch

_SEARCH_PASSES, _RESPONSE_PASSES = 100.0, 500.0


class Mover:
    """One player, with its slope as of the rivals' strategies that it last saw."""

    def __init__(self, coupling: DenseCoupling) -> None:
        player, self.coupling, self._span = coupling.player, coupling, coupling.span
        self._descent = Descent(coupling.curvature, player.integer)
        self.own_matrix = self._descent.matrix
        self.slope = self._descent.slope  #: the gradient where the last descent ended
        memory, parts = np.zeros((3, len(coupling.columns))), np.zeros((3, player.size))
        parts[0] = player.linear
        self._state = coupling.matrix, coupling.columns, memory, parts, player.sign, self.own_matrix
        self._gradient, self._lower, self._upper = np.empty(player.size), player.lower, player.upper

    def _look(self, x: Vector) -> Vector:
        """Return the gradient at `x`, in an array that the next call overwrites."""
        update_gradient(*self._state, x, x[self._span], self._gradient)
        return self._gradient

    def improve(self, x: Vector, gap: float, *, searching: bool) -> float:
        """Move within `x`, by single variables or by a short search. Returns the gain."""
        gradient, box = self._look(x), Box(self._lower, self._upper, x[self._span])
        descent, point = self._descent, self._descent.point
        if not searching:
            value = descent.improve(gradient, box, NO_PENALTY, gap)
        elif proved := descent.prove(gradient, box, NO_PENALTY, gap):
            value = proved[0]
        else:
            point, value, _ = self._search(box, NO_PENALTY, gap, _SEARCH_PASSES)
        if value >= 0:
            return 0.0
        x[self._span] = point
        return -value

    def respond(
        self, icrf: PiecewiseICRF, x: Vector, tau: float, gap: float
    ) -> tuple[Vector, float, float, *tuple[float, ...]] | None:
        """Return a proximal response, its value and a bound, unless the search is a long one."""
        box = Box(self._lower, self._upper, x[self._span])
        tables = piecewise_table(icrf, tau) if tau else NO_PENALTY
        if proved := self._descent.prove(self._look(x), box, tables, gap):
            point = self._descent.point if proved[0] < 0 else box.current
            return point.copy(), min(proved[0], 0.0), proved[1], proved[2]
        point, value, found = self._search(box, tables, gap, _RESPONSE_PASSES)
        return None if found.ending is Ending.TIME_LIMIT else (point.copy(), value, found.bound)

    def _search(
        self, box: Box, tables: Vector, gap: float, passes: float
    ) -> tuple[Vector, float, Response]:
        row = StepRow(np.zeros(len(self._gradient)))
        found = self._tree.solve(self._gradient, box, row, tables, gap=gap, passes=passes)
        assert found.point is not None  # the current strategy is feasible
        return found.point, self._tree.value, found

    @cached_property
    def _tree(self) -> BoxSearch:
        return BoxSearch(self.coupling.curvature, self.coupling.player.integer)
