"""The one rule: a lower bound on a polynomial over a box, one variable at a time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from minep_check.arithmetic import (
    HALF,
    INFINITY,
    ZERO,
    Polynomial,
    Vector,
    add,
    ceil_to,
    divide_down,
    divide_up,
    floor_to,
    grid_of,
    spend,
    value_at,
)
from minep_check.errors import Rejected

_MOST_SUMS = 1_000_000


class Row(NamedTuple):
    """`lower <= terms(x) <= upper`."""

    terms: Polynomial
    lower: Decimal
    upper: Decimal


@dataclass
class Region:
    """The points of a box that satisfy some rows. A whole variable's range has whole ends."""

    box: dict[int, tuple[Decimal, Decimal]]
    whole: Set[int]
    rows: dict[str, Row]

    def nearest(self, j: int, point: Vector) -> Decimal:
        """Return a coordinate of a point, by default 0, moved into the box."""
        low, high = self.box[j]
        return min(max(point.get(j, ZERO), low), high)

    def implied(self, row: Row, j: int) -> tuple[Decimal, Decimal]:
        """Return the range that a row leaves to x_j, whatever the others are within the box."""
        rest = dict(row.terms)
        if not (a := rest.pop((j,), ZERO)):
            raise Rejected(f"variable {j} is not in the row that is to bound it")
        below = row.lower if row.lower.is_infinite() else row.lower - self.most(rest)
        above = row.upper if row.upper.is_infinite() else row.upper - self.least(rest)
        return self.narrowed(j, a, below, above)

    def narrowed(
        self, j: int, a: Decimal, below: Decimal, above: Decimal
    ) -> tuple[Decimal, Decimal]:
        """Return the part of x_j's range in which `below <= a * x_j <= above`."""
        low, high = (
            divide_down(below if a > 0 else above, a),
            divide_up(above if a > 0 else below, a),
        )
        if j in self.whole:
            low, high = ceil_to(low), floor_to(high)
        return max(low, self.box[j][0]), min(high, self.box[j][1])

    def most(self, terms: Polynomial) -> Decimal:
        """Return an upper bound on a polynomial over the box."""
        return -self.least(add({}, terms, Decimal(-1)))

    def least(
        self,
        terms: Polynomial,
        point: Vector | None = None,
        switches: Mapping[int, Sequence[tuple[Row, int]]] | None = None,
    ) -> Decimal:
        """Return a lower bound on a polynomial over the box. It holds for any hints.

        Products are expanded at `point`. `switches` maps a binary variable to others that are to
        be minimised jointly with it, each with a row that ties it to the binary one.
        """
        total, slope, curve = self.separated(terms, point or {})
        for z, tied in (switches or {}).items():
            low, high = ends = self.box[z]
            if z not in self.whole or not 0 <= high - low <= 1:
                raise Rejected(f"variable {z} is no switch: it does not have one or two values")
            # Taking the terms out ensures that none is counted twice.
            own = curve.pop(z, ZERO), slope.pop(z, ZERO)
            taken = [(row, j, curve.pop(j, ZERO), slope.pop(j, ZERO)) for row, j in tied]
            best = INFINITY
            for value in {low, high}:
                self.box[z] = value, value
                parts = [(a, b, *self.implied(row, j), j in self.whole) for row, j, a, b in taken]
                if all(part[2] <= part[3] for part in parts):
                    alone = _lowest(*own, value, value, True)
                    best = min(best, sum((_lowest(*part) for part in parts), alone))
            self.box[z] = ends
            if best == INFINITY:
                return best  # neither value leaves any point
            total += best
        for j, b in slope.items():
            total += _lowest(curve.get(j, ZERO), b, *self.box[j], j in self.whole)
        return total

    def least_within(self, row: Row, terms: Polynomial, point: Vector) -> Decimal:
        """Return a lower bound over the box's points that keep a row of whole variables.

        Taking the variables in turn, it keeps the least cost of each sum that they can have.
        """
        total, slope, curve = self.separated(terms, point)
        if any(len(m) != 1 or m[0] not in self.whole for m in row.terms):
            raise Rejected("a knapsack's row is not linear in whole variables")
        if any(end.is_infinite() for (j,) in row.terms for end in self.box[j]):
            raise Rejected("a knapsack's variable is unbounded")
        prices = {j: (curve.pop(j, ZERO), slope.pop(j, ZERO)) for (j,) in row.terms}
        grid = grid_of(row.terms.values())
        self._require_short(row.terms, 10**15)
        self._require_short(
            {(j,) * (2 - k): ab[k] for j, ab in prices.items() for k in (0, 1)}, 10**50
        )
        # What the later variables leave of each side, for the sum so far. Sums count in grid steps.
        floor, ceiling = row.lower - self.most(row.terms), row.upper - self.least(row.terms)
        costs = {0: ZERO}
        for (j,), weight in row.terms.items():
            (low, high), (a, b) = self.box[j], prices[j]
            floor += max(weight * low, weight * high)
            ceiling += min(weight * low, weight * high)
            first, last = divide_down(floor, grid), divide_up(ceiling, grid)
            spend(6 * (1 + len(costs)) * max(int(high - low + 1), 0))
            before, costs = costs, {}
            for x in range(int(low), int(high) + 1):
                step, price = int(weight // grid) * x, (a * x + b) * x
                for used, cost in before.items():
                    if first <= (now := used + step) <= last:
                        costs[now] = min(costs.get(now, INFINITY), cost + price)
                if len(costs) > _MOST_SUMS:
                    raise Rejected(f"a knapsack has more than {_MOST_SUMS:,} sums")
        if not costs:
            return INFINITY
        rest: Polynomial = {(j,): b for j, b in slope.items()}
        rest |= {(j, j): a for j, a in curve.items()}
        return total + min(costs.values()) + self.least(rest)

    def _require_short(self, terms: Polynomial, steps: int) -> None:
        """Keep partial sums within so many steps of their grid, which bounds time and memory."""
        sizes = {j: max(map(abs, self.box[j])) for monomial in terms for j in monomial}
        if value_at({m: abs(a) for m, a in terms.items()}, sizes) > steps * grid_of(terms.values()):
            raise Rejected("a knapsack's numbers have too many digits")

    def separated(self, terms: Polynomial, point: Vector) -> tuple[Decimal, Vector, Vector]:
        """Return c, b and a with `terms(x) >= c + sum(b_j x_j + a_j x_j^2)` on the box.

        With u = x - p, `x_i x_j = p_j x_i + p_i x_j - p_i p_j + u_i u_j`. The last product is zero
        if either variable is fixed, and else at most `(u_i^2 + u_j^2) / 2` in size.
        """
        spend(5 + 3 * len(terms))
        constant = ZERO
        slope: Vector = defaultdict(Decimal)
        curve: Vector = defaultdict(Decimal)
        spread: Vector = defaultdict(Decimal)
        p = {j: self.nearest(j, point) for j in {j for m in terms if len(m) == 2 for j in m}}
        free = {j for j in p if self.box[j][0] != self.box[j][1]}
        for monomial, c in terms.items():
            if len(monomial) == 1:
                slope[monomial[0]] += c
            elif not monomial:
                constant += c
            elif (i := monomial[0]) == (j := monomial[1]):
                curve[j] += c
                slope[j] += 0  # every variable with a term has a slope
            elif c:
                slope[i] += c * p[j]
                slope[j] += c * p[i]
                constant -= c * p[i] * p[j]
                if i in free and j in free:
                    spread[i] += abs(c)
                    spread[j] += abs(c)
        for j, size in spread.items():  # subtract size * u_j^2 / 2
            curve[j] -= HALF * size
            slope[j] += size * p[j]
            constant -= HALF * size * p[j] * p[j]
        return constant, slope, curve


def _lowest(a: Decimal, b: Decimal, low: Decimal, high: Decimal, is_whole: bool) -> Decimal:
    """Return the least value of `a x^2 + b x` over a range, or a little less."""
    if not a:
        return b * (low if b > 0 else high) if b else ZERO
    if a < 0:
        candidates = [low, high]
    elif 2 * a * low + b >= 0:
        candidates = [low]
    elif 2 * a * high + b <= 0:
        candidates = [high]
    elif is_whole:
        near = -b // (2 * a)  # the vertex, rounded towards zero
        candidates = [x for x in (near - 1, near, near + 1) if low <= x <= high]
    else:
        return divide_down(-b * b, 4 * a)
    return min((a * x + b) * x for x in candidates)
