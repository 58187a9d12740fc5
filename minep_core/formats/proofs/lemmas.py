"""Derives what presolve found, stronger rows and vanishing products, by splitting on binaries."""

from decimal import Decimal
from functools import partial
from typing import Any

from minep_check.arithmetic import ONE, ZERO, Polynomial, Vector, linear, value_at
from minep_check.bound import Region
from minep_check.errors import Rejected
from minep_check.tree import Goal
from minep_core.formats.proofs.draft import Draft, Split
from minep_core.formats.proofs.exact_text import decimal

# Of the sizes of a row's terms. Probing in floats may claim a last digit too much.
_SLACKS = (ZERO, Decimal("1e-14"), Decimal("1e-11"), Decimal("1e-8"))
_CHANGED = Decimal("1e-9")  # of a coefficient: less than this is rounding
_VISITS = (40, 400, 100_000)  # of rows: most probes need only the nearest


def derive_row(
    draft: Draft, name: str, terms: Vector, lower: Decimal, origin: tuple[str, Decimal] | None
) -> None:
    """Add `terms @ x >= lower`, or nearly that. `origin` is the row it came from, with a sign."""
    region, leaves, before = draft.region, list[dict[str, Any]]([{}]), dict[int, Decimal]()
    if origin is not None:
        leaves.append({"multipliers": dict([origin])})
        before = {j: origin[1] * a for (j,), a in region.rows[origin[0]].terms.items()}
    added = [
        j
        for j in dict.fromkeys([*terms, *before])
        if _is_binary(region, j)
        if abs(terms.get(j, ZERO) - (old := before.get(j, ZERO))) > _CHANGED * abs(old)
    ]
    _derive(draft, name, linear(terms), lower, leaves, added)


def derive_vanishing(draft: Draft, name: str, pair: tuple[int, int], coefficient: Decimal) -> None:
    """Add that a term is at least 0, because a switch of one of its two variables is always off."""
    rows = [draft.region.rows[row].terms for j in pair for row in draft.rows_with[j]]
    near = [*pair, *(m[0] for terms in rows if len(terms) == 2 for m in terms if m)]
    switches = [j for j in dict.fromkeys(near) if _is_binary(draft.region, j)]
    _derive(draft, name, {pair: coefficient}, ZERO, [{}], switches)


def _is_binary(region: Region, j: int) -> bool:
    return j in region.whole and region.box[j][1] - region.box[j][0] == 1


def _derive(
    draft: Draft,
    name: str,
    terms: Polynomial,
    lower: Decimal,
    leaves: list[dict[str, Any]],
    added: list[int],
) -> None:
    """Split on the `added` binaries until one of these leaves closes each node."""
    ends = {j: filter(Decimal.is_finite, draft.region.box[j]) for m in terms for j in m}
    sizes = {j: max(map(abs, finite), default=ONE) for j, finite in ends.items()}
    size = abs(lower) + value_at({m: abs(a) for m, a in terms.items()}, sizes)
    for slack in _SLACKS:
        try:
            with draft.lemma(name, terms, decimal(float(lower - slack * size))) as goal:
                draft.grow(partial(_visit, draft, goal, leaves, added, draft.mark))
            return
        except Rejected:
            continue
    raise Rejected("a deduction of presolve does not follow in exact arithmetic")


def _visit(
    draft: Draft, goal: Goal, leaves: list[dict[str, Any]], added: list[int], root: int
) -> Split | None:
    box = draft.region.box
    if any(draft.closes(leaf, goal) for leaf in leaves):
        return None
    for visits in _VISITS:
        if draft.propagate(draft.changed_since(root), most_visits=visits):
            return None
        if any(draft.closes(leaf, goal) for leaf in leaves):
            return None
        for j in added:
            if box[j][0] < box[j][1]:
                return j, box[j][0]
    raise Rejected("the row does not follow")
