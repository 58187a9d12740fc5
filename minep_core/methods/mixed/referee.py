"""Judges the mixtures that a method proposes, and enters their certificates in the run."""

import math
from collections.abc import Sequence

from minep_core.engine.players.mixing import MixedPool, MixedReply
from minep_core.engine.run import Run
from minep_core.model.mixture import Lottery, lotteries_key
from minep_core.proof.certificate import Certificate
from minep_core.proof.ledger import enter
from minep_core.response.mixed import MixedPosition


class Referee:
    """Certifies a mixture when it may pass. Of the others, only the closest is worth the work."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._pool: MixedPool | None = None
        self._closest: tuple[MixedPosition, Sequence[MixedReply]] | None = None
        self._least = math.inf, math.inf  # its bound on regret, and then its gain

    @property
    def pool(self) -> MixedPool:
        """The players, who are set to work on first use."""
        if self._pool is None:
            run, options = self.run, self.run.options
            self._pool = MixedPool(run.game, run.choice, run.clock, options.eps, options.rel_eps)
        return self._pool

    def answers(self, position: MixedPosition) -> list[MixedReply]:
        """Return everyone's best response."""
        answers = self.pool.answers(position)
        regret = max(a.gain + a.reply.gap for a in answers), max(a.gain for a in answers)
        if regret < self._least:
            self._closest, self._least = (position, answers), regret
        return answers

    def proves(self, position: MixedPosition, answers: Sequence[MixedReply]) -> bool:
        """Tell whether the mixture is an equilibrium, and keep it if so."""
        if not all(answer.gain <= answer.allowed for answer in answers):
            return False
        return self.enter(position.lotteries, self.pool.certificate(position, answers))

    def enter(self, lotteries: Sequence[Lottery], certificate: Certificate) -> bool:
        """Keep a certificate, and tell whether it passed."""
        run = self.run
        is_new = enter(run, lotteries_key(lotteries), certificate)
        if is_new and run.options.on_equilibrium:
            run.options.on_equilibrium(run.equilibrium(certificate))
        return certificate.is_equilibrium

    def enter_closest(self) -> bool:
        """Bound the regrets of the best mixture so far, and tell whether there was a new one."""
        if self._closest is None or self.run.equilibria:
            return False
        position, answers = self._closest
        self.enter(position.lotteries, self.pool.certificate(position, answers, insist=False))
        self._closest = None
        return True

    def close(self) -> None:
        """Release the solvers. A later request opens them afresh."""
        if self._pool is not None:
            self.run.solver_versions |= self._pool.solver_versions()
            self._pool.close()
