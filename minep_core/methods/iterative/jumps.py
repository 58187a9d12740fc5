"""When rounds give way to the exact solution of the continuous game, and what comes of that."""

import hashlib
from collections.abc import Sequence

import attrs

from minep_core.engine.dispatch.portfolio import UnboundedError
from minep_core.engine.run import state_of
from minep_core.methods.continuous.exact import exact_solver, finish, note_solution
from minep_core.methods.iterative.rounds import Rounds
from minep_core.model.game import game_form
from minep_core.model.objective.terms import Form
from minep_core.model.player import Player, curvature_of, form_of, terms_of

_PATIENT_ROUNDS = 5  # of resting integers, after which rounds have chosen their equilibrium
_RESTLESS_ROUNDS = 10  # after which a jump no longer waits for the integers
_NEVER = -1


@attrs.define
class JumpState:
    """What the open phase has tried. It knows values of the integers by their digest."""

    integers: str = ""
    since: int = 0  #: the round since which they have rested
    last: int = 0  #: the round of the latest attempt
    retry: dict[str, int] = attrs.field(factory=dict)  #: from which round each may be tried again


class Jumps:
    """Works for one phase of rounds. `is_first` says that it began at the run's start."""

    def __init__(self, rounds: Rounds, *, is_first: bool) -> None:
        run = self._run = rounds.run
        self._rounds, self._solver = rounds, exact_solver(run)
        self._known = len(run.equilibria)
        self._has_landed = False
        #: A user who gives a stopping rule gets the rounds that it judges.
        self.are_possible = self._solver.applies and run.options.stop is None
        if self.are_possible:
            self._state = state_of(run, JumpState)
            if rounds.last is None:
                self._state.integers, self._state.last, self._state.retry = "", 0, {}
            self._takers = {k for k, p in enumerate(run.game.players) if _takes_prices(p)}
            self._wait = self._rounds_to_wait(is_first)

    def are_due(self) -> bool:
        """Tell whether to jump now. Call it before every round."""
        self._has_landed = False
        if not self.are_possible:
            return False
        state, played = self._state, self._rounds.played
        if (integers := self._integers()) != state.integers:
            state.integers, state.since = integers, played
        is_restless = not self._run.potential and played - state.last >= _RESTLESS_ROUNDS
        return played - state.since >= self._wait or (is_restless and not self._solver.is_costly)

    def jump(self) -> bool:
        """Move to the solution at the present integers, unless that was tried. Tell if it did."""
        if not self.are_possible:
            return False
        run, state, played, integers = self._run, self._state, self._rounds.played, self._integers()
        if not _NEVER < state.retry.get(integers, 0) <= played:
            return False
        state.retry[integers], state.last = 2 * played + 2, played
        before = run.team.x.copy()
        if (found := self._solver.solve(run, before)) is None:
            return False
        if not self._solver.integer.any():  # no round could do more with it than the certificate
            run.team.place(found.x)
            if self._is_refuted():
                run.team.place(before)
                return False
        state.retry[integers], self._has_landed = _NEVER, True
        if found.x.tobytes() != before.tobytes():
            self._rounds._jump(found.x)
            note_solution(run)
        return True

    def has_arrived(self) -> bool:
        """Tell whether the profile is known to be an equilibrium, and if so record the round."""
        if self._run.team.x.tobytes() not in self._run.equilibria:
            return False
        self._rounds.close()
        return True

    def movers(self, order: Sequence[int]) -> Sequence[int]:
        """Leave out price takers after a jump: they would answer any move with an extreme."""
        if not (self._has_landed and self._solver.integer.any()):
            return order
        return [index for index in order if index not in self._takers]

    def finish(self) -> None:
        """Make exact the equilibrium at which the phase has ended, if it is a new one."""
        run = self._run
        if len(run.equilibria) > self._known and (key := run.team.x.tobytes()) in run.equilibria:
            finish(run, key)

    def _is_refuted(self) -> bool:
        try:
            return not self._run.is_certified() and self._run.is_refuted()
        except UnboundedError:  # here, but perhaps not where rounds lead
            return True

    def _rounds_to_wait(self, is_first: bool) -> int:
        """Newton's method ignores which equilibria attract, so it must not choose among many."""
        run, solver = self._run, self._solver
        has_integers, options = solver.integer.any(), run.options
        if solver.is_costly and has_integers:
            return _PATIENT_ROUNDS
        if self._takers and (has_integers or is_first):
            return 0
        if is_first and not has_integers and game_form(run.game) >= Form.FORMULAS:
            return 0
        if (options.start is not None) if is_first else options.select in ("best", "worst", "all"):
            return _PATIENT_ROUNDS
        return 0 if is_first and not has_integers else 1

    def _integers(self) -> str:
        return hashlib.sha1(self._run.team.x[self._solver.integer].tobytes()).hexdigest()[:16]


def _takes_prices(player: Player) -> bool:
    """Tell whether a player's cost is linear in continuous variables, with slopes set by rivals."""
    term = terms_of(player).quadratic
    if player.integer.any() or not (term.rivals.by_name or player.totals):
        return False
    return form_of(player) < Form.FORMULAS and curvature_of(player).is_zero
