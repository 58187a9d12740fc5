"""The players at a mixture: their best responses to it, and the certificate that follows."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from minep_core.contracts.clock import Clock, OutOfTime
from minep_core.engine.dispatch.choice import SolverChoice
from minep_core.engine.players.judging import proved
from minep_core.engine.players.solving import PlayerSolver
from minep_core.model.game import Game
from minep_core.model.mixture import is_choice
from minep_core.model.objective.terms import Form
from minep_core.model.player import curvature_of, form_of
from minep_core.numerics.arrays import Vector
from minep_core.numerics.tolerances import GAP_SHARE, UNIT_ROUNDOFF
from minep_core.proof.allowances import last_digit_error, regret_error
from minep_core.proof.certificate import Certificate
from minep_core.proof.mixed_regret import mixed_bound, mixed_certificate
from minep_core.proof.regret import Estimate, RegretBound, no_bound, tolerance
from minep_core.response.mixed import MixedBuilder, MixedPosition, MixedProblem
from minep_core.response.problem import Evidence, ResponseProblem
from minep_core.response.reply import Reply

_OPEN_TRIES = 50


@attrs.frozen(eq=False)
class MixedReply:
    """One player's best response to a mixture, before any allowance for rounding."""

    posed: MixedProblem
    reply: Reply
    gain: float  #: over its own lottery; infinite if that has no finite cost
    allowed: float  #: its tolerance at this mixture
    objective: float | None = None  #: expected, if it is already worked out


class MixedAgent:
    """Computes and judges one player's responses to mixtures."""

    def __init__(self, builder: MixedBuilder, solver: PlayerSolver) -> None:
        self.builder, self.solver = builder, solver
        self._is_choice = is_choice(builder.player) and curvature_of(builder.player).is_zero

    def answer(self, position: MixedPosition, allowed: float) -> MixedReply:
        """Solve the best response, to a small share of the regret that is `allowed`."""
        posed = self.builder.problem(position)
        if (problem := _from_open_strategy(posed)) is None:
            return MixedReply(
                posed, Reply(strategy=None, value=0.0, bound=-math.inf), math.inf, allowed
            )
        posed = attrs.evolve(posed, problem=problem)
        reply = self._solve(problem, GAP_SHARE * allowed)
        gain = float(posed.lottery.probabilities @ posed.changes()) - reply.value
        return MixedReply(posed, reply, gain if math.isfinite(gain) else math.inf, allowed)

    def judge(self, position: MixedPosition, answer: MixedReply, *, insist: bool) -> RegretBound:
        """Bound the regret. With `insist`, a close call is solved again with every care."""
        if (objective := answer.objective) is None:
            objective = self.builder.objective(position)
        try:
            with self.solver.clock.enforced():
                return self._bound(position, answer, objective, insist)
        except OutOfTime:
            return attrs.evolve(no_bound(objective), gain=max(answer.gain, 0.0))

    def _bound(
        self, position: MixedPosition, answer: MixedReply, objective: float, insist: bool
    ) -> RegretBound:
        allowed, gap = answer.allowed, GAP_SHARE * answer.allowed

        def bound(posed: MixedProblem, reply: Reply, noise: Vector, error: float) -> RegretBound:
            estimate = Estimate(posed.problem, reply, noise, error)
            if reply.rests_on_one_run:
                asked = min(gap, max(reply.gap, GAP_SHARE**2 * gap))
                estimate = proved(self.solver, estimate, asked)
            return mixed_bound(posed, estimate, allowed, objective)

        def is_decided(found: RegretBound) -> bool:
            return found.regret <= allowed or found.better_reply is not None

        posed = answer.posed
        noise = self.builder.gradient_error(position) + posed.noise
        found = bound(posed, answer.reply, noise, self._error(posed.problem, noise, gap))
        if is_decided(found) or not (insist and self.solver.clock.remaining):
            return found
        posed, noise = self.builder.exact_problem(position)
        problem, noise = posed.problem, noise + posed.noise
        bounded = problem.space.bounded
        error = self._error(problem, noise * bounded, gap)
        error += last_digit_error(problem, noise * ~bounded, gap)
        reply = self._solve(problem, GAP_SHARE**2 * gap)
        portfolio = self.solver.portfolios.get(False)
        if portfolio and not is_decided(bound(posed, reply, noise, error)):
            reply = portfolio.second_opinion(problem, gap, reply)
        careful = bound(posed, reply, noise, error)
        return careful if is_decided(careful) or careful.regret < found.regret else found

    def _error(self, problem: ResponseProblem, noise: Vector, negligible: float) -> float:
        if self._is_choice:  # a step changes two variables
            return 2 * float(noise.max())
        return regret_error(problem, noise, negligible)

    def _solve(self, problem: ResponseProblem, gap: float) -> Reply:
        if self.solver.choice.named or not self._is_choice or problem.nonlinear is not None:
            return self.solver.solve(problem, gap)
        changes = problem.gradient - problem.gradient[problem.current.argmax()]
        value = float(changes.min())
        best = (np.arange(len(changes)) == changes.argmin()) + 0.0
        return Reply(
            strategy=best if value < 0 else problem.current,
            value=value,
            bound=value * (1 + 4 * UNIT_ROUNDOFF),
            cost_change=value,
            solver="listing",
            evidence=Evidence.LISTING,
        )


