"""`select="least-regret"`: walks lower the regret, in turn with searches that raise its bound."""

import math
from contextlib import ExitStack, closing

import attrs

from minep_core.engine.result import Reason
from minep_core.engine.run import Run, out_of_rounds, state_of
from minep_core.methods.complete.complete_search import CompleteSearch
from minep_core.methods.complete.least_regret.levels import Levels, record_regret
from minep_core.methods.complete.least_regret.walks import Walker, least_so_far
from minep_core.methods.complete.selection import Selection
from minep_core.methods.complete.variables.completion import Completer
from minep_core.methods.complete.variables.joint_game import JointGame
from minep_core.methods.iterative.restarts import play_restart
from minep_core.model.game import game_form
from minep_core.model.objective.terms import Form
from minep_core.proof.ledger import Status, status_of
from minep_core.proof.search_record import SearchRecord

_FIRST_BUDGET = 100.0
_WALKS_SHARE = 0.1  # of the searches' work; a certificate costs far more than a response
_WALKS_ALONE = 30  # where no search can raise the bound
_GOES_ON = (Reason.CERTIFIED, Reason.CYCLE, Reason.STALLED, Reason.DIVERGED, Reason.PRECISION)


@attrs.define
class LeastRegretState:
    """Where the run stands between its walks and its searches."""

    walks: int = 0
    useful: int = 0  #: the number of the last one that lowered the regret
    work: float = 0.0  #: that walks have had
    budget: float = _FIRST_BUDGET  #: of the searches


def seek_least_regret(run: Run) -> str:
    """Find an equilibrium, or prove that there is none and close in on the least regret."""
    findings, joint = run.findings, JointGame(run.game)
    if (
        game_form(run.game) is Form.ORACLE
    ):  # a checkpoint cannot tell that the functions are the same
        findings.record, findings.regret_record = SearchRecord(), None
    if run.closest is None:
        run.certify()  # rounds may never come back to a feasible profile
    record_regret(run)
    any_one = Selection(joint, "any", run.options.eps, run.options.rel_eps)
    with ExitStack() as stack:
        stack.callback(record_regret, run)
        levels = stack.enter_context(closing(Levels(run, joint)))
        search = CompleteSearch(run, any_one)
        walker = Walker(run, joint, stack.enter_context(closing(Completer(run, joint))))
        return _alternate(run, walker, stack.enter_context(closing(search)), levels)


def _alternate(run: Run, walker: Walker, search: CompleteSearch, levels: Levels) -> str:
    state, dead_end = state_of(run, LeastRegretState), None
    while not dead_end:
        patience = 2 * state.useful + math.log2(state.budget / _FIRST_BUDGET) / 2
        if reason := _walk(run, walker, patience, work=_WALKS_SHARE * state.budget):
            return reason
        if status_of(run) is Status.UNDECIDED:
            reason = search.pursue(state.budget)
            if reason in (Reason.CERTIFIED, Reason.ROUND_LIMIT):
                return reason
            dead_end = search.dead_end or (reason if reason == Reason.PRECISION else None)
        if status_of(run) is Status.NO_EQUILIBRIUM:
            search.close()
            record_regret(run, run.options.eps, *run.findings.record.bases)
            if reason := levels.pursue(state.budget):
                return reason
            dead_end = levels.dead_end
        state.budget *= 2
    return _walk(run, walker, _WALKS_ALONE) or dead_end


def _walk(run: Run, walker: Walker, last: float, work: float = math.inf) -> str | None:
    """Restart and walk, up to number `last` or `work` in all. Return a reason to end the run."""
    state, restarts = state_of(run, LeastRegretState), run.options.restarts
    last = last if restarts is None else restarts
    while not run.equilibria and state.work < work and state.walks <= last:
        if out_of_rounds(run):
            return Reason.ROUND_LIMIT
        run.save_point()
        before = least_so_far(run)
        if (reason := play_restart(run, state.walks)) not in _GOES_ON:
            return reason
        if not run.equilibria:
            state.work += len(run.players) * (1 + walker.walk(state.walks))
        if least_so_far(run) < before - run.options.eps:
            state.useful = state.walks
        state.walks += 1
    return Reason.CERTIFIED if run.equilibria else None
