"""Strict JSON, whose numbers are read as the decimals that they are, within limits."""

import decimal
import gzip
import json
import re
import zlib
from collections.abc import Collection
from decimal import Decimal
from functools import lru_cache
from itertools import accumulate
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from minep_check.arithmetic import TRAPS, Vector, spend
from minep_check.errors import Unreadable, shown

MOST_BYTES = 2**26
MOST_VALUES = 5_000_000
MOST_CONTAINERS = 2_000_000
GAME_FACTOR = 4  # a game may be so many times larger than that
MOST_NESTING = 32
MOST_DIGITS = 1000

_NUMBERS = decimal.Context(
    MOST_DIGITS,
    Emax=MOST_DIGITS,
    Emin=-MOST_DIGITS,
    traps=[*TRAPS, decimal.Subnormal, decimal.Rounded, decimal.Clamped],
)
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_KINDS = {
    dict: "an object",
    list: "a list",
    str: "text",
    bool: "true or false",
    Decimal: "a number",
}

T = TypeVar("T")


def read_json(path: str | PathLike[str], factor: int = 1) -> Any:
    """Read a file, which may be compressed with gzip."""
    try:
        with Path(path).open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            data = stream.read(factor * MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise Unreadable(f"It cannot be read: {getattr(error, 'strerror', 0) or error}.") from None
    return parse_json(data, factor)


def parse_json(data: bytes, factor: int = 1) -> Any:
    """Parse JSON, but first count what it holds."""
    if len(data) > factor * MOST_BYTES:
        raise Unreadable(f"It is larger than the limit of {factor * MOST_BYTES // 2**20} MiB.")
    try:
        text = data.decode(json.detect_encoding(data)).lstrip("\ufeff").rstrip("\x1a")
        _check_extent(text, factor * MOST_VALUES, factor * MOST_CONTAINERS)
        return json.loads(
            text,
            parse_float=_NUMBERS.create_decimal,
            parse_int=lru_cache(2**16)(_NUMBERS.create_decimal),
            parse_constant=lambda name: expect(name, Decimal, f"The value {name}"),
            object_pairs_hook=_without_repeats,
        )
    except UnicodeError:
        raise Unreadable("It is not Unicode text. Save it as JSON in UTF-8.") from None
    except json.JSONDecodeError as error:
        raise Unreadable(f"It is not valid JSON: {error}.") from None
    except decimal.DecimalException:
        raise Unreadable(f"A number has over {MOST_DIGITS} digits, or such an exponent.") from None


def expect(value: object, kind: type[T], what: str) -> T:
    """Return a value that has this type."""
    if not isinstance(value, kind):
        raise Unreadable(f"{what} must be {_KINDS[kind]}.")
    return value


def listed(value: object, kind: type[T], what: str, length: int | None = None) -> list[T]:
    """Return a list whose entries have this type."""
    entries = expect(value, list, what)
    if length is not None and len(entries) != length:
        raise Unreadable(f"{what} must have {length} entries, not {len(entries)}.")
    if kind is not object and not set(map(type, entries)) <= {kind}:
        raise Unreadable(f"Each entry of {what} must be {_KINDS[kind]}.")
    return entries


def fields(value: object, what: str, required: str, optional: str = "") -> dict[str, Any]:
    """Return an object that has the required keys, and no unknown one, whose meaning may matter."""
    entry, known = expect(value, dict, what), f"{required} {optional}".split()
    for key in entry:
        if key not in known:
            raise Unreadable(f"{what} has the unknown key {shown(key)}.")
    for key in required.split():
        if key not in entry:
            raise Unreadable(f"{what} lacks the key {key!r}.")
    return entry


def given(entry: dict[str, Any], key: str, kind: type[T]) -> T:
    """Return the value of an optional key, or an empty one."""
    return kind() if entry.get(key) is None else expect(entry[key], kind, repr(key))


def index(value: object, allowed: Collection[int], what: str) -> int:
    """Return one of the allowed whole numbers. As the key of an object, it is text."""
    if isinstance(value, str) and re.fullmatch("0|[1-9][0-9]{0,11}", value):
        value = Decimal(value)
    if not isinstance(value, Decimal):
        raise Unreadable(f"{what} must be a whole number.")
    if value != int(value) or int(value) not in allowed:
        raise Unreadable(f"{what} cannot be {shown(value)}.")
    return int(value)


def vector(value: object, variables: Collection[int], what: str) -> Vector:
    """Return an object that gives numbers to some of these variables."""
    entries, place = expect(value, dict, what), f"A variable in {what}"
    spend(4 * len(entries))
    return {index(j, variables, place): expect(a, Decimal, what) for j, a in entries.items()}


def _check_extent(text: str, values: int, containers: int) -> None:
    if max(text.count(","), text.count('"') // 2) > values:
        raise Unreadable(f"It passes the limit of {values:,} values.")
    if text.count("[") + text.count("{") > containers:
        raise Unreadable(f"It passes the limit of {containers:,} lists and objects.")
    brackets = _STRING.sub("", text).encode().translate(None, _NOT_BRACKETS)
    for depth in accumulate(1 if bracket in b"[{" else -1 for bracket in brackets):
        if depth > MOST_NESTING:
            raise Unreadable(f"Its brackets are nested deeper than the limit of {MOST_NESTING}.")
        if depth < 0:
            break  # the parser stops here too


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise Unreadable(f"An object repeats the key {shown(key)}.")
        entries[key] = value
    return entries
