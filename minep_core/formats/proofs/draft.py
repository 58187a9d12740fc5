"""A tree while it is written: the exact region at the open node, and the steps so far.

Steps that derive a limit or a row are kept only if some leaf comes to rest on them.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import attrs

from minep_check.arithmetic import INFINITY, ONE, ZERO, Polynomial, Vector, floor_to
from minep_check.bound import Region, Row
from minep_check.errors import Rejected
from minep_check.tree import Goal, Squares, check_leaf
from minep_core.deadline import check_deadline

#: Where to split a node: the variable, and the greatest value on the first side.
Split = tuple[int, Decimal]

_LEFT = Decimal("0.999")  # of a continuous range: steps that leave more could go on for ever
_MOST_VISITS = 30  # of each row, on average, in one propagation


@attrs.define(eq=False)
class _Step:
    kind: str
    body: Any
    needs: list["_Step"] = attrs.field(factory=list)
    is_used: bool = False


class Draft:
    """Steps are appended in preorder. `region` is what the checker will know at the open node."""

    def __init__(self, region: Region) -> None:
        self.region = Region(dict(region.box), region.whole, dict(region.rows))
        #: The variable whose split made the open node, or none at a root.
        self.last_split: list[int] = []
        self._steps: list[_Step] = []
        #: The last step that changed a variable's range, or that derived a row.
        self._reasons: dict[int | str, _Step] = {}
        self._trail: list[tuple[dict[Any, Any], Any, Any]] = []
        self.table: list[Squares] = []
        self.rows_with: dict[int, tuple[str, ...]] = dict.fromkeys(region.box, ())
        for name, row in region.rows.items():
            for (j,) in row.terms:
                self.rows_with[j] += (name,)

    def entry(self) -> dict[str, Any]:
        """Return the finished tree, as the keys of a part."""
        tree: list[dict[str, Any]] = []
        for step in self._steps:
            if step.is_used and step.kind == "tighten" and tree and "tighten" in tree[-1]:
                tree[-1]["tighten"] += step.body
            elif step.is_used:
                tree.append({step.kind: list(step.body) if step.kind == "tighten" else step.body})
        table = [list(zip(one.weights, one.sums, strict=True)) for one in self.table]
        return ({"squares": table} if table else {}) | {"tree": tree}

    def grow(self, visit: Callable[[], Split | None]) -> None:
        """Search depth first. `visit` closes the open node, or says where to split it."""
        start = len(self._trail)
        nodes: list[tuple[int, Any]] = [(start, None)]
        while nodes:
            check_deadline()
            length, side = nodes.pop()
            self._undo(length)
            if side is not None:
                self._change(self.region.box, *side)
            self.last_split = [side[0]] if side else []
            if (split := visit()) is not None:
                (j, value), here = split, len(self._trail)
                self._steps.append(_Step("split", split, is_used=True))
                (low, high), is_whole = self.region.box[j], j in self.region.whole
                below = floor_to(value) if is_whole else value
                nodes.append((here, (j, (max(low, below + is_whole), high))))
                nodes.append((here, (j, (low, min(high, below)))))
        self._undo(start)

    def close(self, leaf: dict[str, Any], goal: Goal) -> None:
        """End the open node with this leaf, or raise `Rejected` if that does not close it."""
        check_leaf(leaf, self.region, goal, self.table)
        names = [*leaf.get("multipliers", ()), *(name for name, *_ in leaf.get("switches", ()))]
        sums = [self.region.rows[name].terms for name in names]
        sums += [] if leaf.get("empty") else [goal.cost]
        variables = {j for terms in sums for monomial in terms for j in monomial}
        self.close_by("leaf", leaf, [*names, *variables])

    def closes(self, leaf: dict[str, Any], goal: Goal) -> bool:
        """Do the same, but tell whether it did."""
        try:
            self.close(leaf, goal)
        except Rejected:
            return False
        return True

    def close_by(self, kind: str, body: Any, uses: Iterable[int | str]) -> None:
        """End the open node with a step that rests on these variables' ranges and these rows."""
        self._steps.append(_Step(kind, body, is_used=True))
        self._use(uses)

    def add_squares(self, weights: Iterable[Decimal], sums: Iterable[Vector]) -> Decimal:
        """Enter squares in the table, and return their number."""
        pairs = zip(weights, sums, strict=True)
        entries = [[w, {str(j): a for j, a in terms.items()}] for w, terms in pairs if terms]
        self.table.append(Squares(entries, self.region))
        return Decimal(len(self.table) - 1)

    def derive(self, kind: str, body: Any, name: str, row: Row, uses: Iterable[int]) -> None:
        """Add a row that follows from one step, given the ranges of these variables."""
        self._steps.append(step := _Step(kind, body, self._needs(uses)))
        self._change(self._reasons, name, step)
        self._change(self.region.rows, name, row)
        is_linear = all(len(monomial) < 2 for monomial in row.terms)
        for j, names in self.rows_with.items():  # the name may have been another row's
            if (is_in := is_linear and (j,) in row.terms) != (name in names):
                others = tuple(other for other in names if other != name)
                self._change(self.rows_with, j, (*others, name) if is_in else others)

    @contextmanager
    def lemma(self, name: str, terms: Polynomial, lower: Decimal) -> Iterator[Goal]:
        """Add a row, whose tree is to be written inside the block."""
        count, length = len(self._steps), len(self._trail)
        body: dict[str, Any] = {
            "name": name,
            "terms": {m[0]: a for m, a in terms.items() if len(m) == 1},
        }
        if products := [[*m, a] for m, a in terms.items() if len(m) == 2]:
            body["products"] = products
        body["lower"], row = lower, Row(terms, lower, INFINITY)
        self._steps.append(_Step("lemma", body, is_used=True))
        try:
            yield Goal(row.terms, lower, self.region)
        except Rejected:
            del self._steps[count:]
            raise
        finally:
            self._undo(length)
        self._change(self.region.rows, name, row)

    def propagate(
        self,
        variables: Iterable[int] = (),
        rows: Iterable[str] = (),
        most_visits: int | None = None,
    ) -> bool:
        """Tighten ranges by these rows and those of these variables, and follow that up.

        If a row cannot hold, close the node and return True.
        """
        waiting = dict.fromkeys([*rows, *(n for j in variables for n in self.rows_with[j])])
        queue, visits = deque(waiting), most_visits or _MOST_VISITS * len(self.region.rows)
        while queue and (visits := visits - 1) >= 0:
            del waiting[(name := queue.popleft())]
            sign, narrower = self._examine(self.region.rows[name])
            if sign:
                self.close(
                    {"empty": True, "multipliers": {name: sign}}, Goal({}, INFINITY, self.region)
                )
                return True
            for j in narrower:
                self.tighten(name, j)
                news = [other for other in self.rows_with[j] if other not in waiting]
                waiting |= dict.fromkeys(news)
                queue += news
        return False

    def changed_since(self, mark: int) -> list[int]:
        """Return the variables whose ranges have changed since `mark` was taken."""
        box = self.region.box
        return list(dict.fromkeys(key for place, key, _ in self._trail[mark:] if place is box))

    @property
    def mark(self) -> int:
        """The open node, as a place among the changes that lead to it."""
        return len(self._trail)

    def tighten(self, name: str, j: int) -> None:
        """Narrow a variable's range by a row."""
        row = self.region.rows[name]
        needs = self._needs([name, *(k for monomial in row.terms for k in monomial)])
        self._steps.append(step := _Step("tighten", [(name, j)], needs))
        self._change(self.region.box, j, self.region.implied(row, j))
        self._change(self._reasons, j, step)

    def _examine(self, row: Row) -> tuple[Decimal, list[int]]:
        """Return a multiplier that shows the linear row broken, or the variables it narrows."""
        box, constant = self.region.box, row.terms.get((), ZERO)
        terms = [(m[0], a) for m, a in row.terms.items() if m]
        narrower = []
        for sign, side in ((-ONE, row.upper), (ONE, row.lower)):
            if side.is_infinite():
                continue
            ends = [a * box[j][(a > 0) == (sign > 0)] for j, a in terms]
            endless = [k for k, end in enumerate(ends) if end.is_infinite()]
            slack = sign * (sum([end for end in ends if end.is_finite()], constant) - side)
            if len(endless) == 1:  # the others bound it
                j, a = terms[endless[0]]
                narrower += [j] * (not self._would_creep(j, a, sign, slack))
            elif not endless and slack < 0:
                return sign, []
            elif not endless:
                for j, a in terms:
                    span = abs(a) * (box[j][1] - box[j][0])
                    if slack < span and (j in self.region.whole or slack < span * _LEFT):
                        narrower.append(j)
        return ZERO, list(dict.fromkeys(narrower))

    def _would_creep(self, j: int, a: Decimal, sign: Decimal, slack: Decimal) -> bool:
        """Tell whether a row hardly moves the finite end of a range whose other end stays open."""
        end = self.region.box[j][(a > 0) != (sign > 0)]
        if end.is_infinite():
            return False
        term = sign * a * end  # the row needs this to be at least -slack
        return -slack - term <= (1 - _LEFT) * (abs(term) + abs(a))

    def _needs(self, uses: Iterable[int | str]) -> list[_Step]:
        return [self._reasons[key] for key in uses if key in self._reasons]

    def _use(self, uses: Iterable[int | str]) -> None:
        waiting = self._needs(uses)
        while waiting:
            if not (step := waiting.pop()).is_used:
                step.is_used = True
                waiting += step.needs

    def _change(self, place: dict[Any, Any], key: Any, value: Any) -> None:
        self._trail.append((place, key, place.get(key)))
        place[key] = value

    def _undo(self, length: int) -> None:
        while len(self._trail) > length:
            place, key, old = self._trail.pop()
            place[key] = old
            if old is None:
                del place[key]
