"""A game's formulas as one flat list of labelled steps, so that shared parts stay shared."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from minep_core.errors import InputError, suggestion
from minep_core.formats.games import limits
from minep_core.formats.games.values import known_name, read_number
from minep_core.formats.io.documents import check_keys
from minep_core.formats.io.text import quoted
from minep_core.formula.operations import OPERATIONS
from minep_core.formula.tree import LEAVES, Expression, Step, steps_of
from minep_core.model.game import Game, as_written, definitions_of
from minep_core.model.objective.formula import formula_label
from minep_core.model.player import named_formula_rows_of, terms_of
from minep_core.numerics.arrays import LARGEST_NUMBER


@attrs.frozen
class _Record:
    """A step in JSON, which is written on one line."""

    label: str
    value: list[Any]


def by_label(records: Any) -> dict[str, Any]:
    """Return the values of JSON's list of steps by their labels, in order."""
    if not isinstance(records, list):
        raise InputError("'steps' must be a list of objects with the keys label, value.")
    entries = {}
    for number, record in enumerate(records):
        place = f"'steps' at index {number}"
        label = check_keys(record, place, ("label", "value"), ("label", "value"))["label"]
        if not isinstance(label, str) or label in entries:
            raise InputError(f"{place} has the label {quoted(label)}. Give text that no other has.")
        entries[label] = record["value"]
    return entries


class Listing:
    """The steps of a game that is to be written, and the position of each formula's last."""

    def __init__(self, game: Game) -> None:
        self._places = dict(_formulas(as_written(game)))
        *self.steps, (_, ends) = steps_of(Expression("sum", tuple(self._places)))
        self.ends: dict[Expression, int] = dict(zip(self._places, ends or (), strict=True))

    def check(self) -> None:
        """Refuse formulas that the reader would."""
        for position, (operation, detail) in enumerate(self.steps):
            if operation == "number" and not abs(detail) <= LARGEST_NUMBER:
                raise InputError(
                    f"{self._place(position)} holds the number {detail}, and a file holds finite "
                    f"ones of size at most {LARGEST_NUMBER:g}. Correct the formula: look for an "
                    "operation on constants, such as log(0) or 1/0."
                )

    def label(self, position: int) -> str:
        """Return a step's label in JSON."""
        return f"s{position}"

    def records(self) -> list[_Record]:
        """Return the steps as JSON has them. A number that is used once stands in its place."""
        uses = Counter(k for name, detail in self.steps if name not in LEAVES for k in detail)
        uses.update(2 * list(self.ends.values()))
        entries, operands = {}, []
        for position, (name, detail) in enumerate(self.steps):
            is_inline = name == "number" and uses[position] == 1
            operands.append(detail if is_inline else self.label(position))
            if name not in LEAVES:
                entries[operands[-1]] = [name, *(operands[k] for k in detail)]
            elif not is_inline:
                entries[operands[-1]] = [name, detail] if name == "number" else [name, *detail]
        return [_Record(*pair) for pair in entries.items()]

    def _place(self, position: int) -> str:
        return next(self._places[one] for one, end in self.ends.items() if end >= position)


class StepReader:
    """The checked steps of a file, among players with the given numbers of variables."""

    def __init__(self, entries: Mapping[str, Any], sizes: Mapping[str, int]) -> None:
        lengths = (len(entry) for entry in entries.values() if isinstance(entry, list))
        limits.check_memory(limits.step_bytes(len(entries), sum(lengths)))
        self.sizes, self._entries = sizes, entries
        self._steps: list[Step] = []
        self._nodes: list[Expression] = []
        self._positions: dict[str, int] = {}
        self._unused, self._ends = set(entries), set[int]()
        for label, entry in entries.items():
            self._positions[label] = self._read(entry, f"Step {quoted(label)}")

    def formula(self, label: Any, place: str) -> Expression:
        """Return the formula that ends in the step with this label."""
        self._ends.add(position := self._find(label, place))
        return self._nodes[position]

    def finish(self) -> float:
        """Return the bytes of the formulas that were asked for, which must use every step."""
        for label in filter(self._unused.__contains__, self._entries):
            raise InputError(
                f"Step {quoted(label)} is never used. Remove it, or give its label in a later "
                "step, a 'formula', 'defined' or the 'potential'."
            )
        return limits.formula_bytes(self._steps, self._ends)

    def _read(self, entry: Any, place: str) -> int:
        if not isinstance(entry, list) or not entry or not isinstance(entry[0], str):
            raise InputError(f'{place} must list an operation and its operands: ["exp", "x"].')
        name, *given = entry
        if name == "variable":
            return self._add(Expression.variable(*self._variable(given, place)))
        if name == "number":
            if len(given) != 1:
                raise InputError(f'{place} must hold one number, as in ["number", 2.5].')
            return self._add(Expression.of(read_number(given[0], place)))
        if name not in OPERATIONS:
            hint = suggestion(name, [*LEAVES, *OPERATIONS])
            raise InputError(f"{place} has the unknown operation {quoted(name)}. {hint}")
        arity = OPERATIONS[name].arity
        if not given or arity not in (None, len(given)):
            raise InputError(
                f"{place} has {len(given)} operands. Give {name!r} {arity or '1 or more'}."
            )
        operands = [self._operand(one, f"{place}: operand {k}") for k, one in enumerate(given, 1)]
        node = Expression.apply(name, *(self._nodes[k] for k in operands))
        if node.operation == "number":
            read_number(node.value, f"{place}, worked out from its constants,")
        return self._add(node, tuple(operands))

    def _variable(self, given: list[Any], place: str) -> tuple[str, int]:
        if len(given) != 2:
            raise InputError(f'{place} must hold a player and an index: ["variable", "a", 0].')
        name = known_name(given[0], self.sizes, place)
        index = read_number(given[1], f"{place}: the index")
        if index % 1 or not 0 <= index < self.sizes[name]:
            raise InputError(
                f"{place} uses variable {index:.15g} of {name!r}. Give a whole number from 0 to "
                f"{self.sizes[name] - 1} (indices count from 0)."
            )
        return name, int(index)

    def _operand(self, given: Any, place: str) -> int:
        if isinstance(given, list):
            raise InputError(f"{place} is a list. Make it a step of its own, and give its label.")
        if isinstance(given, str):
            return self._find(given, place)
        return self._add(Expression.of(read_number(given, place)))

    def _find(self, label: Any, place: str) -> int:
        label = known_name(label, self._entries, place, "step")
        if label not in self._positions:
            raise InputError(
                f"{place} is {quoted(label)}, which does not come earlier. "
                "List each step after those that it uses."
            )
        self._unused.discard(label)
        return self._positions[label]

    def _add(self, node: Expression, operands: tuple[int, ...] = ()) -> int:
        self._nodes.append(node)
        self._steps.append((node.operation, operands if node.operands else node.value))
        return len(self._nodes) - 1


def _formulas(game: Game) -> Iterator[tuple[Expression, str]]:
    for player in game.players:
        if (formula := terms_of(player).formula) is not None:
            yield formula, f"Player {player.name!r}: 'formula'"
        for number, (_, formula, _, name) in enumerate(named_formula_rows_of(player)):
            yield formula, f"Player {player.name!r}: {formula_label(number, name)}"
    for name, formula in definitions_of(game).items():
        yield formula, f"The game's 'defined' {name!r}"
    if isinstance(game.potential, Expression):
        yield game.potential, "The game's 'potential'"
