"""An optional ability of a solver: moves without the core posing each problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TypeAlias

import attrs
import numpy as np

from minep_core.model.game import Game
from minep_core.model.layout import Layout
from minep_core.model.player import Player, curvature_of, terms_of
from minep_core.numerics.arrays import Indices, Matrix, Vector, assemble, nonzeros
from minep_core.numerics.curvature import Curvature
from minep_core.response.penalty import ICRF


@attrs.frozen(eq=False)
class Sweep:
    """The flat profile after one round, and what each player gained in it."""

    x: Vector
    gains: Vector
    settled: bool = attrs.field(default=False, kw_only=True)  #: worth trying the certificate


@attrs.frozen(eq=False)
class DenseCoupling:
    """A player whose gradient is `sign * (linear + x[columns] @ matrix) + 2 * Q @ x[span]`."""

    player: Player
    span: slice
    columns: Indices
    matrix: Vector
    curvature: Curvature

    @classmethod
    def of(cls, player: Player, layout: Layout) -> "DenseCoupling":
        """Describe a player who has only dense blocks."""
        blocks, span = terms_of(player).quadratic.rivals, layout.slices[layout.index[player.name]]
        columns = layout.columns(blocks.dense_names)
        return cls(player, span, columns, blocks.dense_transposed, curvature_of(player))


#: Given the flat profile, tau and a gap: a proximal response, its value and a bound, or None.
#: Tau may be zero. A solver whose point is exactly in the box may add tau times its penalty.
IncrementalResponder: TypeAlias = Callable[
    [Vector, float, float], tuple[Vector, float, float, *tuple[float, ...]] | None
]


class IncrementalSolver(ABC):
    """A solver that keeps gradients up to date itself, and so makes rounds cheaper.

    It is asked only about players whom it does not refuse, with quadratic responses, a bounded box
    and no rows. No proof rests on its sweeps and responses.
    """

    @abstractmethod
    def sweeps(self, game: Game, x: Vector, gap: float) -> Iterator[Sweep]:
        """Yield rounds of improving moves from `x`, or none if it cannot help.

        The game has a potential, and is coupled by dense blocks or through totals.
        """

    def follow(self, coupling: DenseCoupling, icrf: ICRF) -> IncrementalResponder | None:
        """Return a shortcut to one player's proximal responses, or None."""
        return None

    def enclose_regret(
        self, coupling: DenseCoupling, x: Vector, gap: float
    ) -> tuple[Vector, float, float] | None:
        """Return the gradient of the player's cost at `x`, a gain and a bound on regret, or None.

        Proofs rest on the bound, so it must allow for all rounding, that of the gradient included.
        No problem is posed first, so return None for a player whom the solver would refuse.
        """
        return None


def market_coupling(game: Game) -> tuple[Vector, Vector, Matrix, Matrix]:
    """Return `linear`, the diagonals of all Q, and CSR matrices `slopes` and `contributions`.

    The totals are `s = x @ contributions`, and the players' gradients `linear + slopes @ [x, s]`.
    """
    layout, slopes, contributions = game.layout, [], []
    for player, span in zip(game.players, layout.slices, strict=True):
        blocks = [(layout.slices[layout.index[n]].start, b) for n, b in player.quadratic.items()]
        if (own := terms_of(player).quadratic.own) is not None:
            blocks.append((span.start, own.T))
        if totals := player.totals:
            through_own_total = (totals.effect @ totals.contribution).T
            blocks += [(layout.size, totals.effect), (span.start, through_own_total)]
            rows, columns, values = nonzeros(totals.contribution.T)
            contributions.append((rows + span.start, columns, values))
        for start, block in blocks:
            rows, columns, values = nonzeros(block)
            slopes.append((rows + span.start, columns + start, player.sign * values))

    count = next(p.totals.effect.shape[1] for p in game.players if p.totals)
    return (
        np.concatenate([player.sign * player.linear for player in game.players]),
        np.concatenate([curvature_of(player).diagonal for player in game.players]),
        assemble(slopes, (layout.size, layout.size + count)),
        assemble(contributions, (layout.size, count)),
    )
