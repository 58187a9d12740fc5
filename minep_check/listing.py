"""Lists the points of a region, and what a player pays at each."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from minep_check.arithmetic import ZERO, Polynomial, Vector, spend, value_at
from minep_check.bound import Region
from minep_check.errors import Rejected
from minep_check.game import Player

#: The rivals' possible profiles, each with its probability.
Scenarios = Sequence[tuple[Fraction, Vector]]


def points(region: Region) -> Iterator[Vector]:
    """Yield every point that satisfies the rows, which are linear, by depth-first search.

    Continuous variables come last, and the rows must leave a single value to each.
    """
    order = sorted(region.box, key=lambda j: j not in region.whole)
    place = {j: depth for depth, j in enumerate(order)}
    # For each variable: a row, its coefficient, and sides that allow for the later variables.
    limits: list[list[tuple[str, Decimal, Decimal, Decimal]]] = [[] for _ in order]
    for name, (terms, lower, upper) in region.rows.items():
        if not terms and not lower <= 0 <= upper:
            return
        for (j,), a in sorted(terms.items(), key=lambda term: -place[term[0][0]]):
            limits[place[j]].append((name, a, lower, upper))
            ends = [a * end for end in region.box[j]]
            lower, upper = lower - max(ends), upper - min(ends)
    used = dict.fromkeys(region.rows, ZERO)  # each row's sum over the variables that are set
    x: Vector = {}
    tops: list[Decimal] = []  # the last value to try, for each variable that is set

    def shift(depth: int, step: Decimal) -> None:
        spend(4 + 4 * len(limits[depth]))
        x[order[depth]] = x.get(order[depth], ZERO) + step
        for name, a, _, _ in limits[depth]:
            used[name] += a * step

    while True:
        if (depth := len(tops)) == len(order):
            spend(len(x))
            yield dict(x)
        else:
            spend(8 * len(limits[depth]))
            low, high = region.box[(j := order[depth])]
            for name, a, lower, upper in limits[depth]:
                ends = list(region.narrowed(j, a, lower - used[name], upper - used[name]))
                low, high = max(low, ends[0]), min(high, ends[1])
            if low <= high:
                if (high - low).is_infinite() or (low < high and j not in region.whole):
                    raise Rejected(
                        f"variable {j} is continuous or unbounded, so it cannot be listed"
                    )
                tops.append(high)
                shift(depth, low)
                continue
        while tops and x[order[len(tops) - 1]] == tops[-1]:
            shift(len(tops) - 1, -tops.pop())
        if not tops:
            return
        shift(len(tops) - 1, Decimal(1))


def expected_cost(
    player: Player, cost: Polynomial, y: Vector, rivals: Scenarios
) -> Fraction | None:
    """Return `cost` at y plus the player's formula, or None if that may be undefined."""
    total = Fraction(value_at(cost, y))
    if player.formula is not None:
        for probability, x in rivals:
            value = player.formula.at({j: y.get(j, x[j]) for j in player.formula.variables})
            if value is None:
                return None
            total += int(player.sign) * probability * value
    return total
