"""A point that satisfies a problem's constraints: any, or the nearest."""

from contextlib import closing

import attrs
import numpy as np

from minep_core.contracts.clock import Clock, OutOfTime
from minep_core.engine.dispatch.choice import SolverChoice
from minep_core.engine.dispatch.portfolio import SolverPortfolio
from minep_core.errors import GameError, SolverError
from minep_core.formula.tree import Expression
from minep_core.model.constraints import Constraints
from minep_core.model.space import Space
from minep_core.numerics import arrays
from minep_core.numerics.arrays import Mask, Vector
from minep_core.numerics.curvature import Curvature
from minep_core.response.problem import Ending, Nonlinear, ResponseProblem
from minep_core.response.reply import Reply

_LOOSE_GAP = 1e-2
_DISTANCE_GAP = 1e-6
_NEAREST_SECONDS = 10.0  # a start is not worth more, and solvers take no budget of work
_CUT_SHORT = (
    "The search for the nearest feasible start was cut short, so the clock decided where the run "
    "began. Pass a feasible 'start' to make it repeatable."
)


class InfeasibleError(GameError):
    """Nothing satisfies a player's or a game's constraints."""


def feasible_point(
    problem: ResponseProblem, direction: Vector, feasible: bool, choice: SolverChoice, clock: Clock
) -> Vector:
    """Solve a problem's constraints, with `direction` as the cost of its bounded variables."""
    nonlinear = problem.nonlinear and attrs.evolve(problem.nonlinear, cost=lambda y, algebra: 0.0)
    linear = attrs.evolve(
        problem,
        curvature=flat(problem.space.size),
        gradient=direction * problem.space.bounded,
        nonlinear=nonlinear,
        current_is_feasible=feasible,
    )
    reply = solved(linear, _LOOSE_GAP, choice, clock)
    if reply.strategy is not None:
        return reply.strategy
    if reply.ending is Ending.TIME_LIMIT:
        raise OutOfTime
    if reply.ending is not Ending.INFEASIBLE:
        raise SolverError(
            f"{reply.solver} found no point that is feasible to minep's tolerance for "
            f"{f'player {problem.player!r}' if problem.player else 'the game'}. Pass a 'start'."
        )
    if problem.player:
        raise InfeasibleError(
            f"Player {problem.player!r} has no strategy: nothing satisfies both its bounds and its "
            "'constraints'. Relax one of them."
        )
    raise InfeasibleError(
        "No profile satisfies the 'shared' rows together with every player's bounds and "
        "'constraints'. Relax one of them."
    )


def nearest_point(problem: ResponseProblem, choice: SolverChoice, clock: Clock) -> Vector:
    """Return the feasible point with the least sum of absolute changes from `problem.current`.

    Changes in auxiliary variables are free.
    """
    if problem.violation(problem.current) is None:
        return problem.current
    distance = _distance_problem(problem, ~problem.space.auxiliary)
    reply = solved(distance, _DISTANCE_GAP, choice, Clock(min(clock.remaining, _NEAREST_SECONDS)))
    if reply.ending is Ending.TIME_LIMIT and clock.remaining:
        clock.decisions.append(_CUT_SHORT)
    if reply.strategy is not None:
        return reply.strategy[: problem.space.size]
    return feasible_point(problem, 0 * problem.current, False, choice, clock)


def solved(problem: ResponseProblem, gap: float, choice: SolverChoice, clock: Clock) -> Reply:
    """Solve a problem that comes up once."""
    with closing(SolverPortfolio(choice, problem, clock)) as portfolio:
        return portfolio.solve(problem, gap)


def flat(size: int) -> Curvature:
    """Return the curvature of a linear cost."""
    return Curvature(np.zeros((size, size)) if size <= 128 else arrays.sparse((size, size)))


def _distance_problem(problem: ResponseProblem, counted: Mask) -> ResponseProblem:
    """Add d >= |y - current| for each variable that can move both ways. The rest are linear."""
    space, target, rows, given = problem.space, problem.current, problem.rows, problem.nonlinear
    slope = counted * (1.0 * (target <= space.lower) - (target >= space.upper))
    inner = np.flatnonzero(counted & (space.lower < target) & (target < space.upper))
    size, count = space.size, len(inner)
    added, ones = np.arange(count), np.ones(count)
    entries = [arrays.nonzeros(rows.matrix)]
    for first, sign in ((len(rows), 1.0), (len(rows) + count, -1.0)):
        entries += [(first + added, size + added, ones), (first + added, inner, sign * ones)]
    reach = np.maximum(space.upper - target, target - space.lower)[inner]
    return ResponseProblem(
        player=problem.player,
        space=Space(
            np.append(space.lower, 0 * ones),
            np.append(space.upper, reach),
            np.append(space.integer, space.integer[inner]),
        ),
        rows=Constraints(
            arrays.assemble(entries, (len(rows) + 2 * count, size + count)),
            lower=np.concatenate([rows.lower, target[inner], -target[inner]]),
            upper=np.append(rows.upper, np.full(2 * count, np.inf)),
        ),
        curvature=flat(size + count),
        current=np.append(target, 0 * ones),
        gradient=np.append(slope, ones),
        nonlinear=_constraints_alone(given, target),
        current_is_feasible=False,
    )


def _constraints_alone(given: Nonlinear | None, point: Vector) -> Nonlinear | None:
    rows = given.expressions(len(point))[1] if given else []
    return Nonlinear.of(Expression.of(0.0), rows) if rows else None
