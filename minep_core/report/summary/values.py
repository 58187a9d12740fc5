"""The tables of prices, shared variables, named expressions and shadow prices."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import TypeAlias

from minep_core.report.answer import EXPRESSIONS, Answer
from minep_core.report.labels import goal_of
from minep_core.report.names import parsed
from minep_core.report.summary.blocks import MOST_ROWS, Block, Text, TextTable
from minep_core.report.summary.strategies import StrategyTexts
from minep_core.report.words import counted, shown

_MOST_COLUMNS, _MOST_TABLES = 6, 6

_Column: TypeAlias = tuple[str, Mapping[str, float | str]]


def value_tables(answer: Answer, texts: StrategyTexts) -> Iterator[Block]:
    """Yield them, with columns side by side where they have the same rows."""
    tables: list[list[_Column]] = []
    for title, values in _columns(answer, texts):
        recent = tables[: _MOST_TABLES + 1]
        fitting = (t for t in recent if len(t) < _MOST_COLUMNS and values.keys() <= t[0][1].keys())
        if table := next(fitting, None):
            table.append((title, values))
        else:
            tables.append([(title, values)])
    for table in islice(tables, _MOST_TABLES):
        keys = table[0][1]
        rows = ([key, *(shown(values.get(key)) for _, values in table)] for key in keys)
        titles = [title for title, _ in table]
        yield TextTable.cut(["", *titles] if titles[1:] else [*titles, ""], rows, len(keys))
    if (more := sum(map(len, tables[_MOST_TABLES:]))) > 0:
        yield Text(f"... and {counted(more, 'more table')}", opens=True, left_out=more)
    if prices := answer.shadow_prices:
        names = sorted(prices, key=lambda name: len(prices) > MOST_ROWS and not prices[name])
        lines = ([name, shown(prices[name])] for name in names)
        yield TextTable.cut(["Shared constraint", "Shadow price"], lines, len(names))


def _columns(answer: Answer, texts: StrategyTexts) -> Iterator[_Column]:
    for title, values in answer.details.items():
        if values and title != EXPRESSIONS and not _repeats_players(answer, texts, values):
            yield title, values
    yield from _by_component("Shared variable", answer.shared_values)
    yield from _by_component("Expression", answer.details.get(EXPRESSIONS, {}))


def _by_component(kind: str, values: Mapping[str, float | str]) -> Iterator[_Column]:
    """Give each indexed component a column, and put the scalars in one."""
    columns: dict[str | None, dict[str, float | str]] = {}
    for name, value in values.items():
        parts = parsed(name)
        columns.setdefault(parts.head if parts.tail else None, {})[parts.tail or name] = value
    return ((title or kind, column) for title, column in columns.items())


def _repeats_players(
    answer: Answer, texts: StrategyTexts, values: Mapping[str, float | str]
) -> bool:
    """Tell whether the players' table says the same: their named objectives, or their choices."""

    def is_shown(player: str, value: float | str) -> bool:
        if isinstance(value, str):
            return player in texts.choosers and value == texts.played(answer, player)
        goal = goal_of(answer.labels, player)
        return bool(goal.name) and shown(value) == shown(goal.factor * answer.objectives[player])

    return values.keys() == answer.objectives.keys() and all(map(is_shown, values, values.values()))
