"""Mixed strategies: as users see them, and as arrays."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias, TypedDict

import attrs
import numpy as np

from minep_core.model.player import Player, formula_rows_of
from minep_core.numerics.arrays import Vector, dense
from minep_core.numerics.tolerances import UNIT_ROUNDOFF

_LARGEST_DENOMINATOR = 10**6
_MOST_SHOWN = 8


class Share(TypedDict):
    """A pure strategy, and how often it is played."""

    probability: float
    strategy: list[float]


#: What each player plays, by name. Players draw independently of each other.
Mixture: TypeAlias = dict[str, list[Share]]


@attrs.frozen(eq=False, slots=False)
class Lottery:
    """One player's mixed strategy. It means the `exact` probabilities."""

    probabilities: Vector  #: positive, and adding up to 1 but for rounding
    strategies: Vector  #: a row for each
    _weights: Sequence[Fraction] = ()  #: what the probabilities were rounded from, if that is known

    @classmethod
    def of(cls, weights: Vector, strategies: Vector) -> "Lottery":
        """Keep the strategies of positive weight, and scale the weights to probabilities."""
        if len(weights) == 1:
            return cls(np.ones(1), strategies)
        kept = weights > 0
        total = math.fsum(weights[kept].tolist())
        is_scaled = abs(total - 1) <= 2 * UNIT_ROUNDOFF and kept.sum() > 1
        return cls(weights[kept] / (1.0 if is_scaled else total), strategies[kept])

    @classmethod
    def of_fractions(cls, weights: Sequence[Fraction], strategies: Vector) -> "Lottery":
        """Do the same, and remember what rounding takes from the weights."""
        kept, total = [k for k, weight in enumerate(weights) if weight], sum(weights)
        exact = [weights[k] / total for k in kept]
        return cls(np.array(list(map(float, exact))), strategies[kept], exact)

    def __len__(self) -> int:
        return len(self.probabilities)

    @cached_property
    def exact(self) -> list[Fraction]:
        """The probabilities, adding up to exactly 1."""
        weights = self._weights or list(map(Fraction, self.probabilities.tolist()))
        total = sum(weights)
        return [weight / total for weight in weights]

    @property
    def mean(self) -> Vector:
        """The expected strategy."""
        return self.probabilities @ self.strategies

    @property
    def likeliest(self) -> Vector:
        """The strategy that is played most often."""
        return self.strategies[self.probabilities.argmax()]


def mixture_of(names: Iterable[str], lotteries: Iterable[Lottery]) -> Mixture:
    """Write lotteries out, the likeliest strategies first."""

    def shares(lottery: Lottery) -> list[Share]:
        pairs = zip(lottery.probabilities.tolist(), lottery.strategies.tolist(), strict=True)
        return [{"probability": p, "strategy": s} for p, s in sorted(pairs, key=lambda x: -x[0])]

    return dict(zip(names, map(shares, lotteries), strict=True))


def pure_mixture(profile: Mapping[str, Vector]) -> Mixture:
    """Return the mixture in which everyone plays its strategy for certain."""
    return {name: [{"probability": 1.0, "strategy": s.tolist()}] for name, s in profile.items()}


def lottery_of(shares: Sequence[Share]) -> Lottery:
    """Read back one player's part of a mixture that minep wrote."""
    probabilities = np.array([share["probability"] for share in shares])
    return Lottery(probabilities, np.array([share["strategy"] for share in shares]))


def lotteries_key(lotteries: Iterable[Lottery]) -> bytes:
    """Return bytes that tell mixtures apart. For a pure one they are those of its flat profile."""
    return b"".join(
        one.strategies.tobytes() + (one.probabilities.tobytes() if len(one) > 1 else b"")
        for one in lotteries
    )


def as_fractions(
    probabilities: Iterable[float], within: float = 0.0, largest: int = _LARGEST_DENOMINATOR
) -> list[Fraction] | None:
    """Return the simple fractions that round to these numbers, if they add up to exactly 1."""
    fractions = []
    for probability in probabilities:
        fractions.append(Fraction(probability).limit_denominator(largest))
        if not fractions[-1] or abs(float(fractions[-1]) - probability) > within:
            return None
    return fractions if sum(fractions) == 1 else None


def probability_texts(shares: Sequence[Share], digits: int = 6) -> list[str]:
    """Write one player's probabilities: as fractions if they are exactly such, else rounded."""
    probabilities = [share["probability"] for share in shares]
    return list(map(str, as_fractions(probabilities) or (f"{p:.{digits}g}" for p in probabilities)))


def strategy_text(values: Sequence[float], names: Sequence[str] | None) -> str:
    """Name the variables that are set, if that says it all, or else list the first values."""
    if names and len(values) > 1 and set(values) == {0, 1}:
        cells = [name for name, value in zip(names, values, strict=True) if value]
    else:
        cells = [f"{value:.4g}" for value in values]
    return ", ".join(cells[:_MOST_SHOWN] + ["..."] * (len(cells) > _MOST_SHOWN))


def is_choice(player: Player) -> bool:
    """Tell whether the player sets exactly one variable to 1, as in a table of payoffs."""
    rows, space = player.constraints, player.space
    if len(rows) != 1 or formula_rows_of(player) or not rows.lower[0] == rows.upper[0] == 1:
        return False
    is_box = space.integer & (space.lower == 0) & (space.upper >= 1)
    return np.count_nonzero(is_box & (dense(rows.matrix)[0] == 1)) == len(is_box)
