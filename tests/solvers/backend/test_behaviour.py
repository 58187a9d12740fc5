"""Options, limits, Ctrl-C, licences and the choice that `auto` makes."""

import _thread
import os
import subprocess
import sys
import threading

import numpy as np
import pytest

import minep_core as minep
from minep_core.engine.installed import installed
from minep_core.plugin import Ending
from solvers.backend.rational import posed

NODE_LIMIT = {"highs": "mip_max_nodes", "scip": "limits/nodes", "gurobi": "NodeLimit"}


def market_split():
    """A small problem that no solver finishes (Cornuejols and Dawande, 1999)."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    half = weights.sum(axis=1) // 2
    return posed(np.ones(50), 0, 1, True, rows=(weights, half, half), current_is_feasible=False)


def test_options_reach_the_solver(solver, respond):
    response = respond(market_split(), options={NODE_LIMIT[solver.name]: 1}, time_limit=60)
    assert response.ending is Ending.IMPRECISE


def test_a_misspelt_option_is_named(solver, respond):
    with pytest.raises(minep.InputError, match=f"has no option.*{NODE_LIMIT[solver.name]}"):
        respond(market_split(), options={NODE_LIMIT[solver.name] + "x": 1})


def test_a_bad_value_is_named(solver, respond):
    with pytest.raises(minep.InputError, match="cannot be 'many'"):
        respond(market_split(), options={NODE_LIMIT[solver.name]: "many"})


@pytest.mark.slow
@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_stops_the_solver_silently_and_leaves_it_usable(solver, capfd):
    problem = market_split()
    session = solver.open(problem, {})
    assert session.solve(problem, gap=0.1, time_limit=0.1).ending is Ending.TIME_LIMIT
    timer = threading.Timer(0.3, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        session.solve(problem, gap=0.1, time_limit=np.inf)
    assert session.solve(problem, gap=0.1, time_limit=0.1).ending is Ending.TIME_LIMIT
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_highs_gives_each_linear_program_its_own_time():
    """HiGHS compares its limit with the time of all of an instance's runs together."""
    from minep_core.plugin import sparse
    from minep_core.reformulate import Task
    from minep_highs.backend import HighsBackend

    backend, random = HighsBackend({}), np.random.default_rng(0)
    rows = minep.Constraints(
        sparse(random.random((60, 60))), lower=np.full(60, -np.inf), upper=np.full(60, 7.0)
    )
    box = {"lower": np.zeros(60), "upper": np.ones(60), "integer": np.zeros(60, dtype=bool)}
    while backend._highs.getRunTime() < 0.6:
        task = Task(cost=-random.random(60), rows=rows, **box)
        assert backend.run(task, gap=1e-7, time_limit=0.5).ending is Ending.SOLVED


def test_highs_names_the_variable_that_it_cannot_take():
    player = minep.Player(
        name="north",
        linear=[1, 1],
        quadratic={"north": [[1, 0], [0, -1]]},
        upper=5,
        variables=["stock", "flow"],
    )
    with pytest.raises(minep.SolverError, match=r"'north'.*continuous variable 'flow'.*--solver"):
        minep.solve(minep.Game([player]), solver="highs")


def wide_game():
    """One player with 250 squares and two rows, which no presolve settles."""
    random, size = np.random.default_rng(0), 250
    cost = np.diag(np.arange(size) % 2.0)
    rows = minep.Constraints(random.uniform(1, 2, (2, size)), upper=[90.5, 90.5])
    linear, integer = -random.uniform(1, 2, size), cost.diagonal() == 0
    shape = {"upper": 1, "integer": integer, "constraints": rows}
    return minep.Game([minep.Player(name="a", linear=linear, quadratic={"a": cost}, **shape)])


def test_over_its_licence_gurobi_is_replaced_only_under_auto(monkeypatch):
    pytest.importorskip("gurobipy")
    monkeypatch.setattr(
        "minep_core.solvers.backend.refinement.reduce_ranges", lambda _, box, __: (box, -1e9)
    )
    start = {"a": np.zeros(250)}
    try:
        minep.verify(wide_game(), start, solver="gurobi", eps=1.0)
    except minep.SolverError as error:
        assert "200 variables" in str(error)
    else:
        pytest.skip("this licence has no size limit")
    certificate = minep.verify(wide_game(), start, eps=1.0)
    assert 1.0 < certificate.regret["a"] < np.inf


def run_python(script, **environment):
    command, variables = [sys.executable, "-c", script], {**os.environ, **environment}
    return subprocess.run(command, env=variables, capture_output=True, text=True, check=True).stdout


SOLVE_BY_EACH = """
import minep_core as minep
rows = {"matrix": [[2, 3], [3, 1]], "upper": [7, 6]}
own = {"a": [[1, 0.5], [0, 1]]}
player = minep.Player(name="a", linear=[-9, -8], quadratic=own, integer=True, constraints=rows)
for solver in ("auto", "scip", "gurobi"):
    try:
        print(solver, minep.solve(minep.Game([player]), solver=solver).status)
    except minep.SolverError as error:
        print(error)
"""


@pytest.mark.slow
def test_without_the_extras_auto_works_and_each_says_how_to_install_it():
    hide = "import sys; sys.modules.update(gurobipy=None, pyscipopt=None)"
    printed = run_python(hide + SOLVE_BY_EACH)
    assert "auto equilibrium" in printed
    assert '".[scip]"' in printed and '".[gurobi]"' in printed


@pytest.mark.slow
def test_unlicensed_gurobi_is_passed_over(tmp_path):
    pytest.importorskip("gurobipy")
    (licence := tmp_path / "gurobi.lic").write_text("not a licence\n")
    printed = run_python(SOLVE_BY_EACH, GRB_LICENSE_FILE=str(licence))
    assert "auto equilibrium" in printed
    assert "no valid licence" in printed


@pytest.mark.parametrize(
    ("matrix", "order"),
    [
        ([[0, 0], [0, 0]], ["highs", "gurobi", "scip"]),
        ([[1, 0], [0, 0]], ["gurobi", "highs", "scip"]),
        ([[2, 1], [1, 2]], ["gurobi", "scip", "highs"]),
    ],
)
def test_the_documented_order_of_preference(matrix, order):
    problem = posed([1, 1], 0, 5, True, matrix=matrix)
    ranks = [installed().get("solver", name).priority_for(problem) for name in order]
    assert 100 > ranks[0] > ranks[1] > ranks[2] >= 40
