"""Proximal responses of a large dense player, from a solver that follows its gradient."""

from minep_core.contracts.sweeper import DenseCoupling, Follower, Sweeper
from minep_core.engine.clock import Clock
from minep_core.engine.reply import Reply
from minep_core.engine.selection import SolverChoice
from minep_core.model.arrays import Vector
from minep_core.model.penalty import ICRF
from minep_core.model.viewpoint import Viewpoint


class Shortcut:
    """Spares the core the posing of each problem, which costs more than a quick solve."""

    def __init__(self, viewpoint: Viewpoint, icrf: ICRF, follower: Follower, solver: str) -> None:
        self._space, self._span = viewpoint.player.space, viewpoint.span
        self._icrf, self._follower, self._solver = icrf, follower, solver

    @classmethod
    def open(
        cls, viewpoint: Viewpoint, icrf: ICRF, choice: SolverChoice, clock: Clock
    ) -> "Shortcut | None":
        """Ask the solver that would be tried first."""
        if not viewpoint.is_large_dense_box:
            return None
        solver = choice.named or max(choice.installed, key=lambda s: s.priority, default=None)
        if not isinstance(solver, Sweeper) or solver.unavailable():
            return None
        with clock.paused():
            solver.prepare()
        follower = solver.follow(DenseCoupling.of(viewpoint.player, viewpoint.layout), icrf)
        return follower and cls(viewpoint, icrf, follower, solver.name)

    def respond(self, x: Vector, tau: float, gap: float) -> Reply | None:
        """Return the reply, with its point rounded into the box, or None if the solve was long."""
        if (answer := self._follower(x, tau, gap)) is None:
            return None
        point, value, bound = answer
        strategy = self._space.nearest(point)
        penalty = self._icrf(strategy - x[self._span]) if value < 0 else 0.0
        return Reply(
            strategy=strategy,
            value=value,
            bound=min(bound, value),
            cost_change=value - tau * penalty,
            penalty=penalty,
            solver=self._solver,
        )
