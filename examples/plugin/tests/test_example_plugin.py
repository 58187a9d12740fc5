"""These tests need the plugin installed, since they use its parts by name."""

import pytest

import minep_core as minep
from minep_core.testing import family_checks, icrf_checks, solver_checks, stopping_rule_checks

CHECKS = [
    *family_checks("fishery", parameters={"fleets": 3, "grounds": 2}, potential="exact"),
    *icrf_checks("toll"),
    *stopping_rule_checks("response-budget"),
    *solver_checks("separable", may_refuse=lambda problem: not problem.curvature.is_diagonal),
]


@pytest.mark.parametrize("check", CHECKS, ids=str)
def test_conforms(check):
    check()


def test_the_parts_work_together_and_another_solver_agrees():
    game = minep.generate("fishery", fleets=3)
    result = minep.solve(
        game,
        method="proximal",
        solver="separable",
        icrf="toll:tail=0.1",
        stop="certified-regret | response-budget",
    )
    assert (result.status, result.solver) == ("equilibrium", "separable")
    assert minep.verify(game, result.profile, solver="highs").is_equilibrium


def test_the_budget_ends_a_run():
    game = minep.generate("fishery")
    result = minep.solve(game, method="proximal", stop="response-budget:responses=4")
    assert (result.status, result.reason) == ("undecided", "response_budget")
