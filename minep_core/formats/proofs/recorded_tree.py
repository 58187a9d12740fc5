"""Runs minep's own branch and bound on an exact region, and turns its record into steps.

That search works in floats, and takes implied limits and strengthened rows for granted. Here each
of those is derived, and each leaf is replayed.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from minep_check.arithmetic import ONE, ZERO, Polynomial, Vector, add, divide_down, dot, value_at
from minep_check.bound import Region
from minep_check.equilibrium import Response
from minep_check.errors import Rejected
from minep_check.tree import Goal
from minep_core.deadline import check_deadline
from minep_core.formats.proofs.correcting import with_zero_reduced_costs
from minep_core.formats.proofs.draft import Draft, Split
from minep_core.formats.proofs.exact_text import decimal, decimal_below, decimals, floats
from minep_core.formats.proofs.floating import Columns
from minep_core.formats.proofs.lemmas import derive_row, derive_vanishing
from minep_core.formats.proofs.solving import Solving
from minep_core.model.space import Space
from minep_core.numerics.arrays import nonzeros, sparse
from minep_core.numerics.curvature import Curvature
from minep_core.proof.tree_record import LeafRecord, TreeRecord
from minep_core.response.problem import ResponseProblem
from minep_core.solvers.tree.responder import StagedResponder

_AIM = 0.999  # of the room; the rest covers the difference between floats and decimals
_GAP_SHARE = 0.1  # of the room


class FloatSearch:
    """Minimises a cost over a region's linear rows. Values are measured from that at `start`."""

    def __init__(
        self,
        region: Region,
        cost: Polynomial,
        start: Vector,
        solving: Solving,
        *,
        is_feasible: bool,
    ) -> None:
        self.columns, self.start, self._clock = Columns(region), start, solving.clock
        #: The rows that it uses.
        self.names = [
            n for n, row in region.rows.items() if max(map(len, row.terms), default=0) == 1
        ]
        _, linear, matrix = self.columns.quadratic(cost)
        lower, upper = self.columns.box(region)
        current = floats(start[j] for j in region.box)
        self._problem = ResponseProblem(
            player="",
            space=Space(lower, upper, self.columns.integer),
            rows=self.columns.rows(region, self.names),
            curvature=Curvature(matrix),
            current=current,
            gradient=linear + 2 * (matrix @ current),
            current_is_feasible=is_feasible,
        )
        self._responder = StagedResponder.for_one(self._problem, solving.open_program)
        self.bound = -math.inf
        self.best: Vector | None = None

    def run(self, gap: float, enough: float = math.inf) -> "FloatSearch":
        """Find `best` and `bound` to within `gap`, or stop once the bound is `enough`."""
        found = self._responder.prove(self._problem, gap, self._clock.remaining, enough=enough)
        self._clock.check()
        self.bound = found.bound
        if found.point is not None:
            values = np.where(self.columns.integer, np.rint(found.point), found.point)
            self.best = dict(zip(self.columns.variables, map(decimal, values), strict=True))
        return self

    def records(self) -> list[TreeRecord]:
        """Return a tree for each independent part."""
        return self._responder.records()


