"""The ways to prove a player's bound or a search, in the order in which they are tried."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from minep_check.arithmetic import grid_of, value_at
from minep_check.equilibrium import Response
from minep_check.errors import Rejected
from minep_check.search import Search
from minep_core.formats.proofs.box_tree import box_parts
from minep_core.formats.proofs.profile_tree import profile_tree
from minep_core.formats.proofs.rational_tree import MOST_SIZE, rational_parts
from minep_core.formats.proofs.recorded_tree import recorded_parts
from minep_core.formats.proofs.solving import Solving

_FEW_PROFILES = 1000
_MOST_KNAPSACK_STEPS = 10_000_000  # a few seconds, in which the clock is not read

#: Returns a part of a proof, which is still to be replayed, or raises `Rejected`.
Way = Callable[[], Any]


def ways_for_player(response: Response, solving: Solving) -> list[Way]:
    """Trees take quadratic problems. Listing takes any with few strategies."""
    ways: list[Way] = []
    if response.is_quadratic and not response.region.rows:
        ways.append(partial(box_parts, response))
    if response.is_quadratic:
        ways.append(partial(recorded_parts, response, solving))
    if response.is_quadratic and len(response.region.rows) == 1:
        ways.append(partial(_knapsack, response))
    if response.is_quadratic and len(response.region.box) + len(response.region.rows) <= MOST_SIZE:
        ways.append(partial(rational_parts, response))
    return [*ways, _listing]


def ways_for_search(search: Search, solving: Solving) -> list[Way]:
    """Do the same for all profiles. Where these are few, a listing is the shortest proof."""
    game = search.game
    if game.formula_rows or any(player.formula for player in game.players):
        return [_listing]
    tree = partial(profile_tree, search, solving)
    sizes = (
        float(high - low + 1) if j in game.whole else math.inf
        for j, (low, high) in game.ranges.items()
    )
    return [_listing, tree] if math.prod(sizes) <= _FEW_PROFILES else [tree, _listing]


def _knapsack(response: Response) -> list[dict[str, Any]]:
    """Leave the one row to the checker's dynamic program, which needs no tree."""
    ((name, row),), box = response.region.rows.items(), response.region.box
    counts = [float(box[j][1] - box[j][0] + 1) for (j,) in row.terms]
    span = float(response.region.most(row.terms) - response.region.least(row.terms))
    sums = min(span / float(grid_of(row.terms.values())) + 1, math.prod(counts))
    if not sums * sum(counts) <= _MOST_KNAPSACK_STEPS:
        raise Rejected("its row has too many sums")
    gain = value_at(response.cost, response.played[0]) - response.target
    tree = [{"leaf": {"knapsack": name}}]
    return [{"variables": list(response.region.box), "gain": gain, "tree": tree}]


def _listing() -> str:
    return "listing"
