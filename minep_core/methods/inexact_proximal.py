"""Algorithm 2 of Fabiani et al.: delta-optimal proximal responses."""

from minep_core.engine.method import Guarantee, Method
from minep_core.engine.reply import Reply
from minep_core.engine.run import Run
from minep_core.methods.proximal import next_tau
from minep_core.methods.rounds import Rounds
from minep_core.methods.schedules import Schedule, as_schedule
from minep_core.methods.theorems import covered_by
from minep_core.model.problem import Ending

_TIGHTENINGS = 6
_LONGEST_SKIP = 1_000_000


class InexactProximal(Method):
    """Gauss-Seidel rounds in which a player keeps any strategy that is delta-optimal."""

    name = "inexact-proximal"
    summary = "Algorithm 2: delta-optimal proximal responses"
    penalised = True

    def search(self, run: Run) -> str:
        rounds, tau, omega = Rounds(run), run.options.tau, run.options.omega
        schedule, k = as_schedule(run.options.delta, run.options.eps), 1
        while not (reason := rounds.reason_to_stop()):
            skipped = _idle_rounds(run, schedule, k)
            k, tau = k + skipped, tau * omega**skipped
            delta = schedule(k)
            for player in run.players:
                if reply := _move_unless_optimal(rounds, player, tau, delta):
                    rounds.move(player, reply)
            d_rho = rounds.d_rho
            rounds.close(index=k, tau=tau, delta=delta)
            k, tau = k + 1, next_tau(tau, omega, d_rho)
        return reason

    def guarantee(self, run: Run) -> Guarantee:
        return covered_by("Theorem 2", run, needs_exact=True)


def _move_unless_optimal(rounds: Rounds, player: int, tau: float, delta: float) -> Reply | None:
    """Return a delta-optimal reply, or None if the current strategy is delta-optimal itself."""
    gap = delta
    for _ in range(_TIGHTENINGS):
        reply = rounds.respond(player, tau, gap)
        if -reply.bound <= delta:
            return None
        if (-reply.value > delta and reply.gap <= delta) or reply.ending is not Ending.SOLVED:
            break
        gap /= 10
    # If the solver can tell no more, a gain above delta still proves that staying is wrong.
    return reply if -reply.value > delta else None


def _idle_rounds(run: Run, schedule: Schedule, k: int) -> int:
    """Count the rounds from k on in which provably nobody moves.

    A penalty only lowers gains, so nobody moves while delta is at least every player's regret.
    """
    if not run.history or run.history[-1].moved:
        return 0
    regret = run.certify().max_regret
    if regret <= run.options.eps:
        return 0
    return next((m for m in range(_LONGEST_SKIP) if schedule(k + m) < regret), _LONGEST_SKIP)
