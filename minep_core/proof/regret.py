"""A player's regret, enclosed from a checked reply and the allowances for rounding."""

import math

import attrs

from minep_core.numerics.arrays import Vector
from minep_core.numerics.tolerances import BOUND_SLIP
from minep_core.proof.allowances import bound_error, gain_error
from minep_core.proof.basis import Basis
from minep_core.response.problem import Evidence, ResponseProblem
from minep_core.response.reply import Reply


@attrs.frozen(eq=False, kw_only=True)
class RegretBound:
    """One player's part of a certificate: its regret lies between `gain` and `regret`."""

    regret: float  #: infinite if there is no bound
    gain: float
    better_reply: Vector | None
    objective: float
    basis: Basis

    def tightened(self, other: "RegretBound | None") -> "RegretBound":
        """Combine this with an earlier bound at the same profile. A sure gain voids a lower one."""
        if other is None:
            return self
        gainer = max(self, other, key=lambda one: (one.better_reply is not None, one.gain))
        floor = 0.0 if gainer.better_reply is None else (1 - BOUND_SLIP) * gainer.gain
        credible = [one for one in (self, other) if one.regret >= floor]
        prover = min(credible, key=lambda one: one.regret, default=gainer)
        return attrs.evolve(gainer, regret=prover.regret, basis=prover.basis)


def no_bound(objective: float) -> RegretBound:
    """Return the part of a player whom there was no time to judge."""
    basis = Basis(Evidence.OWN_BOUND, "none")
    return RegretBound(
        regret=math.inf, gain=0.0, better_reply=None, objective=objective, basis=basis
    )


def tolerance(eps: float, rel_eps: float, objective: float) -> float:
    """Return the regret allowed to a player whose objective has this value at the profile."""
    share = rel_eps * abs(objective)
    return share if eps < share < math.inf else eps


@attrs.frozen(eq=False)
class Estimate:
    """A best response to a problem whose gradient may be off by `noise`."""

    problem: ResponseProblem
    reply: Reply
    noise: Vector
    error: float  #: how far that noise can move the regret

    def bound(self, eps: float, objective: float) -> RegretBound:
        """Widen the reply by every allowance. It refutes the profile only by a sure gain."""
        problem, reply = self.problem, self.reply
        least = -math.inf if reply.rests_on_one_run else reply.bound
        regret = max(self.error + bound_error(problem, reply) - least, 0.0)
        gain = -reply.value + 0.0
        refutes = gain > eps and gain - gain_error(problem, reply, self.noise) > eps
        return RegretBound(
            regret=math.inf if math.isnan(regret) else regret,
            gain=gain,
            better_reply=reply.strategy if refutes else None,
            objective=objective,
            basis=Basis.of(reply),
        )


def decides(reply: Reply, error: float, eps: float) -> bool:
    """Tell whether the regret is known to be on one side of eps."""
    return error - reply.bound <= eps or -reply.value - error > eps
