"""Tables of settings in which a list stands for each of its entries in turn."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from minep_core.errors import InputError

MOST_RUNS = 100_000


def combinations(table: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return every choice of one value for each key. The last key varies fastest."""
    axes = {key: alternatives(key, value) for key, value in table.items()}
    check_runs(math.prod(map(len, axes.values())))
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def alternatives(key: str, value: Any) -> list[Any]:
    """Return the entries of a list, or else the one value."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return [value]
    if not value:
        raise InputError(f"{key!r} is an empty list, which leaves nothing to run. Give it a value.")
    check_runs(len(value))
    return list(value)


def check_runs(count: int) -> None:
    """Refuse a grid that is too large to be meant."""
    if count > MOST_RUNS:
        raise InputError(
            f"The study has at least {count:,} runs, and the limit is {MOST_RUNS:,}. Split it."
        )
