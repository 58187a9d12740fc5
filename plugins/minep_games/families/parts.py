"""What the families are built from."""

from typing import Any

import numpy as np

from minep_core import InputError, Player, Totals
from minep_core.plugin import Matrix, Vector, check_count, dense

_MOST_NUMBERS = 2 * 10**7
_DENSE_UP_TO = 128 * 128


def seeded(seed: int) -> np.random.Generator:
    """Return the generator from which a family draws all of its data."""
    return np.random.default_rng(check_count("seed", seed, least=0))


def check_size(numbers: int, parameters: str) -> None:
    """Refuse a game that would fill the memory before any solver saw it."""
    if numbers > _MOST_NUMBERS:
        raise InputError(f"This game is too large to build. Lower {parameters}.")


def whole(generator: np.random.Generator, low: int, high: int, shape: Any) -> Vector:
    """Draw whole numbers from `low` to `high`, both included."""
    return generator.integers(low, high + 1, shape).astype(np.float64)


def stored(matrix: Matrix) -> Matrix:
    """Return a sparse matrix in the form that is faster at its size."""
    return dense(matrix) if matrix.shape[0] * matrix.shape[1] <= _DENSE_UP_TO else matrix.tocsr()


def diagonal(values: Vector) -> Matrix:
    """Return a diagonal matrix."""
    from scipy.sparse import diags_array

    return stored(diags_array(values))


def market(supply: Matrix, slopes: Vector) -> Totals:
    """Couple a seller to markets whose prices fall by `slopes` for each unit of anyone's supply."""
    return Totals(contribution=stored(supply), effect=stored(supply.T * -slopes))


def crowded_player(name: str, weight: float, base: Vector, slopes: Vector, **rest: Any) -> Player:
    """Return a player of binary variables x, with the cost `weight * x @ (base + slopes * load)`.

    The load adds up everyone's `weight * x`. The player's own part of it moves to the linear term,
    since x * x = x, so that its response has a linear cost.
    """
    effect = weight * slopes
    return Player(
        name,
        weight * base + effect * weight,
        quadratic={name: diagonal(-effect * weight)},
        totals=Totals(contribution=diagonal(np.full(len(base), weight)), effect=diagonal(effect)),
        integer=True,
        **rest,
    )
