"""An example plugin for minep."""

from minep_core import Game
from minep_core.plugin import ICRF, Factory, Solver, StoppingRule, hookimpl
from minep_example.budget import ResponseBudget
from minep_example.fishery import fishery
from minep_example.separable import Separable
from minep_example.toll import toll


@hookimpl
def minep_families() -> list[Factory[Game]]:
    return [Factory("fishery", fishery, summary="Fleets send boats to crowded grounds")]


@hookimpl
def minep_icrfs() -> list[Factory[ICRF]]:
    return [Factory("toll", toll, summary="A price for moving at all")]


@hookimpl
def minep_stopping_rules() -> list[Factory[StoppingRule]]:
    return [Factory("response-budget", ResponseBudget, summary="So many responses were computed")]


@hookimpl
def minep_solvers() -> list[Solver]:
    return [Separable()]