class MixedPool:
    """Every player's `MixedAgent`."""

    def __init__(
        self, game: Game, choice: SolverChoice, clock: Clock, eps: float, rel_eps: float
    ) -> None:
        self._eps, self._rel_eps, self._clock = eps, rel_eps, clock
        self.agents = [
            MixedAgent(MixedBuilder(game, index), PlayerSolver(choice, clock))
            for index in range(len(game.players))
        ]

    def answers(self, position: MixedPosition) -> list[MixedReply]:
        """Return everyone's best response, or raise `OutOfTime`."""
        answers = []
        for agent in self.agents:
            self._clock.check()
            answers.append(self.answer(agent, position))
        return answers

    def answer(self, agent: MixedAgent, position: MixedPosition) -> MixedReply:
        """Return one player's. An objective that needs tables cannot wait until time is up."""
        is_wanted = self._rel_eps or form_of(agent.builder.player) > Form.QUADRATIC
        objective = agent.builder.objective(position) if is_wanted else None
        allowed = tolerance(self._eps, self._rel_eps, objective or 0.0)
        return attrs.evolve(agent.answer(position, allowed), objective=objective)

    def certificate(
        self, position: MixedPosition, answers: Sequence[MixedReply], *, insist: bool = True
    ) -> Certificate:
        """Judge every player. Those for whom time runs out have no bound."""
        layout, lotteries = position.game.layout, position.lotteries
        pairs = zip(self.agents, answers, strict=True)
        bounds = [agent.judge(position, answer, insist=insist) for agent, answer in pairs]
        return mixed_certificate(layout.names, lotteries, bounds, self._eps, self._rel_eps)

    def solver_versions(self) -> dict[str, str | None]:
        """Return the solvers used so far, each with its library's version."""
        used = {name: s for agent in self.agents for name, s in agent.solver.used().items()}
        return {name: solver.version() for name, solver in used.items()}

    def close(self) -> None:
        """Release the solvers. A later request opens them afresh."""
        for agent in self.agents:
            agent.solver.close()


def _from_open_strategy(posed: MixedProblem) -> ResponseProblem | None:
    """Return the problem, measured from another strategy if the likeliest has no finite cost."""
    problem, space = posed.problem, posed.problem.space
    if problem.nonlinear is None or math.isfinite(problem.nonlinear.cost_at(problem.current)):
        return problem
    reach = 10 + np.abs(problem.current)
    low = np.where(np.isfinite(space.lower), space.lower, problem.current - reach)
    high = np.where(np.isfinite(space.upper), space.upper, problem.current + reach)
    drawn = np.random.default_rng(0).uniform(low, high, (_OPEN_TRIES, space.size))
    for point in map(space.nearest, [*posed.lottery.strategies, *drawn]):
        if math.isfinite(problem.nonlinear.cost_at(point)) and not problem.violation(point):
            shift = 2 * (problem.curvature.matrix @ (point - problem.current))
            return attrs.evolve(problem, current=point, gradient=problem.gradient + shift)
    return None
