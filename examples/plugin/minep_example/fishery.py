"""A game family."""

import numpy as np

from minep_core import Game, Player, Totals
from minep_core.plugin import check_count


def fishery(*, fleets: int = 4, grounds: int = 6, seed: int = 0) -> Game:
    """Fleets send whole boats to fishing grounds, where each boat lowers every boat's catch."""
    check_count("fleets", fleets)
    check_count("grounds", grounds)
    generator = np.random.default_rng(check_count("seed", seed, least=0))
    catch, crowding = generator.uniform(40, 90, grounds), generator.uniform(2, 5, grounds)
    boats = Totals(contribution=np.eye(grounds), effect=-np.diag(crowding))
    players = [
        Player(
            f"fleet_{i + 1}",
            catch - generator.uniform(5, 25, grounds),
            sense="max",
            upper=8,
            integer=True,
            totals=boats,
            variables=[f"boats[{k + 1}]" for k in range(grounds)],
        )
        for i in range(fleets)
    ]
    return Game(players, name="fishery")
