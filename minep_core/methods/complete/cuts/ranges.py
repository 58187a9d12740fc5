"""Finite bounds on every equilibrium, which cuts need, for games that state none."""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from minep_core.methods.complete.cuts.inequalities import Deviations
from minep_core.methods.complete.cuts.relaxation import Relaxation, combine
from minep_core.methods.complete.selection import Selection
from minep_core.model.mentions import formulas_of, in_formulas
from minep_core.model.space import Space
from minep_core.numerics.arrays import Mask, Vector
from minep_core.reformulate.presolve.propagation import propagate_bounds
from minep_core.reformulate.transforms.program import Affine

_PASSES = 3
_MOST_BLOCKS = 200  # each costs a linear program


class UnboundedVariable(Exception):
    """Nothing bounds a variable."""


def equilibrium_box(
    selection: Selection,
    players: Sequence[Deviations],
    least: Callable[[Relaxation, Vector], float],
) -> Space:
    """Return a box that holds every equilibrium. `least` bounds a cost over a relaxation.

    Only a free variable that nothing multiplies may keep an open side.
    """
    space = selection.space
    for _ in range(_PASSES):
        if not space.bounded.all():
            space = _adopt(space, propagate_bounds(space, selection.joint.rows) or space)
        if not space.bounded.all():
            space = _adopt(space, _by_single_steps(selection, space, players))
    if not space.bounded.all():
        space = _adopt(space, _by_all_steps(selection, space, players, least))
    return space


def _adopt(space: Space, implied: Space) -> Space:
    """Replace infinite bounds by implied ones, rounded outwards."""
    lower = np.where(np.isfinite(space.lower), space.lower, np.floor(implied.lower - 1e-6))
    upper = np.where(np.isfinite(space.upper), space.upper, np.ceil(implied.upper + 1e-6))
    lower = np.minimum(lower, space.upper)
    return attrs.evolve(space, lower=lower, upper=np.maximum(upper, lower))


def _by_single_steps(selection: Selection, space: Space, players: Sequence[Deviations]) -> Space:
    """A variable with a convex cost is within one of its other bound, or a step back cannot pay."""
    box, lower, upper = (
        Relaxation(space, selection.joint.rows),
        space.lower.copy(),
        space.upper.copy(),
    )
    for player in players:
        for column, step in player.unit_steps():
            if space.bounded[column] or player.meets_rows(step) or player.meets_formulas(step):
                continue
            gain, sign = player.step_gain(step), step.sum()
            own = gain.columns == column
            slope = -sign * gain.values[own].sum()
            if slope > 0:
                rest = attrs.evolve(gain, columns=gain.columns[~own], values=gain.values[~own])
                reach = -box.extent(rest)[0] / slope
                if sign < 0:
                    upper[column] = max(reach, selection.space.lower[column] + 1)
                else:
                    lower[column] = min(-reach, selection.space.upper[column] - 1)
    return attrs.evolve(space, lower=lower, upper=upper)


def _by_all_steps(
    selection: Selection,
    space: Space,
    players: Sequence[Deviations],
    least: Callable[[Relaxation, Vector], float],
) -> Space:
    """Optimise each open side over the rows, and over what steps of one variable can gain."""
    ends, may_stay_open = np.array([space.lower, space.upper]), _may_stay_open(selection)
    relaxed = attrs.evolve(space, integer=np.zeros_like(space.integer))
    relaxation, blocked = Relaxation(relaxed, selection.joint.rows), []
    for player in players:
        for column, step in player.unit_steps():
            if player.meets_formulas(step):
                continue
            side = (selection.space.upper if step.sum() > 0 else selection.space.lower)[column]
            if math.isinf(side) and not player.meets_rows(step):
                relaxation.require(player.step_gain(step))
            elif not (space.bounded[column] or may_stay_open[column]):
                blocked.append((player.step_gain(step), player.blocks(relaxation, step)))
    if sum(len(blocks) for _, blocks in blocked) <= _MOST_BLOCKS:
        for gain, blocks in blocked:
            gains = (_greatest(gain, block, relaxed, selection, least) for block in blocks)
            most = max(gains, default=0.0)
            if most < math.inf:  # where a step is blocked it gains this much, and elsewhere nothing
                relaxation.require(combine((1.0, gain), constant=-max(_raised(most), 0.0)))
    for end, column in np.argwhere(np.isinf(ends)):
        cost, sign = np.zeros(space.size), 1.0 - 2 * end
        cost[column] = sign
        if (bound := least(relaxation, cost)) == -math.inf and not may_stay_open[column]:
            raise UnboundedVariable(
                f"The complete search needs bounds, and none follow for "
                f"{selection.joint.label(column)}. Give it 'lower' and 'upper'."
            )
        bound = 0.0 if bound == math.inf else bound  # with no equilibrium, any box holds them all
        ends[end, column] = -sign * _raised(-bound)
    return attrs.evolve(space, lower=ends[0], upper=ends[1])


def _greatest(
    gain: Affine,
    block: Affine,
    space: Space,
    selection: Selection,
    least: Callable[[Relaxation, Vector], float],
) -> float:
    relaxation = Relaxation(space, selection.joint.rows)
    relaxation.require(block)
    slopes = np.bincount(gain.columns, gain.values, space.size).astype(float)
    return gain.constant - least(relaxation, -slopes)


def _raised(bound: float) -> float:
    """Add far more than a solver's tolerance."""
    return bound + 1 + 1e-3 * abs(bound) if math.isfinite(bound) else bound


def _may_stay_open(selection: Selection) -> Mask:
    game, sizes = selection.game, abs(selection.problem.matrix)
    multiplied = (sizes + sizes.T) @ np.ones(game.layout.size) > 0
    formulas = [formula for player in game.players for formula in formulas_of(player)]
    return selection.joint.roles.free & ~multiplied & ~in_formulas(formulas, game.layout)
