"""Lets code at any depth look at the time limit, without being handed a clock.

A loop whose length grows with the game calls `check_deadline`. So do posing a response, and
restricting or enclosing a formula, which covers the loops around those. Evaluating an objective at
one profile never does, since a result needs that after the limit.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_CHECK: ContextVar[Callable[[], None] | None] = ContextVar("minep_deadline", default=None)


class OutOfTime(Exception):
    """Unwinds a method whose time is up. The driver turns it into a result."""


def check_deadline() -> None:
    """Raise `OutOfTime` if the current run is overdue. Outside a run, do nothing."""
    if (check := _CHECK.get()) is not None:
        check()


@contextmanager
def deadline_checked_by(check: Callable[[], None] | None) -> Iterator[None]:
    """Make `check_deadline` call this function in the current thread, or with None do nothing."""
    token = _CHECK.set(check)
    try:
        yield
    finally:
        _CHECK.reset(token)
