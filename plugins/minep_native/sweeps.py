"""Rounds of improving moves over a whole game, with no proofs and little Python."""

from collections.abc import Iterator

import numpy as np

from minep_core import Game, Player
from minep_core.plugin import Sweep, Vector, dense_coupling, market_coupling
from minep_native.box import Box, StepRow
from minep_native.kernels.sweep import sweep_market, update_gradient
from minep_native.tables import NO_PENALTY
from minep_native.tree import Tree

_MOST_SWEEPS = 500
_MARKET_SWEEPS = 100  # in one round, since a round costs Python time for every player
_MARKET_ROUNDS = 20
_SETTLED_SHARE = 1e-4
_SEARCH_PASSES = 100.0
_LOOSENESS = 1e-2  # a sweep's moves are solved to this share of the last sweep's gain


class _Mover:
    """One player, with its slope as of the rivals' strategies that it last saw."""

    def __init__(self, game: Game, player: Player, own: Vector) -> None:
        self._columns, self._coupling, curvature = dense_coupling(game, player)
        self._memory, self._slope = np.zeros((3, len(self._columns))), player.linear.copy()
        self._sign, self._gradient = player.sign, np.empty(player.size)
        self._tree = Tree(curvature, player.integer)
        self._box, self._row = Box(player.lower, player.upper, own), StepRow(np.zeros(player.size))

    def improve(self, x: Vector, gap: float, passes: float) -> float:
        """Move within `x`, by single variables and then by a short search. Returns the gain."""
        own, tree = self._box.current, self._tree
        update_gradient(
            *(self._coupling, self._columns, x, self._memory, self._slope),
            *(self._sign, tree.matrix, own, self._gradient),
        )
        found = tree.solve(self._gradient, self._box, self._row, NO_PENALTY, gap=gap, passes=passes)
        own[:] = found.point
        return -tree.value


def dense_sweeps(game: Game, start: Vector, gap: float) -> Iterator[Sweep]:
    """Descend until the integers rest, search for joint moves, and repeat until none is left."""
    x, integer = start.copy(), np.concatenate([player.integer for player in game.players])
    movers = [
        _Mover(game, p, x[span]) for p, span in zip(game.players, game.layout.slices, strict=True)
    ]
    gain, searching, searched = np.inf, False, False
    for _ in range(_MOST_SWEEPS):
        before = x.copy()
        tolerance = _LOOSENESS * max(gain if gain < np.inf else gap, gap)
        gains = np.array([m.improve(x, tolerance, _SEARCH_PASSES * searching) for m in movers])
        gain, resting = float(gains.max()), not (x != before)[integer].any()
        searched = resting and (searched or searching)
        settled = searched and gain <= gap
        yield Sweep(x, gains, settled=settled)
        if settled and searching:
            return
        searching = resting and (settled or not searched)  # if asked for more, the proof failed


def market_sweeps(game: Game, start: Vector, gap: float) -> Iterator[Sweep]:
    """Move one variable at a time, in a new random order each sweep.

    In a fixed order, N similar firms that share a total would take about N^2 sweeps to settle.
    """
    linear, curve, slopes, contributions = market_coupling(game)
    lower, upper, integer = (
        np.concatenate([getattr(player, name) for player in game.players])
        for name in ("lower", "upper", "integer")
    )
    facts, size = np.column_stack([lower, upper, linear, curve]), len(start)
    matrices = [
        part
        for matrix in (slopes, contributions)
        for part in (matrix.indptr.astype(np.intp), matrix.indices.astype(np.intp), matrix.data)
    ]
    generator, x = np.random.default_rng(0), start
    for _ in range(_MARKET_ROUNDS):
        state, gains = np.concatenate([x, x @ contributions]), np.zeros(size)
        for _ in range(_MARKET_SWEEPS):
            order = generator.permutation(size)
            gained = sweep_market(order, facts, integer, *matrices, NO_PENALTY[0], state, gains)
            if settled := gained <= _SETTLED_SHARE * gap:
                break
        x, starts = state[:size], [span.start for span in game.layout.slices]
        yield Sweep(x, np.add.reduceat(gains, starts), settled=settled)
        if settled:
            return
