"""The default method: cheap things first."""

from minep_core.engine.method import Guarantee, Method
from minep_core.engine.run import Run
from minep_core.methods.best_response import BestResponse
from minep_core.methods.theorems import descent_guarantee


class Auto(Method):
    """Best-response rounds."""

    name = "auto"
    summary = "Best-response rounds"

    def search(self, run: Run) -> str:
        return BestResponse().search(run)

    def guarantee(self, run: Run) -> Guarantee:
        return descent_guarantee(run)
