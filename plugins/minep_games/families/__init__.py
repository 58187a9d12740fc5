"""Seeded families of games."""

from minep_core import Game
from minep_core.plugin import Factory

FAMILIES: list[Factory[Game]] = []
