"""Replays a tree, which shows that a cost is at least a target throughout a region."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import cached_property
from typing import Any

from minep_check.arithmetic import (
    INFINITY,
    MOST_TERMS,
    ONE,
    ZERO,
    Polynomial,
    Vector,
    add,
    add_product,
    ceil_to,
    divide_up,
    dot,
    floor_to,
    grid_of,
    linear,
    spend,
)
from minep_check.bound import Region, Row
from minep_check.errors import Rejected, Unreadable, shown
from minep_check.reading import expect, fields, given, index, listed, vector

_LEAF_KEYS = "empty multipliers denominator squares weight slopes point switches knapsack"

#: A further kind of step. It returns a new row with its name, or None if it closes its node.
Rule = Callable[[Any, Region], tuple[str, Row] | None]


class Goal:
    """To show that `cost(x) >= target`."""

    def __init__(self, cost: Polynomial, target: Decimal, region: Region) -> None:
        self.cost, self.target = {m: a for m, a in cost.items() if a}, target
        #: If only whole variables have a cost, a bound above this rounds up to the target.
        self.short = INFINITY
        if all(j in region.whole for monomial in self.cost for j in monomial):
            grid = grid_of([a for monomial, a in self.cost.items() if monomial])
            constant = self.cost.get((), ZERO)
            self.short = constant + ceil_to(target - constant, grid) - grid


class Squares:
    """`sum(w * (a @ x)^2)` with positive weights, which lies above each of its tangents."""

    def __init__(self, entries: object, region: Region) -> None:
        pairs = [listed(entry, object, "A square", 2) for entry in expect(entries, list, "Squares")]
        self.weights = listed([w for w, _ in pairs], Decimal, "the weights of squares")
        self.sums = [vector(a, region.box, "a square") for _, a in pairs]
        used = len(set().union(*self.sums))
        self.most_terms = min(used**2, sum(len(a) ** 2 for a in self.sums)) // 2
        if any(w <= 0 for w in self.weights):
            raise Rejected("a square's weight is not positive")

    @cached_property
    def expanded(self) -> Polynomial:
        """The sum, multiplied out."""
        total: Polynomial = {}
        for w, a in zip(self.weights, self.sums, strict=True):
            add_product(total, add({}, linear(a), w), linear(a))
        return total


def replay(entry: dict[str, Any], region: Region, goal: Goal, rules: Mapping[str, Rule]) -> None:
    """Follow the steps of `entry["tree"]` in preorder."""
    table = [Squares(squares, region) for squares in given(entry, "squares", list)]
    if sum(squares.most_terms for squares in table) > MOST_TERMS:
        raise Unreadable(f"Its squares pass the limit of {MOST_TERMS:,} terms.")
    trail: list[tuple[dict[Any, Any], Any, Any]] = []  # the changes to the region, to undo them

    def change(place: dict[Any, Any], key: Any, value: Any) -> None:
        trail.append((place, key, place.get(key)))
        place[key] = value

    def undo(length: int) -> None:
        while len(trail) > length:
            place, key, old = trail.pop()
            place[key] = old
            if old is None:
                del place[key]

    # The open nodes: a goal, the length of the trail at the parent, and the node's own change.
    nodes: list[tuple[Goal, int, Any]] = [(goal, 0, None)]
    for number, step in enumerate(expect(entry["tree"], list, "'tree'")):
        if not nodes or not isinstance(step, dict) or len(step) != 1:
            raise Unreadable(f"Step {number} is no object with one key, or follows the last leaf.")
        spend(50)
        goal, length, own = nodes.pop()
        undo(length)
        if own:
            change(*own)
        ((kind, body),), here, box = step.items(), len(trail), region.box
        try:
            if kind == "split":
                j, value = listed(body, Decimal, "'split'", 2)
                low, high = box[(k := index(j, box, "The variable of a split"))]
                below = floor_to(value) if k in region.whole else value
                above = below + 1 if k in region.whole else value
                nodes.append((goal, here, (box, k, (max(low, above), high))))
                nodes.append((goal, here, (box, k, (low, min(high, below)))))
            elif kind == "tighten":
                for pair in listed(body, list, "'tighten'"):
                    name, variable = listed(pair, object, "An entry of 'tighten'", 2)
                    k = index(variable, box, "The variable to tighten")
                    change(box, k, region.implied(_row(region, name), k))
                nodes.append((goal, len(trail), None))
            elif kind == "lemma":
                terms = _terms(fields(body, "A lemma", "name terms lower", "products"), region)
                row = Row(terms, expect(body["lower"], Decimal, "A lemma's 'lower'"), INFINITY)
                nodes.append((goal, here, (region.rows, expect(body["name"], str, "'name'"), row)))
                nodes.append((Goal(terms, row.lower, region), here, None))
            elif kind == "leaf":
                check_leaf(body, region, goal, table)
            elif kind not in rules:
                raise Unreadable(f"A step cannot be {shown(kind)} in this tree.")
            elif derived := rules[kind](body, region):
                nodes.append((goal, here, (region.rows, *derived)))
        except Rejected as error:
            raise Rejected(f"at step {number} of its tree, {error}") from None
    if nodes:
        raise Rejected("its tree ends too early, so a leaf is missing")
    undo(0)


def check_leaf(leaf: object, region: Region, goal: Goal, table: list[Squares]) -> None:
    """Close a node: its cost reaches the target, or it is empty."""
    entry = fields(leaf, "A leaf", "", _LEAF_KEYS)
    is_empty = given(entry, "empty", bool)
    if (scale := expect(entry.get("denominator", ONE), Decimal, "'denominator'")) <= 0:
        raise Rejected("a denominator is not positive")
    point = vector(given(entry, "point", dict), region.box, "'point'")
    switches: dict[int, list[tuple[Row, int]]] = {}
    for switch in listed(given(entry, "switches", list), list, "'switches'"):
        name, *variables = listed(switch, object, "A switch", 3)
        j, z = (index(k, region.box, "A variable of a switch") for k in variables)
        switches.setdefault(z, []).append((_row(region, name), j))
    terms = priced(entry, region, {} if is_empty else goal.cost, scale, point, table)
    if "knapsack" in entry:
        bound = region.least_within(_row(region, entry["knapsack"]), terms, point)
    else:
        bound = region.least(terms, point, switches)
    if is_empty and not bound > 0:
        raise Rejected("the multipliers do not show that the leaf is empty")
    if not (is_empty or bound >= scale * goal.target or bound > scale * goal.short):
        missing = divide_up(scale * goal.target - bound, scale)
        raise Rejected(f"the bound falls short by {missing:.3g}")


def priced(
    entry: dict[str, Any],
    region: Region,
    cost: Polynomial,
    scale: Decimal,
    point: Vector,
    table: list[Squares],
) -> Polynomial:
    """Return `scale * cost`, less terms that cannot be negative in the region."""
    terms = add({}, cost, scale)
    for name, multiplier in given(entry, "multipliers", dict).items():
        row, y = _row(region, name), expect(multiplier, Decimal, "A multiplier")
        if y:  # y * (terms(x) - side) >= 0
            if (side := row.lower if y > 0 else row.upper).is_infinite():
                raise Rejected(f"the multiplier of row {shown(name)} has the wrong sign")
            add(add(terms, row.terms, -y), {(): side}, y)
    if "squares" in entry:
        squares = table[index(entry["squares"], range(len(table)), "A leaf's 'squares'")]
        if (weight := expect(entry.get("weight", scale), Decimal, "'weight'")) <= 0:
            raise Rejected("the weight of its squares is not positive")
        add(terms, squares.expanded, -weight)
        slopes = entry.get("slopes", [None] * len(squares.sums))
        listed(slopes, object, "'slopes'", len(squares.sums))
        for w, a, slope in zip(squares.weights, squares.sums, slopes, strict=True):
            if slope is None:
                slope = 2 * weight * w * dot(a, {j: region.nearest(j, point) for j in a})
            s = expect(slope, Decimal, "A slope")  # W u^2 >= s u - s^2 / (4 W)
            add(add(terms, linear(a), s), {(): -divide_up(s * s, 4 * weight * w)})
    return terms


def _terms(lemma: dict[str, Any], region: Region) -> Polynomial:
    terms = linear(vector(lemma["terms"], region.box, "a lemma"))
    for entry in given(lemma, "products", list):
        *pair, c = listed(entry, Decimal, "a lemma's product", 3)
        add(terms, {tuple(sorted(index(j, region.box, "A factor") for j in pair)): c})
    return terms


def _row(region: Region, name: object) -> Row:
    if (row := region.rows.get(expect(name, str, "A row's name"))) is None:
        raise Rejected(f"there is no row {shown(name)} that binds here")
    return row
