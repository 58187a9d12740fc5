"""The tolerance of feasibility neither refutes an equilibrium nor proves a false one."""

import math

import numpy as np
import pytest

import minep_core as minep
from minep_core.plugin import Curvature, Expression, Nonlinear, ResponseProblem, Space
from minep_core.solvers.formulas.boxes import assess
from minep_core.solvers.formulas.splitting import parts_of
from solvers.formulas.test_games import alone, f, variables

x, y = variables("a", 2)
SWITCH = {
    "upper": [4, 1],
    "integer": [False, True],
    "constraints": minep.Constraints([[1, -4]], upper=0),
}


def limited(body, most):
    return {"upper": 4, "nonlinear_constraints": [(None, body, most)]}


@pytest.mark.parametrize(
    ("cost", "terms", "best"),
    [
        (900 * y - 100 * f("sqrt", x), SWITCH, [0, 0]),
        (y - 1000 * x, limited((x - 1) ** 2, 0), [1, 0]),
        (-1e3 * (3 * x + 4 * y), limited(1e-6 * (x**2 + y**2), 25e-6), [3, 4]),
    ],
)
def test_no_gain_comes_from_missing_a_constraint(cost, terms, best):
    game = alone(cost, 2, lower=0, **terms)
    assert minep.verify(game, {"a": best}, solver="formulas").is_equilibrium


@pytest.mark.parametrize(("solver", "module"), [("scip", "pyscipopt"), ("gurobi", "gurobipy")])
def test_nor_does_it_from_an_outside_solver(solver, module):
    pytest.importorskip(module)
    game = alone(y - 1000 * x, 2, lower=0, **limited((x - 1) ** 2, 0))
    assert minep.verify(game, {"a": [1, 0]}, solver=solver).is_equilibrium


@pytest.mark.parametrize("is_shared", [False, True])
def test_a_row_that_holds_only_within_tolerance_hides_no_deviation(is_shared):
    own = None if is_shared else minep.Constraints([[1, 0]], upper=-1e-9)
    cost = f("exp", x + y) - 5 * y
    players = [
        minep.Player("a", [0, 0], formula=cost, lower=0, upper=3, constraints=own),
        minep.Player("b", [0], lower=0, upper=9),
    ]
    game = minep.Game(
        players, shared=minep.Constraints([[1, 0, 1]], upper=2) if is_shared else None
    )
    certificate = minep.verify(game, {"a": [0, 0], "b": [2 + 1e-9]})
    assert certificate.gains["a"] == pytest.approx(5 * math.log(5) - 4)


def test_a_point_that_the_core_forgives_is_not_pruned_however_far_out():
    """The row holds for x = y but for rounding, which grows with x."""
    rows = minep.Constraints(np.array([[0.3, -0.3 - 2e-15]]), lower=np.zeros(1), upper=np.zeros(1))
    problem = ResponseProblem(
        player="a",
        space=Space(np.zeros(2), np.full(2, np.inf), np.ones(2, dtype=bool)),
        rows=rows,
        curvature=Curvature(np.zeros((2, 2))),
        current=np.zeros(2),
        gradient=np.zeros(2),
        nonlinear=Nonlinear.of(-Expression.apply("sqrt", Expression.variable(None, 0)), []),
    )
    (part,) = parts_of(problem, problem.space, gather_plain=False)
    far = np.full((2, 1), 1e12)
    assert not part.violation(far[:, 0])
    with np.errstate(all="ignore"):
        assert assess(part, far, far, []).bounds[0] <= -1e6
