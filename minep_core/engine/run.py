"""One run, as a method sees it: the players, the options, the log, and how to ask for a proof."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs

from minep_core.contracts.clock import Clock
from minep_core.contracts.history import Round
from minep_core.engine.dispatch.choice import SolverChoice
from minep_core.engine.options import Options
from minep_core.engine.players.displaced import INFEASIBLE
from minep_core.engine.players.pool import PlayerPool
from minep_core.engine.registry import Registry
from minep_core.engine.result import Equilibrium
from minep_core.engine.states import MethodStates
from minep_core.model.game import Game, shared_values_at, without_copies
from minep_core.model.mixture import Mixture, pure_mixture
from minep_core.model.potential import Potential
from minep_core.numerics.arrays import Vector
from minep_core.numerics.tolerances import GAP_SHARE
from minep_core.proof.certificate import Certificate
from minep_core.proof.ledger import Ledger
from minep_core.proof.regret import RegretBound, tolerance
from minep_core.response.penalty import ICRF


@attrs.frozen(kw_only=True)
class Phase:
    """A phase of rounds at a save point."""

    played: int
    potential: float | None
    visited: tuple[str, ...]  #: digests of the states met, for telling a cycle


@attrs.define(eq=False, kw_only=True)
class Run(Ledger):
    """What a method works with. What it has proved is in the fields of `Ledger`."""

    game: Game
    team: PlayerPool
    options: Options
    clock: Clock
    registry: Registry
    choice: SolverChoice
    icrfs: Sequence[ICRF | None]
    potential: Potential | None

    history: list[Round] = attrs.field(factory=list)
    steps: list[str] = attrs.field(factory=list)  #: what was done, in sentences
    #: Solvers that the method ran itself, with their versions.
    solver_versions: dict[str, str | None] = attrs.field(factory=dict)
    #: The profile after the calmest round, with the largest gain in that round.
    calmest: tuple[float, Vector] | None = None

    #: The state of a plugin's method, as JSON values. Bundled methods have a class for theirs.
    memory: dict[str, Any] = attrs.field(factory=dict)
    _states: MethodStates = attrs.field(factory=MethodStates, init=False)
    #: Takes a snapshot, if the user asked for a checkpoint.
    on_save_point: Callable[[Phase | None], None] | None = None
    #: After a resume, what the next `Rounds` continues: its phase, the profile and the steps.
    open_stretch: tuple[Phase, Vector, tuple[str, ...]] | None = None

    suspect: int = 0  #: the player most likely to fail the next certificate
    _judged_at: bytes = b""
    _verdicts: dict[int, RegretBound] = attrs.field(factory=dict)
    _measured: tuple[int, float] | None = attrs.field(default=None, init=False)

    @property
    def _least_tolerance(self) -> float:
        """The least regret allowed to any player, with objectives as of the open round's start."""
        if not self.options.rel_eps:
            return self.options.eps
        if self._measured is None or self._measured[0] != len(self.history):
            allowed = min(map(self._tolerance, self.team.objectives()))
            self._measured = len(self.history), allowed
        return self._measured[1]

    def _tolerance(self, objective: float) -> float:
        return tolerance(self.options.eps, self.options.rel_eps, objective)

    @property
    def gap(self) -> float:
        """The absolute gap to which a response counts as exact."""
        return GAP_SHARE * self._least_tolerance

    @property
    def players(self) -> range:
        """The players' indices."""
        return range(len(self.team.layout.names))

    def save_point(self) -> None:
        """Mark a place outside any `Rounds` from which its state lets the method go on."""
        if self.on_save_point is not None and self.open_stretch is None:
            self.on_save_point(None)

    def certify(self) -> Certificate:
        """Judge every player at the current profile, and keep an equilibrium."""
        bounds = self._judge(self.players)
        self.suspect = max(self.players, key=lambda index: bounds[index].regret)
        options, profile = self.options, self.team.layout.split(self.team.x)
        certificate = Certificate.of(options.eps, profile, bounds, rel_eps=options.rel_eps)
        if any(bound.basis == INFEASIBLE for bound in bounds):
            return certificate  # no candidate, not even for the closest
        if self._enter(self._judged_at, certificate) and self.options.on_equilibrium:
            self.options.on_equilibrium(self.equilibrium(certificate))
        return certificate

    def is_certified(self) -> bool:
        """Tell whether the current profile is an equilibrium, likeliest failure first."""
        (bound,) = self._judge([self.suspect])
        return bound.regret <= self._tolerance(bound.objective) and self.certify().is_equilibrium

    def is_refuted(self) -> bool:
        """Tell whether some player has a better reply at the current profile."""
        (bound,) = self._judge([self.suspect])
        return bound.better_reply is not None or self.certify().is_refuted

    def welfare(self, certificate: Certificate) -> float:
        """Return the maximisers' objectives minus the minimisers'."""
        objectives = certificate.objectives
        return math.fsum(-player.sign * objectives[player.name] for player in self.game.players)

    def equilibrium(self, certificate: Certificate) -> Equilibrium:
        """Turn a certificate that passed into what users see."""
        return Equilibrium(
            profile=without_copies(self.game, certificate.profile),
            mixture=self._mixture(certificate),
            shared_values=shared_values_at(self.game, certificate.profile)
            if certificate.profile
            else {},
            objectives=certificate.objectives,
            regret=certificate.regret,
            welfare=self.welfare(certificate),
        )

    def _mixture(self, certificate: Certificate) -> Mixture:
        return certificate.mixture or pure_mixture(
            certificate.profile if self.options.mixed else {}
        )

    def forget_verdicts(self) -> None:
        """Judge afresh next time, as when more time has been granted."""
        self._judged_at, self._measured = b"", None

    def _judge(self, indices: Sequence[int]) -> list[RegretBound]:
        if (key := self.team.x.tobytes()) != self._judged_at:
            self._judged_at, self._verdicts = key, {}
        missing = [index for index in indices if index not in self._verdicts]
        bounds = self.team.judge(missing, self.options.eps, self.options.rel_eps)
        self._verdicts.update(zip(missing, bounds, strict=True))
        return [self._verdicts[index] for index in indices]
