"""The social optimum, and how far the equilibria fall short of it."""

import math
from contextlib import closing, suppress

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

_LEAST_SECONDS = 1.0
_SHARE = 0.25  # of the time that the answer took


def record_prices(run: Run, selection: Selection) -> None:
    """Add to a complete answer what follows from it. Running short of time loses only that."""
    findings, select = run.findings, selection.select
    welfares = [run.welfare(certificate) for certificate in run.equilibria.values()]
    findings.welfare_bound = (min if select == "worst" else max)(welfares, default=None)
    if select == "any":
        return
    clock = Clock(min(max(_LEAST_SECONDS, _SHARE * run.clock.elapsed), run.clock.remaining))
    with suppress(OutOfTime, SolverError, UnboundedError):
        findings.social_optimum = _social_optimum(run, selection, clock)
    if findings.social_optimum is None:
        run.steps.append("Left out the social optimum, which was not quick to prove.")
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


def _social_optimum(run: Run, asked: Selection, clock: Clock) -> float | None:
    """Every profile is an equilibrium for an infinite eps, so the same searches find the best."""
    selection = Selection(asked.joint, "best", math.inf)
    if (candidates := run.game.candidates(math.inf)) is not None:
        return _greatest(listed(candidates, selection, clock), selection, asked.margin, clock)
    if (lists := brief_lists(asked.joint)) is not None:
        return _greatest(tabulated(selection, lists, clock), selection, asked.margin, clock)
    if game_form(run.game) > Form.QUADRATIC:
        return None
    problem = selection.problem
    with clock.paused():
        found = own_search(run, selection)
    if found is not None:
        return _greatest(found[0], selection, asked.margin, clock)
    clock.check()
    if not asked.joint.is_feasible(run.team.x):  # rounds may have left a player stranded
        if not run.equilibria:
            return None
        run.team.place(run.game.layout.join(next(iter(run.equilibria.values())).profile))
    reply = minimise_jointly(run, -problem.score_linear, -problem.score_matrix, run.gap, clock)
    if reply.strategy is None or reply.gap > asked.margin:
        return None
    return selection.welfare(selection.score(reply.strategy))


def _greatest(search: Search, selection: Selection, margin: float, clock: Clock) -> float:
    best, bound = -math.inf, math.inf
    with closing(search):
        while bound > best + margin:
            clock.check()
            batch = search.advance(best + margin, work=math.inf, time_limit=clock.remaining)
            profiles = map(selection.space.nearest, batch.profiles)
            scores = [selection.score(x) for x in profiles if selection.joint.is_feasible(x)]
            best, bound = max([best, *scores]), batch.bound
    return selection.welfare(best)
