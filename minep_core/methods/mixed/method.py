"""What `auto` does when mixed equilibria count too."""

from contextlib import closing

import numpy as np

from minep_core.engine.method import Guarantee, Method
from minep_core.engine.options import Options
from minep_core.engine.result import Reason
from minep_core.engine.run import Run, state_of
from minep_core.errors import InputError
from minep_core.methods.continuous.exact import finish_all
from minep_core.methods.iterative.restarts import ENDS_A_PHASE, play_restart
from minep_core.methods.mixed.bimatrix import bimatrix_equilibrium, is_bimatrix
from minep_core.methods.mixed.extreme import listed_strategies, select_among_extremes
from minep_core.methods.mixed.generation import Generation, GenerationState
from minep_core.methods.mixed.referee import Referee
from minep_core.methods.mixed.vertices import TooManyVertices
from minep_core.methods.staged.opening import open_relaxed
from minep_core.methods.staged.play import play_staged
from minep_core.model.mixture import is_choice
from minep_core.model.objective.tables import TooManyProfiles
from minep_core.model.objective.terms import Form
from minep_core.model.player import curvature_of, form_of
from minep_core.response.mixed import MixedPosition

_SELECTIONS = ("any", "best", "worst", "all")
_QUICK_TO_LIST = 8  # strategies


def mixed_method(asked: Method, options: Options) -> Method:
    """Return the method for `mixed=True`, or refuse options that only pure profiles have."""
    if asked.name != "auto":
        raise InputError(
            f"The method {asked.name!r} finds only pure equilibria. With 'mixed', use auto."
        )
    if options.select not in _SELECTIONS:
        raise InputError(
            f"'select' is {options.select!r}, which chooses among pure profiles. "
            "Leave out either it or 'mixed'."
        )
    return Mixed()


class Mixed(Method):
    """Best responses where they are likely to settle, and otherwise a mixture."""

    name = "auto"
    selects = True

    def search(self, run: Run) -> str:
        with closing(Referee(run)) as referee:
            if run.options.select == "any":
                return _find_one(referee)
            return _select(referee)

    def place_start(self, run: Run) -> bool:
        """Start without a solver if everyone chooses from a list, and else as pure play does."""
        if not all(map(is_choice, run.game.players)):
            return run.options.select == "any" and _may_settle(run) and open_relaxed(run)
        x = np.zeros(run.game.layout.size)
        x[[span.start for span in run.game.layout.slices]] = 1.0
        run.team.place(x)
        return True

    def guarantee(self, run: Run) -> Guarantee:
        if all((p.integer & p.space.bounded).all() for p in run.game.players):
            return Guarantee(None, "A finite game has a mixed equilibrium, and needs no potential.")
        return Guarantee(None, "Sampled generation needs no potential, only bounded strategies.")


def _find_one(referee: Referee) -> str:
    run = referee.run
    if is_bimatrix(run.game) and (found := bimatrix_equilibrium(run)):
        if found.certificate and referee.enter(found.lotteries, found.certificate):
            return Reason.CERTIFIED
        position = MixedPosition(run.game, found.lotteries)
        if referee.proves(position, referee.answers(position)):
            return Reason.CERTIFIED
    if not state_of(run, GenerationState).samples and _may_settle(run):
        start, reason = run.team.x.copy(), play_staged(run) or play_restart(run, 0)
        run.steps.append(f"Played best responses from the start, which ended in: {reason}.")
        if reason not in ENDS_A_PHASE:
            finish_all(run)
            return reason
        if reason == Reason.DIVERGED:
            run.team.place(start)
    return _generate(referee)


def _generate(referee: Referee) -> str:
    run, generation = referee.run, Generation(referee)
    try:
        return generation.search()
    except TooManyProfiles as error:
        run.findings.obstacle = str(error)
        return "too_many_profiles"
    finally:
        run.steps.append(generation.summary())


def _may_settle(run: Run) -> bool:
    """Pure play is sure to end with a potential, and is quicker for smooth continuous costs."""
    return run.potential is not None or any(
        not p.integer.all() and (form_of(p) >= Form.FORMULAS or not curvature_of(p).is_zero)
        for p in run.game.players
    )


def _select(referee: Referee) -> str:
    """List the extreme equilibria. In case that is cut short, first put one of them aside."""
    run = referee.run
    strategies = listed_strategies(run.game, run.options.select)
    is_long = is_bimatrix(run.game) and max(map(len, strategies)) > _QUICK_TO_LIST
    spare = None
    if is_long and (found := bimatrix_equilibrium(run)):
        position, pool = MixedPosition(run.game, found.lotteries), referee.pool
        proof = found.certificate or pool.certificate(position, pool.answers(position))
        spare = found.lotteries, proof
    try:
        return select_among_extremes(referee, strategies)
    except TooManyVertices:
        run.findings.obstacle = (
            "The table is too large for its extreme equilibria to be listed. "
            "Remove some strategies, or leave out 'select'."
        )
        if not spare:
            _generate(referee)
        return Reason.NO_COMPLETE_SEARCH
    finally:
        if spare and not run.equilibria:
            referee.enter(*spare)
