"""Ctrl-C for solvers whose calls do not return to Python until they finish."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import TypeVar

Returned = TypeVar("Returned")
_POLL_SECONDS = 0.05


def interruptible(work: Callable[[], Returned], stop: Callable[[], object]) -> Returned:
    """Run `work`, which must release the GIL, in a thread while this one listens for signals.

    On Ctrl-C, `stop` is called until `work` returns, and then `KeyboardInterrupt` is raised.
    """
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        try:
            while not wait([future], _POLL_SECONDS).done:
                pass
        finally:
            while not future.done():
                with suppress(KeyboardInterrupt):  # the solver must not outlive its model
                    stop()
                    wait([future], _POLL_SECONDS)
    return future.result()
