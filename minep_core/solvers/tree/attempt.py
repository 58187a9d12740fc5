"""The work on one response problem, from its relaxation to a search."""

import math
from time import monotonic

import numpy as np

from minep_core.contracts.abilities.linear import LinearProgram
from minep_core.numerics.arrays import Vector
from minep_core.response.problem import Ending, Evidence, Response, ResponseProblem
from minep_core.solvers.backend.allowance import ValueGrid
from minep_core.solvers.tree.duality import DualBound
from minep_core.solvers.tree.effort import Effort
from minep_core.solvers.tree.lifted import WHOLE, LiftedModel, Posed
from minep_core.solvers.tree.outer import OuterProgram
from minep_core.solvers.tree.solver_search import Search
from minep_core.solvers.tree.tree import Tree

_RESOLUTION = 1e-10  # of the size of a large player's cost: no solver would close such a gap
_LINEAR_SHARE = 0.1  # of the gap, for the tangents of linear programs
_NEARBY_NODES = 100
_MOST_SEARCHES = 20
_GOOD_SHARE = 0.1  # of a gain in hand: a search nearby is not worth less
_OPEN_SHARE = 0.75  # of the integers
_UNROUNDED = 1.0  # of the cost: how far above the relaxation a first point is sought


class Attempt:
    """The best feasible point so far, with its `value`, and a bound."""

    def __init__(
        self,
        relaxation: OuterProgram,
        restriction: OuterProgram,
        posed: Posed,
        effort: Effort,
        gap: float,
        deadline: float,
    ) -> None:
        self._model, self.posed, problem = relaxation.model, posed, posed.problem
        self._relaxation, self._restriction = relaxation, restriction
        self._effort, self.deadline = effort, deadline
        self._grid = _grid(problem)
        self._gap = max(gap, self._grid.spacing / 2) if self._grid else gap
        self._point = problem.current if problem.current_is_feasible else None
        self.value = 0.0 if problem.current_is_feasible else math.inf
        self._bound, self._evidence = -math.inf, Evidence.OWN_BOUND
        self._base = 0.0  #: the value from which a gain is counted
        self._root: tuple[DualBound, Vector] | None = None
        self._is_at_limit = False

    def response(self) -> Response:
        """Return what has been found."""
        bound = self._grid.raised(self._bound) if self._grid else self._bound
        ending = Ending.TIME_LIMIT if monotonic() >= self.deadline else Ending.IMPRECISE
        ending = Ending.SOLVED if self.is_done() else ending
        return Response(self._point, bound, ending, evidence=self._evidence)

    def relax(self, *, solves: bool) -> None:
        """Take the relaxation's bound. Unless it `solves`, from the multipliers that it has."""
        goal = -self._gap / 2 if self._point is not None else math.inf
        relaxed = self._bound_root(goal if solves else None)
        if relaxed is None or self.is_done() or len(self._model.fractional(relaxed)):
            return
        self.take(relaxed)
        if self._effort is Effort.BOUND or self.is_done():
            return
        if (closer := self._bound_root(math.inf)) is not None:  # a closer look may do
            self._offer(closer)

    def _bound_root(self, goal: float | None) -> Vector | None:
        model, relaxation, point = self._model, self._relaxation, None
        if goal is not None:
            point = relaxation.minimise(self.posed, model.box, self.fine, goal, self.deadline).point
        dual = DualBound.of(model, self.posed, model.box, relaxation.multipliers)
        self._raise_bound(dual.value, dual.evidence)
        self._root = self._root if point is None else (dual, point)
        return point

    def _raise_bound(self, bound: float, evidence: Evidence) -> None:
        if bound > self._bound:
            self._bound, self._evidence = bound, evidence

    def branch(self, tree: Tree) -> None:
        """Search a tree, or below `Effort.BRANCH` only recall its bound.

        That effort seeks other integers, so a gain without them does not count.
        """
        if self._effort < Effort.BRANCH:
            self._raise_bound(*tree.recall(self.posed.problem, self.deadline))
            return
        if pauses := self._effort is Effort.BRANCH:
            self.polish(self.posed.problem.current)
            self._base = self.value
        self._raise_bound(*tree.search(self, pauses=pauses))
        self._is_at_limit = is_rounding(self.posed.problem, self.value - self._bound)

    def take(self, point: Vector) -> None:
        """Offer a solution of the relaxation whose integers are whole."""
        if not self._offer(point):
            self.polish(point)

    def polish(self, integers: Vector, *, exactly: bool = False) -> Vector | None:
        """Offer the best point that has these integers. Return where its squares are priced."""
        model, posed = self._model, self.posed
        box, goal = model.with_integers(integers), math.inf if exactly else self.value
        found = self._restriction.minimise(posed, box, self.fine, goal, self.deadline).point
        if found is None:
            return None
        self._offer(found)
        return self._restriction.centres

    def _offer(self, columns: Vector) -> bool:
        """Round a point, and keep it if it is the best so far. Tell if the rows let it be."""
        problem = self.posed.problem
        point = problem.space.nearest(columns[: self._model.size])
        if (value := problem.cost_change(point)) < self.value:
            if problem.violation(point):
                return False
            self._point, self.value = point, value
        return True

    @property
    def fine(self) -> float:
        """The error that the tangents may leave."""
        return _LINEAR_SHARE * self._gap

    @property
    def has_gain(self) -> bool:
        """Whether the question has been answered, if it is only whether a gain exists."""
        return self._asks_for_gain and self.value < self._base - self._gap

    @property
    def _asks_for_gain(self) -> bool:
        is_asking = self._effort in (Effort.BRANCH, Effort.DECIDE)
        return is_asking and self.posed.problem.current_is_feasible

    @property
    def target(self) -> float:
        """The value below which a point is worth finding."""
        if self.has_gain:  # only twice that gain would be worth more work
            return 2 * self.value - self._base
        if self._effort is Effort.NEARBY and self.posed.problem.current_is_feasible:
            return self.value - max(self._gap, -_GOOD_SHARE * self.value)
        return (self._base if self._asks_for_gain else self.value) - self._gap

    def is_done(self) -> bool:
        """Tell whether the effort has reached its aim."""
        return self._point is not None and (self.has_gain or self._bound >= self.target)

    def is_mostly_open(self) -> bool:
        """Tell whether reduced costs fix few integers, so that presolve would have little to drop.

        The solver then spends long at each node, and a tree on a warm program is quicker.
        """
        if self._root is None or self._root[0].value == -math.inf:
            return False
        box = self._root[0].box_below(self._model, self.target)[:, self._model.integer]
        return bool((box[0] < box[1]).mean() > _OPEN_SHARE)

    def needs_search(self) -> bool:
        """Tell whether the solver's own search could add anything."""
        return bool(self._model.integer.any()) and not (self.is_done() or self._is_at_limit)

    def search(self, program: LinearProgram) -> None:
        """Search, polish what is found, and search again while that improves the tangents."""
        if self._root is None or self.is_done():
            return
        dual, relaxed = self._root
        model, is_local = self._model, self._effort is Effort.NEARBY
        if dual.value == -math.inf and not is_local:
            return  # the cost may fall without limit, too slowly for a search to notice
        search = Search(model, self.posed, program, self._gap)
        search.touch(centres := dual.centres)
        start = self._point
        if start is not None and (priced := self.polish(start, exactly=True)) is not None:
            search.touch(priced)
            is_on = np.append(start, np.ones(model.width - model.size))[model.switches] > 0
            centres = np.where(is_on, priced, centres)
        for _ in range(_MOST_SEARCHES):
            if self.is_done() or monotonic() >= self.deadline:
                return
            target = self.target
            if start is None:
                target = self._bound + _UNROUNDED * (1 + abs(self.posed.level) + abs(self._bound))
            if not math.isfinite(target):
                return
            box = dual.box_below(model, target if self._point is None else max(target, self.value))
            box = _between(model, box, relaxed, start) if is_local else box
            if (box[0] > box[1]).any():
                return
            nodes = _NEARBY_NODES if is_local else None
            found = search.below(target, box, centres, self._point, nodes, self.deadline)
            if not is_local:
                self._raise_bound(found.bound, Evidence.SOLVER)
            if found.point is None:
                return
            before, priced = self.value, self.polish(found.point, exactly=True)
            learnt = [
                search.touch(at) for at in (priced, found.point[model.bases]) if at is not None
            ]
            if is_local or not (any(learnt) or self.value < before):
                return


def is_rounding(problem: ResponseProblem, gap: float) -> bool:
    """Tell whether a large problem's gap is down to rounding."""
    return gap <= _RESOLUTION * float(np.abs(problem.gradient) @ np.abs(problem.current))


def _between(model: LiftedModel, box: Vector, relaxed: Vector, start: Vector | None) -> Vector:
    """Confine each integer to lie between its relaxed value and its value at `start`."""
    chosen, box = model.integer.nonzero()[0], box.copy()
    ends = [np.floor(relaxed[chosen] + WHOLE), np.ceil(relaxed[chosen] - WHOLE)]
    ends += [] if start is None else [start[chosen]]
    box[0, chosen] = np.maximum(box[0, chosen], np.min(ends, axis=0))
    box[1, chosen] = np.minimum(box[1, chosen], np.max(ends, axis=0))
    return box


def _grid(problem: ResponseProblem) -> ValueGrid | None:
    """Return the grid of a linear cost's values, where only integers have a cost."""
    space, costly = problem.space, problem.gradient != 0
    if not problem.curvature.is_zero or not (space.integer & space.bounded)[costly].all():
        return None
    return ValueGrid.of(problem.gradient[costly], (space.upper - space.lower)[costly])
