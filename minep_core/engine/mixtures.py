"""Which games have mixed strategies, and the checks and the proof of a user's mixture."""

import math
from collections.abc import Mapping
from contextlib import closing, suppress
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from minep_core.contracts.clock import Clock, OutOfTime
from minep_core.contracts.function_player import FunctionPlayer
from minep_core.deadline import check_deadline
from minep_core.engine.dispatch.choice import SolverChoice
from minep_core.engine.options import Options
from minep_core.engine.players.mixing import MixedPool
from minep_core.engine.start import checked_profile
from minep_core.errors import InputError
from minep_core.model.constraints import from_mapping
from minep_core.model.game import Game, is_generalized, written_game
from minep_core.model.mixture import Lottery
from minep_core.numerics.arrays import as_number, as_vector
from minep_core.numerics.tolerances import SNAP_TOLERANCE
from minep_core.proof.certificate import Certificate
from minep_core.proof.mixed_regret import mixed_certificate
from minep_core.proof.regret import no_bound
from minep_core.response.mixed import MixedPosition, unmixable

_LONGEST_FRACTION = 400


@attrs.frozen
class _GivenShare:
    probability: Any
    strategy: Any


def check_mixable(game: Game) -> None:
    """Refuse a game in which a mixture has no meaning, or no proof."""
    if is_generalized(game) or written_game(game) is not None:
        raise InputError(
            "Mixed strategies cannot be used with shared constraints, shared variables or "
            "constraints that mention a rival. Players who mix draw independently, and there is no "
            "agreed rule on whether such a constraint must hold always or only on average. "
            "Ask for a pure equilibrium, or put a price on it in the objectives."
        )
    for player in game.players:
        if isinstance(player, FunctionPlayer):
            raise unmixable(player.name)


def is_mixture(given: object) -> bool:
    """Tell a mixture from a profile: some player has a list of mappings."""
    return isinstance(given, Mapping) and any(map(_is_mixed, given.values()))


def checked_mixture(game: Game, given: Mapping[str, Any]) -> list[Lottery]:
    """Check that each player has a distribution over feasible strategies, or one such strategy."""
    check_mixable(game)
    layout = game.layout
    for name in given:
        layout.known_size(name, "The mixture")
    for name in [name for name in layout.names if name not in given][:1]:
        raise InputError(f"The mixture lacks player {name!r}. Give strategies for everyone.")
    lotteries = {name: _lottery(given[name], name, layout.size_of(name)) for name in layout.names}
    for k in range(max(map(len, lotteries.values()))):
        profile = {name: one.strategies[k % len(one)] for name, one in lotteries.items()}
        x = checked_profile(game, profile, "A strategy of the mixture")
        for lottery, span in zip(lotteries.values(), layout.slices, strict=True):
            lottery.strategies[k % len(lottery)] = x[span]
    return list(lotteries.values())


def verify_mixture(
    game: Game, lotteries: list[Lottery], choice: SolverChoice, options: Options
) -> Certificate:
    """Bound each player's regret at a checked mixture. Those whom time does not reach get none."""
    position, clock = MixedPosition(game, lotteries), Clock(options.time_limit)
    bounds = [no_bound(math.nan)] * len(game.players)
    pool = MixedPool(game, choice, clock, options.eps, options.rel_eps)
    with closing(pool), suppress(OutOfTime), clock.enforced():
        for index, agent in enumerate(pool.agents):
            if not math.isfinite(objective := agent.builder.objective(position)):
                raise InputError(
                    f"The mixture is infeasible for player {agent.builder.player.name!r}: its "
                    "objective is not a finite number at some profile that is played. "
                    "Correct the strategies."
                )
            bounds[index] = no_bound(objective)
        for index, agent in enumerate(pool.agents):
            check_deadline()
            bounds[index] = agent.judge(position, pool.answer(agent, position), insist=True)
    return mixed_certificate(game.layout.names, lotteries, bounds, options.eps, options.rel_eps)


def _is_mixed(part: object) -> bool:
    return isinstance(part, list | tuple) and any(isinstance(entry, Mapping) for entry in part)


def _lottery(part: Any, name: str, size: int) -> Lottery:
    place = f"The mixture of player {name!r}"
    if not _is_mixed(part):
        return Lottery(np.ones(1), np.array([as_vector(part, place, size)]))
    weights, strategies = [], []
    for number, entry in enumerate(part):
        where = f"{place}: entry {number}"
        share = from_mapping(_GivenShare, entry, where)
        weights.append(_probability(share.probability, f"{where}: 'probability'"))
        strategies.append(as_vector(share.strategy, f"{where}: 'strategy'", size))
    if abs((total := float(sum(weights))) - 1) > SNAP_TOLERANCE:
        raise InputError(
            f"{place} has probabilities that add up to {total:.15g}, not 1. "
            'Give every digit, or write fractions as text, such as "1/3".'
        )
    return Lottery.of_fractions(weights, np.array(strategies))


def _probability(value: object, place: str) -> Fraction:
    if isinstance(value, str) and "/" in value and len(value) <= _LONGEST_FRACTION:
        with suppress(ValueError, ZeroDivisionError):
            value = Fraction(value)
    if not 0 <= (number := as_number(value, place)) <= 1 + SNAP_TOLERANCE:
        raise InputError(f"{place} is {number:.15g}. Give a number from 0 to 1.")
    return value if isinstance(value, Fraction) and number else Fraction(number)
