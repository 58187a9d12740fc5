"""A first profile, from rounds on the players' relaxations that are then rounded."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from minep_core.engine.players.agent import Agent
from minep_core.engine.players.pool import LocalPool
from minep_core.engine.run import Run
from minep_core.model.game import game_form, is_generalized
from minep_core.model.joint import joint_space
from minep_core.model.objective.terms import Form
from minep_core.model.position import Position
from minep_core.numerics.arrays import Vector
from minep_core.solvers.tree.effort import Effort

_FIRST_SHARE, _LAST_SHARE = 1e-3, 1e-4  # of what is at stake: the tolerances of relaxed rounds
_FALL = 0.03  # the next tolerance, as a share of a round's largest gain
_STEPS = (0.6, 0.8)  # of the way to a response, at first and later: whole steps overshoot
_MOST_ROUNDS = 12
_TIME_SHARE = 0.25  # of a time limit
_ROUNDING_SHARE = 1e-3


def staged_agents(run: Run, position: Position) -> dict[int, Agent]:
    """Return, by index, the players whose responses can be had in stages."""
    team = run.team
    if not isinstance(team, LocalPool) or game_form(run.game) > Form.QUADRATIC_RESPONSE:
        return {}
    if any(agent.builder.may_be_displaced for agent in team.agents):
        return {}
    return {index: agent for index, agent in enumerate(team.agents) if agent.stages(position)}


def open_relaxed(run: Run) -> bool:
    """Place the players at a feasible profile near the relaxed game's equilibrium, if that works.

    The relaxed profiles are kept apart from the run, so that no certificate ever sees one. With
    shared rows this is not tried, since the first to move could leave no room for the others.
    """
    game, team = run.game, run.team
    if is_generalized(game) or not isinstance(team, LocalPool):
        return False
    if not any(agent.solver.may_stage for agent in team.agents):
        return False
    space = joint_space(game)
    position = Position.at(space.nearest(np.zeros(space.size)), game.players, game.layout)
    staged = staged_agents(run, position)
    if not staged:
        return False
    opening = _Opening(run, team, position, staged)
    if not (played := opening.play()) or not opening.round():
        return False
    team.place(position.x)
    run.steps.append(
        f"Played {played} rounds on the players' relaxations, and rounded the outcome."
    )
    return True


def in_pairs(order: Sequence[int], staged: Mapping[int, Agent]) -> list[list[int]]:
    """Group large players two by two, to answer at once. More would overshoot.

    The groups do not depend on the number of threads, so neither does the outcome.
    """
    large = [index for index in order if index in staged and staged[index].solver.is_large]
    pairs = [large[k : k + 2] for k in range(0, len(large), 2)]
    return [*pairs, *([index] for index in order if index not in large)]


class _Opening:
    def __init__(
        self, run: Run, team: LocalPool, position: Position, staged: dict[int, Agent]
    ) -> None:
        self._run, self._team, self._position, self._staged = run, team, position, staged
        self._scale = min(
            agent.solver.scale(agent.builder.problem(position)) for agent in staged.values()
        )
        self._floor = max(_LAST_SHARE * self._scale, run.options.eps)

    def play(self) -> int:
        """Play relaxed rounds with a falling tolerance. Return how many, or 0 on failure."""
        run, gap = self._run, max(_FIRST_SHARE * self._scale, self._floor)
        for played in range(1, _MOST_ROUNDS + 1):
            if (gain := self._play_round(gap, _STEPS[played > 1])) is None:
                return 0
            is_late = run.clock.elapsed > _TIME_SHARE * run.clock.limit
            if is_late or (played > 1 and gain <= self._floor):
                break
            if played > 1:
                gap = min(gap, max(_FALL * gain, self._floor / 10))
        return played

    def round(self) -> bool:
        """Give each player whole numbers beside its relaxed ones."""
        gap = max(_ROUNDING_SHARE * self._scale, self._floor)

        def rounded(agent: Agent) -> Vector | None:
            problem = attrs.evolve(agent.builder.problem(self._position), current_is_feasible=False)
            nearby = agent.solver.attempt(problem, Effort.NEARBY, gap).strategy
            if nearby is not None:
                return nearby
            return agent.solver.attempt(problem, Effort.FULL, gap).strategy

        for group in in_pairs(list(self._staged), self._staged):
            for index, strategy in zip(group, self._team.in_threads(group, rounded), strict=True):
                if strategy is None:
                    return False
                self._move(index, strategy)
        return True

    def _play_round(self, gap: float, step: float) -> float | None:
        """Return the largest gain. A player who is not staged plays in earnest."""
        position, gains = self._position, []

        def respond(agent: Agent) -> tuple[Vector | None, float]:
            problem = agent.builder.problem(position)
            if agent in self._staged.values():
                strategy = agent.solver.relax(attrs.evolve(problem, current_is_feasible=False), gap)
            else:
                strategy = agent.respond(position, 0.0, gap).strategy
            return strategy, 0.0 if strategy is None else -problem.cost_change(strategy)

        for group in in_pairs(self._run.players, self._staged):
            self._run.clock.check()
            if group[0] not in self._staged:
                agent = self._team.agents[group[0]]
                self._move(group[0], agent.settle(position, np.zeros(agent.builder.player.size)))
            replies = self._team.in_threads(group, respond)
            for index, (strategy, gain) in zip(group, replies, strict=True):
                if strategy is None:
                    return None
                current = position.x[self._team.layout.slices[index]]
                share = step if index in self._staged else 1.0
                self._move(index, strategy + (1 - share) * (current - strategy))
                gains.append(gain)
        return max(gains)

    def _move(self, index: int, strategy: Vector) -> None:
        builder = self._team.agents[index].builder
        self._position.move(builder.player, builder.span, strategy)
