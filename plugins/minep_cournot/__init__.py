"""The Cournot markets of the paper's experiment."""

from minep_core import Game
from minep_core.plugin import Factory, hookimpl
from minep_cournot.market import cournot

__all__ = ["cournot"]


@hookimpl
def minep_families() -> list[Factory[Game]]:
    return [Factory("cournot", cournot, summary="The paper's oligopoly: 20 firms of 100 goods")]
