"""Ctrl-C for solvers whose calls do not return to Python until they finish."""

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import nullcontext, suppress
from typing import TypeVar

from minep_core.contracts.threads import raise_if_interrupted

Returned = TypeVar("Returned")
_POLL_SECONDS = 0.05


def interruptible(
    work: Callable[[], Returned], stop: Callable[[], object], *, worker: Executor | None = None
) -> Returned:
    """Run `work`, which must release the GIL, on `worker` or a new thread, and listen for signals.

    On Ctrl-C, `stop` is called until `work` returns, and then `KeyboardInterrupt` is raised.
    """
    with nullcontext(worker) if worker else ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        try:
            while not wait([future], _POLL_SECONDS).done:
                raise_if_interrupted()
        finally:
            while not (future.done() or future.cancel()):
                with suppress(KeyboardInterrupt):  # the solver must not outlive its model
                    stop()
                    wait([future], _POLL_SECONDS)
    return future.result()
