"""The time that a run has used and has left."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from minep_core.contracts.timing import counted_time


class OutOfTime(Exception):
    """Unwinds a method whose time is up. The driver turns it into a result."""


class Clock:
    """Counts seconds towards `limit`, which may be moved or infinite."""

    def __init__(self, limit: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self._began = counted_time()

    @property
    def elapsed(self) -> float:
        """Seconds used."""
        return counted_time() - self._began

    @property
    def remaining(self) -> float:
        """Seconds left, never negative."""
        return max(self.limit - self.elapsed, 0.0)

    def check(self) -> None:
        """Raise `OutOfTime` if no time is left."""
        if self.limit < math.inf and self.elapsed >= self.limit:
            raise OutOfTime

    def carry(self, seconds: float) -> None:
        """Count seconds used by an earlier call, without shortening the time that is left."""
        self._began -= seconds
        self.limit += seconds

    def refund(self, seconds: float) -> None:
        """Take back seconds that were counted."""
        self._began += seconds

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave a stretch of time out of the count."""
        before = counted_time()
        try:
            yield
        finally:
            self.refund(counted_time() - before)
