"""The claim that a profile, or a mixture, is an equilibrium."""

import math
from collections import ChainMap
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import product
from typing import Any

from minep_check.arithmetic import (
    MOST_LISTING_WORK,
    MOST_TERMS,
    ONE,
    ZERO,
    Polynomial,
    Vector,
    divide_down,
    exactly,
    spend,
    value_at,
)
from minep_check.bound import Region
from minep_check.errors import Rejected, Unreadable, shown
from minep_check.game import Game, Player
from minep_check.listing import Scenarios, expected_cost, points
from minep_check.profiles import (
    SUM_TOLERANCE,
    Freedom,
    Profile,
    deviations,
    formula_miss,
    row_miss,
)
from minep_check.reading import expect, fields, index, listed
from minep_check.tree import Goal, replay


@dataclass(frozen=True)
class Tolerance:
    """A player may gain `eps`, or the share `rel_eps` of its objective's size if that is more."""

    eps: Decimal
    rel_eps: Decimal

    def at(self, cost: Fraction) -> Fraction:
        """Return what a player with this cost may gain."""
        return max(Fraction(self.eps), Fraction(self.rel_eps) * abs(cost))


class Play:
    """A feasible profile or mixture. A profile is the mixture with one strategy for each."""

    def __init__(self, game: Game, entry: dict[str, Any]) -> None:
        if ("profile" in entry) == ("mixture" in entry):
            raise Unreadable("An equilibrium must have either a 'profile' or a 'mixture'.")
        self.game, self.is_pure = game, "profile" in entry
        stated = expect(entry["profile" if self.is_pure else "mixture"], dict, "An equilibrium")
        if stated.keys() != game.spans.keys():
            raise Rejected("it does not name the players of this game")
        #: By player, its strategies with their probabilities.
        self.lotteries = {name: self._lottery(name, stated[name]) for name in game.spans}
        mean = dict.fromkeys(game.ranges, ZERO)
        for probability, strategy in (pair for one in self.lotteries.values() for pair in one):
            for j, value in strategy.items():
                mean[j] += probability * value
        self.mean = Profile(mean)
        if not self.is_pure and _is_generalized(game):
            raise Rejected("a mixture has no meaning where players share constraints")
        turns = range(max(map(len, self.lotteries.values())))  # every strategy is in one of them
        #: The largest amount by which a bound or a constraint is missed.
        self.miss = max(_largest_miss(game, self._drawn(turn)) for turn in turns)

    def _lottery(self, name: str, stated: object) -> list[tuple[Decimal, Vector]]:
        shares = [{"probability": ONE, "strategy": stated}] if self.is_pure else stated
        span, lottery = self.game.spans[name], []
        for share in expect(shares, list, "A player's mixture"):
            fields(share, "A part of a mixture", "probability strategy")
            values = listed(share["strategy"], Decimal, "a strategy")
            if len(values) != len(span):
                raise Rejected(f"the strategy of {shown(name)} does not have {len(span)} values")
            probability = expect(share["probability"], Decimal, "A probability")
            lottery.append((probability, dict(zip(span, values, strict=True))))
        if any(p <= 0 for p, _ in lottery) or sum(p for p, _ in lottery) != 1:
            raise Rejected(f"the probabilities of {shown(name)} are not positive with the sum 1")
        return lottery

    def _drawn(self, turn: int) -> Vector:
        strategies = [one[turn % len(one)][1] for one in self.lotteries.values()]
        return {j: value for strategy in strategies for j, value in strategy.items()}

    def scenarios(self, player: Player) -> Scenarios:
        """Return what the rivals in the player's formula may play."""
        if player.formula is None or self.is_pure:
            return [(Fraction(1), self.mean.x)]
        used = player.formula.variables - set(player.span)
        rivals = [one for one in self.lotteries.values() if used & one[0][1].keys()]
        if (count := math.prod(map(len, rivals))) * (20 + len(self.mean.x)) > MOST_TERMS:
            raise Unreadable("The rivals in a formula have too many combinations of strategies.")
        spend(count * (20 + len(self.mean.x)))
        return [
            (
                math.prod((Fraction(p) for p, _ in draw), start=Fraction(1)),
                self.mean.x | {j: v for _, strategy in draw for j, v in strategy.items()},
            )
            for draw in product(*rivals)
        ]


