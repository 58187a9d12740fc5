"""A game's own quantities at a profile: its tables, and its model's named expressions."""

from collections.abc import Sequence

import attrs

from minep_core.model.game import Game, source_of
from minep_core.model.layout import Profile
from minep_core.report.answer import EXPRESSIONS, Details, Equilibrium

_MOST_VALUES = 100_000  # over a list of equilibria, since they are worked out after the time limit


def details_of(game: Game, profile: Profile, shared_values: dict[str, float]) -> Details:
    """Evaluate them at a profile as users see it. A mixture, whose profile is empty, has none."""
    if not profile:
        return {}
    details, named = game.details(profile), source_of(game).expressions(profile, shared_values)
    return details if named is None else {**details, EXPRESSIONS: {**named}}


def with_details(game: Game, equilibria: Sequence[Equilibrium]) -> tuple[Equilibrium, ...]:
    """Give each equilibrium its details, or of very many only the first ones."""
    detailed, count = list(equilibria), 0
    for number, found in enumerate(equilibria):
        if count >= _MOST_VALUES:
            break
        if details := details_of(game, found.profile, found.shared_values):
            detailed[number] = attrs.evolve(found, details=details)
            count += sum(map(len, details.values()))
    return tuple(detailed)
