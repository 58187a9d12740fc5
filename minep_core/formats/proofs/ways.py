"""The ways to prove a player's bound or a search, in the order in which they are tried."""

from collections.abc import Callable
from functools import partial
from typing import Any

from minep_check.equilibrium import Response
from minep_check.search import Search
from minep_core.formats.proofs.box_tree import box_parts
from minep_core.formats.proofs.solving import Solving

#: Returns a part of a proof, which is still to be replayed, or raises `Rejected`.
Way = Callable[[], Any]


def ways_for_player(response: Response, solving: Solving) -> list[Way]:
    """Trees take quadratic problems. Listing takes any with few strategies."""
    ways: list[Way] = []
    if response.is_quadratic and not response.region.rows:
        ways.append(partial(box_parts, response))
    return [*ways, _listing]


def ways_for_search(search: Search, solving: Solving) -> list[Way]:
    """Do the same for all profiles."""
    return [_listing]


def _listing() -> str:
    return "listing"
