"""An outside solver's word on a formula counts only once minep has tried to refute it."""

import logging
import math
from collections.abc import Callable

import attrs

from minep_core.contracts.clock import Clock
from minep_core.contracts.solver import Solver
from minep_core.response.problem import Ending, Evidence, Response, ResponseProblem
from minep_core.response.reply import Reply, checked_reply

_EFFORT = 0.05  # of what minep's own solver would spend
_SECONDS_ONCE_SETTLED = 0.2


def needs_refuting(problem: ResponseProblem, solver: Solver) -> bool:
    """Tell whether this solver's bound on this problem would be a bare word on a formula."""
    return problem.nonlinear is not None and solver.evidence is Evidence.SOLVER


class Refuter:
    """Sets minep's own bounds and points against an outside solver's, for one player."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._has_explained = False

    def examined(
        self, problem: ResponseProblem, gap: float, solver: str, ask: Callable[[float], Reply]
    ) -> Reply:
        """Return what stands of the reply that `ask` gets, in at most the seconds it is given."""
        from minep_core.solvers.formulas.sampling import better_point
        from minep_core.solvers.formulas.session import FormulaSession

        def checked(response: Response) -> Reply:
            return checked_reply(problem, response, solver, Evidence.OWN_BOUND)

        session = FormulaSession(None, effort=_EFFORT)
        own = checked(session.solve(problem, gap=gap, time_limit=self._clock.remaining))
        if own.ending is Ending.UNBOUNDED:
            return own
        if own.ending in (Ending.SOLVED, Ending.INFEASIBLE):
            # A proof that needs no trust is at hand, and only a better point could upset it.
            theirs = _repaired(problem, ask(_SECONDS_ONCE_SETTLED)).without_bound()
            return _ended(own.merged(theirs), gap) if theirs.value < own.bound - gap else own
        theirs = _repaired(problem, ask(math.inf))
        if theirs.evidence is Evidence.SOLVER:
            theirs = attrs.evolve(theirs, evidence=Evidence.UNREFUTED)
        starts = [reply.strategy for reply in (theirs, own) if reply.strategy is not None]
        found = _repaired(problem, checked(Response(better_point(problem, starts), -math.inf)))
        reply = _ended(found.merged(own).merged(theirs), gap)
        if reply.ending is Ending.IMPRECISE and theirs.bound == -math.inf and not problem.icrf:
            self._explain(problem, solver)
        return reply

    def _explain(self, problem: ResponseProblem, solver: str) -> None:
        from minep_core.solvers.backend.solver_formulas import SolverFormulas

        if not self._has_explained and (obstacle := SolverFormulas.obstacle_in(problem)):
            self._has_explained = True
            logging.getLogger("minep").warning(
                "No bound is taken from %s for player %r: in its formulas, %s. "
                "Tighten its variables' bounds, or rescale the term.",
                *(solver, problem.player, obstacle),
            )


def _repaired(problem: ResponseProblem, reply: Reply) -> Reply:
    """Take from a reply any gain that it owes to missing a constraint within tolerance."""
    from minep_core.solvers.formulas.repair import repaired_strategy

    if reply.strategy is None or not problem.current_is_feasible or problem.space.integer.all():
        return reply
    response = Response(repaired_strategy(problem, reply.strategy), -math.inf)
    mended = checked_reply(problem, response, reply.solver, reply.evidence)
    return attrs.evolve(mended, bound=min(reply.bound, mended.value), ending=reply.ending)


def _ended(reply: Reply, gap: float) -> Reply:
    """Make the ending fit the bound that is left."""
    if reply.ending is Ending.TIME_LIMIT and not reply.gap <= gap:
        return reply
    if reply.strategy is None:
        ending = Ending.INFEASIBLE if reply.bound == math.inf else Ending.IMPRECISE
    else:
        ending = Ending.SOLVED if reply.gap <= gap else Ending.IMPRECISE
    return attrs.evolve(reply, ending=ending)
