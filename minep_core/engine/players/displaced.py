"""A player whom the others' moves have left infeasible: its response, and its regret bound."""

import math

from minep_core.engine.feasible.points import InfeasibleError, feasible_point
from minep_core.engine.feasible.regaining import best_open_strategy
from minep_core.engine.players.solving import PlayerSolver
from minep_core.errors import GameError
from minep_core.model.position import Position
from minep_core.numerics.arrays import Vector
from minep_core.proof.basis import Basis
from minep_core.proof.regret import RegretBound
from minep_core.response.builder import ResponseBuilder
from minep_core.response.problem import Ending, Evidence
from minep_core.response.reply import Reply

#: The basis of the regret bound of a player for whom the profile is infeasible.
INFEASIBLE = Basis(Evidence.OWN_BOUND, "feasibility check")


def forced_reply(
    builder: ResponseBuilder, solver: PlayerSolver, position: Position, gap: float
) -> Reply:
    """Return a feasible best response, even at a loss, as a reply that gains without limit."""
    strategy = best_open_strategy(
        builder, position, lambda problem: solver.solve(problem, gap), solver.choice, solver.clock
    )
    if strategy is None:
        return Reply(strategy=None, value=math.inf, bound=math.inf, ending=Ending.INFEASIBLE)
    change = builder.problem(position).cost_change(strategy)
    change = change if math.isfinite(change) else 0.0
    return Reply(strategy=strategy, value=-math.inf, bound=-math.inf, cost_change=change)


def infeasible_bound(builder: ResponseBuilder, position: Position) -> RegretBound | None:
    """Give no bound on the regret of a player for whom the profile is infeasible. Else None."""
    if builder.violation(position) is None:
        return None
    objective = builder.evaluator.objective(position)
    return RegretBound(
        regret=math.inf, gain=0.0, better_reply=None, objective=objective, basis=INFEASIBLE
    )


def settled(
    builder: ResponseBuilder, solver: PlayerSolver, position: Position, direction: Vector
) -> Vector:
    """Return a feasible strategy that is low along `direction`, or the current one if that is 0.

    A player to whom the others leave no feasible strategy stays where it is.
    """
    problem = builder.problem(position)
    feasible = problem.violation(problem.current) is None
    is_displaced = builder.may_be_displaced and not feasible
    if (feasible and not direction.any()) or (problem.oracle and (feasible or is_displaced)):
        return problem.current
    if problem.oracle:
        raise GameError(f"Player {problem.player!r} needs a feasible 'start'. Pass one.")
    try:
        return feasible_point(problem, direction, feasible, solver.choice, solver.clock)
    except InfeasibleError:
        if is_displaced:
            return problem.current
        raise
