"""A random walk over feasible profiles, in which one player moves at a time."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from minep_core.contracts.clock import Clock
from minep_core.engine.dispatch.choice import SolverChoice
from minep_core.engine.feasible.points import feasible_point
from minep_core.engine.installed import installed
from minep_core.engine.start import first_guess, given_start, violation
from minep_core.model.game import Game, can_displace
from minep_core.model.layout import Profile
from minep_core.model.player import Player
from minep_core.model.position import Position
from minep_core.model.space import Space
from minep_core.numerics.arrays import Vector
from minep_core.response.builder import ResponseBuilder
from minep_core.response.problem import ResponseProblem

_STEPS = 200
_MOST_SOLVES = 24  # beside those for a start, and one for each player
_WIDTH = 10.0  # stands in for a missing bound


@attrs.frozen(eq=False)
class Move:
    """One player's change of strategy between two feasible profiles."""

    player: Player
    before: Profile
    after: Profile
    cost_change: float


def sample_moves(
    game: Game,
    seed: int,
    choice: SolverChoice | None = None,
    clock: Clock | None = None,
    start: Profile | None = None,
) -> Iterator[Move]:
    """Yield random moves, leaving out those at which the mover's cost is undefined.

    Where a guess misses a player's constraints, as it does any equality, a solver supplies a
    strategy that is extreme in a random direction. Those are kept, and tried again and blended.
    """
    walk = _Walk(
        game, seed, choice or SolverChoice.of("auto", {}, installed()), clock or Clock(), start
    )
    for step in range(max(_STEPS, 2 * len(game.players))):
        walk.clock.check()
        index = step % len(game.players)
        problem, before = walk.problem(index), game.layout.split(walk.position.x)
        if (strategy := walk.other_strategy(problem)) is None:
            continue
        walk.move(index, strategy)
        if can_displace(game) and violation(game, walk.position.x):
            walk.move(index, problem.current)
        elif math.isfinite(change := problem.cost_change(strategy)):
            yield Move(game.players[index], before, game.layout.split(walk.position.x), change)


class _Walk:
    def __init__(
        self, game: Game, seed: int, choice: SolverChoice, clock: Clock, start: Profile | None
    ) -> None:
        self.clock, self._choice = clock, choice
        self._generator = np.random.default_rng(seed)
        self._builders = [
            ResponseBuilder(player, game.layout, game.shared) for player in game.players
        ]
        self._extremes: dict[str, list[Vector]] = {name: [] for name in game.layout.names}
        self._solves_each = 1 + _MOST_SOLVES // len(game.players)
        x = (
            first_guess(game, choice, clock)
            if start is None
            else given_start(game, start, True, choice, clock)
        )
        self.position = Position.at(x, game.players, game.layout)
        for index, player in enumerate(game.players):
            problem = self.problem(index)
            if problem.violation(problem.current):
                self.move(index, self._solved(problem, np.zeros(player.size), feasible=False))

    def problem(self, index: int) -> ResponseProblem:
        return self._builders[index].problem(self.position)

    def move(self, index: int, strategy: Vector) -> None:
        view = self._builders[index]
        self.position.move(view.player, view.span, strategy)

    def other_strategy(self, problem: ResponseProblem) -> Vector | None:
        for guess in map(problem.space.nearest, self._guesses(problem)):
            if (guess != problem.current).any() and not problem.violation(guess):
                return guess
        return None

    def _guesses(self, problem: ResponseProblem) -> Iterator[Vector]:
        generator, current = self._generator, problem.current
        drawn = self._draw(problem.space)
        if generator.random() < 0.5:  # a change in one variable shows faults that others would mask
            yield np.where(np.arange(len(drawn)) == generator.integers(len(drawn)), drawn, current)
        yield drawn
        if not problem.violation(problem.space.nearest(drawn)):
            return
        extremes = self._extremes[problem.player]
        if len(extremes) < self._solves_each:
            extremes.append(self._solved(problem, generator.normal(size=len(drawn)), feasible=True))
        target = extremes[generator.integers(len(extremes))]
        yield current + generator.random() * (target - current)
        yield target

    def _draw(self, space: Space) -> Vector:
        low, high = _window(space, space.nearest(np.zeros(space.size)))
        return self._generator.uniform(low - 0.5 * space.integer, high + 0.5 * space.integer)

    def _solved(self, problem: ResponseProblem, direction: Vector, *, feasible: bool) -> Vector:
        if problem.oracle is not None:  # its constraints are all in the rows
            problem = attrs.evolve(problem, oracle=None, nonlinear=None)
        if feasible:  # in a bounded box, the direction acts on every variable
            low, high = _window(problem.space, problem.current)
            box = attrs.evolve(problem.space, lower=low, upper=high)
            problem = attrs.evolve(problem, space=box)
        return feasible_point(problem, direction, feasible, self._choice, self.clock)


def _window(space: Space, centre: Vector) -> tuple[Vector, Vector]:
    return (
        np.where(np.isfinite(space.lower), space.lower, centre - _WIDTH),
        np.where(np.isfinite(space.upper), space.upper, centre + _WIDTH),
    )