def recorded_parts(response: Response, solving: Solving) -> list[dict[str, Any]]:
    """Return the proof of a player with a quadratic cost."""
    region, start = response.region, response.played[0]
    room = value_at(response.cost, start) - response.target
    search = FloatSearch(region, response.cost, start, solving, is_feasible=True)
    search.run(_GAP_SHARE * float(room), -_AIM * float(room))
    if search.best is not None and search.bound < -room:  # it gains nearly all that it may
        if (left := value_at(response.cost, search.best) - response.target) < 0:
            raise Rejected("a strategy gains more than the tolerance")
        if left < _GAP_SHARE * float(room):
            search.run(float(left) / 2)
    records, parts = search.records(), []
    # Decimals can give a free variable a reduced cost of exactly zero where floats do not.
    if len(records) == 1 and (search.bound >= -room or search.bound == -math.inf):
        gains = [decimal_below(room)]
    elif search.bound >= -room:
        spare = divide_down(room + sum(decimal(record.bound) for record in records), len(records))
        gains = [decimal_below(spare - decimal(record.bound)) for record in records]
    else:
        raise Rejected("minep's own tree does not reach the tolerance within its limit on leaves")
    terms_by_first: dict[int, Polynomial] = {j: {} for j in region.box}
    for monomial in filter(None, response.cost):
        terms_by_first[monomial[0]][monomial] = response.cost[monomial]
    for record, gain in zip(records, gains, strict=True):
        variables = [search.columns.variables[k] for k in record.variables.tolist()]
        cost = {m: a for j in variables for m, a in terms_by_first[j].items()}
        bound = value_at(cost, start) - gain
        names = [search.names[k] for k in record.row_origins.tolist() if k >= 0]
        box, rows = {j: region.box[j] for j in variables}, {n: region.rows[n] for n in names}
        draft = Draft(Region(box, region.whole, rows))
        if not draft.propagate(rows=names):
            RecordedTree(draft, Goal(cost, bound, region), search, record).write()
        parts.append({"variables": variables, "gain": gain, **draft.entry()})
    return parts


