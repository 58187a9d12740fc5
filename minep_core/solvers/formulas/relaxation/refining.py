"""Solves relaxations of a part, and adds lines where their solutions lie below a curve."""

import math
from time import monotonic

import numpy as np

from minep_core.contracts.backend import Backend
from minep_core.model.space import Space
from minep_core.reformulate.transforms.outer import Tangents
from minep_core.reformulate.transforms.scaled_problem import ScaledProblem
from minep_core.response.problem import Ending, Evidence, Response, ResponseProblem
from minep_core.solvers.backend.formulation import Formulation
from minep_core.solvers.backend.session import BackendSession
from minep_core.solvers.formulas.progress import Progress
from minep_core.solvers.formulas.relaxation.lifting import Lifting
from minep_core.solvers.formulas.relaxation.program import Relaxation, extended

_MOST_ROUNDS, _MOST_STALLS = 60, 6
_STALL = 0.99  # of the gap: a round that leaves more has stalled
_CLOSE = 6  # gaps: as near as a backend's allowance lets many problems come
_LOOSE_SHARE = 1e-3  # of the gap that is left: a relaxation need not be solved more closely


class Refining:
    """Outer approximation where the part is convex, and finer pieces where it is not.

    Raises `ArithmeticError` for a part whose ranges are too wide for a linear program.
    """

    def __init__(self, progress: Progress, box: Space, backend: Backend) -> None:
        self._progress, self._backend, self._box = progress, backend, box
        self._lifting = Lifting(progress.part, box)
        self._refine_at_best()
        self._tangents, self._uses_presolve = Tangents(), not box.bounded.all()
        self.is_unbounded = False
        if box.integer.any() and not (self._uses_presolve or box.integer.all()):
            self._add_first_tangents()

    @property
    def is_nearly_convex(self) -> bool:
        """Whether no curve needs more pieces than one for its body and one for an edge."""
        return all(len(graph.curve.pieces) <= 2 for graph in self._lifting.graphs)

    def run(self) -> None:
        """Refine until the gap closes, refining no longer narrows it, or time is up."""
        progress, size, stalls, slack = self._progress, self._box.size, 0, 0.0
        for _ in range(_MOST_ROUNDS):
            if not progress.has_time:
                return
            before = progress.value - progress.bound
            near = self._box.nearest(progress.near)
            relaxation = Relaxation(progress.part, self._lifting, near)
            answer = self._solve(relaxation.problem, max(progress.gap / 2, slack))
            if answer.ending is Ending.UNBOUNDED:
                self.is_unbounded = not self._lifting.sources and self._uses_presolve
                return
            if answer.point is not None:
                point = answer.point[:size]
                if progress.point is None or (point != near)[self._box.integer].any() or slack:
                    progress.polish(point)
                if progress.improve(point, surely=True):
                    progress.polish(point)
                self._tangents.add([point, near])
            bound = answer.bound + relaxation.offset
            if not progress.is_solver_refuted:
                progress.prove(bound, answer.evidence or Evidence.SOLVER)
            if progress.is_solver_refuted:
                return
            left = progress.value - progress.bound
            if left <= _CLOSE * progress.gap or progress.is_closed or answer.point is None:
                return
            has_changed = self._refine_at(answer.point.tolist()) | self._refine_at_best()
            stalls = 0 if left < _STALL * before else stalls + 1
            if stalls >= (_MOST_STALLS if has_changed else 1 + bool(slack)):
                if self._uses_presolve:
                    return
                self._uses_presolve, stalls = True, 0
            is_loose = has_changed and math.isfinite(left) and not self.is_nearly_convex
            slack = _LOOSE_SHARE * left if is_loose else 0.0

    def _add_first_tangents(self) -> None:
        """Draw tangents where continuous variables may go if the integers change: off, or free."""
        box, near = self._box, self._progress.near
        squares = self._lifting.quadratic.matrix.diagonal()
        if (squares > 0).any():
            slopes = np.ravel(self._progress.part.objective(near[:, None], order=1).slope)
            free = near - np.nan_to_num(np.where(squares > 0, slopes / (2 * squares), 0.0))
            self._tangents.add([box.nearest(np.zeros(box.size)), box.nearest(free)])

    def _solve(self, problem: ResponseProblem, gap: float) -> Response:
        """Run the backend once, or after a stall its whole session, with presolve."""
        seconds, tangents = self._progress.deadline - monotonic(), Tangents()
        if self._uses_presolve or (problem.space.lower == problem.space.upper).all():
            return BackendSession(self._backend).solve(problem, gap=gap, time_limit=seconds)
        rest = problem.current[self._box.size :]
        tangents.points = [np.append(point, rest) for point in self._tangents.points]
        scaled = ScaledProblem(problem, problem.space, problem.current)
        formulation = Formulation(scaled, self._backend, gap, np.zeros(len(problem.rows)), tangents)
        return formulation.solve(problem.current if problem.current_is_feasible else None, seconds)

    def _refine_at_best(self) -> bool:
        point = self._progress.point
        return point is not None and self._refine_at(extended(self._lifting, point))

    def _refine_at(self, columns: list[float]) -> bool:
        graphs = self._lifting.graphs
        gap = 1e-3 * self._progress.gap / max(len(graphs), 1)
        refined = [graph.curve.refine(columns[graph.t], gap) for graph in graphs]
        return self._lifting.cut_norms(columns) or any(refined)
