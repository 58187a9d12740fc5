"""minep's own exact solver, compiled with numba. It needs no licence."""

from minep_core.plugin import Solver, hookimpl
from minep_native.solver import NativeSolver

__all__ = ["NativeSolver"]


@hookimpl
def minep_solvers() -> list[Solver]:
    return [NativeSolver()]
