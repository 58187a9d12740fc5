"""Plain best-response rounds."""

from minep_core.engine.method import Guarantee, Method
from minep_core.engine.run import Run
from minep_core.methods.iterative.rounds import Rounds
from minep_core.methods.iterative.turns import play_round
from minep_core.methods.theorems import descent_guarantee


class BestResponse(Method):
    """Gauss-Seidel rounds with no penalty."""

    name = "best-response"
    summary = "Each player in turn takes a best response"
    distributed = True

    def search(self, run: Run) -> str:
        rounds = Rounds(run)
        while not (reason := rounds.reason_to_stop()):
            play_round(rounds, run.players)
        return reason

    def guarantee(self, run: Run) -> Guarantee:
        return descent_guarantee(run)
