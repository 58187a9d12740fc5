"""A `Session` for any general-purpose solver."""

from time import monotonic

import attrs
import numpy as np

from minep_core.contracts.solver import Session
from minep_core.model.arrays import Vector, is_sparse
from minep_core.model.curvature import Curvature
from minep_core.model.penalty import SquaredICRF
from minep_core.model.problem import Response, ResponseProblem
from minep_core.reformulate.backend import Backend
from minep_core.reformulate.search import Search

_POINTS_KEPT = 6


class BackendSession(Session):
    """Solves response problems on a backend, which it keeps, with its tangents, between solves."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._visited: list[Vector] = []

    def solve(self, problem: ResponseProblem, *, gap: float, time_limit: float) -> Response:
        if isinstance(problem.icrf, SquaredICRF):
            problem = _with_penalty_in_curvature(problem)
        del self._visited[_POINTS_KEPT:]
        return Search(problem, self._backend, self._visited, gap, monotonic() + time_limit).run()

    def close(self) -> None:
        self._backend.close()


def _with_penalty_in_curvature(problem: ResponseProblem) -> ResponseProblem:
    from scipy.sparse import eye_array

    matrix, size = problem.curvature.matrix, problem.space.size
    identity = eye_array(size, format="csr") if is_sparse(matrix) else np.eye(size)
    curvature = Curvature(matrix + problem.tau * identity)
    return attrs.evolve(problem, curvature=curvature, icrf=None, tau=0.0)