class Response:
    """One player's problem at a play: no point of `region` may cost less than `floor`."""

    def __init__(self, play: Play, player: Player, tolerance: Tolerance) -> None:
        game, mean = play.game, play.mean
        self.game, self.player, self.freedom = game, player, Freedom(game, player)
        shared = {j: mean.x[j] for j in self.freedom.moving if j in game.shared}
        lottery = [(p, strategy | shared) for p, strategy in play.lotteries[player.name]]
        self.played, self._x = [y for _, y in lottery], mean.x
        self.region: Region = deviations(game, self.freedom, mean, self.played)
        # Rivals draw independently, so only their means enter terms with the player's variables.
        self.cost: Polynomial = mean.cost(player, self.freedom.moving)
        self._rivals = play.scenarios(player)
        current = Fraction(0)
        for probability, y in lottery:
            if (cost := expected_cost(player, self.cost, y, self._rivals)) is None:
                raise Rejected("its objective is undefined")
            current += Fraction(probability) * cost
        #: What it may gain.
        self.allowed = tolerance.at(current + (self._variance(play) if tolerance.rel_eps else 0))
        self.floor = current - self.allowed
        self._polynomial_now = sum((p * value_at(self.cost, y) for p, y in lottery), ZERO)

    @property
    def is_quadratic(self) -> bool:
        """Whether no formula depends on what the player chooses."""
        used = self.player.formula.variables if self.player.formula else set()
        return not (self.freedom.formula_rows or used & self.freedom.moving)

    @property
    def target(self) -> Decimal:
        """For a quadratic problem, what `cost` must be shown to reach."""
        allowed = divide_down(Decimal(self.allowed.numerator), Decimal(self.allowed.denominator))
        return self._polynomial_now - allowed

    def check(self, entry: object) -> None:
        """Replay the player's part of the proof."""
        if entry == "listing":
            with exactly(MOST_LISTING_WORK):
                self._check_listing()
        else:
            self._check_parts(entry)

    def _check_parts(self, entry: object) -> None:
        if not self.is_quadratic:
            raise Rejected("it has formulas, which a tree does not bound")
        total, rest = ZERO, dict(self.cost)
        with_variable: dict[int, list[tuple[int, ...]]] = {j: [] for j in self.region.box}
        for monomial in filter(None, rest):
            with_variable[monomial[0]].append(monomial)
        for part in expect(entry, list, "A player's proof"):
            fields(part, "A part", "variables gain tree", "squares")
            numbers = listed(part["variables"], Decimal, "'variables'")
            chosen = {index(j, self.region.box, "A variable of a part") for j in numbers}
            cost = {m: rest.pop(m) for j in chosen for m in with_variable.pop(j, ())}
            bound = value_at(cost, self.played[0]) - expect(part["gain"], Decimal, "'gain'")
            replay(part, self.region, Goal(cost, bound, self.region), {})
            total += bound
        if (missing := self.target - total - self.region.least(rest, self.played[0])) > 0:
            raise Rejected(f"the bounds of its parts fall short by {missing:.3g}")

    def _check_listing(self) -> None:
        rows = []
        for row in self.freedom.formula_rows:  # widened, as the linear ones are
            values: list[Any] = [row.formula.at(ChainMap(y, self._x)) for y in self.played]
            rows.append(row._replace(lower=min(row.lower, *values), upper=max(row.upper, *values)))
        for y in points(self.region):
            x = ChainMap(y, self._x)
            if all(formula_miss(self.game, row, x, is_deviation=True)[1] for row in rows):
                cost = expected_cost(self.player, self.cost, y, self._rivals)
                if cost is not None and cost < self.floor:
                    better = ", ".join(f"{y[j]:f}" for j in self.player.span)
                    raise Rejected(f"it gains more than its tolerance with {shown(better)}")

    def _variance(self, play: Play) -> Fraction:
        """Return what the rivals' mixing adds to the expected cost, through spillovers' squares."""
        total = ZERO
        for name, lottery in play.lotteries.items():
            if name != self.player.name and len(lottery) > 1:
                cost = play.mean.cost(self.player, self.game.spans[name])
                total += sum(p * value_at(cost, y) for p, y in lottery) - value_at(cost, self._x)
        return Fraction(total)


def _is_generalized(game: Game) -> bool:
    """Tell whether any constraint or variable is not a single player's own."""
    uses: list[tuple[str | None, Iterable[int]]] = [(row.owner, row.terms) for row in game.rows]
    uses += [(row.owner, row.formula.variables) for row in game.formula_rows]
    is_own = (owner and all(j in game.spans[owner] for j in used) for owner, used in uses)
    return bool(game.shared) or not all(is_own)


def _largest_miss(game: Game, x: Vector) -> Fraction:
    """Return the most by which x misses a bound or a constraint, if that is within tolerance."""
    spend(4 * len(x))
    misses: list[Decimal | Fraction] = []
    for j, (low, high) in game.ranges.items():
        misses.append(miss := max(low - x[j], x[j] - high, ZERO))
        if miss > SUM_TOLERANCE * abs(x[j]) or (j in game.whole and (miss or x[j] % 1)):
            raise Rejected(f"variable {j} is outside its bounds, or is not whole")
    linear: list[Any] = [row_miss(game, row, x) for row in game.rows]
    nonlinear: list[Any] = [formula_miss(game, row, x) for row in game.formula_rows]
    for kind, found in (("row", linear), ("nonlinear constraint", nonlinear)):
        for number, (amount, is_allowed) in enumerate(found):
            if not is_allowed:
                raise Rejected(f"it breaks {kind} {number} by more than the tolerance")
            misses.append(amount)
    return Fraction(max(misses))
