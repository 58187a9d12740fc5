"""Floats as the decimals that a file holds, and JSON that keeps every digit of a decimal."""

import json
import math
from collections.abc import Iterable
from decimal import ROUND_FLOOR, Context, Decimal
from typing import Any

import numpy as np

from minep_check import arithmetic
from minep_check.errors import Rejected
from minep_check.reading import parse_json


def decimal(value: float) -> Decimal:
    """Return the shortest decimal that reads back as this float."""
    if not math.isfinite(value):
        raise Rejected("floating point overflowed")
    return Decimal(repr(float(value) + 0.0).removesuffix(".0"))


def decimal_below(value: Decimal) -> Decimal:
    """Round down to 15 digits, which tools that read JSON into floats leave as they are."""
    return Context(15, ROUND_FLOOR).normalize(value)


def decimals(places: Iterable[int], values: Iterable[float]) -> arithmetic.Vector:
    """Return the values that are not zero, by their places."""
    return {int(j): decimal(a) for j, a in zip(places, values, strict=True) if a}


def floats(numbers: Iterable[Any]) -> np.ndarray:
    """Round decimals, or pairs of them, to an array."""
    return np.array(list(numbers), dtype=float)


def exact_json(value: Any) -> str:
    """Return JSON with a line for each object in a list, such as a step of a tree."""
    if isinstance(value, Decimal):
        return str(value)
    if isinstance(value, dict):
        pairs = (f"{json.dumps(str(key))}:{exact_json(item)}" for key, item in value.items())
        return "{" + ",".join(pairs) + "}"
    if isinstance(value, list | tuple):
        space = "\n" * bool(value and isinstance(value[0], dict))
        return f"[{space}" + f",{space}".join(map(exact_json, value)) + "]"
    return json.dumps(value, allow_nan=False)


def as_read(value: Any) -> Any:
    """Return what the checker will see of a value once it is written."""
    return parse_json(exact_json(value).encode())
