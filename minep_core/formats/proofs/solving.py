"""What writing a proof may use."""

import attrs

from minep_check.errors import Rejected
from minep_core.contracts.abilities.linear import LinearProgram
from minep_core.contracts.clock import Clock
from minep_core.contracts.solver import Solver
from minep_core.engine.dispatch.choice import SolverChoice


@attrs.frozen
class Solving:
    """The solvers that the user allows, and the time."""

    choice: SolverChoice
    clock: Clock

    def open_program(self) -> LinearProgram:
        """Return an empty linear program. A named solver goes first, if it offers one."""
        ranked = sorted(self.choice.installed, key=lambda solver: -solver.priority)
        for solver in filter(None, [self.choice.named, *ranked]):
            if type(solver).open_program is Solver.open_program or solver.unavailable():
                continue
            if (program := solver.open_program(self.choice.options(solver))) is not None:
                return program
        raise Rejected("no installed solver gives the multipliers of a linear program")
