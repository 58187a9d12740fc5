"""The two ways in which a check fails."""


class Unreadable(Exception):
    """A file is malformed, or is beyond the checker's limits."""


class Rejected(Exception):
    """The proof was read, and its claim does not follow."""


def shown(value: object) -> str:
    """Quote a value from a file, shortened and with control characters escaped."""
    text = repr(value[:300]) if isinstance(value, str) else str(value)
    return text if len(text) <= 300 else f"{text[:297]}..."
