"""Branch and bound on a warm relaxation, with a tree that is kept from proof to proof.

The leaves divide the integer choices among them whatever the costs are. So a later problem needs
only a new bound for each leaf, and if the costs have hardly moved its old multipliers give one.
"""

import math
from collections.abc import Callable
from operator import attrgetter
from time import monotonic
from typing import Protocol

import attrs
import numpy as np

from minep_core.contracts.abilities.linear import LinearProgram
from minep_core.numerics.arrays import Indices, Vector
from minep_core.response.problem import Ending, Evidence, ResponseProblem
from minep_core.solvers.tree.duality import DualBound
from minep_core.solvers.tree.lifted import Posed
from minep_core.solvers.tree.outer import OuterProgram
from minep_core.solvers.tree.tight import TightModel

_FIRST_PAUSE = 32  # leaves; the next come at each doubling
_FIRST_REVIEW, _MOST_LEAVES = 128, 4096
_MOST_MULTIPLIERS = 2e7  # kept for all leaves together
_STALE_GROWTH = 2  # times its size when first complete: such a tree is better grown again
_UNMOVED = 1e-9  # of the largest cost: a change after which the old splits are as good as new
_GRACE = 0.1  # seconds past a deadline in which old multipliers are still priced

_BY_BOUND = attrgetter("bound")


class Quest(Protocol):
    """What a tree is searched for."""

    posed: Posed
    deadline: float

    @property
    def fine(self) -> float:
        """The error that the tangents may leave."""

    @property
    def target(self) -> float:
        """The value below which a point is worth finding. It falls as points are taken."""

    @property
    def has_gain(self) -> bool:
        """Whether a point was found that makes a proof needless."""

    def take(self, point: Vector) -> None:
        """Consider a solution of the relaxation whose integers are whole."""


@attrs.define(eq=False)
class _Leaf:
    #: Columns, each with the row of the box that changes (0 for lower limits) and the new limit.
    path: tuple[tuple[int, int, float], ...] = ()
    bound: float = -math.inf
    evidence: Evidence = Evidence.OWN_BOUND
    multipliers: Vector | None = None
    split: tuple[int, float] | None = None  #: a column, and its fractional value

    def children(self) -> list["_Leaf"]:
        """Return the two halves. The nearer comes last, so that a dive goes on from its basis."""
        assert self.split is not None
        column, value = self.split
        down, up = (column, 1, math.floor(value)), (column, 0, math.floor(value) + 1)
        branches = (down, up) if value % 1 > 0.5 else (up, down)
        return [_Leaf((*self.path, branch), self.bound, self.evidence) for branch in branches]


