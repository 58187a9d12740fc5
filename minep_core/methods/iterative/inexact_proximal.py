"""Algorithm 2 of Fabiani et al.: delta-optimal proximal responses."""

import math

from minep_core.engine.method import Guarantee, Method
from minep_core.engine.result import Reason
from minep_core.engine.run import Run, least_tolerance
from minep_core.methods.iterative.proximal import next_tau
from minep_core.methods.iterative.rounds import Rounds, reason_to_stop
from minep_core.methods.iterative.schedules import Schedule, as_schedule
from minep_core.methods.theorems import covered_by
from minep_core.numerics.tolerances import UNIT_ROUNDOFF
from minep_core.response.problem import Ending
from minep_core.response.reply import Reply

_TIGHTENINGS = 6
_CLOSE_SHARE = 1e-3  # of the gap of an exact response


class _LargestRegret:
    """Encloses the largest regret, once after each round in which nobody moved."""

    def __init__(self, rounds: Rounds) -> None:
        self._rounds = rounds
        self._enclosed: tuple[int, float, float] | None = None  # the round, a gain and a bound

    def bound(self) -> float:
        """Bound the largest regret closely: late in a run, any slack is many idle rounds."""
        return self._enclosure()[1]

    def _enclosure(self) -> tuple[float, float]:
        if self._enclosed is None or self._enclosed[0] != self._rounds.played:
            run, last, respond = self._rounds.run, self._rounds.last, self._rounds.respond
            gain, delta = 0.0, last.delta if last else None
            bounds = [-respond(i, gap=max(delta or 0.0, run.gap)).bound for i in run.players]
            gaps = [[_CLOSE_SHARE * run.gap, run.gap] for _ in run.players]  # still to be tried
            while gaps[worst := max(run.players, key=bounds.__getitem__)]:
                closer = respond(worst, gap=gaps[worst].pop())
                bounds[worst], gain = min(bounds[worst], -closer.bound), max(gain, -closer.value)
            run.suspect, self._enclosed = worst, (self._rounds.played, gain, bounds[worst])
        return self._enclosed[1:]

    def is_certified(self) -> bool:
        """Spare the certificate where a gain is known that rounding cannot explain."""
        run, last = self._rounds.run, self._rounds.last
        if last and not last.moved and last.potential is not None and not run.options.rel_eps:
            noise = run.gap + UNIT_ROUNDOFF * abs(last.potential)
            if self._enclosure()[0] > run.options.eps + noise:
                return False
        return run.is_certified()


class InexactProximal(Method):
    """Gauss-Seidel rounds in which a player keeps any strategy that is delta-optimal."""

    name = "inexact-proximal"
    summary = "Algorithm 2: delta-optimal proximal responses"
    penalised = True
    distributed = True

    def search(self, run: Run) -> str:
        rounds, schedule = Rounds(run), as_schedule(run.options.delta, run.options.eps)
        regret = _LargestRegret(rounds)
        while not (reason := reason_to_stop(rounds, regret.is_certified)):
            k = rounds.last.index + 1 if rounds.last else 1
            if (idle := _idle_rounds(rounds, regret, schedule, k)) is None:
                return Reason.TOLERANCE
            k, tau = k + idle, next_tau(rounds) * run.options.omega**idle
            delta = schedule(k)
            for player in run.players:
                if reply := _move_unless_optimal(rounds, player, tau, delta):
                    rounds.move(player, reply)
            rounds.close(index=k, tau=tau, delta=delta)
        return reason

    def guarantee(self, run: Run) -> Guarantee:
        return covered_by("Theorem 2", run, needs_exact=True)


def _move_unless_optimal(rounds: Rounds, player: int, tau: float, delta: float) -> Reply | None:
    """Return a delta-optimal reply, or None if the current strategy is delta-optimal itself."""
    gap = delta
    for _ in range(_TIGHTENINGS):
        reply = rounds.respond(player, tau, gap)
        if reply.value == -math.inf:  # its strategy is infeasible
            return reply
        if -reply.bound <= delta:
            return None
        if (-reply.value > delta and reply.gap <= delta) or reply.ending is not Ending.SOLVED:
            break
        gap /= 10
    # If the solver can tell no more, a gain above delta still proves that staying is wrong.
    return reply if -reply.value > delta else None


def _idle_rounds(rounds: Rounds, largest: _LargestRegret, schedule: Schedule, k: int) -> int | None:
    """Count the rounds from k on in which provably nobody moves. None is all of them.

    A penalty only lowers gains, so nobody moves while delta is at least every player's regret.
    Each such round has d_rho = 0, and so multiplies tau by omega.
    """
    if rounds.last is None or rounds.last.moved:
        return 0
    regret = largest.bound()
    return 0 if regret <= least_tolerance(rounds.run) else schedule.rounds_until_below(regret, k)
