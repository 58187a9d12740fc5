"""The game file. Variables are numbered through all players, and so are rows."""

import unicodedata
from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from minep_check.arithmetic import INFINITY, ONE, ZERO, Vector, ceil_to, floor_to, spend
from minep_check.errors import Unreadable, naming, shown
from minep_check.formulas import Formula, read_steps
from minep_check.reading import expect, fields, given, index, listed

_GAME_KEYS = (
    "format version shared shared_variables steps"
    " name objective_name potential defined start notices $schema"  # these decide no claim
)
_SPACE_KEYS = "variables lower upper integer auxiliary nonlinear_constraints"
_PLAYER_KEYS = f"sense constant quadratic totals spillover formula constraints {_SPACE_KEYS}"
_MOST_SIDE = 2_000_000


class GameRow(NamedTuple):
    """`lower <= terms @ x <= upper`. With no owner, it binds everyone who can change it."""

    terms: Vector
    lower: Decimal
    upper: Decimal
    owner: str | None


class FormulaRow(NamedTuple):
    """The same for a formula."""

    formula: Formula
    lower: Decimal
    upper: Decimal
    owner: str | None


@dataclass
class Player:
    """The objective is `constant + linear @ x + sum((a @ x) * (b @ x) in products) + formula`."""

    name: str
    span: range  #: its variables
    sign: Decimal  #: its cost is its objective times this
    constant: Decimal
    linear: Vector
    products: list[tuple[Vector, Vector]] = field(default_factory=list)
    formula: Formula | None = None

    def mentioned(self) -> set[int]:
        """Return the variables in its objective."""
        sums = [self.linear, *(s for pair in self.products if all(pair) for s in pair)]
        spend(sum(map(len, sums)))
        return set().union(*sums, self.formula.variables if self.formula else ())


class Game:
    """The players, the ranges of the variables and all constraints."""

    def __init__(self, document: object) -> None:
        top = fields(document, "The game", "players", _GAME_KEYS)
        if top.get("format", "minep-game") != "minep-game":
            raise Unreadable("Its 'format' is not 'minep-game'.")
        index(top.get("version", ONE), (1, 2), "The game's 'version'")
        #: Variables by the name of their player, and last any shared ones.
        self.spans: dict[str, range] = {}
        self.ranges: dict[int, tuple[Decimal, Decimal]] = {}
        self.whole: set[int] = set()
        self.auxiliary: set[int] = set()
        self.shared = range(0)
        if not (entries := given(top, "players", list)):
            raise Unreadable("The game has no players.")
        for entry in entries:
            fields(entry, "A player", "name linear", _PLAYER_KEYS)
            self._add_variables(entry, entry["name"], len(given(entry, "linear", list)))
        if (common := top.get("shared_variables")) is not None:
            fields(common, "'shared_variables'", "variables", f"name {_SPACE_KEYS}")
            count = len(given(common, "variables", list))
            self.shared = self._add_variables(common, common.get("name", "shared"), count)
        self._steps = read_steps(given(top, "steps", list), self.span_of)
        self._totals: dict[int, Vector] = defaultdict(dict)
        self.players: list[Player] = []
        self.rows: list[GameRow] = []
        self.formula_rows: list[FormulaRow] = []
        for entry in entries:
            with naming(f"Player {shown(name := entry['name'])}"):
                self.players.append(self._player(entry))
                self._add_rows(entry.get("constraints"), self.spans[name], name)
                self._add_formula_rows(entry, name)
        self._add_rows(top.get("shared"), range(len(self.ranges)), None)
        self._add_formula_rows(common or {}, None)
        #: For each variable, the numbers of the rows that it is in.
        self.rows_with: dict[int, list[int]] = {j: [] for j in self.ranges}
        for number, row in enumerate(self.rows):
            for j in row.terms:
                self.rows_with[j].append(number)

    def known(self, name: object) -> str:
        """Return a player's name, however its accents are encoded."""
        text = expect(name, str, "A player's name")
        for spelt in (text, unicodedata.normalize("NFC", text), unicodedata.normalize("NFD", text)):
            if spelt in self.spans:
                return spelt
        raise Unreadable(f"The game has no player {shown(text)}.")

    def span_of(self, name: object) -> range:
        """Return the variables that go by this name."""
        return self.spans[self.known(name)]

    def _add_variables(self, entry: dict[str, Any], name: Any, count: int) -> range:
        if expect(name, str, "A player's name") in self.spans or not count:
            raise Unreadable(f"Player {shown(name)} is given twice, or has no variables.")
        span = self.spans[name] = range(len(self.ranges), len(self.ranges) + count)
        for key, marked in (("integer", self.whole), ("auxiliary", self.auxiliary)):
            flags = listed(_each(entry.get(key, False), count), bool, repr(key), count)
            marked.update(j for j, flag in zip(span, flags, strict=True) if flag)
        for j, (low, high) in zip(span, _sides({"lower": ZERO, **entry}, count), strict=True):
            self.ranges[j] = (ceil_to(low), floor_to(high)) if j in self.whole else (low, high)
        return span

    def _player(self, entry: dict[str, Any]) -> Player:
        span, sense = self.spans[entry["name"]], expect(entry.get("sense", "min"), str, "'sense'")
        if (sign := {"min": ONE, "max": -ONE}.get(sense.strip().lower())) is None:
            raise Unreadable("A player's 'sense' must be 'min' or 'max'.")
        constant = expect(entry.get("constant", ZERO), Decimal, "'constant'")
        player = Player(entry["name"], span, sign, constant, _dense(entry["linear"], span))
        blocks = [(span, self.span_of(j), m) for j, m in given(entry, "quadratic", dict).items()]
        if len({right for _, right, _ in blocks}) < len(blocks):
            raise Unreadable("'quadratic' spells one player's name in two ways.")
        spillover = fields(given(entry, "spillover", dict), "'spillover'", "", "linear quadratic")
        for name, numbers in given(spillover, "linear", dict).items():
            for j, a in _dense(numbers, self.span_of(name)).items():
                player.linear[j] = player.linear.get(j, ZERO) + a
        for block in given(spillover, "quadratic", list):
            names = fields(block, "A block of a spillover", "players matrix")["players"]
            left, right = map(self.span_of, listed(names, str, "A block's 'players'", 2))
            blocks.append((left, right, block["matrix"]))
        for left, right, matrix in blocks:
            lines = zip(left, _matrix(matrix, right, len(left)), strict=True)
            player.products += [({j: ONE}, line) for j, line in lines if line]
        if entry.get("totals") is not None:
            self._add_totals(player, fields(entry["totals"], "'totals'", "contribution effect"))
        if entry.get("formula") is not None:
            player.formula = Formula(self._steps, entry["formula"])
        return player

    def _add_totals(self, player: Player, entry: dict[str, Any]) -> None:
        """Each total is one sum for all players, which later ones still add to."""
        contributions = _matrix(entry["contribution"], player.span)
        for k, line in enumerate(contributions):
            self._totals[k].update(line)
        lines = _matrix(entry["effect"], range(len(contributions)), len(player.span))
        effects: dict[int, Vector] = defaultdict(dict)
        for j, line in zip(player.span, lines, strict=True):
            for k, a in line.items():
                effects[k][j] = a
        player.products += [(effect, self._totals[k]) for k, effect in effects.items()]

    def _add_rows(self, entry: Any, columns: range, owner: str | None) -> None:
        if entry is None:
            return
        fields(entry, "A set of rows", "matrix", "lower upper names owners")
        lines = _matrix(entry["matrix"], columns)
        owners = given(entry, "owners", list) or [None] * len(lines)
        listed(owners, object, "'owners'", len(lines))
        for line, sides, name in zip(lines, _sides(entry, len(lines)), owners, strict=True):
            if name is not None and (owner is not None or self.span_of(name) == self.shared):
                raise Unreadable("Only shared rows have 'owners', and these must be players.")
            self.rows.append(GameRow(line, *sides, owner if name is None else self.known(name)))

    def _add_formula_rows(self, entry: dict[str, Any], owner: str | None) -> None:
        for row in given(entry, "nonlinear_constraints", list):
            fields(row, "A nonlinear constraint", "formula", "lower upper name")
            formula = Formula(self._steps, row["formula"])
            self.formula_rows.append(FormulaRow(formula, *_sides(row, 1)[0], owner))


