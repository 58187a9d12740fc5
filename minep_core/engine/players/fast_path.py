"""The fast path: a solver that follows gradients itself, so that no problem need be posed."""

from minep_core.contracts.abilities.incremental import (
    DenseCoupling,
    IncrementalResponder,
    IncrementalSolver,
)
from minep_core.contracts.clock import Clock
from minep_core.engine.dispatch.choice import SolverChoice
from minep_core.engine.route.players import incremental_solver, is_worth_following
from minep_core.model.position import Position
from minep_core.numerics.arrays import Vector
from minep_core.response.builder import ResponseBuilder
from minep_core.response.penalty import ICRF
from minep_core.response.reply import Reply

_NEGLIGIBLE_SHARE = 1e-3  # of the gap


class QuickResponses:
    """One player's responses by way of a solver that follows its gradient."""

    def __init__(
        self, follow: IncrementalResponder, builder: ResponseBuilder, icrf: ICRF, solver: str
    ) -> None:
        self._follow, self._icrf, self._solver = follow, icrf, solver
        self._space, self._span = builder.player.space, builder.span
        self._largest_penalty = icrf(self._space.upper - self._space.lower)
        self._last: tuple[bytes, Vector, float, float] | None = None  # without a penalty
        self._stay: Reply | None = None  # as that answer bounds it

    def __call__(self, position: Position, tau: float, gap: float) -> Reply | None:
        """Return a reply within `gap`, which is to stay if that will do, or None if it is hard."""
        x, most = position.x, tau * self._largest_penalty
        if most > _NEGLIGIBLE_SHARE * gap:
            answer = self._follow(x, tau, gap)
            return answer and self._reply(x, tau, tau, *answer)
        # A penalty only lowers gains, so a bound without it holds with it.
        key, last = position.key(), self._last
        if not (last and last[2] - last[3] <= gap - most and last[0] == key):
            if (answer := self._follow(x, 0.0, gap - most)) is None:
                return None
            self._last = last = key, *answer[:3]
            self._stay = None
        if -last[3] > gap:
            return self._reply(x, tau, 0.0, *last[1:])
        self._stay = self._stay or self._reply(x, tau, 0.0, last[1], 0.0, last[3])
        return self._stay

    def _reply(
        self,
        x: Vector,
        tau: float,
        weight: float,
        strategy: Vector,
        value: float,
        bound: float,
        *weighted: float,
    ) -> Reply:
        """Give the penalty the weight tau, in an answer that was found with another `weight`."""
        current, solver = x[self._span], self._solver
        if value >= 0:
            return Reply(strategy=current.copy(), value=0.0, bound=min(bound, 0.0), solver=solver)
        if weighted:
            penalty = weighted[0] / weight
        else:
            strategy = self._space.nearest(strategy)
            penalty = self._icrf(strategy - current)
        cost_change, value = value - weight * penalty, value + (tau - weight) * penalty
        return Reply(
            strategy=strategy,
            value=value,
            bound=min(bound, value),
            cost_change=cost_change,
            penalty=penalty,
            solver=solver,
        )


def incremental_response(
    builder: ResponseBuilder, icrf: ICRF, choice: SolverChoice, clock: Clock
) -> QuickResponses | None:
    """Return a quick way to one player's proximal responses. It gives None for a long solve."""
    player = builder.player
    solver = incremental_solver([player], icrf, choice) if is_worth_following(builder) else None
    if solver is None:
        return None
    with clock.paused():
        solver.prepare_for_run()
    assert isinstance(solver, IncrementalSolver)
    follow = solver.follow(DenseCoupling.of(player, builder.layout), icrf)
    return QuickResponses(follow, builder, icrf, solver.name) if follow else None
