"""An optional ability of a solver: whole rounds of improving moves, without proofs."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import attrs
import numpy as np

from minep_core.model.arrays import Indices, Matrix, Vector, nonzeros
from minep_core.model.curvature import Curvature
from minep_core.model.game import Game
from minep_core.model.player import Player


@attrs.frozen(eq=False)
class Sweep:
    """The flat profile after one round, and what each player gained in it."""

    x: Vector
    gains: Vector
    settled: bool = attrs.field(default=False, kw_only=True)  #: worth trying the certificate


class Sweeper(ABC):
    """A solver that can descend a potential on its own, which `auto` lets it do first.

    It is asked only about quadratic games with a potential and no rows, whose players
    are coupled by dense blocks or through totals.
    Nothing that it reports is trusted: the certificate still decides.
    """

    @abstractmethod
    def sweeps(self, game: Game, x: Vector, gap: float) -> Iterator[Sweep]:
        """Yield rounds from `x` while anyone gains more than `gap`, or none if it cannot help."""


def dense_coupling(game: Game, player: Player) -> tuple[Indices, Vector, Curvature]:
    """Return `columns`, `coupling` and Q, for a player with dense blocks.

    The gradient of its cost is `sign * (linear + x[columns] @ coupling) + 2 * Q @ own`.
    """
    blocks = player._blocks
    return game.layout.columns(blocks.dense_names), blocks.dense_transposed, player._curvature


def market_coupling(game: Game) -> tuple[Vector, Vector, Matrix, Matrix]:
    """Return `linear`, the diagonals of all Q, and CSR matrices `slopes` and `contributions`.

    The totals are `s = x @ contributions`, and the players' gradients `linear + slopes @ [x, s]`.
    """
    from scipy.sparse import csr_array

    layout, slopes, contributions = game.layout, [], []
    for player, span in zip(game.players, layout.slices, strict=True):
        blocks = [(layout.slices[layout.index[n]].start, b) for n, b in player.quadratic.items()]
        if player._own is not None:
            blocks.append((span.start, player._own.T))
        if totals := player.totals:
            through_own_total = (totals.effect @ totals.contribution).T
            blocks += [(layout.size, totals.effect), (span.start, through_own_total)]
            rows, columns, values = nonzeros(totals.contribution.T)
            contributions.append((rows + span.start, columns, values))
        for start, block in blocks:
            rows, columns, values = nonzeros(block)
            slopes.append((rows + span.start, columns + start, player.sign * values))

    def assemble(parts: list, width: int) -> Matrix:
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return csr_array((values, (rows, columns)), shape=(layout.size, width))

    count = next(p.totals.effect.shape[1] for p in game.players if p.totals)
    return (
        np.concatenate([player.sign * player.linear for player in game.players]),
        np.concatenate([player._curvature.diagonal for player in game.players]),
        assemble(slopes, layout.size + count),
        assemble(contributions, count),
    )
