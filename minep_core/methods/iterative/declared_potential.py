"""Checks of a potential that the user declared: on samples, and at every move of a run."""

import math
from contextlib import suppress

from minep_core.contracts.clock import Clock, OutOfTime
from minep_core.engine.dispatch.choice import SolverChoice
from minep_core.errors import InputError
from minep_core.methods.iterative.sampling import sample_moves
from minep_core.model.game import Game, can_displace
from minep_core.model.layout import Profile

_NOISE = 1e-10
_CLEAR_GAIN = 1e-6  # relative to the potential; a smaller one may vanish in its rounding


def check_move(name: str, gain: float, before: float, after: float, eps: float) -> None:
    """Refuse a potential that rose, or is undefined, when a player gained more than `eps`."""
    noise = _NOISE * max(abs(before), abs(after))
    if gain > eps and not after - before <= noise:
        raise _not_a_potential(name, gain, before, after)


def check_samples(
    game: Game,
    eps: float,
    seed: int,
    choice: SolverChoice,
    clock: Clock,
    start: Profile | None,
) -> None:
    """Try the declared potential on random moves."""
    assert game.potential is not None
    if can_displace(game):  # nothing rests on its potential
        return
    with suppress(OutOfTime), clock.enforced():
        for move in sample_moves(game, seed, choice, clock, start):
            name, gain = move.player.name, abs(move.cost_change)
            values = [float(game.potential(profile)) for profile in (move.before, move.after)]
            before, after = values if move.cost_change < 0 else reversed(values)
            if gain <= eps or (math.isinf(before) and before == after):
                continue
            if after < before or gain <= _NOISE * abs(game.objectives(move.before)[name]):
                continue
            check_move(name, gain, before, after, eps)
            if gain > _CLEAR_GAIN * abs(before):
                raise _not_a_potential(name, gain, before, after)


def _not_a_potential(name: str, gain: float, before: float, after: float) -> InputError:
    return InputError(
        f"The declared 'potential' is not an ordinal potential: player {name!r} gains "
        f"{gain:.6g} by a move that takes it from {before:.9g} to {after:.9g}. It must fall "
        "whenever one player improves. Correct its formula or its sign, or leave it out."
    )
