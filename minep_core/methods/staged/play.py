"""Cheap moves until none is left, and only then a proof."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import attrs
import numpy as np

from minep_core.engine.players.agent import Agent
from minep_core.engine.players.pool import LocalPool
from minep_core.engine.result import Reason
from minep_core.engine.run import Run, least_tolerance, regret_bounds, state_of
from minep_core.methods.continuous.exact import exact_solver, note_solution
from minep_core.methods.iterative.rounds import Rounds
from minep_core.methods.staged.opening import in_pairs, staged_agents
from minep_core.model.game import is_generalized
from minep_core.model.joint import joint_space
from minep_core.numerics.arrays import Vector
from minep_core.proof.certificate import Certificate
from minep_core.response.reply import Reply
from minep_core.solvers.tree.effort import Effort

_FALL = 0.01  # the next tolerance, as a share of a round's largest gain
_COARSE_SHARE = 1e-3  # of the objectives: the tolerance while integers still change
_CLOSE_SHARE = 0.02  # of its objective: a regret that calls for few other integers
_SETTLED_SHARE = 0.1  # of the tolerance: the least gain for which a player moves
_NEARBY_SHARE = 0.3  # and the least that a search nearby looks for
_BRANCH_SHARE = 0.95  # and a tree: just under what the proof will ask of it
_PATIENCE, _PATIENCE_WITH_POTENTIAL = 5, 60  # repeats of any one stage; without one, play may cycle
_CROWD = 10


@attrs.define
class StagedState:
    """How many passes have ended, and whether ordinary rounds have taken over."""

    passes: int = 0
    is_over: bool = False


def play_staged(run: Run) -> str | None:
    """Play until a profile is proved. Return None to leave the rest to ordinary rounds."""
    options, team = run.options, run.team
    is_steered = options.stop is not None or options.max_rounds or options.record_regret
    if is_steered or run.open_stretch is not None or not isinstance(team, LocalPool):
        return None
    if not (staged := staged_agents(run, team.position)):
        return None
    state, reason = state_of(run, StagedState), None
    is_rough = options.start is not None or is_generalized(run.game)
    while not (reason or state.is_over):
        run.save_point()
        reason = _Pass(run, team, staged).play(is_rough=is_rough and not state.passes)
        state.passes += 1
        state.is_over = reason is not None or state.passes >= _patience(run)
    if reason == Reason.PRECISION:
        run.steps.append("Nobody gains, but the allowances for rounding exceed the tolerance.")
    return reason if reason != Reason.STALLED else None


class _Pass:
    """Settles and searches nearby until nobody moves, and then asks for a proof."""

    def __init__(self, run: Run, team: LocalPool, staged: Mapping[int, Agent]) -> None:
        self._run, self._team, self._staged = run, team, staged
        self._rounds = Rounds(run, max_rounds=None)
        self._is_large = any(agent.solver.is_large for agent in staged.values())

    def play(self, *, is_rough: bool) -> str | None:
        """Return why play has ended, or None if better replies were found and taken."""
        run = self._run
        if is_rough and run.options.start is not None:
            if (given := self._judge_start()).is_equilibrium:
                self._rounds.close(regret=given.max_regret)
                return Reason.CERTIFIED
            is_rough = not self._is_close(given)
        if is_rough:
            self._find_integers()
        for _ in range(_patience(self._run)):
            self._settle(_SETTLED_SHARE * least_tolerance(run))
            if (bounded := self._certify(Effort.BOUND)).is_equilibrium:
                self._rounds.close(regret=bounded.max_regret)
                return Reason.CERTIFIED
            if not self._search_nearby(bounded):
                break
        certificate = self._certify(Effort.DECIDE, _hardest_first(bounded))
        if certificate.is_equilibrium:
            return Reason.CERTIFIED
        run.clock.check()
        if certificate.is_refuted:
            return None if self._adopt(certificate.better_replies) else Reason.STALLED
        return Reason.PRECISION if self._is_large else Reason.STALLED

    def _judge_start(self) -> Certificate:
        """Judge the user's start, as far as that is cheap."""
        certificate = self._certify(Effort.BOUND)
        if not (certificate.is_equilibrium or certificate.is_refuted or self._is_large):
            certificate = self._certify(Effort.DECIDE)
        return certificate

    def _is_close(self, start: Certificate) -> bool:
        """Tell whether a start is as good as a rounded one, as is the answer to a similar game.

        A player with a tree has such an answer, and has solved nothing for its bound.
        """
        names = self._team.layout.names
        kept = {names[index] for index, agent in self._staged.items() if agent.solver.branches}
        return all(
            bound is not None and bound <= _CLOSE_SHARE * abs(start.objectives[name])
            for name, bound in start.regret.items()
            if name not in kept
        )

    def _settle(self, gap: float) -> None:
        """Solve the game with the integers fixed: at once if that is cheap, or else by rounds."""
        if self._settle_exactly():
            return
        for _ in range(4 * _patience(self._run)):
            gain = self._play_round(Effort.FIXED, dict.fromkeys(self._order(), gap))
            self._rounds.close()
            if gain <= 3 * gap:
                return

    def _settle_exactly(self) -> bool:
        run, exact = self._run, exact_solver(self._run)
        if not exact.applies or exact.is_costly:
            return False
        if found := exact.solve(run, run.team.x.copy()):
            self._rounds._jump(found.x)
            note_solution(run)
        return found is not None

    def _find_integers(self) -> None:
        """Search nearby with a falling tolerance, until a round changes no integer."""
        run, team, integer = self._run, self._team, joint_space(self._run.game).integer
        gap = _COARSE_SHARE * min(map(abs, team.objectives()))
        for _ in range(_patience(self._run)):
            gap, before = max(gap, _NEARBY_SHARE * least_tolerance(run)), team.x[integer]
            gain = self._play_round(Effort.NEARBY, dict.fromkeys(self._order(), gap))
            self._rounds.close()
            if (team.x[integer] == before).all():
                return
            gap = min(gap, _FALL * gain)
            self._settle_exactly()

    def _search_nearby(self, bounded: Certificate) -> bool:
        """Let those whom the relaxation does not clear look further. Tell whether any moved.

        For a small player the proof costs little more than this search, so it goes straight there.
        """
        if self._is_large:  # the searches may be long, so let progress show the bound first
            self._rounds.close(regret=_finite(bounded.max_regret))
        gaps, trees, names, allowed = {}, {}, self._team.layout.names, bounded.tolerances
        for index in self._order():
            name, agent = names[index], self._staged.get(index)
            is_open = (regret := bounded.regret[name]) is None or regret > allowed[name]
            if is_open and agent and agent.solver.branches:
                trees[index] = _BRANCH_SHARE * allowed[name]
            elif name in bounded.better_replies or (is_open and agent and agent.solver.is_large):
                gaps[index] = _NEARBY_SHARE * allowed[name]
        gain = self._play_round(Effort.NEARBY, gaps)
        if not gain:
            spent = [i for i in gaps if i in self._staged and self._staged[i].solver.branches]
            trees |= {index: _BRANCH_SHARE * allowed[names[index]] for index in spent}
        while trees:  # in turns, since one player's gain would void another's long proof
            gain = max(gain, self._play_round(Effort.BRANCH, trees))
            paused = [i for i in trees if self._staged[i].solver.is_paused and not gain]
            trees = {index: trees[index] for index in paused}
        self._rounds.close(regret=None if gain else _finite(bounded.max_regret))
        return gain > 0

    def _adopt(self, replies: Mapping[str, Vector]) -> bool:
        """Let each take the integers of its better reply, if they still gain in its turn."""
        gains = []
        for name, better in replies.items():
            index, gap = self._team.layout.index[name], self._run.gap
            gains.append(self._play_round(Effort.FIXED, {index: gap}, better))
        self._rounds.close()
        return max(gains) > 0

    def _play_round(
        self, effort: Effort, gaps: Mapping[int, float], hint: Vector | None = None
    ) -> float:
        """Move these players where they gain more than their gap, and return the largest gain.

        Of a pair who answered at once, the second moves only if it still gains after the first.
        """
        team, largest = self._team, 0.0

        def respond(agent: Agent) -> Reply:
            gap = gaps[index := team.layout.index[agent.builder.player.name]]
            if index in self._staged:
                return agent.attempt(team.position, effort, gap, hint)
            return agent.respond(team.position, 0.0, gap)

        for group in in_pairs(list(gaps), self._staged):
            self._run.clock.check()
            self._rounds._responses += len(group)
            for index, reply in zip(group, team.in_threads(group, respond), strict=True):
                if reply.strategy is None or -reply.value <= gaps[index]:
                    continue
                largest, change = max(largest, -reply.value), reply.cost_change
                if index != group[0]:
                    problem = team.agents[index].builder.problem(team.position)
                    is_open = not problem.violation(reply.strategy)
                    change = problem.cost_change(reply.strategy) if is_open else math.inf
                if change < 0:
                    self._rounds.move(index, attrs.evolve(reply, value=change, cost_change=change))
        return largest

    def _certify(self, effort: Effort, order: Sequence[int] = ()) -> Certificate:
        """Judge with that effort those whom no earlier bound at this profile has cleared."""
        run = self._run
        try:
            with _judging(self._staged, effort):
                regret_bounds(run, order)
                certificate = run.certify()
        finally:
            run._bounds = {
                index: bound
                for index, bound in run._bounds.items()
                if bound.regret <= run.options.tolerance(bound.objective)
            }
        return certificate

    def _order(self) -> list[int]:
        """Many similar players settle far sooner in a random order than in a fixed one."""
        run = self._run
        if len(run.players) <= _CROWD:
            return list(run.players)
        generator = np.random.default_rng([run.options.seed, len(run.history)])
        return generator.permutation(len(run.players)).tolist()


def _patience(run: Run) -> int:
    return _PATIENCE_WITH_POTENTIAL if run.potential else _PATIENCE


def _hardest_first(bounded: Certificate) -> list[int]:
    """Order the players by falling bound, so that threads finish at about the same time."""
    bounds = [math.inf if bound is None else bound for bound in bounded.regret.values()]
    return sorted(range(len(bounds)), key=lambda index: -bounds[index])


def _finite(bound: float) -> float | None:
    return bound if bound < math.inf else None


@contextmanager
def _judging(staged: Mapping[int, Agent], effort: Effort) -> Iterator[None]:
    for agent in staged.values():
        agent.solver.effort = effort
    try:
        yield
    finally:
        for agent in staged.values():
            agent.solver.effort = Effort.FULL
