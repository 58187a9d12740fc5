"""What the native solver takes, and why it refuses the rest."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import Any

import attrs
import numpy as np

from minep_core import InputError
from minep_core.plugin import Feature, ResponseProblem, Session, Solver

_MOST_VARIABLES = 5000


class NativeSolver(Solver):
    """Exact branch and bound for a quadratic cost and a separable concave penalty."""

    name = "native"
    summary = "minep's own branch and bound: a mixed-integer box with at most one row"
    features = (
        Feature.ONE_ROW
        | Feature.CONVEX
        | Feature.NONCONVEX_INTEGER
        | Feature.NONCONVEX
        | Feature.PIECEWISE_PENALTY
        | Feature.SMOOTH_PENALTY
        | Feature.SQUARED_PENALTY
    )
    priority = 100
    thread_safe = True
    patience = 0.5

    def refusal(self, problem: ResponseProblem) -> str | None:
        space = problem.space
        if space.size > _MOST_VARIABLES:
            return f"it has more than {_MOST_VARIABLES} variables"
        if len(problem.rows) <= 1 and not space.bounded.all():
            # A strictly convex cost bounds the improving steps, so any finite box may stand in.
            held = problem.current_is_feasible & (problem.curvature.shift > 0)
            for k in np.flatnonzero(~space.bounded & ~held)[:1]:
                return f"the variable {space.name(k)} is unbounded, and its cost is not strictly convex"
            boxed = attrs.evolve(space, lower=problem.current, upper=problem.current)
            problem = attrs.evolve(problem, space=boxed)
        return super().refusal(problem)

    def open(self, problem: ResponseProblem, options: Mapping[str, Any]) -> Session:
        for key in options:
            raise InputError(f"The native solver has no options. Remove {key!r}.")
        self.prepare()
        from minep_native.session import NativeSession

        return NativeSession(problem)

    def prepare(self) -> None:
        _compile()

    def version(self) -> str:
        return f"numba {import_module('numba').__version__}"


@cache
def _compile() -> None:
    import_module("minep_native.session")
    import_module("minep_native.kernels.jit").compile_entries()
