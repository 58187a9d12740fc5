"""The errors that minep raises. Each message gives the cause and the fix."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_CHOICES_LISTED = 30


class MinepError(Exception):
    """Base of every error that minep raises on purpose."""


class InputError(MinepError, ValueError):
    """A game, profile, file or option is wrong."""


class GameError(InputError):
    """A fault of the game itself that shows only once it is being solved."""


class SolverError(MinepError):
    """A solver is missing, unlicensed, unfit for the problem, or has failed."""


class PluginWarning(UserWarning):
    """A plugin could not be loaded. The others still work."""


def suggestion(given: object, choices: Iterable[str]) -> str:
    """Return the sentences that lead from a wrong name to a right one."""
    names = list(choices)
    if not names:
        return "There are none to choose from."
    close = get_close_matches(str(given)[:100].lower(), names[:10_000], n=1)
    listed = ", ".join(names[:_MOST_CHOICES_LISTED])
    more = ", ..." if len(names) > _MOST_CHOICES_LISTED else ""
    guess = f"Did you mean {close[0]!r}? " if close else ""
    return f"{guess}Choose from: {listed}{more}."


def install_hint(extra: str) -> str:
    """Return the sentence that tells how to install one of minep's extras."""
    return f'Install the {extra} extra: run pip install ".[{extra}]" in minep\'s checkout.'
