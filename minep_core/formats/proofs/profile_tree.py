"""The tree over all profiles of a quadratic game, which accounts for every equilibrium.

It splits whole variables. Deviations that are open throughout a box narrow it or rule it out. Once
the whole variables are fixed, linear programs settle the continuous ones.
"""

from decimal import Decimal
from typing import Any

import numpy as np

from minep_check import arithmetic
from minep_check.arithmetic import INFINITY, ONE, Polynomial, add, value_at
from minep_check.bound import Region
from minep_check.errors import Rejected
from minep_check.profiles import Profile, region_of
from minep_check.search import Search
from minep_check.tree import Goal
from minep_core.formats.proofs.correcting import exact_point
from minep_core.formats.proofs.deviation_pool import DeviationPool
from minep_core.formats.proofs.draft import Draft, Split
from minep_core.formats.proofs.exact_text import decimal, decimals, floats
from minep_core.formats.proofs.floating import Columns
from minep_core.formats.proofs.recorded_tree import FloatSearch, RecordedTree
from minep_core.formats.proofs.solving import Solving
from minep_core.numerics.arrays import Vector, dense

_MOST_VARIABLES = 300
_MOST_WORK = 60_000  # nodes of a game with ten variables
_SEARCH_WORK = 15  # of the same, for one run of minep's own tree
_FIRST_REVIEW = 0.05  # of that work; then a tree that has covered too little is given up
_FAR = 1e15  # stands for no bound in floats
_MOST_CUTS = 40  # in one node


def profile_tree(search: Search, solving: Solving) -> dict[str, Any]:
    """Return the key `search` of a proof."""
    if len(search.region.box) > _MOST_VARIABLES:
        raise Rejected(f"a tree over profiles is tried only up to {_MOST_VARIABLES} variables")
    return _ProfileTree(search, solving).grow()


