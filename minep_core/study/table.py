"""The tidy table of a study: one row for each run."""

import csv
import io
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import attrs

from minep_core.api import solve
from minep_core.engine.driver import describe
from minep_core.engine.result import Result
from minep_core.errors import InputError, MinepError
from minep_core.formats.files import load_result
from minep_core.formats.io.atomic import write_text
from minep_core.markup import html_card, html_table, spreadsheet_text
from minep_core.report.quantities import picked, unknown_quantity
from minep_core.report.summary.grounds import cautions
from minep_core.study.definition import Case, Study, design_of
from minep_core.study.folder import Folder

Row: TypeAlias = dict[str, Any]

FAILED = "failed"
_FILE = "results.csv"
_OUTCOMES = (
    *("status", "reason", "complete", "equilibria", "max_regret", "welfare"),
    *("rounds", "responses", "seconds", "solvers_used", "result"),
)


@attrs.frozen(eq=False, repr=False)
class Table:
    """What a study found. `pandas.DataFrame(table.rows)` and the file at `path` hold the same."""

    rows: list[Row]  #: for each run, its cells by column
    _folder: Folder
    name: str = attrs.field(default="study", kw_only=True)  #: the study's
    swept: tuple[str, ...] = attrs.field(default=(), kw_only=True)  #: the names in its `sweep`
    #: The columns that each name in the study's `record` has given.
    recorded: Mapping[str, list[str]] = attrs.field(factory=dict, kw_only=True)
    #: The runs' cautions and notices, each once.
    remarks: tuple[str, ...] = attrs.field(default=(), kw_only=True)

    @property
    def path(self) -> Path:
        """The CSV file."""
        return self._folder.path / _FILE

    def result(self, run: int) -> Result:
        """Return the whole result of the run with this number."""
        return load_result(self._folder.result_file(run))

    def distances(self, run: int) -> list[float]:
        """Return the l2 distance to the run's last profile after each round, if it was recorded."""
        return self._folder.distances(run)

    def __repr__(self) -> str:
        return f"<Table {str(self.path)!r}: {len(self.rows)} runs>"

    def _repr_html_(self) -> str:
        header, cells = list(self.rows[0]) if self.rows else [], (r.values() for r in self.rows)
        return html_card(str(self.path), [], [html_table(header, map(list, cells), len(self.rows))])


def varying_inputs(table: Table) -> list[str]:
    """Return the columns of inputs that tell runs apart."""
    titles = list(table.rows[0])
    inputs = titles[1 : titles.index("status")]
    return [key for key in inputs if len({row[key] for row in table.rows}) > 1]


class Ledger:
    """Gathers rows in any order, and writes them in the study's."""

    def __init__(self, study: Study, folder: str | PathLike[str]) -> None:
        self.study, self.design, self.folder = study, design_of(study), Folder(folder)
        self.rows: dict[int, Row] = {}
        self._columns: dict[int, dict[str, list[str]]] = {}  #: by run and recorded name
        self._sample: Result | None = None
        self._remarks: dict[str, None] = {}
        defaults = solve.__kwdefaults__ or {}
        self._parameters = {key: None for c in self.design.cases for key in c.source.parameters}
        self._options = {key: defaults[key] for c in self.design.cases for key in c.options}

    def add(self, case: Case, outcome: Result | MinepError) -> Row:
        """Make a run's row. An option that only other runs set shows its default."""
        parameters = {**self._parameters, **case.source.parameters}
        self.rows[case.number] = row = {
            "run": case.number,
            "game": case.source.label,
            **_cells({f"game_{key}": value for key, value in parameters.items()}),
            "seed": case.seed,
            **_cells({**self._options, **case.options}),
            **dict.fromkeys(_OUTCOMES),
        }
        if isinstance(outcome, MinepError):
            row |= {"status": FAILED, "reason": str(outcome)}
        else:
            file = self.folder.result_file(case.number).relative_to(self.folder.path)
            row |= {**_outcomes(outcome), "result": file.as_posix()}
            self._record(row, outcome)
            remarks = [line.text for line in cautions(outcome.proof, outcome.trusted)]
            self._remarks |= dict.fromkeys([*remarks, *(f"Notice: {n}" for n in outcome.notices)])
        return row

    def _record(self, row: Row, result: Result) -> None:
        own, columns = set(row), self._columns.setdefault(row["run"], {})
        for name, found in picked(result, self.design.record).items():
            for one in found:
                is_taken = one.name in own and (one.name, one.value) != ("welfare", result.welfare)
                row[column := f"{one.name} (recorded)" if is_taken else one.name] = one.value
                columns.setdefault(name, []).append(column)
        if result.objectives and self.design.record:
            self._sample = result

    def check_record(self) -> None:
        """Refuse a recorded name that no run has given a value, unless none has a profile."""
        for name in self.design.record:
            if self._sample and not any(name in columns for columns in self._columns.values()):
                error = unknown_quantity(name, self._sample)
                raise InputError(
                    f"In 'record': {error} The runs are kept, and need not be repeated."
                )

    def table(self) -> Table:
        """Return the rows so far. A run that lacks a recorded quantity has None."""
        study, runs = self.study, [self._columns[number] for number in sorted(self._columns)]
        recorded = {
            name: list(dict.fromkeys(column for run in runs for column in run.get(name, ())))
            for name in self.design.record
        }
        extra = [column for columns in recorded.values() for column in columns]
        rows = [self.rows[number] for number in sorted(self.rows)]
        if extra:
            fixed = list(rows[0])[: list(rows[0]).index(_OUTCOMES[-1]) + 1]
            rows = [{key: row.get(key) for key in (*fixed, *extra)} for row in rows]
        about: Row = {"name": study.name, "swept": self.design.swept, "remarks": (*self._remarks,)}
        return Table(rows, self.folder, recorded=recorded, **about)

    def write(self) -> None:
        """Replace the CSV file."""
        table, text = self.table(), io.StringIO()
        if table.rows:
            for cells in (table.rows[0], *(row.values() for row in table.rows)):
                csv.writer(text).writerow(
                    spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in cells
                )
            mark = "" if text.getvalue().isascii() else "\ufeff"  # which Excel needs for UTF-8
            write_text(table.path, mark + text.getvalue())


def _cells(values: Mapping[str, Any]) -> Row:
    return {key: None if value is None else describe(value) for key, value in values.items()}


def _outcomes(result: Result) -> Row:
    bounds = [bound for bound in result.regret.values() if bound is not None]
    return {
        "status": str(result.status),
        "reason": str(result.reason),
        "complete": result.complete,
        "equilibria": len(result.equilibria) if result.select == "all" else None,
        "max_regret": float(max(bounds)) if 0 < len(bounds) == len(result.regret) else None,
        "welfare": result.welfare,
        "rounds": result.rounds,
        "responses": sum(record.responses for record in result.history),
        "seconds": result.seconds,
        "solvers_used": result.solver,
    }
