"""Numbers as spreadsheets write them: with a decimal point or comma, grouping and currency."""

import re
from collections.abc import Iterable

import attrs

from minep_core.errors import InputError
from minep_core.formats.io.text import quoted

_GROUPING = " '\u2019"
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+|\d+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_TO_PYTHON = {mark: str.maketrans(mark, ".", other + _GROUPING) for mark, other in (".,", ",.")}
_PLAIN = re.compile(r"-?\d+(?:\.(?:\d{1,2}|\d{4,}))?", re.ASCII)
_TO_ASCII = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
_ACCOUNTING = re.compile(r"^\((.+)\)$|^(.+)-$")  # (5) and 5- are both -5
_CURRENCIES = "$\u20ac\u00a3\u00a5\u20b9"
_CURRENCY = re.compile(rf"^([-+]?) ?[{_CURRENCIES}] ?| ?[{_CURRENCIES}]$")


@attrs.frozen
class Numerals:
    """Reads one table's numbers. `mark` is its decimal mark, or None if it does not show one."""

    mark: str | None

    @classmethod
    def of(cls, cells: Iterable[str], usual_mark: str | None) -> "Numerals":
        """Learn the mark from the cells that can be read in only one way."""
        shown: set[str] = set()
        currencies: set[str] = set()
        has_ambiguous_comma = False
        for cell in cells:
            if _PLAIN.fullmatch(cell):
                shown.update("." if "." in cell else "")
                continue
            readings = _readings(cell)
            currencies.update(symbol for symbol in _CURRENCIES if readings and symbol in cell)
            if len(readings) == 1:
                shown.update(readings)
            elif readings and "," in cell:
                has_ambiguous_comma = True
        if len(currencies) > 1:
            mixed = " and ".join(sorted(currencies))
            raise InputError(f"The table mixes the currencies {mixed}. Convert to one of them.")
        if shown:
            return cls(shown.pop() if len(shown) == 1 else None)
        return cls(None if has_ambiguous_comma else usual_mark)

    def read(self, cell: str, place: str) -> float:
        """Return a cell's number. `1,234` is refused unless the table shows what it means."""
        if _PLAIN.fullmatch(cell):
            return float(cell)
        readings = _readings(cell)
        if not readings:
            raise InputError(f"{place} is {quoted(cell)}. Give a number, such as 12 or 80.5.")
        if len(set(readings.values())) == 1:
            return readings.popitem()[1]
        if self.mark is None:
            small, large = sorted(readings.values(), key=abs)
            raise InputError(
                f"{place} is {quoted(cell)}, which may mean {small:g} or {large:g}. "
                f"Write {small:.4f} or {large:g}."
            )
        return readings[self.mark]


def _readings(cell: str) -> dict[str, float]:
    """Return a cell's value under each decimal mark that fits it."""
    signed = _ACCOUNTING.sub(r"-\1\2", cell.translate(_TO_ASCII))
    text = _CURRENCY.sub(r"\1", signed, count=1)
    return {
        mark: float(text.translate(_TO_PYTHON[mark]))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(text)
    }
