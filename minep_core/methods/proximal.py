"""Algorithm 1 of Fabiani et al.: exact proximal responses with an adaptive tau."""

from minep_core.engine.method import Guarantee, Method
from minep_core.engine.run import Run
from minep_core.methods.rounds import Rounds
from minep_core.methods.theorems import covered_by

_TIE_SHARE = 1e-3  # of the gap; a smaller gain is a solver's noise, and counts as a tie


def next_tau(tau: float, omega: float, d_rho: float) -> float:
    """The paper's update: tau follows the steps down, by at most the factor omega a round."""
    return max(omega * tau, min(tau, d_rho))


class Proximal(Method):
    """Gauss-Seidel rounds of exact proximal responses."""

    name = "proximal"
    summary = "Algorithm 1: exact proximal responses"
    penalised = True

    def search(self, run: Run) -> str:
        rounds, tau, omega = Rounds(run), run.options.tau, run.options.omega
        while not (reason := rounds.reason_to_stop()):
            for player in run.players:
                reply = rounds.respond(player, tau)
                if -reply.value > _TIE_SHARE * run.gap:
                    rounds.move(player, reply)
            d_rho = rounds.d_rho
            rounds.close(tau=tau)
            tau = next_tau(tau, omega, d_rho)
        return reason

    def guarantee(self, run: Run) -> Guarantee:
        return covered_by("Theorem 1", run)
