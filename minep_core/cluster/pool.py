"""A `PlayerPool` whose players live on Dask actors."""

from collections.abc import Sequence
from typing import Any

from minep_core.cluster.remote import RemotePlayer
from minep_core.cluster.skeleton import SkeletonGame
from minep_core.contracts.clock import Clock
from minep_core.model.position import Position
from minep_core.numerics.arrays import Vector
from minep_core.proof.regret import RegretBound
from minep_core.response.reply import Reply
from minep_core.solvers.tree.effort import Effort


class RemotePool:
    """Keeps the position as `LocalPool` does, and sends it with each request."""

    agents = ()

    def __init__(self, game: SkeletonGame, players: Sequence[RemotePlayer], clock: Clock) -> None:
        self.layout = game.layout
        self._skeletons, self._players, self._clock = game.players, players, clock
        self.position: Position
        # What each agent is to do before its next answer, which saves a message for each.
        self._chores: list[set[str]] = [set() for _ in players]
        self._versions: dict[str, str | None] = {}
        for player in players:
            player.clock = clock

    @property
    def x(self) -> Vector:
        return self.position.x

    def place(self, x: Vector) -> None:
        self.position = Position.at(x, self._skeletons, self.layout)
        for chores in self._chores:
            chores.add("forget")

    def respond(self, index: int, tau: float, gap: float) -> Reply:
        return self._ask([index], "respond", tau, gap)[0]

    def move(self, index: int, strategy: Vector) -> None:
        self.position.move(self._skeletons[index], self.layout.slices[index], strategy)

    def settle(self, index: int, direction: Vector) -> Vector:
        return self._ask([index], "settle", direction)[0]

    def objectives(self) -> list[float]:
        return self._ask(range(len(self._players)), "objective")

    def judge(
        self, indices: Sequence[int], eps: float, rel_eps: float = 0.0, effort: Effort = Effort.FULL
    ) -> list[RegretBound]:
        self.position = Position.at(self.x, self._skeletons, self.layout)
        return self._ask(indices, "judge", eps, rel_eps, effort)

    def solver_versions(self) -> dict[str, str | None]:
        return dict(self._versions)

    def close(self) -> None:
        for chores in self._chores:
            chores.add("close")

    def _ask(self, indices: Sequence[int], action: str, *arguments: Any) -> list[Any]:
        """Put one question to several players at once."""
        given, seconds = (self.position, *arguments), self._clock.remaining
        for index in indices:
            self._players[index].send("act", action, given, seconds, self._chores[index])
            self._chores[index] = set()
        answers = [self._players[index].receive() for index in indices]
        self._clock.refund(max((answer.paused for answer in answers), default=0.0))
        for answer in answers:
            self._versions |= answer.solver_versions
        return [answer.value for answer in answers]
