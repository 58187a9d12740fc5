"""An equilibrium of a finite game with pairwise costs, by a plugin's complementary pivoting.

Ties are broken by a tiny random change to the costs. The support found is solved without it.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import count
from typing import TypeAlias

import numpy as np

from minep_core.contracts.abilities.pivoting import PivotingSolver
from minep_core.contracts.clock import Clock
from minep_core.engine.run import Run
from minep_core.methods.mixed.finite_game import FiniteGame
from minep_core.numerics.arrays import Mask, Vector

#: Where a path starts, as `PivotingSolver.pivot` takes it, and how many pivots it may have.
Attempt: TypeAlias = tuple[tuple[Mask, Vector] | None, int]

_JITTER_SHARE = 0.02  # of the regret allowed
_LEAST_JITTER, _MOST_JITTER = 1e-13, 1e-9
_PIVOTS_PER_STRATEGY = 30
_PIVOT_GROWTH = 1.2
_FIRST_NOISE_SHARE = 0.005  # share of a belief that is drawn at random
_FIRST_CAP = 8  # pivots on each Lemke-Howson path
_MOST_INEXACT = 8  # equilibria that fail once ties are restored


def pivoting_solver(run: Run) -> PivotingSolver | None:
    """Return an installed solver that pivots, whichever one computes the responses."""
    for solver in run.choice.installed:
        if isinstance(solver, PivotingSolver) and not solver.unavailable():
            with run.clock.paused():
                solver.prepare_pivoting()
            return solver
    return None


def solve_pairwise(
    game: FiniteGame,
    solver: PivotingSolver,
    attempts: Iterable[Attempt],
    *,
    jitter: Vector,
    allowed: Vector,
    clock: Clock,
) -> tuple[Vector, Mask]:
    """Return probabilities and their support. `jitter` has a number in (0, 1) for each strategy."""
    size = np.clip(_JITTER_SHARE * allowed / game.units, _LEAST_JITTER, _MOST_JITTER)[game.owners]
    inexact: list[tuple[float, Vector, Mask]] = []
    for start, most_pivots in attempts:
        clock.check()
        support = solver.pivot(
            *(game.linear + size * jitter, game.effects, game.owners),
            start=start,
            most_pivots=most_pivots,
            time_limit=clock.remaining,
        )
        if support is None:
            continue
        x = _on_support(game, support)
        if (miss := game.miss(x, allowed)) <= 1:
            return x, support
        if miss < math.inf:
            inexact.append((miss, x, support))
            if len(inexact) == _MOST_INEXACT:
                break
        size, jitter = np.maximum(size / 10, _LEAST_JITTER / 100), np.roll(jitter, 1)
    return min(inexact, key=lambda found: found[0])[1:]


def continued(support: Mask, is_new: Mask) -> Attempt:
    """Go on from the last equilibrium, with a handicap on the strategies added since."""
    return (support, is_new.astype(np.float64)), _PIVOTS_PER_STRATEGY * len(support)


def traced(game: FiniteGame, prior: Vector, generator: np.random.Generator) -> Iterator[Attempt]:
    """Trace linearly from best responses to a belief near `prior`, ever further and longer."""
    size = len(prior)
    for number in count():
        noise = game.distributions(generator.exponential(size=size) ** 3 + 1e-6)
        share = min(_FIRST_NOISE_SHARE * 1.5 ** min(number, 20), 0.5)
        costs = game.costs((1 - share) * prior + share * noise) + 1e-4 * generator.random(size)
        handicap = costs - np.minimum.reduceat(costs, game.starts)[game.owners]
        yield (handicap == 0, handicap), int(_PIVOTS_PER_STRATEGY * size * _PIVOT_GROWTH**number)


def lemke_howson(game: FiniteGame, generator: np.random.Generator) -> Iterator[Attempt]:
    """Try every path of a two-player game for a few pivots, since some are usually very short."""
    others = traced(game, game.distributions(np.ones(len(game.linear))), generator)
    for number in count():
        yield None, _FIRST_CAP * 2**number
        if number >= 3:
            yield next(others)


def _on_support(game: FiniteGame, support: Mask) -> Vector:
    """Make each player indifferent among its strategies in the support."""
    members, players = np.flatnonzero(support), len(game.spans)
    size, slots = len(members), np.arange(len(members))
    equations = np.zeros((size + players, size + players))
    equations[:size, :size] = game.effects[members][:, members].T
    sums = size + game.owners[members]
    equations[slots, sums], equations[sums, slots] = -1.0, 1.0
    sides, x = np.concatenate([-game.linear[members], np.ones(players)]), np.zeros(len(support))
    try:
        x[members] = np.linalg.solve(equations, sides)[:size]
    except np.linalg.LinAlgError:
        x[members] = np.linalg.lstsq(equations, sides)[0][:size]
    return game.distributions(x)
