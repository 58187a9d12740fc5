"""The certificate's fast path, for players whose problems take longer to pose than to solve."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from minep_core.contracts.abilities.incremental import DenseCoupling
from minep_core.contracts.clock import Clock
from minep_core.engine.dispatch.choice import SolverChoice
from minep_core.engine.dispatch.fast_path import (
    incremental_solver,
    is_plain_box,
    is_worth_following,
)
from minep_core.model.objective.terms import Form
from minep_core.model.player import form_of
from minep_core.numerics.arrays import Vector
from minep_core.numerics.tolerances import GAP_SHARE
from minep_core.proof.basis import Basis
from minep_core.proof.regret import RegretBound, tolerance
from minep_core.response.builder import ResponseBuilder


class DirectProofs:
    """Lets the solver bound a player's regret from the game's data and the profile alone.

    This can only pass a player. Whoever it does not pass is judged in the usual way.
    """

    def __init__(
        self, builders: Sequence[ResponseBuilder], choice: SolverChoice, clock: Clock
    ) -> None:
        self._players = {b.player.name: b.player for b in builders if _qualifies(b)}
        self._choice, self._clock = choice, clock

    @cached_property
    def solver(self) -> Any:
        """The solver that may be asked, or None. Options need a session, which checks them."""
        players, choice = list(self._players.values()), self._choice
        solver = incremental_solver(players, None, None, choice, self._clock)
        return None if solver is None or choice.options(solver) else solver

    def bound(
        self, builder: ResponseBuilder, x: Vector, eps: float, rel_eps: float
    ) -> RegretBound | None:
        """Return a player's part of the certificate, if its regret is shown to be tolerable."""
        if builder.player.name not in self._players or (solver := self.solver) is None:
            return None
        coupling = DenseCoupling.of(builder.player, builder.layout)
        if (proved := solver._enclose_regret(coupling, x, GAP_SHARE * eps)) is None:
            return None
        cost, gain, regret = proved
        objective = coupling.player.constant + coupling.player.sign * cost
        if not regret <= tolerance(eps, rel_eps, objective):
            return None
        basis = Basis(solver.evidence, solver.name)
        return RegretBound(
            regret=regret, gain=gain, better_reply=None, objective=objective, basis=basis
        )


def _qualifies(builder: ResponseBuilder) -> bool:
    player = builder.player
    is_large = form_of(player) is Form.MATRICES and is_worth_following(player)
    return is_large and not builder.shared and is_plain_box(player)
