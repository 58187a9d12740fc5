"""Variables that belong to nobody: shared ones, and those that a formula defines."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from minep_core.errors import InputError
from minep_core.formula.tree import Expression
from minep_core.model.constraints import from_mapping
from minep_core.model.layout import Layout
from minep_core.model.objective.formula import check_formula_fits, checked_formula
from minep_core.model.player import Player, terms_of


@attrs.frozen(eq=False)
class SharedVariables:
    """Variables that a deviating player chooses anew, within the constraints that mention them.

    An equilibrium has one value for each. Their columns come last in the game's `shared` rows.
    Objectives and formulas refer to them as they would to a rival called `name`.

    The other arguments are those of `Player`. `nonlinear_constraints` bind everyone whom they
    concern, and results leave out the variables marked `auxiliary`.
    """

    variables: Sequence[str]
    name: str = attrs.field(default="shared", kw_only=True)
    lower: Any = attrs.field(default=0.0, kw_only=True)
    upper: Any = attrs.field(default=None, kw_only=True)
    integer: Any = attrs.field(default=False, kw_only=True)
    auxiliary: Any = attrs.field(default=False, kw_only=True)
    nonlinear_constraints: Sequence[Any] = attrs.field(default=(), kw_only=True)


def holder_of(value: object, players: Sequence[Player]) -> Player:
    """Check shared variables, and return them as a player who wants nothing."""
    place = "The game's 'shared_variables'"
    given = attrs.asdict(from_mapping(SharedVariables, value, place), recurse=False)
    name, variables = given.pop("name"), given["variables"]
    if not isinstance(variables, list | tuple | np.ndarray) or not len(variables):
        raise InputError(f"{place}: 'variables' must be a list of at least one name.")
    for player in players:
        if player.name == name:
            raise InputError(f"{place} have the 'name' of player {name!r}. Give them another.")
        if terms_of(player).oracle is not None:
            raise InputError(
                f"Player {player.name!r} is given by Python functions, which cannot choose shared "
                "variables. Give its objective as matrices or a formula."
            )
    try:
        return Player(name, np.zeros(len(variables)), **given)
    except InputError as error:
        raise InputError(str(error).replace(f"Player {name!r}", place, 1)) from None


def checked_definitions(defined: object, layout: Layout) -> dict[str, Expression]:
    """Check the formulas of defined variables."""
    if not isinstance(defined, Mapping) or not all(isinstance(name, str) for name in defined):
        raise InputError("A game's 'defined' must map names to formulas.")
    for name, formula in defined.items():
        place = f"The game's 'defined' {name!r}"
        check_formula_fits(checked_formula(formula, place), place, layout)
    return dict(defined)
