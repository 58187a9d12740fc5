"""Games on which solvers' tolerances once hid a better reply or invented an error."""

import numpy as np
import pytest

import minep_core as minep
from minep_core import Constraints, Game, Player

SOLVERS = ["auto", "highs", "scip", "gurobi"]
WHOLE = {"integer": True}
M, G = 10**6, 10**9

# A player, a strategy, and a better one that is feasible in exact arithmetic.
HIDDEN = {
    "decimal row beside a wide variable": (
        Player(
            "a", [-3, 2], upper=[1, 1e7], constraints=Constraints([[0.1, -0.1]], upper=0), **WHOLE
        ),
        [0, 0],
        [1, 1],
    ),
    "nearly tied squares": (
        Player(
            "a",
            [M, M + 1],
            sense="max",
            quadratic={"a": [[M, 0], [0, M]]},
            upper=1,
            constraints=Constraints([[1, 1]], upper=1),
            **WHOLE,
        ),
        [1, 0],
        [0, 1],
    ),
    "nearly tied costs": (
        Player(
            "a",
            [-100 * M, 0, -100 * M - 2, 100 * M, 100 * M + 1],
            upper=[1, 4, 1, 2, 2],
            constraints=Constraints(
                [[G, 2, G, -G, -G], [2 * G + 2, 2 * G + 1, G, 0, G + 1]],
                upper=[8 - 2 * G, 11 * G + 6],
            ),
            **WHOLE,
        ),
        [0, 0, 0, 2, 0],
        [0, 0, 1, 2, 1],
    ),
    "nearly tied squares and rows": (
        Player(
            "a",
            [-2000002, -999999, -M, 999999, -M],
            quadratic={"a": np.diag([0, 0, -M - 1, 0, M])},
            upper=[1, 2, 4, 1, 1],
            constraints=Constraints(
                [[100001, 0, 100000, 100001, 100002], [200002, 100002, 100001, -99998, 0]],
                upper=[100001, 200002],
            ),
            **WHOLE,
        ),
        [0, 0, 1, 0, 0],
        [1, 0, 0, 0, 0],
    ),
    "nearly tied rows": (
        Player(
            "a",
            [-2000002, -999998, -2, -1999999, -1000002, -1000002, -999999, 1000000],
            upper=[1, 1, 4, 4, 1, 1, 1, 4],
            constraints=Constraints(
                [
                    [20000002, 20000001, -9999999, 10000000, 0, -9999999, 2, 10000001],
                    [-9999999, -9999999, 10000002, -9999999, 2, 10000001, 20000000, 20000002],
                    [1, -10000000, 2, 10000001, -10000000, 20000001, 20000000, 10000002],
                ],
                lower=[None, 40000012, None],
                upper=[40000008, 40000012, 40000011],
            ),
            **WHOLE,
        ),
        [1, 1, 2, 1, 1, 1, 1, 1],
        [1, 1, 4, 1, 0, 1, 1, 0],
    ),
}


@pytest.fixture(params=SOLVERS)
def solver(request):
    pytest.importorskip({"scip": "pyscipopt", "gurobi": "gurobipy"}.get(request.param, "highspy"))
    return request.param


@pytest.mark.parametrize("name", HIDDEN)
def test_a_small_gain_among_large_numbers_is_not_hidden(name, solver):
    player, strategy, better = HIDDEN[name]
    game = Game([player])
    before, after = (game.objectives({"a": y})["a"] for y in (strategy, better))
    assert minep.verify(game, {"a": strategy}, solver=solver).max_regret >= abs(after - before) >= 1


def test_the_last_digit_of_a_gradient_is_not_rounded_away(solver):
    rows = Constraints([[1, -1]], lower=0)
    a = Player("a", [G, -G], quadratic={"b": [[-5e-8], [0]]}, upper=1000, constraints=rows, **WHOLE)
    game = Game([a, Player("b", [0], lower=1, upper=1)])
    assert minep.verify(game, {"a": [0, 0], "b": [1]}, solver=solver).max_regret >= 4.9e-5


def test_a_big_m_at_zero_does_not_loosen_its_row(solver):
    rows = Constraints([[1, 1e9]], lower=5)
    player = Player("a", [1, 1e10], upper=[10, 1], integer=[True, False], constraints=rows)
    assert minep.solve(Game([player]), solver=solver).profile["a"] @ [1, 1e9] >= 5 - 1e-6


@pytest.mark.parametrize(
    "player",
    [
        Player("a", [-1, -1], quadratic={"a": [[1, 3], [0, 1]]}),
        Player("a", [-1, 0], constraints=Constraints([[1, -1], [-1, 1 + 1e-11]], upper=[0, 0.5])),
    ],
)
def test_a_bounded_cost_is_not_called_unbounded(player):
    pytest.importorskip("pyscipopt")
    certificate = minep.verify(Game([player]), {"a": [0.25, 0.25]}, time_limit=10)
    assert not certificate.is_equilibrium


def test_a_faint_coefficient_on_a_large_term_counts(solver):
    pyo = pytest.importorskip("pyomo.environ")
    from minep_pyomo import from_pyomo

    model = pyo.ConcreteModel()
    model.a = pyo.Block()
    model.a.x = pyo.Var(bounds=(0, 1e3))
    model.a.cost = pyo.Objective(expr=-1e-14 * model.a.x**5)
    if solver == "highs":
        with pytest.raises(minep.SolverError, match="not quadratic"):
            minep.verify(from_pyomo(model), {"a": [0]}, solver=solver)
    else:
        assert minep.verify(from_pyomo(model), {"a": [0]}, solver=solver).max_regret >= 9.99