def _each(value: object, count: int) -> list[Any]:
    return value if isinstance(value, list) else [value] * count


def _sides(entry: dict[str, Any], count: int) -> list[tuple[Decimal, Decimal]]:
    sides = []
    for key, end in (("lower", -INFINITY), ("upper", INFINITY)):
        values = [end if a is None else a for a in _each(entry.get(key), count)]
        sides.append(listed(values, Decimal, repr(key), count))
    return list(zip(sides[0], sides[1], strict=True))


def _dense(numbers: object, columns: range | list[int]) -> Vector:
    values = listed(numbers, Decimal, "a matrix's row or a player's 'linear'", len(columns))
    return {j: a for j, a in zip(columns, values, strict=True) if a}


def _matrix(value: object, columns: range, height: int | None = None) -> list[Vector]:
    """Return the rows of a dense or sparse matrix over these variables, without zeros."""
    if not isinstance(value, dict):
        lines = listed(value, list, "a matrix", height)
        numbers = list(columns) if lines else []  # one object for each number saves memory
        return [_dense(line, numbers) for line in lines]
    fields(value, "A sparse matrix", "shape rows cols values")
    shape = listed(value["shape"], Decimal, "'shape'", 2)
    count = index(shape[0], range(_MOST_SIDE) if height is None else [height], "A matrix's height")
    index(shape[1], [len(columns)], "A matrix's width")
    spend(50 * count)
    rows: list[Vector] = [{} for _ in range(count)]
    values = listed(value["values"], Decimal, "'values'")
    places = (listed(value[key], Decimal, repr(key), len(values)) for key in ("rows", "cols"))
    for i, j, a in zip(*places, values, strict=True):
        row = rows[index(i, range(count), "An entry of 'rows'")]
        column = columns[index(j, range(len(columns)), "An entry of 'cols'")]
        if column in row:
            raise Unreadable(f"A sparse matrix gives row {i}, column {j} twice.")
        row[column] = a
    return [{j: a for j, a in row.items() if a} for row in rows]
