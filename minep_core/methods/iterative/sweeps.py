"""Sweeps: rounds that a solver plays without proofs. With a potential, any gain is progress."""

import math

import numpy as np

from minep_core.contracts.abilities.incremental import IncrementalSolver, Sweep
from minep_core.engine.result import Reason
from minep_core.engine.run import out_of_rounds, route_of
from minep_core.methods.continuous.exact import exact_solver
from minep_core.methods.iterative.jumps import Jumps
from minep_core.methods.iterative.rounds import Rounds
from minep_core.model.game import Game
from minep_core.model.joint import joint_space
from minep_core.model.player import curvature_of
from minep_core.model.space import Space
from minep_core.response.reply import Reply

_PRECISION = 1e-9  # of continuous variables that no jump makes exact
_SWEEPS_FOR_A_RATE = 4
_WORTH_A_JUMP = 30  # sweeps still to come at that rate


def play_sweeps(rounds: Rounds, *, is_first: bool = False) -> str | None:
    """Open a phase with a solver's sweeps, if the route has them. Return a reason to end it."""
    run = rounds.run
    if rounds.last is not None or (solver := route_of(run).play.sweeper) is None:
        return None
    with run.clock.paused():
        solver.prepare_for_run()
    step = f"Let {solver.name} move all players in sweeps, which need no proofs."
    if step not in run.steps:
        run.steps.append(step)
    assert isinstance(solver, IncrementalSolver)
    return _sweep(rounds, solver, Jumps(rounds, is_first=is_first))


def _sweep(rounds: Rounds, solver: IncrementalSolver, jumps: Jumps) -> str | None:
    run = rounds.run
    space, is_small = joint_space(run.game), route_of(run).exact.is_small
    gap = run.gap if is_small else min(run.gap, _exact_gap(run.game, space))
    if is_small and jumps.are_due() and jumps.jump() and jumps.ends_at_equilibrium():
        return Reason.CERTIFIED
    sweeps = solver.sweeps(run.game, run.team.x, gap)
    gains: list[float] = []  # of the sweeps since an integer last changed
    while sweep := next(sweeps, None):
        if out_of_rounds(run) and sweep.gains.any():
            return Reason.ROUND_LIMIT
        x, gain = space.nearest(sweep.x), float(sweep.gains.max())
        gains = [] if (x != run.team.x)[space.integer].any() else [*gains, gain]
        _adopt(rounds, Sweep(x, sweep.gains))
        is_slow = _is_slow(gains, gap)
        if has_jumped := (is_slow or (is_small and sweep.settled)) and jumps.jump():
            sweeps, gains = solver.sweeps(run.game, run.team.x, gap), []
        if (has_jumped or sweep.settled or (is_slow and gain <= run.gap)) and run.is_certified():
            if is_small or is_slow:
                jumps.finish()
            exact_solver(run).finished.add(run.team.x.tobytes())
            return Reason.CERTIFIED
        run.clock.check()
    return None


def _exact_gap(game: Game, space: Space) -> float:
    """Return the gain at which a typical continuous variable is within `_PRECISION` of its best."""
    curve = np.concatenate([curvature_of(player).diagonal for player in game.players])
    slope = np.concatenate([player.linear for player in game.players])
    width = space.upper - space.lower
    is_curved = ~space.integer & (curve > 0) & (width > 0)
    if not is_curved.any():
        return math.inf
    curve, slope, width = curve[is_curved], slope[is_curved], width[is_curved]
    size = np.where(slope == 0, width, np.minimum(np.abs(slope) / (2 * curve), width))
    unit = np.maximum(np.minimum(size, 1.0), 1e-3 * size)  # for variables far below their size
    gains = curve * (_PRECISION * unit) ** 2
    return float(np.partition(gains, len(gains) // 2)[len(gains) // 2])


def _is_slow(gains: list[float], gap: float) -> bool:
    """Tell whether gains that fall at their present rate would be slow to reach `gap`."""
    if len(gains) < _SWEEPS_FOR_A_RATE or gains[-1] <= gap:
        return False
    rate = gains[-1] / max(gains[-2], gains[-1])
    return gains[-1] * rate**_WORTH_A_JUMP > gap


def _adopt(rounds: Rounds, sweep: Sweep) -> None:
    slices, movers = rounds.run.team.layout.slices, np.flatnonzero(sweep.gains > 0).tolist()
    for index in movers:
        change = -float(sweep.gains[index])
        reply = Reply(
            strategy=sweep.x[slices[index]], value=change, bound=-np.inf, cost_change=change
        )
        rounds.move(index, reply)
    if movers:
        rounds.close()
