"""One player's responses, each with no more effort than is asked for."""

import math
from collections.abc import Callable
from functools import partial
from time import monotonic

import numpy as np

from minep_core.contracts.abilities.linear import LinearProgram
from minep_core.model.constraints import Constraints
from minep_core.numerics.arrays import Vector, nonzeros
from minep_core.response.problem import Response, ResponseProblem
from minep_core.solvers.tree.attempt import Attempt
from minep_core.solvers.tree.effort import Effort
from minep_core.solvers.tree.fixed_program import CondensedProgram
from minep_core.solvers.tree.lifted import LiftedModel
from minep_core.solvers.tree.outer import OuterProgram
from minep_core.solvers.tree.squares import squares_of
from minep_core.solvers.tree.tight import TightModel, has_same_limits
from minep_core.solvers.tree.tree import Tree

_SMALLEST_ENTRY, _LARGEST_ENTRY = 1e-5, 1e6  # beyond these a problem needs careful scaling
_EXPLAINED_SHARE = 0.5  # of the relaxation's gap: a search nearby that finds less is spent


class StagedResponder:
    """Keeps one linear program for the relaxation, one for fixed integers, and perhaps a tree.

    Unless the problem `is_large`, every search goes to the solver, which is quicker than Python.
    """

    def __init__(
        self, model: LiftedModel, open_program: Callable[[], LinearProgram], *, is_large: bool
    ) -> None:
        self.model, self._open_program = model, open_program
        self._searcher = open_program()
        self._relaxation = OuterProgram(model, open_program)
        open_condensed = partial(CondensedProgram, open_program)
        self._restriction = OuterProgram(model, open_condensed if is_large else open_program)
        self._may_branch = is_large and bool(model.integer.any())
        self._tree: Tree | None = None
        self._wants_tree = False
        self._has_searched = False  #: in full, with the solver

    @property
    def branches(self) -> bool:
        """Whether `Effort.BRANCH` now promises more than `Effort.NEARBY`."""
        return self._wants_tree and not (self._tree and self._tree.is_abandoned)

    @property
    def is_paused(self) -> bool:
        """Whether `Effort.BRANCH` has more to do on the last problem."""
        return self._tree is not None and self._tree.is_paused

    def inherit(self, other: "StagedResponder") -> None:
        """Take over another's bases, tangents and tree, if they fit. Bounds are derived anew."""
        if self.model.has_shape_of(other.model):
            self._relaxation, self._restriction = other._relaxation, other._restriction
            self._relaxation.model = self._restriction.model = self.model
        if other._tree and has_same_limits(self.model, other._tree.tight.plain):
            self._tree = other._tree
        # Proofs that come again and again repay a tree, even where the solver is quicker at one.
        is_repeated = other._has_searched and has_same_limits(self.model, other.model)
        self._wants_tree = self._may_branch and (is_repeated or self._tree is not None)

    def scale(self, problem: ResponseProblem) -> float:
        """Guess how much is at stake in the problem, to set tolerances before any is known."""
        model, cost = self.model, self.model.pose(problem).cost
        reach = model.reach(model.implied, problem.current)
        squared = model.weights @ np.minimum(model.scales(cost), reach[model.bases]) ** 2
        return float(squared or np.abs(cost) @ reach)

    def relax(self, problem: ResponseProblem, gap: float, time_limit: float) -> Vector | None:
        """Return the best strategy if integers could be fractions, or None on failure."""
        model, deadline = self.model, monotonic() + time_limit
        found = self._relaxation.minimise(model.pose(problem), model.box, gap, math.inf, deadline)
        return None if found.point is None else found.point[: model.size]

    def respond(
        self,
        problem: ResponseProblem,
        effort: Effort,
        gap: float,
        time_limit: float,
        hint: Vector | None = None,
    ) -> Response:
        """Answer with that effort. `FIXED` takes the integers of `hint`, if there is one."""
        programs, deadline = (self._relaxation, self._restriction), monotonic() + time_limit
        attempt = Attempt(*programs, self.model.pose(problem), effort, gap, deadline)
        if effort is Effort.FIXED:
            attempt.polish(problem.current if hint is None else hint)
            return attempt.response()
        if self._tree is not None:  # this problem may be settled without it
            self._tree.is_paused = False
        may_branch = self._may_branch and problem.current_is_feasible
        # A tree's own program is the stronger, so the plain one is solved only where it must be.
        has_tree = may_branch and self.branches and self._tree is not None
        attempt.relax(solves=not has_tree)
        if may_branch and (has_tree or effort >= Effort.BRANCH) and not attempt.is_done():
            self._branch(attempt)
        if effort not in (Effort.BOUND, Effort.BRANCH) and attempt.needs_search():
            if has_tree:
                attempt.relax(solves=True)
            attempt.search(self._searcher)
            self._has_searched |= effort >= Effort.DECIDE
        if may_branch and effort is Effort.NEARBY and attempt.is_mostly_open():
            self._wants_tree |= attempt.value > _EXPLAINED_SHARE * attempt.response().bound
        return attempt.response()

    def _branch(self, attempt: Attempt) -> None:
        self._wants_tree |= attempt.is_mostly_open()
        if self.branches and self._tree is None and monotonic() < attempt.deadline:
            self._tree = Tree(TightModel(self.model, attempt.posed.problem), self._open_program)
        if self.branches and self._tree is not None:
            attempt.branch(self._tree)


def lifted_model(problem: ResponseProblem, own_rows: Constraints) -> LiftedModel | None:
    """Return the model of a problem that has a convex cost and moderate numbers."""
    entries = np.abs(nonzeros(problem.rows.matrix)[2])
    if not len(entries) or entries.min() < _SMALLEST_ENTRY or entries.max() > _LARGEST_ENTRY:
        return None
    if (squares := squares_of(problem.curvature.matrix)) is None:
        return None
    model = LiftedModel(problem, own_rows, squares)
    return None if np.isinf(model.implied[:, squares.blurred]).any() else model
