"""The claims about all pure equilibria: there is none, none is better, or all are listed."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from minep_check.arithmetic import (
    INFINITY,
    MOST_LISTING_WORK,
    ONE,
    ZERO,
    Polynomial,
    Vector,
    add,
    add_product,
    exactly,
    spend,
    value_at,
)
from minep_check.bound import Region, Row
from minep_check.equilibrium import Tolerance
from minep_check.errors import Rejected, shown
from minep_check.game import Game, Player
from minep_check.listing import expected_cost, points
from minep_check.profiles import Freedom, Profile, formula_miss, region_of, row_miss
from minep_check.reading import expect, fields, given, index, vector
from minep_check.tree import Goal, Rule, replay

#: Continuous values are the same outcome within this share of their size, or of 1.
SAME_VALUE = Decimal("1e-6")


class Search:
    """`claim` is none, all, best or worst. `known` are the equilibria that were verified."""

    def __init__(
        self, game: Game, claim: str, known: Sequence[Vector], tolerance: Tolerance
    ) -> None:
        self.game, self.claim, self.known, self.tolerance = game, claim, known, tolerance
        origin = Profile(dict.fromkeys(game.ranges, ZERO))
        self.region = region_of(game, game.ranges, range(len(game.rows)), origin)
        self.costs = {p.name: origin.cost(p, game.ranges) for p in game.players}
        self.freedoms = {p.name: Freedom(game, p) for p in game.players}
        #: The sum of all costs, which is minus the welfare, is sought low (1) or high (-1).
        self.sign = {"best": 1, "worst": -1}.get(claim, 0)

    @cached_property
    def outcome(self) -> set[int]:
        """The players' variables that tell equilibria apart. Whole ones that rivals see all do."""
        game = self.game
        public = {j for p in game.players for j in p.mentioned() if j not in p.span}
        return game.ranges.keys() - game.shared - (game.auxiliary - (public & game.whole))

    def goal(self) -> Goal:
        """Return what a tree must show of every equilibrium that is not listed."""
        if self.game.formula_rows or any(p.formula for p in self.game.players):
            raise Rejected("the game has formulas, which a tree does not bound")
        if not self.sign:
            return Goal({}, INFINITY, self.region)
        total: Polynomial = {}
        for cost in self.costs.values():
            add(total, cost, Decimal(self.sign))
        return Goal(total, value_at(total, self.known[0]) - self.tolerance.eps, self.region)

    def check(self, entry: object) -> None:
        """Replay the search."""
        if entry == "listing":
            with exactly(MOST_LISTING_WORK):
                self._check_listing()
        else:
            rules: dict[str, Rule] = {"deviation": self.cut, "listed": self._listed}
            replay(fields(entry, "'search'", "tree", "squares"), self.region, self.goal(), rules)

    def cut(self, body: Any, region: Region) -> tuple[str, Row]:
        """Return the row that a deviation gains at most the tolerance, if it is open throughout."""
        fields(body, "A deviation", "name player", "set add denominator")
        name = expect(body["player"], str, "A deviation's 'player'")
        if (freedom := self.freedoms.get(name)) is None:
            raise Rejected(f"the game has no player {shown(name)}")
        scale = expect(body.get("denominator", ONE), Decimal, "'denominator'")
        steps, values = (
            vector(given(body, k, dict), freedom.moving, repr(k)) for k in ("add", "set")
        )
        if scale <= 0 or any(j in region.whole and v % scale for j, v in (steps | values).items()):
            raise Rejected("a deviation is not whole, or its denominator is not positive")
        # Each changed variable's new value, times the denominator.
        images: dict[int, Polynomial] = {j: {(j,): scale, (): v} for j, v in steps.items()}
        images |= {j: {(): v} for j, v in values.items()}
        rows = [({j: ONE}, *self.game.ranges[j]) for j in images]
        numbers = {number for j in images for number in self.game.rows_with[j]} & freedom.rows
        for sum_, lower, upper in rows + [self.game.rows[number][:3] for number in numbers]:
            terms: Polynomial = {(j,): a for j, a in sum_.items()}
            change = _change(terms, images, scale)
            after = add(dict(change), terms, scale * scale)
            if not (
                (region.least(after) >= lower * scale * scale or region.least(change) >= 0)
                and (region.most(after) <= upper * scale * scale or region.most(change) <= 0)
            ):
                raise Rejected("a deviation may break a bound or a row somewhere in its node")
        lower = -self.allowed(name, region) * scale * scale
        row = Row(_change(self.costs[name], images, scale), lower, INFINITY)
        return expect(body["name"], str, "A deviation's 'name'"), row

    def allowed(self, name: str, region: Region) -> Decimal:
        """Bound a player's tolerance over a box."""
        cost, share = self.costs[name], self.tolerance.rel_eps
        size = max(region.most(cost), -region.least(cost)) if share else ZERO
        return max(self.tolerance.eps, share * size)

    def _listed(self, body: Any, region: Region) -> None:
        x = self.known[index(body, range(len(self.known)), "'listed'")]
        if self.claim != "all" or not self.is_outcome(region.box, x):
            raise Rejected("the leaf holds more than one listed outcome")

    def is_outcome(self, box: dict[int, tuple[Decimal, Decimal]], x: Vector) -> bool:
        """Tell whether all of a box is the same outcome as x."""
        spend(4 * len(self.outcome))
        for j in self.outcome:
            slack = ZERO if j in self.game.whole else SAME_VALUE * max(abs(x[j]), ONE)
            if not x[j] - slack <= box[j][0] <= box[j][1] <= x[j] + slack:
                return False
        return True

    def _check_listing(self) -> None:
        game, least = self.game, dict[tuple[Any, ...], Fraction]()
        floor = self.sign * sum(self._costs_at(self.known[0]) or ()) if self.sign else 0
        for x in points(self.region):
            if not self._keeps(range(len(game.rows)), game.formula_rows, x):
                continue
            if (costs := self._costs_at(x)) is None:
                continue
            if self.sign and self.sign * sum(costs) >= floor - Fraction(self.tolerance.eps):
                continue
            for player, cost in zip(game.players, costs, strict=True):
                moving = self.freedoms[player.name].moving
                rivals = player.name, *(v for j, v in x.items() if j not in moving)
                if rivals not in least:
                    least[rivals] = self._least_cost(player, x, cost)
                if cost - least[rivals] > self.tolerance.at(cost):
                    break
            else:
                box = {j: (v, v) for j, v in x.items()}
                if self.claim != "all" or not any(self.is_outcome(box, k) for k in self.known):
                    values = ", ".join(f"{x[j]:f}" for j in game.ranges)
                    raise Rejected(f"it overlooks the equilibrium {shown(values)}")

    def _costs_at(self, x: Vector) -> list[Fraction] | None:
        """Return the players' costs, or None if one is undefined."""
        here = [(Fraction(1), x)]
        costs = [expected_cost(p, self.costs[p.name], x, here) for p in self.game.players]
        defined = [cost for cost in costs if cost is not None]
        return defined if len(defined) == len(costs) else None

    def _least_cost(self, player: Player, x: Vector, least: Fraction) -> Fraction:
        freedom, profile = self.freedoms[player.name], Profile(x)
        polynomial = profile.cost(player, freedom.moving)
        for y in points(region_of(self.game, freedom.moving, freedom.rows, profile)):
            cost = expected_cost(player, polynomial, y, [(Fraction(1), x)])
            if (
                cost is not None
                and cost < least
                and self._keeps(freedom.rows, freedom.formula_rows, x | y, is_deviation=True)
            ):
                least = cost
        return least

    def _keeps(
        self, rows: Any, formula_rows: Any, x: Vector, *, is_deviation: bool = False
    ) -> bool:
        game = self.game
        return all(row_miss(game, game.rows[number], x)[1] for number in rows) and all(
            formula_miss(game, row, x, is_deviation=is_deviation)[1] for row in formula_rows
        )


def _change(terms: Polynomial, images: dict[int, Polynomial], scale: Decimal) -> Polynomial:
    """Return `scale^2 * (terms(y) - terms(x))`, where `scale * y_j` is the image of x_j."""
    spend(len(terms))
    change: Polynomial = {}
    for monomial, a in terms.items():
        if any(j in images for j in monomial):
            first, second, *_ = *(images.get(j, {(j,): scale}) for j in monomial), {(): scale}
            add(add_product(change, add({}, first, a), second), {monomial: a}, -scale * scale)
    return {monomial: a for monomial, a in change.items() if a}
