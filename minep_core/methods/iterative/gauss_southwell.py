"""The Gauss-Southwell method of Sagratella, "Algorithms for generalized potential games" (2017)."""

from minep_core.engine.method import Guarantee, Method
from minep_core.engine.run import Run, least_tolerance
from minep_core.methods.iterative.rounds import DEFAULT_MAX_ROUNDS, Rounds
from minep_core.methods.theorems import descent_guarantee


class GaussSouthwell(Method):
    """In each round only the player with the greatest gain moves, and only by more than eps."""

    name = "gauss-southwell"
    summary = "The player with the greatest gain moves"
    distributed = True

    def search(self, run: Run) -> str:
        rounds = Rounds(run, max_rounds=DEFAULT_MAX_ROUNDS * len(run.players))
        while not (reason := rounds.reason_to_stop()):
            replies = [rounds.respond(player) for player in run.players]
            mover = min(run.players, key=lambda player: replies[player].value)
            if -replies[mover].value > least_tolerance(run):
                rounds.move(mover, replies[mover])
            rounds.close()
        return reason

    def guarantee(self, run: Run) -> Guarantee:
        return descent_guarantee(run)
