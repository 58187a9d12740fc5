"""A player's regret at a mixture: that of one of its strategies, and what mixing adds to it."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from minep_core.model.mixture import Lottery, mixture_of
from minep_core.model.player import Player, curvature_of
from minep_core.numerics.arrays import Vector
from minep_core.numerics.tolerances import UNIT_ROUNDOFF, sum_error
from minep_core.proof.allowances import formula_error, gain_error
from minep_core.proof.basis import Basis
from minep_core.proof.certificate import Certificate
from minep_core.proof.regret import Estimate, RegretBound
from minep_core.response.mixed import MixedProblem
from minep_core.response.problem import Evidence


def mixed_bound(
    posed: MixedProblem, estimate: Estimate, eps: float, objective: float
) -> RegretBound:
    """Widen the `estimate` for the likeliest strategy into a bound for the whole lottery.

    With c the expected cost and s that strategy, the regret is
    (c(s) - min c) + sum_a p_a (c(s_a) - c(s)).
    """
    pure, reply = estimate.bound(eps, objective), estimate.reply
    if len(posed.lottery) == 1 and math.isfinite(objective):
        return pure
    probabilities, changes = posed.lottery.probabilities, posed.changes()
    with np.errstate(all="ignore"):
        excess = float(probabilities @ changes)
        error = float(probabilities @ _change_errors(posed, estimate.noise))
        error += (sum_error(len(changes)) + 4 * UNIT_ROUNDOFF) * float(
            probabilities @ np.abs(changes)
        )
        error += 2 * UNIT_ROUNDOFF * abs(excess)
    if not math.isfinite(excess + error + objective):
        return attrs.evolve(pure, regret=math.inf, gain=0.0, better_reply=None)
    gain = pure.gain + excess
    refutes = gain - error - gain_error(estimate.problem, reply, estimate.noise) > eps
    return attrs.evolve(
        pure,
        regret=max(pure.regret + excess + float(error), 0.0),
        gain=max(gain, 0.0),
        better_reply=reply.strategy if refutes else None,
    )


def table_bound(player: Player, costs: Vector, own: Lottery, rival: Lottery) -> RegretBound:
    """Bound the regret in a table of `costs`, with a row for each choice of the only rival.

    Each entry is the rounded sum of the rival's effect and the player's own rounded terms. The
    bound is quick, and refutes nothing.
    """
    rows, played = costs[rival.strategies.argmax(axis=1)], own.strategies.argmax(axis=1)
    expected = rival.probabilities @ rows
    cost = float(own.probabilities @ expected[played])
    alone = abs(player.linear) + abs(curvature_of(player).diagonal)
    # Roundings: 3 in an entry, and for each lottery 4 in a probability and 1 for each summand.
    error = (len(own) + len(rival) + 12) * UNIT_ROUNDOFF * float((abs(rows) + alone).max())
    gain = max(cost - float(expected.min()), 0.0)
    return RegretBound(
        regret=gain + 2 * error,
        gain=gain,
        better_reply=None,
        objective=player.constant + player.sign * cost + 0.0,
        basis=Basis(Evidence.LISTING, "listing"),
    )


def mixed_certificate(
    names: Sequence[str],
    lotteries: Sequence[Lottery],
    bounds: Sequence[RegretBound],
    eps: float,
    rel_eps: float,
) -> Certificate:
    """Gather the players' bounds. The `profile` is filled only if everyone plays purely."""
    profile = {name: one.likeliest.copy() for name, one in zip(names, lotteries, strict=True)}
    return attrs.evolve(
        Certificate.of(eps, profile, bounds, rel_eps=rel_eps),
        profile=profile if max(map(len, lotteries)) == 1 else {},
        mixture=mixture_of(names, lotteries),
    )


def _change_errors(posed: MixedProblem, noise: Vector) -> Vector:
    """Bound the rounding in each of `posed.changes()`."""
    problem = posed.problem
    steps = np.abs(posed.lottery.strategies - problem.current)
    terms = steps @ np.abs(problem.gradient)
    if not problem.curvature.is_zero:
        terms += ((steps @ abs(problem.curvature.matrix)) * steps).sum(axis=1)
    errors = sum_error(int(np.count_nonzero(steps, axis=1).max())) * terms + steps @ noise
    if problem.nonlinear is not None:
        moved = (attrs.evolve(problem, current=s) for s in posed.lottery.strategies)
        errors += np.array([formula_error(one) for one in moved]) + formula_error(problem)
    return errors
