"""How one player is solved and proved. It follows from that player's own problem alone."""

from collections.abc import Sequence

import attrs

from minep_core.contracts.abilities.incremental import IncrementalSolver
from minep_core.contracts.solver import Solver
from minep_core.deadline import OutOfTime
from minep_core.engine.dispatch.choice import SolverChoice
from minep_core.engine.route.sizes import FOLLOWED_ENTRIES, LARGE_ROWS, MANY_ROWS
from minep_core.model.objective.terms import Form
from minep_core.model.player import Player, curvature_of, form_of, terms_of
from minep_core.model.position import Position
from minep_core.report.words import counted
from minep_core.response.builder import ResponseBuilder
from minep_core.response.penalty import ICRF
from minep_core.response.problem import ResponseProblem


@attrs.frozen(eq=False)
class PlayerRoute:
    """What decides the way of one player's responses."""

    builder: ResponseBuilder
    rows: int

    @classmethod
    def of(cls, builder: ResponseBuilder) -> "PlayerRoute":
        """Count the player's own rows, and the shared ones that bind it."""
        return cls(builder, builder.row_count)

    @property
    def has_stages(self) -> bool:
        """Whether it keeps warm linear programs, which can answer with less than full effort."""
        player = self.builder.player
        least = MANY_ROWS if player.integer.any() else LARGE_ROWS
        return self.rows >= least and form_of(player) <= Form.QUADRATIC_RESPONSE

    @property
    def problem(self) -> str:
        """The kind and size of its problem, in words."""
        player = self.builder.player
        variables = f"{counted(player.size, 'variable')} ({int(player.integer.sum()):,} integer)"
        return f"{variables}, {counted(self.rows, 'row')} and {_kind_of_cost(player)}"

    def way(self, choice: SolverChoice, position: Position, icrf: ICRF | None) -> str:
        """Say who solves its responses at this profile, and what proves its regret."""
        problem = self.builder.problem(position, icrf, 1.0 if icrf else 0.0)
        if problem.oracle is not None:
            return "Solved by its own function, whose bound is taken unchecked."
        if (solver := next(choice.fitting(problem), None)) is None:
            raise choice.unfit(problem)
        return f"Solved by {solver.name}."


def _kind_of_cost(player: Player) -> str:
    if form_of(player) >= Form.FORMULAS:
        return "formulas" if form_of(player) is Form.FORMULAS else "Python functions"
    if (curvature := curvature_of(player)).is_zero:
        return "a linear cost"
    try:
        return f"a {'convex' if curvature.is_convex else 'nonconvex'} quadratic cost"
    except OutOfTime:
        return "a quadratic cost"


def is_plain_box(player: Player) -> bool:
    """Tell whether the player has a quadratic response in a bounded box, with no rows."""
    is_quadratic = form_of(player) <= Form.QUADRATIC_RESPONSE
    return is_quadratic and not len(player.constraints) and bool(player.space.bounded.all())


def is_worth_following(builder: ResponseBuilder) -> bool:
    """Tell whether a solver should keep the player's gradient itself, for proximal responses."""
    player = builder.player
    blocks = terms_of(player).quadratic.rivals
    is_dense = not (builder.shared or player.totals or blocks.sparse_names)
    return is_dense and blocks.dense_transposed.size >= FOLLOWED_ENTRIES and is_plain_box(player)


def incremental_solver(
    players: Sequence[Player], icrf: ICRF | None, choice: SolverChoice
) -> Solver | None:
    """Return the solver of the largest of these plain boxes, if it is an `IncrementalSolver`."""
    largest = max(players, key=lambda player: player.size)
    problem = ResponseProblem(
        player=largest.name,
        space=largest.space,
        rows=largest.constraints,
        curvature=curvature_of(largest),
        current=largest.lower,
        gradient=largest.linear,
        icrf=icrf,
        tau=1.0 if icrf else 0.0,
    )
    solver = next(choice.fitting(problem), None)
    return solver if isinstance(solver, IncrementalSolver) else None
