"""Checks of a potential that the user declared: on samples, and at every move of a run."""

import numpy as np

from minep_core.errors import InputError
from minep_core.model.game import Game
from minep_core.model.joint import joint_space
from minep_core.model.player import Player
from minep_core.model.position import Position
from minep_core.model.viewpoint import Viewpoint

_SAMPLES = 200
_SAMPLE_WIDTH = 10.0  # stands in for a missing bound
_NOISE = 1e-10


def check_move(name: str, gain: float, before: float, after: float, eps: float) -> None:
    """Refuse a potential that did not fall when a player gained more than `eps`."""
    noise = _NOISE * max(abs(before), abs(after))
    if gain > eps and not after - before < noise:
        raise InputError(
            f"The declared 'potential' is not an ordinal potential: player {name!r} gains "
            f"{gain:.6g} by a move that takes it from {before:.9g} to {after:.9g}. It must fall "
            "whenever one player improves. Correct its formula or its sign, or leave it out."
        )


def check_samples(game: Game, eps: float, seed: int) -> None:
    """Try the declared potential on random moves between profiles that are feasible."""
    assert game.potential is not None
    generator, space = np.random.default_rng(seed), joint_space(game)
    anchor = space.nearest(np.zeros(space.size))
    low = np.where(np.isfinite(space.lower), space.lower, anchor - _SAMPLE_WIDTH)
    high = np.where(np.isfinite(space.upper), space.upper, anchor + _SAMPLE_WIDTH)
    views = [Viewpoint(player, game.layout, game.shared) for player in game.players]

    def draw() -> np.ndarray:
        return space.nearest(
            generator.uniform(low - 0.5 * space.integer, high + 0.5 * space.integer)
        )

    for sample in range(_SAMPLES):
        position = Position.at(draw(), game.players, game.layout)
        problems = [view.problem(position) for view in views]
        if any(problem.violation(problem.current) for problem in problems):
            continue
        index = sample % len(views)
        player: Player = game.players[index]
        strategy = draw()[game.layout.slices[index]]
        if problems[index].violation(strategy):
            continue
        profile = game.layout.split(position.x)
        values = game.potential(profile), game.potential({**profile, player.name: strategy})
        change = problems[index].cost_change(strategy)
        check_move(player.name, abs(change), *(values if change < 0 else values[::-1]), eps)
