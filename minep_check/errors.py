"""The two ways in which a check fails."""

from collections.abc import Iterator
from contextlib import contextmanager


class Unreadable(Exception):
    """A file is malformed, or is beyond the checker's limits."""


class Rejected(Exception):
    """The proof was read, and its claim does not follow."""


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Say where a fault in a file is."""
    try:
        yield
    except Unreadable as error:
        raise Unreadable(f"{place}: {error}") from None
    except MemoryError:
        raise Unreadable(f"{place}: There is not enough memory for it.") from None


def shown(value: object) -> str:
    """Quote a value from a file, shortened and with control characters escaped."""
    text = repr(value[:300]) if isinstance(value, str) else str(value)
    return text if len(text) <= 300 else f"{text[:297]}..."
