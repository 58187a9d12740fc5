"""Gurobi: for every kind of cost and penalty, within the size that its licence allows."""

from collections.abc import Mapping
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any, ClassVar

from minep_core.plugin import (
    Feature,
    LinearProgram,
    Master,
    ResponseProblem,
    Session,
    Solver,
    hookimpl,
    install_hint,
)

__all__ = ["Gurobi"]


class Gurobi(Solver):
    """Takes nonconvex and nonlinear problems too, and solves them globally."""

    name = "gurobi"
    summary = "Gurobi: any cost and penalty, within the size that its licence allows"
    features = ~Feature.OTHER_PENALTY
    priority = 75
    second_run_options: ClassVar = {"Presolve": 0, "Seed": 1, "NumericFocus": 2}

    def open(self, problem: ResponseProblem, options: Mapping[str, Any]) -> Session:
        from minep_core.reformulate import BackendSession
        from minep_gurobi.backend import GurobiBackend

        return BackendSession(GurobiBackend(options))

    def open_master(self, options: Mapping[str, Any]) -> Master:
        from minep_gurobi.master import GurobiMaster

        return GurobiMaster(options)

    def open_program(self, options: Mapping[str, Any]) -> LinearProgram:
        from minep_gurobi.linear import GurobiProgram

        return GurobiProgram(options)

    def unavailable(self) -> str | None:
        if not find_spec("gurobipy"):
            return install_hint("gurobi")
        from minep_gurobi.library import licence_problem

        return licence_problem()

    def version(self) -> str:
        return version("gurobipy")


@hookimpl
def minep_solvers() -> list[Solver]:
    return [Gurobi()]
