"""A `Session` for any general-purpose solver."""

from time import monotonic

import attrs

from minep_core.contracts.backend import Backend
from minep_core.contracts.solver import Session
from minep_core.numerics.curvature import Curvature
from minep_core.reformulate.transforms.outer import Tangents
from minep_core.response.penalty import SquaredICRF
from minep_core.response.problem import Response, ResponseProblem
from minep_core.solvers.backend.convex import identity_like
from minep_core.solvers.backend.refinement import Refinement


class BackendSession(Session):
    """Solves response problems on a backend, which it keeps, with its tangents, between solves."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._tangents = Tangents()

    def solve(self, problem: ResponseProblem, *, gap: float, time_limit: float) -> Response:
        if isinstance(problem.icrf, SquaredICRF):
            problem = _with_penalty_in_curvature(problem)
        self._tangents.prune()
        deadline = monotonic() + time_limit
        return Refinement(problem, self._backend, self._tangents, gap, deadline).run()

    def close(self) -> None:
        self._backend.close()


def _with_penalty_in_curvature(problem: ResponseProblem) -> ResponseProblem:
    matrix = problem.curvature.matrix
    curvature = Curvature(matrix + problem.tau * identity_like(matrix))
    return attrs.evolve(problem, curvature=curvature, icrf=None, tau=0.0)
