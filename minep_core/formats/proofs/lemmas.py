"""Derives the rows that probing has strengthened, by splitting on the binaries that it added."""

from decimal import Decimal
from functools import partial
from typing import Any

from minep_check.arithmetic import ONE, ZERO, Vector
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
        if j in region.whole and region.box[j][1] - region.box[j][0] == 1
        if abs(terms.get(j, ZERO) - (old := before.get(j, ZERO))) > _CHANGED * abs(old)
    ]
    ends = {j: [abs(end) for end in region.box[j] if end.is_finite()] for j in terms}
    size = sum((abs(a) * max(ends[j], default=ONE) for j, a in terms.items()), abs(lower))
    for slack in _SLACKS:
        try:
            with draft.lemma(name, terms, decimal(float(lower - slack * size))) as goal:
                draft.grow(partial(_visit, draft, goal, leaves, added, draft.mark))
            return
        except Rejected:
            continue
    raise Rejected("a row that probing strengthened does not follow in exact arithmetic")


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
