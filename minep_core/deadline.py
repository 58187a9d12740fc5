"""Lets code at any depth look at the time limit, without being handed a clock.

A loop whose length grows with the game calls `check_deadline`. So do posing a response, and
restricting or enclosing a formula, which covers the loops around those. Evaluating a formula at one
point does so only if it is very long.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Returned = TypeVar("Returned")
Item = TypeVar("Item")
#: Steps of a few microseconds each, between two looks at the deadline.
STEPS_PER_CHECK = 20_000
_POLL_SECONDS = 0.05
_QUICK_ROWS = 500  # of a dense matrix; up to here, any decomposition takes under 0.1 s
_CHECK: ContextVar[Callable[[], None] | None] = ContextVar("minep_deadline", default=None)


class OutOfTime(Exception):
    """Unwinds a method whose time is up. The driver turns it into a result."""


def check_deadline() -> None:
    """Raise `OutOfTime` if the current run is overdue. Outside a run, do nothing."""
    if (check := _CHECK.get()) is not None:
        check()


def with_deadline(steps: Collection[Item]) -> Iterable[Item]:
    """Go through many short steps, with a `check_deadline` now and then. Few cost nothing more."""

    def checked() -> Iterator[Item]:
        for count, step in enumerate(steps):
            if not count % STEPS_PER_CHECK:
                check_deadline()
            yield step

    return steps if len(steps) < STEPS_PER_CHECK else checked()


@contextmanager
def deadline_checked_by(check: Callable[[], None] | None) -> Iterator[None]:
    """Make `check_deadline` call this function in the current thread, or with None do nothing."""
    token = _CHECK.set(check)
    try:
        yield
    finally:
        _CHECK.reset(token)


def decomposed(work: Callable[[], Returned], rows: int) -> Returned:
    """Run linear algebra on a matrix with so many rows. `work` must change no shared state.

    LAPACK cannot be stopped. So large work runs in a thread, which is left to finish by itself at
    the deadline or on Ctrl-C.
    """
    if rows <= _QUICK_ROWS:
        return work()
    check_deadline()
    pool = ThreadPoolExecutor(1)
    future = pool.submit(work)
    pool.shutdown(wait=False)
    while not wait([future], _POLL_SECONDS).done:
        check_deadline()
    return future.result()
