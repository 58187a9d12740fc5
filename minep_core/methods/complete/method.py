"""The complete method, after Dragotto and Scatamacchia, "The ZERO Regrets algorithm"."""

import math
from contextlib import closing

from minep_core.engine.method import Guarantee, Method
from minep_core.engine.result import Reason
from minep_core.engine.run import Run, route_of, state_of
from minep_core.methods.complete.complete_search import CompleteSearch
from minep_core.methods.complete.examiner import SearchState
from minep_core.methods.complete.least_regret.seeking import seek_least_regret
from minep_core.methods.complete.selection import LEAST_REGRET
from minep_core.methods.iterative.restarts import play_restart
from minep_core.methods.theorems import complete_guarantee


class Cuts(Method):
    """Rules out profiles until the question in `select` is settled."""

    name = "cuts"
    summary = "The complete search: best, worst or all equilibria, or a proof that there is none"
    selects = True

    def search(self, run: Run) -> str:
        if run.options.select == LEAST_REGRET:
            return seek_least_regret(run)
        state = state_of(run, SearchState)
        with closing(CompleteSearch(run)) as search:
            search.require_search()
            if route_of(run).plays_first and not state.warm:
                play_restart(run, 0)  # an equilibrium to beat, and to show if time runs out
                state.warm = True
            return search.pursue(math.inf) or search.dead_end or Reason.PRECISION

    def guarantee(self, run: Run) -> Guarantee:
        return complete_guarantee(run)
