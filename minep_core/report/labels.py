"""What a result keeps of its game's own words, so that a stored one reads as a fresh one."""

import attrs

from minep_core.contracts.function_player import FunctionPlayer
from minep_core.model.game import (
    Game,
    given_players,
    is_generalized,
    objective_name_of,
    source_of,
    written_game,
)
from minep_core.model.mixture import is_choice


@attrs.frozen(kw_only=True)
class Labels:
    """A result from a file that did not record them has none."""

    senses: dict[str, str] = attrs.field(factory=dict)  #: `min` or `max`, by player
    #: Their names by player. `-profit` says that the objective is minus the profit.
    objectives: dict[str, str] = attrs.field(factory=dict)
    choosers: tuple[str, ...] = ()  #: the players who pick one of their named variables
    #: By a name without its indices, the set behind each of its own indices, or "".
    index_sets: dict[str, tuple[str, ...]] = attrs.field(factory=dict)
    can_mix: bool = True  #: whether the game takes `mixed=True`


@attrs.frozen
class Goal:
    """A player's objective as it is shown: `factor` times the one that was solved for."""

    name: str
    factor: float
    sense: str


def labels_of(game: Game) -> Labels:
    """Read the labels off a game."""
    players = given_players(game)
    common = {player.name: objective_name_of(game) for player in players if objective_name_of(game)}
    is_coupled = is_generalized(game) or written_game(game) is not None
    return Labels(
        senses={player.name: player.sense for player in players},
        objectives={**common, **source_of(game).objective_names()},
        choosers=tuple(player.name for player in players if player.variables and is_choice(player)),
        index_sets=dict(source_of(game).index_sets()),
        can_mix=not is_coupled and not any(isinstance(p, FunctionPlayer) for p in players),
    )


def goal_of(labels: Labels, player: str) -> Goal:
    """Return how to show a player's objective."""
    name, sense = labels.objectives.get(player, ""), labels.senses.get(player, "")
    if name.startswith("-"):
        return Goal(name[1:], -1.0, {"min": "max", "max": "min"}.get(sense, ""))
    return Goal(name, 1.0, sense)


def common_goal(labels: Labels) -> Goal | None:
    """Return the goal that all players have in name and sense, if there is one."""
    goals = {goal_of(labels, player) for player in labels.senses}
    return goals.pop() if len(goals) == 1 else None
