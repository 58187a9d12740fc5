"""The Dask actor that builds one player and keeps it. This runs on a worker."""

import pickle
from collections.abc import Callable, Mapping
from time import perf_counter
from typing import Any

import attrs

from minep_core.cluster.skeleton import skeleton
from minep_core.contracts.clock import Clock, OutOfTime
from minep_core.contracts.solver import Solver
from minep_core.engine.dispatch.choice import SolverChoice
from minep_core.engine.installed import installed
from minep_core.engine.players.agent import Agent
from minep_core.engine.route.players import PlayerRoute
from minep_core.errors import InputError, MinepError
from minep_core.formats.results.fingerprint import fingerprint
from minep_core.model.constraints import Constraints
from minep_core.model.layout import Layout
from minep_core.model.player import Player, check_rivals
from minep_core.response.builder import ResponseBuilder
from minep_core.response.penalty import ICRF


@attrs.frozen(eq=False)
class ActorReply:
    """What comes back from an actor. Errors come this way too, so any other one is Dask's."""

    value: Any
    error: Exception | None
    paused: float  #: seconds of one-time compilation
    solver_versions: dict[str, str | None]


class PlayerActor:
    """One player with its `Agent`."""

    def __init__(self) -> None:
        self._clock = Clock()
        self._player: Player
        self._agent: Agent | None = None
        self._versions: dict[str, str | None] = {}

    def call(self, request: bytes) -> bytes:
        """Run one of the methods below. Requests and answers are pickled whole."""
        value, error = None, None
        began, counted = perf_counter(), self._clock.elapsed
        try:
            name, arguments = pickle.loads(request)
            value = getattr(self, name)(*arguments)
        except (MinepError, OutOfTime) as known:
            error = known
        except (Exception, SystemExit) as other:
            error = MinepError(f"A player failed on its worker: {type(other).__name__}: {other}")
        paused = perf_counter() - began - (self._clock.elapsed - counted)
        return pickle.dumps(ActorReply(value, error, max(paused, 0.0), self._versions))

    def build(self, builder: Callable[[], Player]) -> tuple[Player, str]:
        """Build the player, and return its skeleton and its fingerprint."""
        player = builder()
        if not isinstance(player, Player):
            raise InputError(f"A builder must return a Player, not {type(player).__name__}.")
        self._player = player
        return skeleton(player), fingerprint(player)

    def join(
        self,
        layout: Layout,
        shared: Constraints,
        solver: str | Solver,
        solver_options: Mapping[str, Any],
        icrf: ICRF | None,
    ) -> None:
        """Learn who else plays, and how to respond."""
        check_rivals(self._player, layout)
        choice = SolverChoice.of(solver, solver_options, installed())
        self._agent = Agent(
            PlayerRoute(ResponseBuilder(self._player, layout, shared), choice), icrf, self._clock
        )

    def act(self, action: str, arguments: tuple[Any, ...], seconds: float, chores: set[str]) -> Any:
        """Let the agent respond, judge or settle, after any `chores`: forget and close."""
        assert self._agent is not None
        for chore in sorted(chores):
            getattr(self._agent, chore)()
        self._clock.limit = self._clock.elapsed + seconds
        value = getattr(self._agent, action)(*arguments)
        for name, solver in self._agent.solver.used().items():
            if name not in self._versions:
                self._versions[name] = solver.version()
        return value

    def close(self) -> None:
        """Close the solvers."""
        if self._agent is not None:
            self._agent.close()
