"""The time that a run has used and has left."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from minep_core.contracts.threads import raise_if_interrupted
from minep_core.contracts.timing import counted_time
from minep_core.deadline import OutOfTime, deadline_checked_by

__all__ = ["Clock", "OutOfTime"]

# A solver that stops at the limit gets this long to hand in its point and have it checked. The
# search and the last certificate may each use it, which keeps a run within a second of its limit.
_GRACE_SECONDS = 0.2


class Clock:
    """Counts seconds towards `limit`, which may be moved or infinite."""

    def __init__(self, limit: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self._began = counted_time()
        #: Sentences for the result's steps, wherever time chose a way and did not merely stop one.
        self.decisions: list[str] = []

    @property
    def elapsed(self) -> float:
        """Seconds used."""
        return counted_time() - self._began

    @property
    def remaining(self) -> float:
        """Seconds left, never negative."""
        return max(self.limit - self.elapsed, 0.0)

    def check(self) -> None:
        """Raise `OutOfTime` if no time is left. Call it before starting a new piece of work."""
        raise_if_interrupted()
        if self.limit < math.inf and self.elapsed >= self.limit:
            raise OutOfTime

    def enforced(self) -> AbstractContextManager[None]:
        """Let `check_deadline` abandon work under way in this thread, shortly after the limit."""
        return deadline_checked_by(self._check_overdue)

    def _check_overdue(self) -> None:
        raise_if_interrupted()
        if self.limit < math.inf and self.elapsed >= self.limit + _GRACE_SECONDS:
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
            with deadline_checked_by(None):
                yield
        finally:
            self.refund(counted_time() - before)
