"""From a mixture to the problem that one player solves against it."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import product

import attrs
import numpy as np

from minep_core.deadline import check_deadline
from minep_core.errors import GameError, InputError
from minep_core.formula.tree import Expression, total
from minep_core.model.game import Game
from minep_core.model.layout import Profile
from minep_core.model.mixture import Lottery
from minep_core.model.objective.tables import TermTables, averaged, check_profiles
from minep_core.model.objective.terms import Form
from minep_core.model.player import curvature_of, form_of, terms_of
from minep_core.model.position import Position
from minep_core.numerics.arrays import Vector
from minep_core.numerics.exact import exact_sum
from minep_core.numerics.tolerances import MIXED_SLOPE_ERROR, UNIT_ROUNDOFF, sum_error
from minep_core.response.builder import ResponseBuilder
from minep_core.response.problem import Nonlinear, ResponseProblem

_MOST_PROFILES = 100_000


@attrs.frozen(eq=False, slots=False)
class MixedPosition:
    """A mixture in play. Quadratic and aggregate terms see only the rivals' means."""

    game: Game
    lotteries: Sequence[Lottery]

    @cached_property
    def mean(self) -> Position:
        """The expected profile."""
        return self._at([lottery.mean for lottery in self.lotteries])

    @cached_property
    def likeliest(self) -> Position:
        """The pure profile from which regrets are measured."""
        return self._at([lottery.likeliest for lottery in self.lotteries])

    @cached_property
    def sizes(self) -> Position:
        """Bounds on the size of every variable and total, which no cancelling makes smaller."""
        parts = [np.abs(lottery.strategies).max(axis=0) for lottery in self.lotteries]
        pairs = zip(self.game.players, parts, strict=True)
        totals = [abs(p.totals.contribution) @ part for p, part in pairs if p.totals is not None]
        return Position(np.concatenate(parts), np.sum(totals, axis=0) if totals else np.zeros(0))

    @cached_property
    def mean_rest(self) -> Position:
        """What `mean` leaves out by its own rounding, and by that of the probabilities."""
        parts = []
        for lottery in self.lotteries:
            pairs = zip(lottery.exact, lottery.probabilities.tolist(), strict=True)
            lost = np.array([float(exact - Fraction(rounded)) for exact, rounded in pairs])
            terms = [(lottery.strategies.T, part) for part in (lottery.probabilities, lost)]
            parts.append(exact_sum(terms, -lottery.mean)[0])
        return self._at(parts)

    def profiles(self, players: Sequence[int]) -> Iterator[tuple[Fraction, dict[str, Vector]]]:
        """Yield each combination of these players' strategies, after its probability."""
        lotteries = [self.lotteries[j] for j in players]
        check_profiles([len(lottery) for lottery in lotteries], _MOST_PROFILES)
        names = [self.game.layout.names[j] for j in players]
        chances = product(*(lottery.exact for lottery in lotteries))
        strategies = product(*(lottery.strategies for lottery in lotteries))
        for chance, profile in zip(chances, strategies, strict=True):
            yield math.prod(chance, start=Fraction(1)), dict(zip(names, profile, strict=True))

    def _at(self, parts: Sequence[Vector]) -> Position:
        return Position.at(np.concatenate(parts), self.game.players, self.game.layout)


@attrs.frozen(eq=False)
class MixedProblem:
    """A response to the rivals' mixtures, measured from the player's likeliest strategy."""

    problem: ResponseProblem
    lottery: Lottery  #: the player's own
    noise: Vector | float = 0.0  #: bounds the rounding in what functions add to the gradient

    def changes(self) -> Vector:
        """Return the change in cost on moving to each of the player's own strategies."""
        problem, strategies = self.problem, self.lottery.strategies
        if problem.nonlinear is not None:
            return np.array([problem.cost_change(strategy) for strategy in strategies])
        steps = strategies - problem.current
        if problem.curvature.is_zero:
            return steps @ problem.gradient
        return ((problem.gradient + steps @ problem.curvature.matrix) * steps).sum(axis=1)