class RecordedTree:
    """Writes one record at the draft's open node.

    `cut` is a row's multiplier, which turns that row into the goal's cost and target. Passing the
    target then shows the node to be empty.
    """

    def __init__(
        self,
        draft: Draft,
        goal: Goal,
        search: FloatSearch,
        record: TreeRecord,
        cut: dict[str, Decimal] | None = None,
    ) -> None:
        self._draft, self._goal, self._record, self._cut = draft, goal, record, cut
        self._variables = [search.columns.variables[k] for k in record.variables.tolist()]
        self._names, self._start = search.names, search.start
        #: For the record's rows that leaves use: a name, and the sign of a multiplier on it.
        self._rows: dict[int, tuple[str, int]] = {}
        #: The products that are always zero, by the name of the lemma that says so.
        self._vanishing: dict[str, tuple[int, int]] = {}
        self._common: dict[str, Any] = {}
        self._squares: list[tuple[Decimal, Decimal]] = []  # each weight, and the sum at the start
        self._nodes: list[tuple[Sequence[LeafRecord], int]] = [(record.leaves, 0)]

    def write(self) -> None:
        """Close the node, or raise `Rejected`."""
        record = self._record
        used = np.unique(np.concatenate([leaf.rows for leaf in record.leaves]))
        for number, terms in zip(used.tolist(), self._lines(record.rows.matrix, used), strict=True):
            check_deadline()
            self._rows[number] = self._exact_row(number, terms)
        if record.vanishing is not None:
            self._derive_vanishing()
        if len(record.weights):
            self._enter_squares()
        if switches := list(self._switches()):
            self._common["switches"] = switches
        self._draft.grow(self._visit)

    def _lines(self, matrix: Any, chosen: Iterable[int]) -> Iterator[Vector]:
        matrix, variables = sparse(matrix), np.array(self._variables)
        for k in chosen:
            span = slice(*matrix.indptr[k : k + 2])
            yield decimals(variables[matrix.indices[span]], matrix.data[span])

    def _exact_row(self, number: int, terms: Vector) -> tuple[str, int]:
        """Return the row itself, or else derive it as a lemma with a lower side."""
        record, draft = self._record, self._draft
        lower, upper = record.rows.lower[number], record.rows.upper[number]
        origin = self._names[k] if (k := record.row_origins[number]) >= 0 else None
        if origin is not None:
            given = draft.region.rows[origin].terms
            if terms == {m[0]: decimal(float(a)) for m, a in given.items() if m and a}:
                return origin, 1
        sign, side = (1, lower) if math.isfinite(lower) else (-1, upper)
        name, terms = f"L{number}", {j: sign * a for j, a in terms.items()}
        source = None if origin is None else (origin, Decimal(sign))
        derive_row(draft, name, terms, sign * decimal(side), source)
        return name, sign

    def _derive_vanishing(self) -> None:
        row, column, _ = nonzeros(self._record.vanishing)
        for i, j in zip(row.tolist(), column.tolist(), strict=True):
            if (pair := (self._variables[i], self._variables[j])) in self._goal.cost:
                self._vanishing[name := f"V{len(self._vanishing)}"] = pair
                derive_vanishing(self._draft, name, pair, self._goal.cost[pair])

    def _enter_squares(self) -> None:
        record, draft = self._record, self._draft
        weights = list(map(decimal, record.weights))
        sums = list(self._lines(record.sums, range(len(weights))))
        self._squares = [(w, dot(a, self._start)) for w, a in zip(weights, sums, strict=True)]
        self._common["squares"] = draft.add_squares(weights, sums)
        rest = add(dict(self._goal.cost), draft.table[-1].expanded, -ONE)
        rest |= dict.fromkeys(self._vanishing.values(), ZERO)
        coupled = {j for m, a in rest.items() if a and len(set(m)) == 2 for j in m}
        if point := {str(j): self._start[j] for j in sorted(coupled) if self._start[j]}:
            self._common["point"] = point

    def _switches(self) -> Iterator[list[Any]]:
        """Find for each switch the row that confines its variable most when it is off."""
        draft = self._draft
        for pair in self._record.switches.items():
            j, z = (self._variables[k] for k in pair)
            off = Region({j: draft.region.box[j], z: (ZERO, ZERO)}, draft.region.whole, {})
            rows = {name: draft.region.rows[name] for name in draft.rows_with[j]}
            tops = {
                n: off.implied(r, j)[1] for n, r in rows.items() if r.terms.keys() <= {(j,), (z,)}
            }
            if tops:
                yield [min(tops, key=tops.__getitem__), Decimal(j), Decimal(z)]

    def _visit(self) -> Split | None:
        leaves, depth = self._nodes.pop()
        if len(leaves[0].path) == depth:
            self._close(leaves[0])
            return None
        sides = [[leaf for leaf in leaves if leaf.path[depth][1] == side] for side in (0, 1)]
        self._nodes += [(some, depth + 1) for some in sides]
        variable, _, value = sides[1][0].path[depth]
        return self._variables[variable], decimal(value)

    def _close(self, record: LeafRecord) -> None:
        """Try the multipliers as they are, then exact ones, and then both in a tightened box."""
        draft, goal, leaf = self._draft, self._goal, self._leaf(record)
        split = [self._variables[k] for k, _, _ in record.path]
        if draft.closes(leaf, goal) or draft.closes(
            with_zero_reduced_costs(leaf, draft, goal), goal
        ):
            return
        if not (draft.propagate(split) or draft.closes(leaf, goal)):
            try:
                draft.close(with_zero_reduced_costs(leaf, draft, goal), goal)
            except Rejected as error:
                raise Rejected(f"in a leaf of its tree, {error} in exact arithmetic") from None

    def _leaf(self, record: LeafRecord) -> dict[str, Any]:
        multipliers, rows = {}, self._draft.region.rows
        for number, value in zip(record.rows.tolist(), record.multipliers.tolist(), strict=True):
            name, sign = self._rows[number]
            if (rows[name].lower if sign * value > 0 else rows[name].upper).is_finite():
                multipliers[name] = decimal(sign * value)
        if record.is_empty:
            return {"empty": True, "multipliers": multipliers}
        multipliers |= dict.fromkeys(self._vanishing, ONE)
        leaf = {"multipliers": multipliers, **self._common}
        if self._squares:
            pairs = zip(self._squares, record.tangent_points.tolist(), strict=True)
            leaf["slopes"] = [decimal(2 * float(w) * (float(now) + t)) for (w, now), t in pairs]
        if self._cut is not None:
            leaf |= {"empty": True, "multipliers": multipliers | self._cut}
        return leaf
