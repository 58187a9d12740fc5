"""SCIP: licence-free, for every kind of cost and penalty."""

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

__all__ = ["Scip"]


class Scip(Solver):
    """Takes nonconvex and nonlinear problems too, and solves them globally."""

    name = "scip"
    summary = "SCIP: any cost and penalty, including nonconvex and nonlinear ones"
    features = ~Feature.OTHER_PENALTY
    priority = 70
    second_run_options: ClassVar = {
        "presolving/maxrounds": 0,
        "randomization/randomseedshift": 1,
        "lp/scaling": 2,
    }

    def open(self, problem: ResponseProblem, options: Mapping[str, Any]) -> Session:
        from minep_core.reformulate import BackendSession
        from minep_scip.backend import ScipBackend

        return BackendSession(ScipBackend(options))

    def open_master(self, options: Mapping[str, Any]) -> Master:
        from minep_scip.master import ScipMaster

        return ScipMaster(options)

    def open_program(self, options: Mapping[str, Any]) -> LinearProgram:
        from minep_scip.linear import ScipProgram

        return ScipProgram()

    def unavailable(self) -> str | None:
        return None if find_spec("pyscipopt") else install_hint("scip")

    def version(self) -> str:
        return version("pyscipopt")


@hookimpl
def minep_solvers() -> list[Solver]:
    return [Scip()]
