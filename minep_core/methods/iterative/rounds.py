"""What all iterative methods share: recording rounds, and deciding when to stop."""

import hashlib
import math
from collections.abc import Callable

import attrs
import numpy as np

from minep_core.contracts.history import Progress, Round
from minep_core.contracts.stopping import StoppingRule
from minep_core.engine.players.displaced import INFEASIBLE
from minep_core.engine.result import Reason
from minep_core.engine.run import Phase, Run, least_tolerance, regret_bounds
from minep_core.engine.start import violation
from minep_core.methods.iterative.declared_potential import check_move
from minep_core.model.game import can_displace, game_form, without_copies
from minep_core.model.objective.terms import Form
from minep_core.numerics.arrays import LARGEST_NUMBER, Vector
from minep_core.response.reply import Reply

DEFAULT_STOP = "certified-regret"
DEFAULT_MAX_ROUNDS = 10_000
_DIVERGED_AT = 1e30


class Rounds:
    """One phase of rounds from the current profile. The method moves and closes rounds.

    The first `Rounds` of a resumed run continues the phase that was open. So that it can, a
    method derives its own state from `last`, or keeps it in `run.memory`.
    """

    def __init__(self, run: Run, *, max_rounds: int | None = DEFAULT_MAX_ROUNDS) -> None:
        """`max_rounds` holds for the whole run, unless the user gave a limit or a stopping rule."""
        self.run = run
        self._rule = _stopping_rule(run, max_rounds)
        self._weights = run.potential.weights if run.potential else None
        phase = self._phase()
        self.played = phase.played  #: the rounds of this phase
        self.last: Round | None = run.history[-1] if self.played else None  #: the latest of them
        self._potential, self._visited = phase.potential, dict.fromkeys(phase.visited)
        self._open_round()
        #: Whether a move can make the profile infeasible for someone else.
        self._can_strand = can_displace(run.game) or game_form(run.game) >= Form.QUADRATIC_RESPONSE
        if self._can_strand:  # no later profile need be feasible
            self._note_calm(LARGEST_NUMBER)

    def respond(self, index: int, tau: float = 0.0, gap: float | None = None) -> Reply:
        """Return a player's response at the current profile. It is exact unless `gap` is given.

        To a player whose strategy is infeasible, a feasible reply has the value minus infinity.
        """
        self.run.clock.check()
        reply = self.run.team.respond(index, tau, gap or self.run.gap)
        if math.isfinite(reply.value):
            self._gaps[index] = reply.gap
        self._responses += 1
        return reply

    def move(self, index: int, reply: Reply) -> None:
        """Let a player adopt its reply."""
        assert reply.strategy is not None
        self.run.team.move(index, reply.strategy)
        name = self.run.team.layout.names[index]
        self._moves.append((name, reply))
        if reply.value == -math.inf:  # after a forced move, nothing follows from a potential
            self.run.potential = self._potential = None
        if self._potential is None or self.run.potential is None:
            return
        if self._weights is not None:
            self._potential += float(self._weights[index]) * reply.cost_change
        else:
            before, self._potential = self._potential, self.run.potential(self._profile())
            check_move(name, -reply.cost_change, before, self._potential, self.run.options.eps)

    def _jump(self, x: Vector) -> None:
        """Move all players at once, within the open round."""
        self.run.team.place(x)
        if self.run.potential is not None:
            self._potential = self.run.potential(self._profile())

    @property
    def d_rho(self) -> float:
        """The largest penalty of a step in the open round."""
        return max((reply.penalty for _, reply in self._moves), default=0.0)

    def close(
        self,
        *,
        index: int | None = None,
        tau: float = 0.0,
        delta: float | None = None,
        regret: float | None = None,
    ) -> None:
        """Record the round, with a bound on the `regret` after it if one is already proved."""
        run, gaps = self.run, list(self._gaps.values())
        finite = bool(gaps) and max(gaps) < math.inf
        record = Round(
            index=index or len(run.history) + 1,
            tau=tau,
            d_rho=self.d_rho,
            step=float(np.abs(run.team.x - self._x_before).max()),
            gain=max((_gain(reply) for _, reply in self._moves), default=0.0),
            potential=self._potential,
            delta=delta,
            regret=regret,
            inexactness=max(gaps) if finite else None,
            mean_inexactness=sum(gaps) / len(gaps) if finite else None,
            moved=tuple(name for name, _ in self._moves),
            responses=self._responses,
            seconds=run.clock.elapsed,
        )
        if run.options.record_regret and (regret := run.certify().max_regret) < math.inf:
            record = attrs.evolve(record, regret=regret)
        run.history.append(record)
        self.last, self.played = record, self.played + 1
        self._open_round()
        if record.moved:
            self._note_calm(record.gain)
        if run.options.callback is not None:
            run.options.callback(self._progress(run.is_certified))

    def reason_to_stop(self) -> str | None:
        """Ask the stopping rule, then look for states that no further round can leave.

        Call it before every round. It is the phase's save point.
        """
        if save := self.run.on_save_point:
            visited = tuple(self._visited)
            save(Phase(played=self.played, potential=self._potential, visited=visited))
        if self.last is None:
            return None
        if reason := self._rule(self._progress(self._is_certified)):
            return reason
        self.run.clock.check()
        if not self.last.moved:
            return self._reason_when_idle(self.last)
        if np.abs(self.run.team.x).max() > _DIVERGED_AT:
            return Reason.DIVERGED
        state = hashlib.sha1(self.run.team.x.tobytes() + repr(self.last.tau).encode()).hexdigest()
        if state in self._visited:
            return Reason.CYCLE
        self._visited[state] = None
        return None

    def _is_certified(self) -> bool:
        """Answer the stopping rule."""
        return self.run.is_certified()

    def _reason_when_idle(self, last: Round) -> str | None:
        """Nobody moved. That can change only while tau or delta still holds a player back."""
        run = self.run
        if self._is_stranded():
            return Reason.STALLED
        if last.delta is not None and last.delta > least_tolerance(run):
            return None
        held_back = last.tau > 0
        if held_back and run.is_refuted():
            return None
        if run.is_certified():
            return None if held_back else Reason.CERTIFIED
        run.clock.check()
        if held_back and max(run.certify().gains.values()) > run.gap:
            return None
        return Reason.PRECISION

    def _is_stranded(self) -> bool:
        """Tell whether the profile is infeasible for a player, and nobody has a better reply."""
        run, game = self.run, self.run.game
        if not self._can_strand or run.is_refuted():
            return False
        bounds = zip(game.layout.names, regret_bounds(run, run.players), strict=True)
        stranded = [name for name, bound in bounds if bound.basis == INFEASIBLE]
        for name in stranded[:1]:
            run.potential = None
            sentence = f"Rounds ended at a profile that no move of player {name!r} makes feasible."
            if sentence not in run.steps:
                run.steps.append(sentence)
        return bool(stranded)

    def _note_calm(self, gain: float) -> None:
        """Keep the current profile for an undecided result, if it is feasible and the calmest."""
        run, x = self.run, self._x_before
        is_calmer = run.calmest is None or gain < run.calmest[0]
        if is_calmer and not (self._can_strand and violation(run.game, x)):
            run.calmest = gain, x

    def _phase(self) -> Phase:
        """Begin a phase, or return to the one that a checkpoint left open."""
        run = self.run
        if run.open_stretch is None:
            potential = run.potential(self._profile()) if run.potential else None
            return Phase(played=0, potential=potential, visited=())
        (phase, x, run.steps[:]), run.open_stretch = run.open_stretch, None
        run.team.place(x)
        return phase

    def _open_round(self) -> None:
        self._x_before = self.run.team.x.copy()
        self._moves: list[tuple[str, Reply]] = []
        self._gaps: dict[int, float] = {}
        self._responses = 0

    def _profile(self) -> dict[str, np.ndarray]:
        return self.run.team.layout.split(self.run.team.x)

    def _progress(self, check: Callable[[], bool]) -> Progress:
        run = self.run
        return Progress(
            history=run.history,
            eps=least_tolerance(run),
            profile=lambda: without_copies(run.game, self._profile()),
            check=check,
        )


def _gain(reply: Reply) -> float:
    """A forced move counts by its size, so that a round of them does not look calm."""
    return abs(reply.cost_change) if reply.value == -math.inf else -reply.cost_change


def _stopping_rule(run: Run, default_limit: int | None) -> StoppingRule:
    options = run.options
    rule = run.registry.stopping_rule(DEFAULT_STOP if options.stop is None else options.stop)
    limit = options.max_rounds or (default_limit if options.stop is None else None)
    return rule | run.registry.stopping_rule(f"round-limit:rounds={limit}") if limit else rule
