"""Rounds without proofs. In a potential game any improving move is progress."""

import math

import numpy as np

from minep_core.contracts.abilities.incremental import IncrementalSolver, Sweep
from minep_core.engine.dispatch.fast_path import incremental_solver
from minep_core.engine.run import Run
from minep_core.methods.continuous.exact import exact_solver
from minep_core.methods.iterative.jumps import Jumps
from minep_core.methods.iterative.rounds import Rounds
from minep_core.model.game import Game
from minep_core.model.joint import joint_space
from minep_core.model.player import curvature_of, terms_of
from minep_core.model.space import Space
from minep_core.response.reply import Reply

# A regret of eps leaves continuous variables off by about its root. Up to this many are made exact
# by a jump. For more, a few further sweeps are cheaper, unless sweeps crawl.
_JUMP_UP_TO = 400
_PRECISION = 1e-9
_RESTING_SWEEPS, _WORTH_A_JUMP = 4, 30  # sweeps to judge the pace by, and sweeps still to come


def descend(rounds: Rounds, *, is_first: bool = False) -> bool:
    """Open a phase with a solver's own sweeps, if any. Tell whether that ends certified."""
    run = rounds.run
    if rounds.last is not None or (solver := _sweeping_solver(run)) is None:
        return False
    jumps, space, exact = Jumps(rounds, is_first=is_first), joint_space(run.game), exact_solver(run)
    is_small = exact.size <= _JUMP_UP_TO
    gap = run.gap if is_small else min(run.gap, _exact_gap(run.game, space))
    if is_small and jumps.are_due() and jumps.jump() and jumps.has_arrived():
        return True
    sweeps = solver.sweeps(run.game, run.team.x, gap)
    resting: list[float] = []  # the sweeps' gains since an integer last changed
    while sweep := next(sweeps, None):
        x, gain = space.nearest(sweep.x), float(sweep.gains.max())
        resting = [] if (x != run.team.x)[space.integer].any() else [*resting, gain]
        _adopt(rounds, Sweep(x, sweep.gains))
        crawls = _crawls(resting, gap)
        if has_jumped := (crawls or (is_small and sweep.settled)) and jumps.jump():
            sweeps, resting = solver.sweeps(run.game, run.team.x, gap), []
        if (has_jumped or sweep.settled or (crawls and gain <= run.gap)) and run.is_certified():
            if is_small or crawls:
                jumps.finish()
            exact.finished.add(run.team.x.tobytes())
            return True
        run.clock.check()
    return False


def _exact_gap(game: Game, space: Space) -> float:
    """Return the gain at which a typical continuous variable is within `_PRECISION` of rest."""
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


def _crawls(gains: list[float], gap: float) -> bool:
    """Tell whether gains that fall at their present rate would be slow to reach `gap`."""
    if len(gains) < _RESTING_SWEEPS or gains[-1] <= gap:
        return False
    rate = gains[-1] / max(gains[-2], gains[-1])
    return gains[-1] * rate**_WORTH_A_JUMP > gap


def _sweeping_solver(run: Run) -> IncrementalSolver | None:
    """Return the solver that may sweep. A user who steers the rounds gets exact ones."""
    options, game, players = run.options, run.game, run.game.players
    steered = options.stop is not None or options.max_rounds or options.record_regret
    if steered or run.potential is None or run.potential.weights is None:
        return None
    is_sparse = any(terms_of(player).quadratic.rivals.sparse_names for player in players)
    if is_sparse and not any(player.totals for player in players):
        return None
    return incremental_solver(players, game.shared, None, run.choice, run.clock)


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