class _ProfileTree:
    def __init__(self, search: Search, solving: Solving) -> None:
        self._search, self._solving, self._goal = search, solving, search.goal()
        self._draft, self._columns = Draft(search.region), Columns(search.region)
        self._pools = [DeviationPool(search, p, self._columns) for p in search.game.players]
        influence = sum(pool.influence() for pool in self._pools)
        self._weights = (influence + np.mean(influence) + 1e-9) * self._columns.integer
        self._constant, self._linear, matrix = self._columns.quadratic(self._goal.cost)
        self._matrix = dense(matrix)
        self._work = self._covered = 0.0
        self._shares = [1.0]  # of the whole tree, for each open node, if each split were even

    def grow(self) -> dict[str, Any]:
        if not self._draft.propagate(rows=self._search.region.rows):
            self._draft.grow(self._visit)
        return self._draft.entry()

    def _visit(self) -> Split | None:
        self._work += 0.5 + self._columns.size / 20
        used = self._work / _MOST_WORK
        if used > 1 or (used > _FIRST_REVIEW and self._covered < used**2 / 10):
            raise Rejected("its tree grows too large")
        share, split = self._shares.pop(), self._close_or_split()
        self._shares += [] if split is None else [share / 2] * 2
        self._covered += share * (split is None)
        return split

    def _close_or_split(self) -> Split | None:
        draft, columns = self._draft, self._columns
        if draft.propagate(draft.last_split) or self._narrow_by_steps():
            return None
        box = self._box()
        if self._is_listed() or self._is_no_better(box) or self._has_better_reply(box):
            return None
        widths = (box[1] - box[0]) * self._weights
        if not widths.any():
            self._settle()
            return None
        low, high = box[:, (k := int(np.argmax(widths)))]
        if high - low >= _FAR / 2:
            raise Rejected(f"variable {columns.variables[k]} is whole and unbounded")
        return columns.variables[k], decimal((low + high) // 2)

    def _box(self) -> Vector:
        return np.clip(self._columns.box(self._draft.region), -_FAR, _FAR)

    def _allowed(self, pool: DeviationPool) -> Decimal:
        return self._search.allowed(pool.player.name, self._draft.region)

    def _derive(self, body: dict[str, Any], name: str) -> bool:
        """Add a deviation's row, unless it proves not to be open."""
        draft, game = self._draft, self._search.game
        try:
            _, row = self._search.cut(body := {"name": name, **body}, draft.region)
        except Rejected:
            return False
        changed = list(map(int, body.get("add") or body["set"]))
        touched = {
            j for k in changed for number in game.rows_with[k] for j in game.rows[number].terms
        }
        uses = game.ranges if self._search.tolerance.rel_eps else {*changed, *touched}
        draft.derive("deviation", body, name, row, uses)
        return True

    def _narrow_by_steps(self) -> bool:
        """Take the step that cuts off the most, again and again. Tell whether the node closed."""
        draft, tried = self._draft, set[tuple[int, int]]()
        allowed = [float(min(self._allowed(pool), Decimal(_FAR))) for pool in self._pools]
        for _ in range(_MOST_CUTS):
            box = self._box()
            shares = [p.narrowing(box, a) for p, a in zip(self._pools, allowed, strict=True)]
            for player, step in tried:
                shares[player][step] = 0.0
            player = max(range(len(shares)), key=lambda k: shares[k].max(initial=0.0))
            if not shares[player].max(initial=0.0) > 1e-6:
                break
            tried.add((player, step := int(np.argmax(shares[player]))))
            name = f"s{player}.{step}"
            if self._derive(self._pools[player].steps[step], name) and draft.propagate(rows=[name]):
                return True
        return False

    def _is_listed(self) -> bool:
        search = self._search
        for number, x in enumerate(search.known if search.claim == "all" else ()):
            if search.is_outcome(self._draft.region.box, x):
                self._draft.close_by("listed", number, search.outcome)
                return True
        return False

    def _centre(self, box: Vector) -> Vector:
        return np.where(box[1] - box[0] < _FAR / 2, box.mean(axis=0), np.clip(0.0, *box))

    def _leaf_at(self, point: Vector) -> dict[str, Any]:
        return {"point": {str(j): v for j, v in decimals(self._columns.variables, point).items()}}

    def _is_no_better(self, box: Vector) -> bool:
        point = self._centre(box)
        cost = self._constant + point @ (self._linear + self._matrix @ point)
        is_hopeful = self._search.sign and cost >= float(self._goal.target)
        return bool(is_hopeful) and self._draft.closes(self._leaf_at(point), self._goal)

    def _has_better_reply(self, box: Vector) -> bool:
        point = self._centre(box)
        for pool in filter(lambda pool: pool.replies, self._pools):
            gains = pool.least_gains(box, point)
            if gains.max() > float(self._allowed(pool)) and self._derive(
                pool.replies[gains.argmax()], "r"
            ):
                leaf = {"empty": True, "multipliers": {"r": ONE}, **self._leaf_at(point)}
                if self._draft.closes(leaf, self._goal):
                    return True
        return False

    def _settle(self) -> None:
        """Close a node whose whole variables are fixed, by welfare or by a best reply."""
        draft, goal = self._draft, self._goal
        x = {j: draft.region.nearest(j, {}) for j in draft.region.box}
        if any(low < high for low, high in draft.region.box.values()):
            found = self._minimised(goal.cost, goal.target, x, is_feasible=False)
            if found.bound >= (goal.target - value_at(goal.cost, x) if goal.cost else np.inf):
                return self._write(found, goal)
            if found.best is None:
                raise Rejected("a linear program leaves a node of its tree open")
            x = found.best
        for pool in self._pools:
            reply = self._learn_reply(pool, x)
            if reply and (self._has_better_reply(self._box()) or self._refutes(pool, reply, x)):
                return None
        raise Rejected("continuous variables, or a gain at the tolerance, leave a node open")

    def _minimised(
        self, cost: Polynomial, target: Decimal, x: arithmetic.Vector, *, is_feasible: bool
    ) -> FloatSearch:
        self._work += _SEARCH_WORK
        gap = 0.05 * float(self._search.tolerance.eps)
        found = FloatSearch(self._own_rows(), cost, x, self._solving, is_feasible=is_feasible)
        return found.run(gap, float(target - value_at(cost, x)) + gap)

    def _own_rows(self) -> Region:
        """Return the node without the row of a reply, which is the one to be contradicted."""
        region = self._draft.region
        return Region(region.box, region.whole, {n: r for n, r in region.rows.items() if n != "r"})

    def _write(self, found: FloatSearch, goal: Goal, cut: dict[str, Decimal] | None = None) -> None:
        record, *others = found.records()
        if others:
            raise Rejected("a node of its tree falls into nonconvex parts")
        RecordedTree(self._draft, goal, found, record, cut).write()

    def _learn_reply(self, pool: DeviationPool, x: arithmetic.Vector) -> dict[str, Any] | None:
        """Return the player's best reply to x, if that gains."""
        self._work += _SEARCH_WORK
        search, freedom, profile = self._search, self._search.freedoms[pool.player.name], Profile(x)
        region = region_of(search.game, freedom.moving, freedom.rows, profile)
        cost, gap = profile.cost(pool.player, freedom.moving), 0.05 * float(search.tolerance.eps)
        reply = FloatSearch(region, cost, x, self._solving, is_feasible=True).run(gap).best
        if reply is None or value_at(cost, x) - value_at(cost, reply) <= search.tolerance.eps:
            return None
        step = floats(reply.get(j, x[j]) - x[j] for j in self._columns.variables)
        is_whole = not step[~self._columns.integer].any()
        return pool.learn(*exact_point(region, reply), step if is_whole else None)

    def _refutes(self, pool: DeviationPool, reply: dict[str, Any], x: arithmetic.Vector) -> bool:
        """Show that a reply gains too much, whatever the continuous variables are."""
        region, allowed = self._draft.region, self._allowed(pool)
        if allowed == INFINITY or not self._derive(reply, "r"):
            return False
        # The row is multiplied by the square of the reply's denominator. Undo most of that.
        weight = decimal(1 / float(reply.get("denominator", ONE)) ** 2)
        row = region.rows["r"]
        goal = Goal(add({}, row.terms, -weight), -weight * row.lower, region)
        found = self._minimised(goal.cost, goal.target, x, is_feasible=True)
        if not found.bound > goal.target - value_at(goal.cost, x):
            return False
        self._write(found, goal, {"r": weight})
        return True
