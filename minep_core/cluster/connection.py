"""Reaching a Dask cluster, and knowing which of its workers are alive."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from minep_core.errors import InputError, MinepError, install_hint

if TYPE_CHECKING:
    from distributed import Client

POLL_SECONDS = 0.5  # between looks at the cluster while an answer is due
PATIENCE_SECONDS = 60.0  # with a cluster that lacks the worker that we need
_CONNECT_SECONDS = 10.0


@contextmanager
def connected(scheduler: "str | Client") -> Iterator["Client"]:
    """Yield the user's client, or one of our own for a scheduler's address."""
    try:
        from distributed import Client
    except ImportError:
        raise MinepError(f"Running on a cluster needs Dask. {install_hint('dask')}") from None
    if isinstance(scheduler, Client):
        with scheduler.as_current():
            yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler:
        raise InputError(f"'scheduler' must be an address or a Dask Client, not {scheduler!r}.")
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). "
            "Give the address that `dask scheduler` printed, as tcp://HOST:PORT."
        ) from None
    with client, client.as_current():
        yield client


def live_workers(client: "Client") -> dict[str, dict[str, Any]]:
    """Return what the scheduler knows of each worker, by address."""
    try:
        if client.status == "running" and client.scheduler is not None:
            ask = client.scheduler.identity
            return client.sync(ask, callback_timeout=PATIENCE_SECONDS)["workers"]
    except OSError:
        pass
    raise MinepError(
        "The connection to the Dask scheduler was lost. Start it again and repeat the call: "
        "a study, or a solve with a checkpoint, goes on where it stopped."
    )


def await_workers(client: "Client", wanted: str | None = None) -> list[str]:
    """Return the addresses of all workers, or of the one `wanted`, once there is any."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        workers = live_workers(client).items()
        found = [at for at, worker in workers if wanted in (None, at, str(worker["name"]))]
        if found:
            return sorted(found)
        if time.monotonic() > deadline:
            raise MinepError(
                f"The Dask cluster has had no worker{f' {wanted!r}' if wanted else ''} for "
                f"{PATIENCE_SECONDS:g} s. Start one with `dask worker` and repeat the call."
            )
        time.sleep(POLL_SECONDS)
