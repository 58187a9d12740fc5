"""The keys that version 2 adds on what players share, which both formats spell alike."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from minep_core.errors import InputError
from minep_core.formats.games.limits import check_copies
from minep_core.formats.games.steps import StepReader
from minep_core.formats.games.values import BOUND, check_entries, known_name
from minep_core.formula.tree import Expression
from minep_core.model.constraints import Constraints, violated_row
from minep_core.model.game import (
    Game,
    definitions_of,
    given_notices,
    source_of,
    start_of,
    written_game,
)
from minep_core.model.joint import joint_rows, joint_space
from minep_core.model.player import Player, named_formula_rows_of, terms_of
from minep_core.model.sharing.variables import SharedVariables, holder_of

GAME_KEYS = ("defined", "start", "notices")
ROW_KEYS = ("names", "owners")


def is_used_by(game: Game) -> bool:
    """Tell whether a game of matrices has anything of this kind that its file must keep.

    Hints that nobody asked for count only if they change a result. The names of shared rows do,
    as the keys of shadow prices.
    """
    if (
        written_game(game)
        or definitions_of(game)
        or given_notices(game)
        or row_entries(game.shared)
    ):
        return True
    if source_of(game).has_incidental_hints():
        return _uses_start(game)
    return start_of(game) is not None or any(player.constraints.names for player in game.players)


def _uses_start(game: Game) -> bool:
    if (given := start_of(game)) is None:
        return False
    space = joint_space(game)
    zero, start = space.nearest(np.zeros(space.size)), space.nearest(np.nan_to_num(given))
    return bool((start != zero).any() and violated_row(joint_rows(game), zero, space.integer))


def game_entries(game: Game, label: Callable[[Expression], str]) -> dict[str, Any]:
    """Return the keys of a game as written."""
    start = {} if (given := start_of(game)) is None else game.layout.split(given)
    entries = {
        "defined": {name: label(formula) for name, formula in definitions_of(game).items()},
        "start": {name: values for name, values in start.items() if not np.isnan(values).all()},
        "notices": given_notices(game),
    }
    return {key: value for key, value in entries.items() if value}


def row_entries(rows: Constraints) -> dict[str, Any]:
    """Return the rows' names and owners, where they have any."""
    return {key: getattr(rows, key) for key in ROW_KEYS if getattr(rows, key)}


def game_arguments(entry: Mapping[str, Any], steps: StepReader) -> dict[str, Any]:
    """Return the arguments of `Game` that these keys give."""
    defined = {
        name: steps.formula(label, f"The game's 'defined' {name!r}")
        for name, label in _mapping(entry, "defined", "names to the labels of steps").items()
    }
    place = "The game's 'start'"
    start = {
        known_name(name, steps.sizes, place): check_entries(values, f"{place} of {name!r}", BOUND)
        for name, values in _mapping(entry, "start", "players' names to strategies").items()
    }
    notices = entry.get("notices")
    return {"defined": defined, "start": start, "notices": () if notices is None else notices}


def respelt_owners(rows: dict[str, Any], names: Mapping[str, int]) -> None:
    """Spell the owners of shared rows as the players are spelt."""
    if isinstance(owners := rows.get("owners"), list):
        place = "The game's 'shared': 'owners'"
        rows["owners"] = [None if one is None else known_name(one, names, place) for one in owners]


def built_game(players: Sequence[Player], has_holder: bool, **arguments: Any) -> Game:
    """Build a game. With `has_holder`, the last player stands for the shared variables."""
    if not has_holder:
        return Game(players, **arguments)
    *members, holder = players
    terms = terms_of(holder)
    wants = holder.linear.any() or holder.quadratic or terms.aggregate or terms.formula
    if wants or terms.spillover or holder.constant or len(holder.constraints):
        raise InputError(
            "The shared variables have an objective or rows of their own. Remove them."
        )
    variables = SharedVariables(
        holder.variables or (),
        name=holder.name,
        lower=holder.lower,
        upper=holder.upper,
        integer=holder.integer,
        auxiliary=holder.space.auxiliary,
        nonlinear_constraints=named_formula_rows_of(holder),
    )
    check_copies(Game([*members, holder_of(variables, members)], shared=arguments["shared"]))
    return Game(members, shared_variables=variables, **arguments)


def _mapping(entry: Mapping[str, Any], key: str, meaning: str) -> Mapping[str, Any]:
    if not isinstance(value := entry.get(key), dict | None):
        raise InputError(f"The game's {key!r} must map {meaning}.")
    return value or {}
