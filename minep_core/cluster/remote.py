"""The coordinator's handle on a player who lives on a worker, and is rebuilt if that is lost."""

import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from minep_core.cluster import connection
from minep_core.cluster.actor import ActorReply, PlayerActor
from minep_core.cluster.spread import packed
from minep_core.contracts.clock import Clock, OutOfTime
from minep_core.errors import InputError, MinepError
from minep_core.model.player import Player

if TYPE_CHECKING:
    from distributed import Client

_LOG = logging.getLogger("minep")
_MOST_REBUILDS = 3  # for one request, which may be what kills the workers


class _Lost(Exception):
    """The actor will never answer."""


class RemotePlayer:
    """Sends requests to one `PlayerActor`. `send` returns at once, so players can work together."""

    def __init__(
        self, client: "Client", builder: Callable[[], Player], number: int, worker: str | None
    ) -> None:
        self._client, self._builder, self._number, self._wanted = client, builder, number, worker
        self.skeleton: Player | None = None
        self.fingerprint = ""
        self.clock = Clock()
        self._future: Any = None  # of the actor, which lives as long as this is kept
        self._actor: Any = None
        self._address = ""
        self._joining: tuple[Any, ...] | None = None
        self._request, self._pending = b"", None

    def send(self, name: str, *arguments: Any) -> None:
        """Start a method of the `PlayerActor`."""
        self._request, self._pending = packed((name, arguments)), None
        with suppress(_Lost):
            if name == "build":
                self._place_actor()
            self._pending = self._start(self._request)
        if name == "join":
            self._joining = arguments

    def receive(self) -> ActorReply:
        """Wait for the answer to the last request."""
        for rebuilds in range(_MOST_REBUILDS + 1):
            try:
                if rebuilds:
                    self._rebuild()
                    self._pending = self._start(self._request)
                return self._answer(self._pending)
            except _Lost as lost:
                cause = lost.__cause__
        raise MinepError(
            f"{self._who} was lost with its worker {_MOST_REBUILDS + 1} times in a row. "
            "It may crash or run out of memory, or minep may be missing: see the workers' logs."
        ) from cause

    def close(self) -> None:
        """Close the player's solvers if it is free to, and let Dask drop the actor."""
        with suppress(Exception):
            self._start(packed(("close", ()))).result(timeout=connection.POLL_SECONDS)
        self._future = self._actor = self._pending = None

    @property
    def _who(self) -> str:
        return f"Player {self.skeleton.name!r}" if self.skeleton else f"Player {self._number + 1}"

    def _place_actor(self) -> None:
        try:
            addresses = connection.await_workers(self._client, self._wanted)
        except MinepError as error:
            raise MinepError(f"{self._who} cannot be built. {error}") from None
        self._address, self._actor = addresses[self._number % len(addresses)], None
        self._future = self._client.submit(
            PlayerActor, actor=True, workers=[self._address], pure=False
        )
        self._actor = self._wait(self._future)

    def _rebuild(self) -> None:
        _LOG.warning("%s was lost with its worker, and is built again.", self._who)
        self._place_actor()
        if self.skeleton is None:
            return
        _, fingerprint = self._answer(self._start(packed(("build", (self._builder,))))).value
        if fingerprint != self.fingerprint:
            raise InputError(
                f"{self._who} was lost with its worker, and its builder then gave a different "
                "player. Make the builder repeatable, with a fixed seed."
            )
        if self._joining is not None:
            self._answer(self._start(packed(("join", self._joining))))

    def _start(self, request: bytes) -> Any:
        if self._actor is None or self._future.status != "finished":
            raise _Lost
        try:
            return self._actor.call(request)
        except RuntimeError:  # Dask's word for a lost actor
            raise _Lost from None

    def _answer(self, pending: Any) -> ActorReply:
        if pending is None:
            raise _Lost
        answer: ActorReply = pickle.loads(self._wait(pending))
        if answer.error is not None:
            raise answer.error
        return answer

    def _wait(self, pending: Any) -> Any:
        """Wait for as long as the worker lives, but not far beyond the time limit."""
        while True:
            try:
                return pending.result(timeout=connection.POLL_SECONDS)
            except TimeoutError:
                alive = self._address in connection.live_workers(self._client)
            except Exception as error:
                raise _Lost from error
            if not alive or self._future.status not in ("pending", "finished"):
                raise _Lost
            if self.clock.elapsed > self.clock.limit + connection.PATIENCE_SECONDS:
                raise OutOfTime
