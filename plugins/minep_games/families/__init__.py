"""Seeded families of games."""

from minep_core import Game
from minep_core.plugin import Factory
from minep_games.families.charging import ev_charging
from minep_games.families.commitment import electricity
from minep_games.families.packing import knapsack
from minep_games.families.production import lot_sizing
from minep_games.families.routing import congestion

__all__ = ["congestion", "electricity", "ev_charging", "knapsack", "lot_sizing"]

FAMILIES: list[Factory[Game]] = [
    Factory("knapsack", knapsack, summary="Players pack items whose worth depends on the others"),
    Factory("lot-sizing", lot_sizing, summary="Cournot over time, with set-up costs and stock"),
    Factory("congestion", congestion, summary="Drivers choose routes through a grid of roads"),
    Factory("ev-charging", ev_charging, summary="Vehicles charge in slots under a feeder limit"),
    Factory("electricity", electricity, summary="A Cournot power market with unit commitment"),
]
