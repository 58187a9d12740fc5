"""A game among a few pure strategies of each player, in a form that is quick to solve."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import attrs
import numpy as np

from minep_core.deadline import check_deadline
from minep_core.model.game import Game
from minep_core.model.mixture import Lottery, as_fractions
from minep_core.model.objective.tables import Table, TermTables, averaged
from minep_core.model.player import curvature_of, terms_of
from minep_core.numerics.arrays import Indices, Vector

#: Of a player's largest difference in cost: a smaller regret is lost in rounding.
NOISE = 2e-15
_NEGLIGIBLE = 1e-14  # probability
_SNAP, _SNAP_DENOMINATOR = 4e-15, 10**5
_UNDEFINED = 1e3  # times the size of the finite costs


@attrs.frozen(eq=False, slots=False)
class FiniteGame:
    """At the probabilities x, the strategies cost `linear + x @ effects`, and what `tables` add.

    Costs are measured from each player's first strategy, in `units` of that player's own.
    """

    spans: Sequence[slice]
    linear: Vector
    effects: Vector
    tables: Sequence[Table]  #: each joins three or more players, and is a cost of the first
    units: Vector

    @classmethod
    def of(
        cls,
        spans: Sequence[slice],
        linear: Vector,
        effects: Vector,
        tables: Sequence[Table] = (),
    ) -> "FiniteGame":
        """Shift and scale costs in place. Units are powers of two, so scaling loses no digit."""
        units = np.ones(len(spans))
        for index, span in enumerate(spans):
            check_deadline()
            parts = [linear[span], effects[:, span]]
            parts += [values.T for players, values in tables if players[0] == index]
            for part in parts:
                part -= part[..., :1].copy()
            size = max(max(part.max(), -part.min()) for part in parts)
            units[index] = 2.0 ** max(math.frexp(size)[1], -1000)
            for part in parts:
                part *= 1 / units[index]
        return cls(spans, linear, effects, tables, units)

    @cached_property
    def starts(self) -> Indices:
        """Each player's first strategy."""
        return np.array([span.start for span in self.spans])

    @cached_property
    def owners(self) -> Indices:
        """Each strategy's player."""
        return np.repeat(np.arange(len(self.spans)), [s.stop - s.start for s in self.spans])

    def costs(self, x: Vector) -> Vector:
        """Return each strategy's expected cost."""
        used = np.flatnonzero(x)
        costs = self.linear + x[used] @ self.effects[used]
        for table in self.tables:
            check_deadline()
            costs[self.spans[table[0][0]]] += averaged(table, [x[s] for s in self.spans], kept=1)
        return costs

    def slopes(self, x: Vector) -> tuple[Vector, Vector]:
        """Return the costs, and a row of derivatives for each."""
        costs, slopes = self.linear + x @ self.effects, self.effects.T.copy()
        for (index, *rivals), values in self.tables:
            check_deadline()
            own, earlier = self.spans[index], [np.ones(1)]  # joint probabilities of the first few
            for rival in rivals[:-1]:
                earlier.append(np.multiply.outer(earlier[-1], x[self.spans[rival]]).ravel())
            for rival, chances in zip(rivals[::-1], earlier[::-1], strict=True):
                values = values.reshape(len(values), len(chances), -1)
                slopes[own, self.spans[rival]] += chances @ values
                values = values @ x[self.spans[rival]]
            costs[own] += values[:, 0]
        return costs, slopes

    def miss(self, x: Vector, allowed: Vector) -> float:
        """Return the largest regret, as a multiple of what is allowed or can be resolved."""
        costs = self.costs(x)
        regrets = np.add.reduceat(x * costs, self.starts) - np.minimum.reduceat(costs, self.starts)
        return float(
            np.nan_to_num((regrets / np.maximum(allowed / self.units, NOISE)).max(), nan=np.inf)
        )

    def distributions(self, x: Vector) -> Vector:
        """Clear what is negative or mere noise, and scale each player's part to add up to 1."""
        x = np.where(x > _NEGLIGIBLE, x, 0.0)
        with np.errstate(all="ignore"):
            return x / np.add.reduceat(x, self.starts)[self.owners]


def spans_of(sizes: Sequence[int]) -> list[slice]:
    """Lay players with so many strategies side by side."""
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]).tolist())]


def lottery_over(weights: Vector, strategies: Vector) -> Lottery:
    """Return a lottery, with simple fractions where the weights miss them only by rounding."""
    lottery = Lottery.of(weights, strategies)
    if len(lottery) > 1:
        fractions = as_fractions(lottery.probabilities.tolist(), _SNAP, _SNAP_DENOMINATOR)
        if fractions:
            return Lottery(np.array(list(map(float, fractions))), lottery.strategies)
    return lottery


def sampled_game(
    game: Game, terms: Sequence[TermTables], strategies: Sequence[Vector]
) -> FiniteGame:
    """Restrict a game to these strategies, of which each player has a row for each."""
    spans = spans_of([len(rows) for rows in strategies])
    linear, effects = _matrix_costs(game, strategies, spans)
    tables = []
    for index, (player, span) in enumerate(zip(game.players, spans, strict=True)):
        for players, values in terms[index].tables(strategies, index):
            costs = _finite(player.sign * values, linear[span], effects[:, span])
            if len(players) == 1:
                linear[span] += costs
            elif len(players) == 2:
                effects[spans[sum(players) - index], span] += (
                    costs if players[0] < index else costs.T
                )
            else:
                own_first = np.ascontiguousarray(np.moveaxis(costs, players.index(index), 0))
                tables.append(((index, *(j for j in players if j != index)), own_first))
    return FiniteGame.of(spans, linear, effects, tables)


def _matrix_costs(
    game: Game, strategies: Sequence[Vector], spans: Sequence[slice]
) -> tuple[Vector, Vector]:
    layout, count = game.layout, spans[-1].stop
    linear, exposure = np.empty(count), np.zeros((layout.size, count))
    for player, own, span in zip(game.players, strategies, spans, strict=True):
        check_deadline()
        signed, blocks = player.sign * own, terms_of(player).quadratic.rivals
        linear[span] = signed @ player.linear
        if not curvature_of(player).is_zero:
            linear[span] += ((own @ curvature_of(player).matrix) * own).sum(axis=1)
        if blocks.dense_names:
            exposure[layout.columns(blocks.dense_names), span] = blocks.dense_transposed @ signed.T
        if blocks.sparse is not None:
            exposure[layout.columns(blocks.sparse_names), span] = blocks.sparse.T @ signed.T
    pairs = zip(strategies, layout.slices, strict=True)
    effects = np.vstack([own @ exposure[variables] for own, variables in pairs])
    markets = [
        (p, s, t) for p, s, t in zip(game.players, strategies, spans, strict=True) if p.totals
    ]
    if markets:
        rows = np.concatenate([np.arange(span.start, span.stop) for _, _, span in markets])
        supply = np.vstack([own @ p.totals.contribution.T for p, own, _ in markets if p.totals])
        harm = np.vstack([p.sign * own @ p.totals.effect for p, own, _ in markets if p.totals])
        effects[np.ix_(rows, rows)] += supply @ harm.T
        for span in spans:
            effects[span, span] = 0.0  # which the curvature holds
    return linear, effects


def _finite(costs: Vector, *others: Vector) -> Vector:
    """Make strategies very costly wherever they are not open to the player."""
    if (is_finite := np.isfinite(costs)).all():
        return costs
    size = sum(np.abs(part).max(initial=1.0) for part in (costs[is_finite], *others))
    return np.where(is_finite, costs, _UNDEFINED * size)