class MixedBuilder:
    """Poses one player's responses to mixtures, and evaluates its expected objective."""

    def __init__(self, game: Game, index: int) -> None:
        self.player, self._index = game.players[index], index
        self._pure = ResponseBuilder(self.player, game.layout)
        self._evaluator, self._span = self._pure.evaluator, self._pure.span
        self.terms = TermTables(terms_of(self.player), game.layout)

    def problem(self, position: MixedPosition) -> MixedProblem:
        """Pose the best response."""
        mean = position.mean
        seen = Position(mean.x.copy(), mean.totals)
        seen.move(self.player, self._span, position.lotteries[self._index].likeliest)
        self._evaluator.forget()
        return self._posed(position, self._evaluator.gradient(seen))

    def gradient_error(self, position: MixedPosition) -> Vector:
        """Bound the rounding in the gradient of `problem`, that of the rivals' means included."""
        mean_error = sum_error(max(map(len, position.lotteries))) + 4 * UNIT_ROUNDOFF
        return self._evaluator.gradient_error(position.sizes) * (1 + mean_error / sum_error(0))

    def exact_problem(self, position: MixedPosition) -> tuple[MixedProblem, Vector]:
        """Pose it with a gradient that is right but for its last digit, and return its error."""
        game, x = position.game, position.mean.x.copy()
        x[self._span] = position.lotteries[self._index].likeliest
        gradient, error = self._evaluator.exact_gradient(Position.at(x, game.players, game.layout))
        self._evaluator.forget()
        correction = self.player.sign * self._evaluator.pull(position.mean_rest)
        corrected = gradient + correction
        error = error + np.abs((corrected - gradient) - correction)
        error += sum_error(game.layout.size) * self.gradient_error(position)  # of the correction
        return self._posed(position, corrected), error

    def objective(self, position: MixedPosition) -> float:
        """Return the expected objective, in the player's own sense."""
        player, lotteries = self.player, position.lotteries
        lottery = lotteries[self._index]
        self._evaluator.forget()
        slope = player.linear + self._evaluator.pull(position.mean)
        value = player.constant + lottery.mean @ slope
        if not curvature_of(player).is_zero:
            value += player.sign * _expected_form(lottery, curvature_of(player).matrix)
        if spillover := terms_of(player).spillover:
            layout = position.game.layout
            value += spillover(layout.split(position.mean.x))
            for (first, second), block in spillover.quadratic.items():
                if first == second:
                    rival = lotteries[layout.index[first]]
                    value += _expected_form(rival, block) - rival.mean @ (block @ rival.mean)
        probabilities = [one.probabilities for one in lotteries]
        with np.errstate(all="ignore"):
            for table in self.terms.tables([one.strategies for one in lotteries]):
                value += averaged(table, probabilities)
        return float(value)

    def _posed(self, position: MixedPosition, gradient: Vector) -> MixedProblem:
        player, lottery = self.player, position.lotteries[self._index]
        problem = ResponseProblem(
            player=player.name,
            space=player.space,
            rows=player.constraints,
            curvature=curvature_of(player),
            current=lottery.likeliest.copy(),
            gradient=gradient,
        )
        if form_of(player) <= Form.QUADRATIC_RESPONSE:
            return MixedProblem(problem, lottery)
        if form_of(player) is Form.ORACLE:
            return self._with_functions(problem, position)
        summands = [
            _weighted(int(player.sign) * chance, part.restricted(player.name, profile))
            for players, part in self.terms.parts.items()
            if self._index in players
            for chance, profile in self._rivals_profiles(position, players)
        ]
        pure = self._pure.problem(position.likeliest).nonlinear
        assert pure is not None
        nonlinear = attrs.evolve(pure, cost=total(summands))
        return MixedProblem(attrs.evolve(problem, nonlinear=nonlinear), lottery)

    def _with_functions(self, problem: ResponseProblem, position: MixedPosition) -> MixedProblem:
        """Average what the player's own `pose` adds at each of the rivals' pure profiles."""
        player, size, everyone = self.player, self.player.size, range(len(position.lotteries))
        oracle = terms_of(player).oracle
        assert oracle is not None
        bare, slopes, summands = attrs.evolve(problem, gradient=np.zeros(size)), [], []
        for chance, profile in self._rivals_profiles(position, everyone):
            posed = oracle.pose(bare, {**profile, player.name: problem.current})
            same_set = posed.space is bare.space and posed.rows is bare.rows
            if posed.oracle or not same_set or posed.curvature is not bare.curvature:
                raise unmixable(player.name)
            slopes.append(float(chance) * posed.gradient)
            if posed.nonlinear is not None:
                cost, rows = posed.nonlinear.expressions(size)
                if rows:  # which may depend on the rivals
                    raise unmixable(player.name)
                summands.append(_weighted(chance, cost))
        terms = np.array([problem.gradient, *slopes])
        gradient = np.array([math.fsum(column) for column in terms.T.tolist()])
        noise = MIXED_SLOPE_ERROR * np.abs(terms).sum(axis=0)
        nonlinear = Nonlinear.of(total(summands), []) if summands else None
        averaged_problem = attrs.evolve(problem, gradient=gradient, nonlinear=nonlinear)
        return MixedProblem(averaged_problem, position.lotteries[self._index], noise)

    def _rivals_profiles(
        self, position: MixedPosition, players: Sequence[int]
    ) -> Iterator[tuple[Fraction, Profile]]:
        for weighted in position.profiles([j for j in players if j != self._index]):
            check_deadline()
            yield weighted


def _weighted(chance: Fraction, term: Expression) -> Expression:
    """Multiply by a number that remembers its rounding, since summands may cancel anywhere."""
    rounded = float(chance)
    if not (lost := float(chance - Fraction(rounded))):
        return rounded * term
    return (
        Expression("sum", (Expression.of(rounded), Expression.of(lost))).restricted("", {}) * term
    )


def unmixable(name: str) -> InputError:
    """Explain why a player whose functions answer or constrain it cannot meet a mixture."""
    return GameError(
        f"Player {name!r} is given by Python functions that respond to pure profiles only, so "
        "its regret against a mixture has no bound. Write its objective as matrices or formulas."
    )


def _expected_form(lottery: Lottery, matrix: Vector) -> float:
    strategies = lottery.strategies
    return float(lottery.probabilities @ ((strategies @ matrix) * strategies).sum(axis=1))
