"""Families of games, and the readers of market tables and Gambit's strategic-form files."""

from minep_core import Game
from minep_core.plugin import Factory, Reader, hookimpl
from minep_games import families
from minep_games.families import *  # noqa: F403
from minep_games.market_table import read_market
from minep_games.nfg import read_nfg

__all__: list[str] = []
__all__ += families.__all__


@hookimpl
def minep_families() -> list[Factory[Game]]:
    return families.FAMILIES


@hookimpl
def minep_readers() -> list[Reader]:
    tables, summary = (".csv", ".tsv", ".xlsx"), "A market: a row for each firm and product"
    return [
        Reader("market", read_market, suffixes=tables, summary=summary),
        Reader("nfg", read_nfg, suffixes=(".nfg",), summary="Gambit's strategic form"),
    ]
