"""Raises the lower bound on regret.

A profile whose regrets are at most some level is an equilibrium with that level for eps. So where a
complete search finds none, every profile has more regret than that.
"""

import math

from minep_core.engine.result import Reason
from minep_core.engine.run import Run
from minep_core.methods.complete.choice import table_comes_first
from minep_core.methods.complete.complete_search import CompleteSearch
from minep_core.methods.complete.examiner import Examiner, Outcome
from minep_core.methods.complete.least_regret.walks import least_so_far
from minep_core.methods.complete.selection import LEAST_REGRET, Selection
from minep_core.methods.complete.variables.joint_game import JointGame
from minep_core.numerics.arrays import Vector
from minep_core.proof.basis import Basis
from minep_core.proof.search_record import SearchRecord

_STRIDE = 0.5  # of the way up to the least regret seen: a search costs far more at a high level
_LAST_STRIDE = 0.3  # of that regret; from so near, the next level is the one that settles it
_NEAR_ENOUGH = 0.01  # of a level at which the search got stuck
_MOST_STUCK = 6
_OUTDATED = "outdated"


def record_regret(run: Run, level: float = -math.inf, *bases: Basis) -> None:
    """Record the least regret seen, and that every profile has more than `level`."""
    findings = run.findings
    record = findings.regret_record or SearchRecord(bound=0.0)
    record = record.bounded(-math.nextafter(level, math.inf), *bases)
    floor = -(least_so_far(run) - run.options.eps)
    findings.regret_record = SearchRecord(bound=record.bound, floor=floor, bases=record.bases)
    findings.least_regret_bound = -record.bound + 0.0


class _LevelExaminer(Examiner):
    """Refutes a profile by a gain above the level, and certifies it if it may be the closest."""

    always_keeps_lessons = True

    def outcome(self, x: Vector, excess: float) -> Outcome:
        run, level = self._run, self._selection.eps
        bounds = run.team.judge(run.players, level)
        replies = {k: b.better_reply for k, b in enumerate(bounds) if b.better_reply is not None}
        if not replies or max(bound.gain for bound in bounds) < least_so_far(run) - run.options.eps:
            run.certify()
        excess += level * (len(bounds) - 1) * self._selection.joint.roles.are_linked
        return Outcome(replies, any(bounds[k].gain > level + excess for k in replies))


class _LevelSearch(CompleteSearch):
    examiner = _LevelExaminer

    def _conclusion(self) -> str | None:
        run, level = self._run, self._selection.eps
        if self._record.is_complete:
            record_regret(run, level, *self._record.bases)
            return Reason.EXHAUSTED
        if run.equilibria or least_so_far(run) - run.options.eps < level:
            return _OUTDATED
        return Reason.PRECISION if self._record.is_exhausted else None


class Levels:
    """Searches one level after another, until the bound meets the least regret seen."""

    def __init__(self, run: Run, joint: JointGame) -> None:
        self._run, self._joint = run, joint
        self._search: _LevelSearch | None = None
        self._level, self._spent, self._count = 0.0, 0.0, 0
        self._stuck: list[float] = []
        self._why: str = Reason.PRECISION
        #: Why the bound can rise no further, once that is so.
        self.dead_end: str | None = None

    def pursue(self, work: float) -> str | None:
        """Go on until `work` has been done in all. Return a reason if that ends the run."""
        run = self._run
        while not run.equilibria:
            record_regret(run)
            if run.findings.complete:
                return Reason.EXHAUSTED
            if self._search is None and not self._open():
                return None
            assert self._search is not None
            reason = self._search.pursue(work - self._spent) or self._search.dead_end
            if reason in (None, Reason.ROUND_LIMIT):
                return reason
            if reason not in (Reason.EXHAUSTED, _OUTDATED):
                self._stuck.append(self._level)
                self._why = reason
            self._release()
        return None

    def close(self) -> None:
        """Say what was done, and release the search."""
        self._release()
        if self._count:
            self._run.steps.append(f"Searched for profiles below {self._count} levels of regret.")

    def _open(self) -> bool:
        run = self._run
        low, high = run.findings.least_regret_bound or 0.0, least_so_far(run) - run.options.eps
        is_listed = run.game.candidates(0.0) is not None or (table_comes_first(run, self._joint))
        if self._stuck and (ceiling := min(self._stuck)) <= high:
            if len(self._stuck) >= _MOST_STUCK or ceiling - low <= _NEAR_ENOUGH * ceiling:
                self.dead_end = self._why
                return False
            self._level = (low + ceiling) / 2
        elif high == math.inf:
            self.dead_end = Reason.PRECISION
            return False
        elif is_listed or high - low <= _LAST_STRIDE * high:
            self._level = high
        else:
            self._level = low + _STRIDE * (high - low)
        selection = Selection(self._joint, LEAST_REGRET, self._level)
        self._search = _LevelSearch(run, selection)
        self._count += 1
        return True

    def _release(self) -> None:
        if self._search is not None:
            self._spent += self._search.work
            self._search.release()
            self._search = None
