"""The contract of a stopping rule."""

from abc import ABC, abstractmethod

import attrs

from minep_core.contracts.history import Progress


class StoppingRule(ABC):
    """Ends the iteration. It never sets the status: only the certificate does.

    Rules keep no state, since the history is in `progress`. Combine them with `&` and `|`.
    """

    @abstractmethod
    def __call__(self, progress: Progress) -> str | None:
        """Return a short reason to stop after this round, or None to go on."""

    def __and__(self, other: "StoppingRule") -> "StoppingRule":
        return _Both(self, other)

    def __or__(self, other: "StoppingRule") -> "StoppingRule":
        return _Either(self, other)


@attrs.frozen
class _Both(StoppingRule):
    first: StoppingRule
    second: StoppingRule

    def __call__(self, progress: Progress) -> str | None:
        first = self.first(progress)
        second = first and self.second(progress)
        return f"{first} and {second}" if second else None


@attrs.frozen
class _Either(StoppingRule):
    first: StoppingRule
    second: StoppingRule

    def __call__(self, progress: Progress) -> str | None:
        return self.first(progress) or self.second(progress)
