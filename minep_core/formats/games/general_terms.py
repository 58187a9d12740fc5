"""The keys that version 2 adds to a player and to the game, which both formats spell alike.

Only arrays differ: JSON has them in place, and a binary file's header has their numbers.
"""

from collections.abc import Callable, Mapping
from typing import Any

from minep_core.errors import InputError
from minep_core.formats.games import sharing
from minep_core.formats.games.steps import StepReader
from minep_core.formats.games.values import FLAG, check_entries, known_name, read_number
from minep_core.formats.io.documents import check_keys
from minep_core.formula.tree import Expression
from minep_core.model.game import Game, game_form
from minep_core.model.objective.terms import Form
from minep_core.model.player import Player, formula_rows_of, named_formula_rows_of, terms_of

PLAYER_KEYS = ("spillover", "formula", "nonlinear_constraints", "auxiliary")
GAME_KEYS = ("potential", *sharing.GAME_KEYS)

Label = Callable[[Expression], str]
Fetch = Callable[[Any, str], Any]  #: from an array's entry and its place to the array


def version_for(game: Game) -> int:
    """Return the lowest version that holds the game, so that older releases read what they can."""
    has_formulas = game_form(game) is not Form.MATRICES or isinstance(game.potential, Expression)
    has_auxiliary = any(player.space.auxiliary.any() for player in game.players)
    return 2 if has_formulas or has_auxiliary or sharing.is_used_by(game) else 1


def game_entries(game: Game, label: Label) -> dict[str, Any]:
    """Return the game's keys."""
    entries = {"potential": label(game.potential)} if isinstance(game.potential, Expression) else {}
    return entries | sharing.game_entries(game, label)


def player_entries(player: Player, label: Label, store: Callable[[Any], Any]) -> dict[str, Any]:
    """Return a player's keys. `store` returns what stands for an array."""
    entry: dict[str, Any] = {}
    if (spillover := terms_of(player).spillover) is not None:
        entry["spillover"] = {
            "linear": {name: store(vector) for name, vector in spillover.linear.items()},
            "quadratic": [
                {"players": pair, "matrix": store(block)}
                for pair, block in spillover.quadratic.items()
            ],
        }
    if (formula := terms_of(player).formula) is not None:
        entry["formula"] = label(formula)
    if formula_rows_of(player):
        entry["nonlinear_constraints"] = [
            {"formula": label(formula), "lower": lower, "upper": upper}
            | ({"name": name} if name else {})
            for lower, formula, upper, name in named_formula_rows_of(player)
        ]
    if player.space.auxiliary.any():
        entry["auxiliary"] = player.space.auxiliary
    return entry


def game_arguments(entry: Mapping[str, Any], steps: StepReader) -> dict[str, Any]:
    """Return the arguments of `Game` that these keys give."""
    found = sharing.game_arguments(entry, steps)
    if (label := entry.get("potential")) is not None:
        found["potential"] = steps.formula(label, "The game's 'potential'")
    return found


def player_arguments(
    entry: Mapping[str, Any], place: str, steps: StepReader, vector: Fetch, matrix: Fetch
) -> dict[str, Any]:
    """Return the arguments of `Player` that these keys give."""
    found: dict[str, Any] = {}
    if (given := entry.get("spillover")) is not None:
        found["spillover"] = _spillover(given, f"{place}: 'spillover'", steps.sizes, vector, matrix)
    if (given := entry.get("formula")) is not None:
        found["formula"] = steps.formula(given, f"{place}: 'formula'")
    if "nonlinear_constraints" in entry:
        found["nonlinear_constraints"] = [
            _row(row, f"{place}: nonlinear constraint {number}", steps)
            for number, row in enumerate(_objects(entry, "nonlinear_constraints", place))
        ]
    if "auxiliary" in entry:
        found["auxiliary"] = check_entries(entry["auxiliary"], f"{place}: 'auxiliary'", FLAG)
    return found


def _row(entry: Any, place: str, steps: StepReader) -> tuple[Any, Expression, Any, Any]:
    check_keys(entry, place, ("formula", "lower", "upper", "name"), ["formula"])
    lower, upper = (
        None if entry.get(side) is None else read_number(entry[side], f"{place}: {side!r}")
        for side in ("lower", "upper")
    )
    return lower, steps.formula(entry["formula"], f"{place}: 'formula'"), upper, entry.get("name")


def _spillover(
    entry: Any, place: str, sizes: Mapping[str, int], vector: Fetch, matrix: Fetch
) -> dict[str, Any]:
    vectors = check_keys(entry, place, ("linear", "quadratic")).get("linear", {})
    if not isinstance(vectors, dict):
        raise InputError(f"{place}: 'linear' must map rivals' names to lists of numbers.")
    linear = {
        known_name(name, sizes, place): vector(given, f"{place}: 'linear' of {name!r}")
        for name, given in vectors.items()
    }
    if len(linear) < len(vectors):
        raise InputError(f"{place}: 'linear' spells one rival's name in two ways. Keep one.")
    blocks = {}
    for number, block in enumerate(_objects(entry, "quadratic", place)):
        where = f"{place}: 'quadratic' block {number}"
        names = check_keys(block, where, ("players", "matrix"), ("players", "matrix"))["players"]
        if not isinstance(names, list) or len(names) != 2:
            raise InputError(f"{where}: 'players' must list two rivals' names, or one twice.")
        if (pair := tuple(known_name(name, sizes, where) for name in names)) in blocks:
            raise InputError(f"{where} repeats the players {list(pair)}. Add the matrices up.")
        blocks[pair] = matrix(block["matrix"], where)
    return {"linear": linear, "quadratic": blocks}


def _objects(entry: Mapping[str, Any], key: str, place: str) -> list[Any]:
    if not isinstance(value := entry.get(key), list | None):
        raise InputError(f"{place}: {key!r} must be a list of objects. Put [ ] around it.")
    return value or []
