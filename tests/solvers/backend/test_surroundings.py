"""Solvers work whatever the user's own process, folder and environment have set."""

import os
import subprocess
import sys

import pytest

SOLVE = """
import minep_core as minep
rows = minep.Constraints([[3, 4, 5], [1, 1, 0]], upper=[8, 1])
player = minep.Player("a", [4, 5, 6], sense="max", upper=1, integer=True, constraints=rows)
print(minep.solve(minep.Game([player]), solver={solver!r}).objectives["a"])
"""
HIGHS_TWICE = """
import highspy, numpy as np
from minep_highs import Highs

def own_solve():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 2)
    highs.addVar(0, 1)
    return highs.run()

program, box = Highs().open_program({}), np.array([[0.0], [1.0]])
program.add_variables(1)
statuses, run = [], highspy.Highs.run
highspy.Highs.run = lambda self: statuses.append(run(self))
for cost in (1.0, -1.0, 1.0):
    program.solve(np.array([cost]), box, np.zeros((2, 0)), time_limit=10)
    own_solve()
print(*{status.name for status in statuses})
"""


def printed(script, folder=None, **variables):
    command, environment = [sys.executable, "-c", script], os.environ | variables
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.slow
def test_highs_shares_a_thread_with_the_users_own_solves():
    assert printed(HIGHS_TWICE) == "kOk"


@pytest.mark.slow
def test_a_gurobi_env_file_cuts_nothing_off(tmp_path):
    (tmp_path / "gurobi.env").write_text("Cutoff -1e9\nSolutionLimit 1\n")
    assert printed(SOLVE.format(solver="gurobi"), tmp_path) == "10.0"


@pytest.mark.slow
def test_the_native_solver_runs_with_compiling_disabled():
    script = """
import minep_core as minep
print(minep.solve(minep.generate("cournot", firms=3, goods=4), solver="native").status)
"""
    assert printed(script, NUMBA_DISABLE_JIT="1") == "equilibrium"
