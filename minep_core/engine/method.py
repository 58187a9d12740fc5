"""The contract of a method."""

from abc import ABC, abstractmethod

import attrs

from minep_core.engine.run import Run


@attrs.frozen
class Guarantee:
    """The theorem that covers a run, if any, and a sentence that says so or says why not."""

    theorem: str | None
    sentence: str


class Method(ABC):
    """A way to look for equilibria. It proposes profiles, and the certificate judges them."""

    name: str
    summary: str = ""
    #: Whether players need their penalties.
    penalised: bool = False
    #: Whether it answers `select` best, worst and all.
    selects: bool = False
    #: Whether it learns of costs through `run.team` alone, so that players may keep them private.
    distributed: bool = False

    @abstractmethod
    def search(self, run: Run) -> str:
        """Work from the feasible profile `run.team.x`, and return the reason for stopping.

        If nothing was certified along the way, the driver certifies the profile that is left.
        """

    def place_start(self, run: Run) -> bool:
        """Place the players at a feasible start of the method's own, and tell whether it did.

        It is called once before `search`, unless the user gave a start or the run is resumed.
        """
        return False

    def certify_leftovers(self, run: Run) -> bool:
        """Certify what an undecided search has left besides `run.team.x`, and tell whether it did.

        This runs in the time that is kept back from the limit, or after Ctrl-C.
        """
        return False

    def guarantee(self, run: Run) -> Guarantee:
        """Say which convergence theorem covers this run."""
        return Guarantee(None, "No convergence theorem covers this run.")
