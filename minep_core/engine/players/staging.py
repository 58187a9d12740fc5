"""Gives a player with many rows to a warm linear program, ahead of the general solvers."""

import logging
import math
from contextlib import suppress
from typing import cast

from minep_core.contracts.abilities.linear import LinearProgram
from minep_core.contracts.clock import Clock
from minep_core.contracts.solver import Solver
from minep_core.engine.dispatch.choice import SolverChoice
from minep_core.engine.players.solving import PlayerSolver
from minep_core.errors import SolverError
from minep_core.model.objective.terms import Form
from minep_core.model.player import form_of
from minep_core.numerics.arrays import Vector
from minep_core.response.builder import ResponseBuilder
from minep_core.response.problem import Ending, Evidence, Response, ResponseProblem
from minep_core.response.reply import Reply, checked_reply
from minep_core.solvers.tree.attempt import is_rounding
from minep_core.solvers.tree.effort import Effort
from minep_core.solvers.tree.responder import StagedResponder, lifted_model

_MANY_ROWS = 20
_LARGE_ROWS = 500  # from here on also without integers, and a second way of solving is slow
_LOG = logging.getLogger("minep")


class StagingSolver(PlayerSolver):
    """A `PlayerSolver` that can also answer with less than full effort, where `stages` says so."""

    def __init__(self, builder: ResponseBuilder, choice: SolverChoice, clock: Clock) -> None:
        super().__init__(choice, clock)
        self._player = player = builder.player
        rows = len(player.constraints) + len(builder.shared or ())
        self.may_stage = rows >= _MANY_ROWS and form_of(player) <= Form.QUADRATIC_RESPONSE
        #: How far a certificate looks. Below `DECIDE` it may stay open.
        self.effort = Effort.FULL
        self._first: ResponseProblem | None = None  # to which the responder was fitted
        self._solver: Solver | None = None
        #: Whether it has been staged, with solves that take far longer than the Python around.
        self.is_large = False
        self.responder: StagedResponder | None = None
        #: The responders of an earlier game, by player. This player's replaces its namesake.
        self.kept: dict[str, StagedResponder] | None = None

    @property
    def branches(self) -> bool:
        """Whether `Effort.BRANCH` now promises more than `Effort.NEARBY`."""
        return self.responder is not None and self.responder.branches

    @property
    def is_paused(self) -> bool:
        """Whether `Effort.BRANCH` has more to do on the last problem."""
        return self.responder is not None and self.responder.is_paused

    def stages(self, problem: ResponseProblem) -> bool:
        """Tell whether `attempt` and `relax` take this problem."""
        if not self.may_stage or len(problem.rows) < _MANY_ROWS or problem.icrf is not None:
            return False
        if self._first is None:
            self._first, self.responder = problem, self._open(problem)
        first = self._first
        same_cost = problem.curvature is first.curvature and problem.nonlinear is None
        same_set = problem.space is first.space and problem.rows.matrix is first.rows.matrix
        return self.responder is not None and same_cost and same_set

    def attempt(
        self, problem: ResponseProblem, effort: Effort, gap: float, hint: Vector | None = None
    ) -> Reply:
        """Return a checked reply. If the linear programs fail, it has no bound."""
        response = Response(None, -math.inf, Ending.IMPRECISE)
        try:
            if self.stages(problem) and self.responder:
                response = self.responder.respond(problem, effort, gap, self.clock.remaining, hint)
        except SolverError as error:
            _LOG.info("Leaving the linear programs of %s: %s", problem.player, error)
            self.responder = None
            (self.kept or {}).pop(problem.player, None)
        assert self._solver is not None
        return checked_reply(problem, response, self._solver.name, Evidence.SOLVER)

    def scale(self, problem: ResponseProblem) -> float:
        """Guess how much is at stake in the problem."""
        return self.responder.scale(problem) if self.responder else 0.0

    def relax(self, problem: ResponseProblem, gap: float) -> Vector | None:
        """Return the best strategy if integers could be fractions, or None on failure."""
        with suppress(SolverError):
            if self.responder is not None:
                return self.responder.relax(problem, gap, self.clock.remaining)
        return None

    def solve(self, problem: ResponseProblem, gap: float) -> Reply:
        if not self.stages(problem):
            return super().solve(problem, gap)
        reply = self.attempt(problem, Effort.FULL, gap)
        if reply.ending is not Ending.IMPRECISE or self.is_at_limit(problem, reply):
            return reply
        return reply.merged(super().solve(problem, gap))

    def confirm(self, problem: ResponseProblem, gap: float, reply: Reply) -> Reply:
        if not (reply.rests_on_one_run and self.stages(problem)):
            return super().confirm(problem, gap, reply)
        assert self._solver is not None and self.responder is not None
        solver, options = self._solver, self.choice.second_run_options(self._solver, reply.solver)
        second = StagedResponder(
            self.responder.model,
            lambda: cast(LinearProgram, solver.open_program(options)),
            is_large=False,
        )
        effort = Effort.FULL if reply.value else Effort.DECIDE
        if reply.ending is not Ending.SOLVED:
            effort = Effort.BOUND
        response = second.respond(
            problem, effort, max(0.999 * reply.gap, gap), self.clock.remaining
        )
        return reply.checked_by(checked_reply(problem, response, solver.name, Evidence.SOLVER))

    def is_at_limit(self, problem: ResponseProblem, reply: Reply) -> bool:
        """Tell whether a large problem's gap is down to rounding."""
        return self.is_large and is_rounding(problem, reply.gap)

    def used(self) -> dict[str, Solver]:
        return super().used() | ({self._solver.name: self._solver} if self._solver else {})

    def close(self) -> None:
        super().close()
        self._first = self.responder = self.kept = None

    def _open(self, problem: ResponseProblem) -> StagedResponder | None:
        if len(problem.rows) < _LARGE_ROWS and not problem.space.integer.any():
            return None
        choice = self.choice
        ranked = [choice.named] if choice.named else sorted(choice.installed, key=_rank)
        solver = next(filter(self._keeps_programs, ranked), None)
        if solver is None or (model := lifted_model(problem, self._player.constraints)) is None:
            return None
        options, self._solver = choice.options(solver), solver
        self.is_large = len(problem.rows) >= _LARGE_ROWS
        responder = StagedResponder(
            model,
            lambda: cast(LinearProgram, solver.open_program(options)),
            is_large=self.is_large,
        )
        if self.kept is not None:
            if earlier := self.kept.get(problem.player):
                responder.inherit(earlier)
            self.kept[problem.player] = responder
        return responder

    def _keeps_programs(self, solver: Solver) -> bool:
        # Asking whether a solver is available may import its library, so that comes second.
        offers = type(solver).open_program is not Solver.open_program and solver.thread_safe
        if not offers or solver.unavailable():
            return False
        return solver.open_program(self.choice.options(solver)) is not None


def _rank(solver: Solver) -> int:
    return -solver.priority
