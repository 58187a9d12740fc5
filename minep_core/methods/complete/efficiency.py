"""The social optimum, and how far the equilibria fall short of it."""

import math
from contextlib import closing, suppress
from itertools import islice

from minep_core.contracts.abilities.complete import Search
from minep_core.contracts.clock import Clock, OutOfTime
from minep_core.engine.dispatch.portfolio import UnboundedError
from minep_core.engine.run import Run
from minep_core.errors import SolverError
from minep_core.methods.complete.choice import own_search
from minep_core.methods.complete.enumeration import listed
from minep_core.methods.complete.selection import Selection
from minep_core.methods.complete.table.scan import tabulated
from minep_core.methods.complete.table.strategies import brief_lists
from minep_core.methods.joint_optimum import minimise_jointly
from minep_core.model.game import game_form
from minep_core.model.objective.terms import Form
from minep_core.response.problem import Ending

# The optimum is a side question. It gets a share of what the answer took, or at least about 1 s.
_SHARE = 0.25
_LEAST_WORK = 60_000.0  # of a solver's own search
_MOST_CANDIDATES = 40_000
_LEAST_SECONDS = 1.0  # for a solver of one large problem, which counts no work


class _CutByClock(Exception):
    """A solver's seconds ran out, so a faster machine might have finished."""


def record_prices(run: Run, selection: Selection, work: float) -> None:
    """Add what follows from a complete answer, which took `work`. The limit can lose only that."""
    findings, select = run.findings, selection.select
    welfares = [run.welfare(certificate) for certificate in run.equilibria.values()]
    findings.welfare_bound = (min if select == "worst" else max)(welfares, default=None)
    if select == "any":
        return
    why = "which was not quick to prove"
    try:
        with suppress(SolverError, UnboundedError):
            budget = max(_LEAST_WORK, _SHARE * work)
            findings.social_optimum = _social_optimum(run, selection, budget)
    except OutOfTime:
        why = "because the time limit was reached"
    except _CutByClock:
        why = "because the solver's share of time ran out. The clock decided this"
    if findings.social_optimum is None:
        run.steps.append(f"Left out the social optimum, {why}.")
    record_ratios(run)


def record_ratios(run: Run) -> None:
    """Set the prices of stability and anarchy, from the equilibria and the social optimum."""
    findings, select = run.findings, run.options.select
    welfares = [run.welfare(certificate) for certificate in run.equilibria.values()]
    if findings.social_optimum is not None and welfares:
        optimum = findings.social_optimum = max(findings.social_optimum, *welfares)
        if select != "worst":
            findings.price_of_stability = _price(optimum, max(welfares))
        if select != "best":
            findings.price_of_anarchy = _price(optimum, min(welfares))


def _price(optimum: float, welfare: float) -> float | None:
    """Return the ratio of welfares, or of total costs. It has no meaning if the signs differ."""
    if welfare > 0:
        return optimum / welfare
    return welfare / optimum if optimum < 0 else None


def _social_optimum(run: Run, asked: Selection, work: float) -> float | None:
    """Every profile is an equilibrium for an infinite eps, so the same searches find the best."""
    selection, clock = Selection(asked.joint, "best", math.inf), run.clock
    clock.check()
    if (candidates := run.game.candidates(math.inf)) is not None:
        if len(first := list(islice(candidates, _MOST_CANDIDATES + 1))) > _MOST_CANDIDATES:
            return None
        return _greatest(listed(first, selection, clock), selection, asked.margin, clock)
    if (lists := brief_lists(asked.joint)) is not None:
        return _greatest(tabulated(selection, lists, clock), selection, asked.margin, clock)
    if game_form(run.game) > Form.QUADRATIC:
        return None
    if (found := own_search(run, selection)) is not None:
        return _greatest(found[0], selection, asked.margin, clock, work)
    return _by_solver(run, selection, asked.margin)


def _by_solver(run: Run, selection: Selection, margin: float) -> float | None:
    if not selection.joint.is_feasible(run.team.x):  # rounds may have left a player stranded
        if not run.equilibria:
            return None
        run.team.place(run.game.layout.join(next(iter(run.equilibria.values())).profile))
    problem, seconds = selection.problem, max(_LEAST_SECONDS, _SHARE * run.clock.elapsed)
    share = Clock(min(seconds, run.clock.remaining))
    reply = minimise_jointly(run, -problem.score_linear, -problem.score_matrix, run.gap, share)
    if reply.strategy is not None and reply.gap <= margin:
        return selection.welfare(selection.score(reply.strategy))
    run.clock.check()
    if reply.ending is Ending.TIME_LIMIT or not share.remaining:
        raise _CutByClock
    return None


def _greatest(
    search: Search, selection: Selection, margin: float, clock: Clock, work: float = math.inf
) -> float | None:
    """Return the greatest welfare, or None if proving it takes more than `work`."""
    best, bound = -math.inf, math.inf
    with closing(search):
        while bound > best + margin:
            clock.check()
            if work <= 0:
                return None
            batch = search.advance(best + margin, work=work, time_limit=clock.remaining)
            profiles = map(selection.space.nearest, batch.profiles)
            scores = [selection.score(x) for x in profiles if selection.joint.is_feasible(x)]
            best, bound, work = max([best, *scores]), batch.bound, work - batch.work
    return selection.welfare(best)
