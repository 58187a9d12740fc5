"""A game without its costs: all that the coordinator of a distributed solve knows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from minep_core.contracts.general_player import GeneralPlayer
from minep_core.model.game import Game
from minep_core.model.layout import Profile
from minep_core.model.objective.aggregate import Totals
from minep_core.model.objective.terms import Form
from minep_core.model.player import Player, form_of
from minep_core.response.problem import ResponseProblem


class SkeletonGame(Game):
    """A game of skeletons. Objectives are known only from the players' bounds."""

    def objectives(self, profile: Mapping[str, Any]) -> dict[str, float]:
        return {}


class _GeneralSkeleton(GeneralPlayer):
    """Marks a player whose cost, and perhaps whose strategy set, no matrices describe."""

    def extra_objective(self, profile: Profile) -> float:
        return 0.0

    def pose(self, problem: ResponseProblem, profile: Profile) -> ResponseProblem:
        return problem


def skeleton(player: Player) -> Player:
    """Return a player's name, sense, strategy set and contribution to the totals, at no cost."""
    totals = player.totals and Totals(
        contribution=player.totals.contribution, effect=0 * player.totals.contribution.T
    )
    return (Player if form_of(player) is Form.MATRICES else _GeneralSkeleton)(
        player.name,
        np.zeros(player.size),
        sense=player.sense,
        lower=player.lower,
        upper=player.upper,
        integer=player.integer,
        constraints=player.constraints,
        variables=player.variables,
        totals=totals,
    )
