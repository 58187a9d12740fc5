"""What writing a proof may use."""

import attrs

from minep_check.errors import Rejected
from minep_core.contracts.abilities.linear import LinearProgram
from minep_core.contracts.clock import Clock
from minep_core.engine.dispatch.choice import SolverChoice


@attrs.frozen
class Solving:
    """The solvers that the user allows, and the time."""

    choice: SolverChoice
    clock: Clock

    def open_program(self) -> LinearProgram:
        """Return an empty linear program."""
        if (solver := self.choice.program_solver()) is None:
            raise Rejected("the solver that was named gives no multipliers. Leave solver at auto")
        return self.choice.open_program(solver)
