"""Solves one player's best response, ever more carefully, until its regret is decided."""

from collections.abc import Iterator

import attrs
import numpy as np

from minep_core.engine.players.staging import StagingSolver
from minep_core.model.position import Position
from minep_core.numerics.arrays import Vector
from minep_core.numerics.tolerances import GAP_SHARE
from minep_core.proof.allowances import last_digit_error, regret_error
from minep_core.proof.regret import Estimate, RegretBound, decides
from minep_core.response.builder import ResponseBuilder
from minep_core.response.problem import Ending, ResponseProblem
from minep_core.response.reply import Reply
from minep_core.solvers.tree.effort import Effort

_LARGEST_DRIFT = 1e3  # times the gradient's own noise; up to this an old reply is worth trying
_ASKED_SHARE = 0.98  # of eps: the least gain that a staged proof looks for


def bound_regret(
    builder: ResponseBuilder, solver: StagingSolver, position: Position, eps: float
) -> RegretBound:
    """Bound the regret at a fresh position, allowing for rounding in the gradient."""
    for estimate in _estimates(builder, solver, position, eps):
        reply = solver.confirm(estimate.problem, GAP_SHARE * eps, estimate.reply)
        estimate = attrs.evolve(estimate, reply=reply)
        if decides(estimate.reply, estimate.error, eps):
            break
    return estimate.bound(eps, builder.evaluator.objective(position))


def _estimates(
    builder: ResponseBuilder, solver: StagingSolver, position: Position, eps: float
) -> Iterator[Estimate]:
    """Yield the last best response if it fits, a new one, and one with an exact gradient."""
    builder.evaluator.forget()
    problem, gap = builder.problem(position), GAP_SHARE * eps
    noise = builder.evaluator.gradient_error(position)
    if solver.stages(problem):
        for estimate in _staged_estimates(builder, solver, position, problem, noise, eps):
            yield estimate
        is_hopeless = solver.is_at_limit(problem, estimate.reply) or not solver.clock.remaining
        if is_hopeless or solver.effort < Effort.DECIDE:
            return
    elif known := solver.recall(problem):
        drift, reply = known
        if drift.max() <= _LARGEST_DRIFT * noise.max() and reply.gap <= gap:
            yield Estimate(problem, reply, noise, regret_error(problem, noise + drift, gap))
    reply = solver.best_response(problem, gap)
    yield Estimate(problem, reply, noise, regret_error(problem, noise, gap))
    if solver.clock.remaining and not problem.oracle:
        problem, noise = builder.exact_problem(position)
        reply = _insist(solver, problem, eps)
        yield Estimate(problem, reply, noise, last_digit_error(problem, noise, gap))


def _staged_estimates(
    builder: ResponseBuilder,
    solver: StagingSolver,
    position: Position,
    problem: ResponseProblem,
    noise: Vector,
    eps: float,
) -> Iterator[Estimate]:
    """Ask whether a gain above eps exists, and how large it is only if that is cheap or needed."""
    assert solver.responder is not None
    model, known = solver.responder.model, solver.recall(problem)
    steps = model.reach(model.implied, problem.current)[: model.size] + np.abs(problem.current)
    is_bounded = np.isfinite(model.implied[:, : model.size]).all()
    if known and is_bounded and (error := float((noise + known[0]) @ steps)) <= GAP_SHARE * eps:
        yield Estimate(problem, known[1], noise, error)
    if not (is_bounded and noise @ steps <= GAP_SHARE * eps):
        problem, noise = builder.exact_problem(position)
    error, effort = float(noise @ steps), min(solver.effort, Effort.DECIDE)
    reply = solver.attempt(problem, effort, max(_ASKED_SHARE * eps - error, GAP_SHARE * eps))
    is_measured = solver.effort is Effort.FULL and not solver.is_large and -reply.value > eps
    if not is_measured:
        yield Estimate(problem, reply, noise, error)
    if effort is Effort.DECIDE and (is_measured or reply.ending is Ending.SOLVED):
        gap = GAP_SHARE * eps if is_measured else GAP_SHARE**2 * eps
        yield Estimate(
            problem, reply.merged(solver.attempt(problem, Effort.FULL, gap)), noise, error
        )


def _insist(solver: StagingSolver, problem: ResponseProblem, eps: float) -> Reply:
    """Solve a close call again: tighter, and under `auto` with other solvers too."""
    reply = solver.solve(problem, GAP_SHARE * eps)
    if not decides(reply, 0.0, eps) and reply.ending is Ending.SOLVED:
        reply = reply.merged(solver.solve(problem, GAP_SHARE**3 * eps))
    if not decides(reply, 0.0, eps) and False in solver.portfolios:
        reply = solver.portfolios[False].second_opinion(problem, eps + reply.value, reply)
    return reply
