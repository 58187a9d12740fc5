"""The conformance suite for plugins. It needs no test framework, and suits any.

Each function lists checks. A check is called with no argument and raises `ConformanceError`:

    @pytest.mark.parametrize("check", solver_checks("mine"), ids=str)
    def test_my_solver_conforms(check):
        check()
"""

from minep_core.testing.check import Check, ConformanceError
from minep_core.testing.games import family_checks, game_checks
from minep_core.testing.icrfs import icrf_checks
from minep_core.testing.solvers import solver_checks
from minep_core.testing.stopping import stopping_rule_checks

__all__ = [
    "Check",
    "ConformanceError",
    "family_checks",
    "game_checks",
    "icrf_checks",
    "solver_checks",
    "stopping_rule_checks",
]
