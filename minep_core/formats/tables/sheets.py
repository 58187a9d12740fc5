"""The cells of delimited text and of .xlsx workbooks, from the header row on."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import attrs

from minep_core.errors import InputError
from minep_core.formats.io.text import check_size, read_text
from minep_core.formats.tables.stored_results import StoredResults

MOST_TABLE_BYTES = 2**28  # of text, or of a workbook once unpacked
MOST_ROWS = 2**20
MOST_COLUMNS = 1000
MOST_CELLS = 20_000_000

_HEADER_WITHIN = 100  # rows
_DELIMITERS = ",;\t|"
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")

Cell: TypeAlias = str | float
#: Counts the wanted columns that a row names.
Scorer: TypeAlias = Callable[[Sequence[Cell]], int]


@attrs.frozen(eq=False)
class Sheet:
    """Rows by their line number. The first is the likeliest header."""

    rows: list[tuple[int, list[Cell]]]
    delimiter: str | None = None


def read_sheet(path: Path, score: Scorer, full_score: int, *, whole: bool = False) -> Sheet:
    """Read the table in a workbook or a text file. Only `whole` keeps the rows above its header."""
    if path.suffix.lower() == ".xlsx":
        return _read_workbook(path, score, full_score, whole)
    text = read_text(path, most_bytes=MOST_TABLE_BYTES)
    lines = text.split("\n", _HEADER_WITHIN)
    starts = [(k, mark) for k in range(min(len(lines), _HEADER_WITHIN)) for mark in _DELIMITERS]
    skipped, mark = max(starts, key=lambda at: score(_first_row(lines[at[0] : at[0] + 5], at[1])))
    skipped = 0 if whole else skipped
    _check_extent(text.count("\n"), 0, text.count(mark), "The table")
    return Sheet(_bounded(_delimited("\n".join(lines[skipped:]), mark, skipped)), mark)


def _first_row(lines: list[str], delimiter: str) -> list[str]:
    reader = csv.reader(
        (line[:20_000] for line in lines), delimiter=delimiter, skipinitialspace=True
    )
    return next(reader, [])[:MOST_COLUMNS]


def _delimited(text: str, delimiter: str, skipped: int) -> Iterator[tuple[int, Sequence[Cell]]]:
    unpadded = re.sub(rf'" ++(?=[{delimiter}\n]|\Z)', '"', text)
    # Without `strict`, a quote that never closes would swallow the rows after it.
    reader = csv.reader(
        io.StringIO(unpadded), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    line = skipped + 1
    try:
        for cells in reader:
            yield line, cells
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Line {line} cannot be split into cells ({error}). Check that its quotes are closed."
        ) from None


def _bounded(rows: Iterator[tuple[int, Sequence[Cell]]]) -> list[tuple[int, list[Cell]]]:
    """Keep the rows that hold anything, with spacing and invisible characters tidied."""
    kept, count = [], 0
    for line, cells in rows:
        count += len(cells)
        _check_extent(line, len(cells), count, f"At line {line} the table")
        tidied = [_tidied(cell) if isinstance(cell, str) else cell for cell in cells]
        if any(cell != "" for cell in tidied):
            kept.append((line, tidied))
    return kept


def _check_extent(rows: int, columns: int, cells: int, place: str) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS or cells > MOST_CELLS:
        raise InputError(
            f"{place} passes the limit of {MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns or "
            f"{MOST_CELLS:,} cells. Remove what is not needed."
        )


def _tidied(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def _read_workbook(path: Path, score: Scorer, full_score: int, whole: bool) -> Sheet:
    try:
        with zipfile.ZipFile(path) as archive:
            check_size(sum(member.file_size for member in archive.infolist()), MOST_TABLE_BYTES)
            stored = StoredResults(archive)
        with warnings.catch_warnings(action="ignore"):  # of styles, which are not read
            title, first = _find_header(path, score, full_score)
            rows = _bounded(_worksheet_rows(path, title, 1 if whole else first, stored))
        stored.warn_if_stale(path)
        return Sheet(rows)
    except (InputError, MemoryError, PermissionError):
        raise
    except Exception as error:  # openpyxl raises whatever its parsers meet
        raise InputError(
            f"This is not a readable workbook ({str(error)[:200]}). "
            "Save it again as .xlsx without a password, or as CSV."
        ) from error


def _open(path: Path, *, computed: bool) -> Any:
    from openpyxl import load_workbook

    book = load_workbook(path, read_only=True, data_only=computed, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # a wrong declared size would cut rows off
    return closing(book)


def _find_header(path: Path, score: Scorer, full_score: int) -> tuple[str, int]:
    """Return the one visible worksheet that holds the table, and its header's row."""
    found = []
    with _open(path, computed=True) as book:
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in visible or book.worksheets:
            rows = islice(sheet.iter_rows(values_only=True), _HEADER_WITHIN)
            scores = [score([str(cell) for cell in row if cell is not None]) for row in rows] or [0]
            found.append((max(scores), sheet.title, scores.index(max(scores)) + 1))
    if len(titles := [repr(title) for points, title, _ in found if points >= full_score]) > 1:
        raise InputError(
            f"The sheets {' and '.join(titles[:2])} both hold a table. Hide or remove all but one."
        )
    return max(found, key=lambda candidate: candidate[0])[1:]


def _worksheet_rows(
    path: Path, title: str, first: int, stored: StoredResults
) -> Iterator[tuple[int, Sequence[Cell]]]:
    """Read the formulas, and beside them their stored results once the first formula is met."""
    with _open(path, computed=False) as written, _open(path, computed=True) as computed:
        results = None
        for line, row in enumerate(written[title].iter_rows(min_row=first), first):
            if results is None and any(cell.data_type == "f" for cell in row):
                results = computed[title].iter_rows(min_row=line)
            shown = row if results is None else next(results)
            for cell, result in zip(row, shown, strict=False):
                if cell.data_type == "f":
                    stored.check(cell.coordinate, result)
            cells = list(map(_cell, shown))
            while cells and cells[-1] == "":  # formatting alone makes cells
                cells.pop()
            yield line, cells


def _cell(shown: Any) -> Cell:
    if shown.value is None:
        return ""
    return float(shown.value) if type(shown.value) in (int, float) else str(shown.value)
