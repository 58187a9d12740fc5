"""Tolerance schedules for Algorithm 2: the paper's delta^k, for k from 1."""

from collections.abc import Callable
from typing import Any, TypeAlias

from minep_core.contracts.factory import Factory, check_number, parse_spec
from minep_core.errors import InputError, suggestion

Schedule: TypeAlias = Callable[[int], float]

# The paper's schedule tends to eps and never gets there, so ours aim at this share of it.
_LIMIT_SHARE = 0.5


def _paper(*, limit: float, first: float = 100.0) -> Schedule:
    first, limit = check_number("first", first, above=0), check_number("limit", limit, above=0)
    return lambda k: (first + (k**2 - 1) * limit) / k**2


def _geometric(*, limit: float, first: float = 100.0, ratio: float = 0.5) -> Schedule:
    first, limit = check_number("first", first, above=0), check_number("limit", limit, above=0)
    ratio = check_number("ratio", ratio, above=0, below=1)
    return lambda k: max(first * ratio ** (k - 1), limit)


_NAMED = {"paper": Factory("paper", _paper), "geometric": Factory("geometric", _geometric)}


def as_schedule(given: Any, eps: float) -> Schedule:
    """Accept a schedule's name with settings, a constant, or a function of k."""
    if callable(given):
        return lambda k: check_number(f"delta({k})", given(k), above=0)
    if not isinstance(given, str):
        constant = check_number("delta", given, above=0)
        return lambda k: constant
    name, settings = parse_spec(given)
    if name not in _NAMED:
        raise InputError(f"There is no 'delta' schedule {name!r}. {suggestion(name, _NAMED)}")
    return _NAMED[name].make({"limit": _LIMIT_SHARE * eps, **settings})
