"""An equilibrium of any finite game: follow logit responses as they sharpen, then use Newton.

On the path, each probability is in proportion to `prior * exp(-sharpness * cost)`. A random prior
makes the path a smooth curve even in a game full of ties.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from minep_core.contracts.clock import Clock
from minep_core.deadline import check_deadline
from minep_core.methods.mixed.finite_game import FiniteGame
from minep_core.numerics.arrays import Vector

_PATHS = 6
_MOST_STEPS, _CORRECTIONS, _NEWTON_STEPS = 2000, 4, 25
_FIRST_SHARPNESS, _LAST_SHARPNESS = 8.0, 1e15
_ON_PATH = 1e-5
_LEAST_COSINE = 0.9  # between the tangents at the two ends of a step
_SMALLEST_STEP = 1e-9
_SETTLED = 1e-15


def solve_logit(
    game: FiniteGame, guess: Vector, allowed: Vector, generator: np.random.Generator, clock: Clock
) -> Vector:
    """Return probabilities within `allowed` regret, or else the nearest that were met."""
    best, least = guess, np.inf
    with np.errstate(all="ignore"):
        for start in _starts(game, guess, generator, clock):
            for x in (_newton(game, start), start):
                if (miss := game.miss(x, allowed)) <= 1:
                    return x
                if miss < least:
                    best, least = x, miss
    return best


def _starts(
    game: FiniteGame, guess: Vector, generator: np.random.Generator, clock: Clock
) -> Iterator[Vector]:
    yield guess
    for number in range(_PATHS):
        prior = game.distributions(generator.uniform(0.2, 1, len(guess)) + guess * (not number))
        with suppress(np.linalg.LinAlgError):
            yield from _path(game, np.log(prior), clock)


def _path(game: FiniteGame, log_prior: Vector, clock: Clock) -> Iterator[Vector]:
    """Yield the probabilities each time that the sharpness has grown threefold.

    A point holds the logarithms of the probabilities, and last the sharpness.
    """
    point, step, due = np.append(log_prior, 0.0), 0.5, _FIRST_SHARPNESS
    tangent = _corrected(game, log_prior, point, np.eye(len(point))[-1])[1]
    for _ in range(_MOST_STEPS):
        clock.check()
        reached, turned, effort = _corrected(game, log_prior, point + step * tangent, tangent)
        if effort > _CORRECTIONS or not turned @ tangent > _LEAST_COSINE or reached[-1] < 0:
            if (step := step / 3) < _SMALLEST_STEP * (1 + point[-1]):
                return
            continue
        point, tangent, step = reached, turned, step * (2.0 if effort < _CORRECTIONS else 1.0)
        if point[-1] > due:
            yield game.distributions(np.exp(point[:-1]))
            if (due := 3 * point[-1]) > _LAST_SHARPNESS:
                return


def _corrected(
    game: FiniteGame, log_prior: Vector, point: Vector, tangent: Vector
) -> tuple[Vector, Vector, int]:
    """Return to the path at right angles to `tangent`. Add the new tangent and the steps taken."""
    size, owners = len(log_prior), game.owners
    peers, sides = owners[:, None] == owners, np.zeros((size + 1, 2))
    sides[-1, 1] = 1.0
    for effort in range(1, _CORRECTIONS + 1):
        x, sharpness = np.exp(np.minimum(point[:-1], 1.0)), point[-1]
        costs, slopes = game.slopes(x)
        scores = log_prior - sharpness * costs
        scores -= np.maximum.reduceat(scores, game.starts)[owners]
        scores -= np.log(np.add.reduceat(np.exp(scores), game.starts))[owners]
        centring = np.eye(size) - peers * np.exp(scores)
        by_logs = np.eye(size) + sharpness * centring @ (slopes * x)
        sides[:-1, 0] = scores - point[:-1]
        jacobian = np.vstack([np.column_stack([by_logs, centring @ costs]), tangent])
        correction, turned = np.linalg.solve(jacobian, sides).T
        point = point + correction
        if (np.abs(correction) <= _ON_PATH * (1 + np.abs(point))).all():
            return point, turned / np.linalg.norm(turned), effort
    return point, tangent, _CORRECTIONS + 1


def _newton(game: FiniteGame, x: Vector) -> Vector:
    """Solve min(probability, slack) = 0. Least squares copes with equilibria that form a set."""
    size, players = len(x), len(game.spans)
    belongs = game.owners[:, None] == np.arange(players)
    values, last = np.minimum.reduceat(game.costs(x), game.starts), np.inf
    for number in range(_NEWTON_STEPS):
        costs, slopes = game.slopes(x)
        check_deadline()
        slacks = costs - values[game.owners]
        residual = np.concatenate([np.minimum(x, slacks), x @ belongs - 1])
        error = np.abs(residual).max()
        if error < _SETTLED or not error < (np.inf if number < 4 else 0.9 * last):
            break
        jacobian = np.eye(size + players)
        jacobian[:size][slacks < x] = np.hstack([slopes, -1.0 * belongs])[slacks < x]
        jacobian[size:] = np.hstack([belongs.T, np.zeros((players, players))])
        change = np.linalg.lstsq(jacobian, -residual, rcond=1e-12)[0]
        x, values, last = x + change[:size], values + change[size:], error
    return game.distributions(x)
