"""Quick guesses at a better reply. They only suggest cuts, so nothing rests on their being best."""

from collections.abc import Callable

import numpy as np

from minep_core.contracts.abilities.complete import MasterProblem
from minep_core.methods.complete.cuts.formulas import PlayerFormulas
from minep_core.methods.complete.selection import Selection
from minep_core.model.constraints import Constraints, take_rows, violated_row
from minep_core.model.space import Space
from minep_core.numerics.arrays import Vector


class LinearReplies:
    """Replies of a binary player to the sum of what flipping each variable alone would save.

    That is exact if no term has two of its variables, and far cheaper than posing its formulas.
    """

    def __init__(
        self,
        selection: Selection,
        index: int,
        formulas: PlayerFormulas,
        solve: Callable[[MasterProblem], Vector | None],
    ) -> None:
        self._formulas, self._solve, self._eps = formulas, solve, selection.tolerance
        self._span = span = selection.game.layout.slices[index]
        box, (linear, matrix) = selection.space, selection.joint.costs
        self._space = Space(box.lower[span], box.upper[span], box.integer[span])
        self._linear, self._matrix = linear[span], matrix[span]
        self._rows = take_rows(selection.joint.rows, selection.joint.binding(index))

    def better_reply(self, x: Vector) -> Vector | None:
        """Return a strategy that satisfies the player's rows and seems to gain more than eps."""
        span, own, space = self._span, x[self._span], self._space
        if not space.binary.all() or (rises := self._formulas.flips(x)) is None:
            return None
        curves, signs = self._matrix[:, span], 1 - 2 * own
        slopes = (
            self._linear + self._matrix @ x + own @ curves + signs * (curves.diagonal() + rises)
        )
        matrix = self._rows.matrix[:, span]
        taken = self._rows.matrix @ x - matrix @ own
        rows = Constraints(matrix, lower=self._rows.lower - taken, upper=self._rows.upper - taken)
        cost = slopes / (np.abs(slopes).max() or 1.0)
        point = self._solve(MasterProblem(space=space, rows=rows, cost=cost, cutoff=np.inf))
        if point is None or violated_row(rows, reply := space.nearest(point), space.integer):
            return None
        return reply if slopes @ (own - reply) > self._eps else None
