"""Whether the results that a workbook stores beside its formulas were ever calculated.

Libraries that write workbooks cannot calculate. They store nothing or 0, and then either ask for
a calculation on loading or write no calculation properties at all. Spreadsheet programs do neither.
"""

import logging
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from minep_core.errors import InputError

_PLACEHOLDERS = (None, 0, "0", "")
_FIX = (
    "Open the workbook in a spreadsheet program, recalculate it (Ctrl+Alt+F9 in Excel, "
    "Ctrl+Shift+F9 in LibreOffice) and save it."
)


class StoredResults:
    """Judges the formula cells of one workbook as they are read."""

    def __init__(self, archive: ZipFile) -> None:
        properties = _calculation_properties(archive)
        said = properties or {}
        is_due = said.get("fullCalcOnLoad") in ("1", "true")
        self._has_placeholders = is_due or properties is None
        self._may_be_stale = is_due or not {"0", "false"}.isdisjoint(
            (said.get("calcCompleted"), said.get("calcOnSave") if _is_manual(said) else None)
        )
        self._first: str | None = None
        self._are_all_zero = True

    def check(self, coordinate: str, result: Any) -> None:
        """Refuse a formula whose stored `result`, an openpyxl cell, is none."""
        is_missing = result.value is None and result.data_type == "n"
        if is_missing or (self._has_placeholders and result.value in _PLACEHOLDERS):
            raise InputError(f"Cell {coordinate} holds a formula that was never calculated. {_FIX}")
        if result.value is not None:
            self._first = self._first or coordinate
            self._are_all_zero &= result.value == 0

    def warn_if_stale(self, path: Path) -> None:
        """Say so if the results that passed may still be wrong."""
        if self._first and self._may_be_stale:
            cause = f"the formulas' stored results, from cell {self._first} on, may be out of date"
        elif self._first and self._are_all_zero:  # placeholders survive saving without calculating
            cause = f"every formula, from cell {self._first} on, has the stored result 0"
        else:
            return
        logging.getLogger("minep").warning("%s: %s. To be sure: %s", path, cause, _FIX)


def _is_manual(properties: dict[str, str]) -> bool:
    return properties.get("calcMode") == "manual"


def _calculation_properties(archive: ZipFile) -> dict[str, str] | None:
    """Read them from the XML, since openpyxl puts its own defaults in place of missing ones."""
    from openpyxl.xml.functions import fromstring

    links = fromstring(archive.read("_rels/.rels")) if "_rels/.rels" in archive.NameToInfo else ()
    parts = [link.get("Target") for link in links if link.get("Type").endswith("/officeDocument")]
    book = fromstring(archive.read(parts[0].lstrip("/") if parts else "xl/workbook.xml"))
    found = book.find("{*}calcPr")
    return None if found is None else dict(found.attrib)
