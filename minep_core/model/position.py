"""A profile in play, with the market totals that follow from it."""

from collections.abc import Sequence

import attrs
import numpy as np

from minep_core.model.copies import Copies
from minep_core.model.layout import Layout
from minep_core.model.player import Player
from minep_core.numerics.arrays import Vector
from minep_core.numerics.exact import exact_sum


@attrs.define(eq=False)
class Position:
    """All that a player needs to know of the others: the flat profile `x` and its `totals`.

    As built by `at`, `totals + totals_rest` is exact. Moves update `totals` in floating point.
    """

    x: Vector
    totals: Vector = attrs.field(factory=lambda: np.zeros(0))
    totals_rest: Vector = attrs.field(factory=lambda: np.zeros(0))
    _copies: Copies | None = attrs.field(default=None, kw_only=True)
    _bytes: bytes | None = attrs.field(default=None, init=False, repr=False)

    @classmethod
    def at(cls, x: Vector, players: Sequence[Player], layout: Layout) -> "Position":
        """Copy a profile and add up its totals."""
        terms = [
            (player.totals.contribution, x[span])
            for player, span in zip(players, layout.slices, strict=True)
            if player.totals is not None
        ]
        if not terms:
            return cls(x.copy(), copies=layout.copies)
        return cls(
            x.copy(), *exact_sum(terms, np.zeros(terms[0][0].shape[0])), copies=layout.copies
        )

    def key(self) -> bytes:
        """Return the bytes of `x`. Until the next move they are one object, quick to compare."""
        self._bytes = self._bytes or self.x.tobytes()
        return self._bytes

    def move(self, player: Player, span: slice, strategy: Vector) -> None:
        """Change one player's strategy. The shared variables that it chose change for everyone."""
        if player.totals is not None:
            self.totals = self.totals + player.totals.contribution @ (strategy - self.x[span])
        self.x[span], self._bytes = strategy, None
        if self._copies is not None:
            self._copies.align(self.x, span)