class Tree:
    """One player's leaves. A search dives from the one with the least bound, again and again."""

    def __init__(self, tight: TightModel, open_program: Callable[[], LinearProgram]) -> None:
        self.tight, self._relaxation = tight, OuterProgram(tight.model, open_program)
        self._leaves = [_Leaf()]
        self._posed: Posed | None = None  #: for which the leaves' bounds hold
        self._first_gap = math.inf  #: at the root
        self._first_size: int | None = None
        #: Whether branching has proved too weak here, so that a solver's cutting planes are needed.
        self.is_abandoned = False
        #: Whether the last search stopped only because the tree had doubled.
        self.is_paused = False

    def search(self, quest: Quest, *, pauses: bool) -> tuple[float, Evidence]:
        """Return a bound, and what it rests on. If it `pauses`, the tree at most doubles."""
        posed = self.tight.pose(quest.posed.problem)
        if self._first_size and len(self._leaves) > _STALE_GROWTH * self._first_size + _FIRST_PAUSE:
            self._leaves, self._first_size = [_Leaf()], None
        self._reprice(posed, quest.deadline)
        for leaf in sorted(self._leaves, key=attrgetter("path")):  # neighbours in turn
            if leaf.bound < quest.target and leaf.split is None:
                self._solve(leaf, posed, quest)
        if len(self._leaves) == 1:
            self._first_gap = quest.target - self._leaves[0].bound
        self.is_paused = False
        while not (self.is_paused or self.is_abandoned) and self._double(posed, quest):
            self.is_abandoned = self._is_hopeless(quest.target)
            self.is_paused = pauses and not self.is_abandoned
        found = self._least_bound()
        if self.is_abandoned:
            self._leaves = [_Leaf()]
        return found

    def recall(self, problem: ResponseProblem, deadline: float) -> tuple[float, Evidence]:
        """Return the bound that the old multipliers give, without solving anything."""
        self._reprice(self.tight.pose(problem), deadline)
        return self._least_bound()

    def _least_bound(self) -> tuple[float, Evidence]:
        is_own = all(leaf.evidence is Evidence.OWN_BOUND for leaf in self._leaves)
        return min(map(_BY_BOUND, self._leaves)), Evidence.OWN_BOUND if is_own else Evidence.SOLVER

    def _reprice(self, posed: Posed, deadline: float) -> None:
        """Give the leaves the bounds that their old multipliers yield for this problem."""
        if self._posed is not None and not _is_same(posed, self._posed):
            self._forget_bounds(posed.cost, posed.cost - self._posed.cost)
        self._posed, end = posed, max(deadline, monotonic()) + _GRACE
        for leaf in self._leaves:
            if leaf.bound == -math.inf and leaf.multipliers is not None and monotonic() < end:
                self._price(leaf, posed, leaf.multipliers)

    def _forget_bounds(self, cost: Vector, change: Vector) -> None:
        shift = self.tight.model.sum_prices(change)
        has_moved = np.abs(change).max() > _UNMOVED * np.abs(cost).max()
        for leaf in self._leaves:
            leaf.bound, leaf.split = -math.inf, None if has_moved else leaf.split
            leaf.multipliers = None if leaf.multipliers is None else leaf.multipliers + shift

    def _double(self, posed: Posed, quest: Quest) -> bool:
        """Split leaves until there are twice as many. Tell whether there is more to do."""
        most, last = max(_FIRST_PAUSE, 2 * len(self._leaves)), None
        while (least := min(self._leaves, key=_BY_BOUND)).bound < quest.target:
            if least.split is None or monotonic() >= quest.deadline:  # rounding, or time
                return False
            if len(self._leaves) >= most:
                return True
            parent = last if last and last.split and last.bound < quest.target else least
            children = parent.children()
            for child in children:
                child.multipliers = parent.multipliers
                self._solve(child, posed, quest)
            self._leaves = [leaf for leaf in self._leaves if leaf is not parent] + children
            last = min(children, key=_BY_BOUND)
        if not quest.has_gain:
            self._first_size = self._first_size or len(self._leaves)
        return False

    def _is_hopeless(self, target: float) -> bool:
        """Expect every doubling of the tree to close as much of the gap as the earlier ones did."""
        count = len(self._leaves)
        most = min(_MOST_LEAVES, _MOST_MULTIPLIERS / len(self._relaxation.multipliers))
        closed = self._first_gap - (target - min(map(_BY_BOUND, self._leaves)))
        is_on_course = closed * math.log2(most) > self._first_gap * math.log2(count)
        return count >= most or (count >= _FIRST_REVIEW and not is_on_course)

    def _solve(self, leaf: _Leaf, posed: Posed, quest: Quest) -> None:
        """Raise a leaf's bound to its relaxation's, and choose where to split it."""
        model, box = self.tight.model, self._box(leaf)
        for goal in (quest.target, math.inf):  # a whole point deserves a closer look
            found = self._relaxation.minimise(posed, box, quest.fine, goal, quest.deadline)
            if found.ending not in (Ending.SOLVED, Ending.INFEASIBLE):
                return
            self._price(leaf, posed, found.multipliers)
            if found.ending is Ending.INFEASIBLE and np.isinf(model.implied[:, : model.size]).any():
                leaf.multipliers = None  # beside so long a ray, any later cost would pass for flat
            if found.ending is Ending.INFEASIBLE or found.point is None:
                return
            if len(fractional := model.fractional(found.point)):
                column = _likeliest(fractional, found.point[fractional], model.column_sizes)
                leaf.split = column, float(found.point[column])
            elif leaf.bound < quest.target:
                quest.take(found.point)
            if leaf.split is not None or leaf.bound >= quest.target:
                return

    def _price(self, leaf: _Leaf, posed: Posed, multipliers: Vector) -> None:
        dual = DualBound.of(self.tight.model, posed, self._box(leaf), multipliers)
        leaf.multipliers = multipliers
        if dual.value > leaf.bound:
            leaf.bound, leaf.evidence = dual.value, dual.evidence

    def _box(self, leaf: _Leaf) -> Vector:
        box = self.tight.model.box.copy()
        for column, side, limit in leaf.path:
            box[side, column] = limit
        return box


def _is_same(first: Posed, second: Posed) -> bool:
    data = [(p.cost, p.cost_error, p.sides, p.level, p.problem.current) for p in (first, second)]
    return all(map(np.array_equal, *data))


def _likeliest(columns: Indices, values: Vector, sizes: Vector) -> int:
    """Choose the column to split on, without solving anything.

    Columns with one and the same fraction are mostly one decision, such as a plant that half runs
    all night. Take the middle of the group that is largest, least decided and weightiest.
    """
    fractions = values % 1
    scores = sizes[columns] ** 2 * fractions * (1 - fractions)
    groups = np.unique(fractions.round(6), return_inverse=True)[1]
    is_chosen = groups == np.bincount(groups, scores).argmax()
    heaviest = columns[is_chosen & (scores >= 0.999 * scores[is_chosen].max())]
    return int(heaviest[len(heaviest) // 2])
