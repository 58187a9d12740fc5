"""Models as new users wrote them give the right answers at the command line.

The answers come from enumeration or from first-order conditions.
"""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from minep_core.cli.app import build_app

pytest.importorskip("pyomo.environ")
REPORTS = Path(__file__).parents[2] / "data" / "reports"


def run(command):
    name, *words = command.split()
    words = ["solve", str(REPORTS / name), *words, "--json"]
    return CliRunner().invoke(build_app("solve"), words, catch_exceptions=False)


def answer(command):
    return json.loads(run(command).stdout)


def first_variables(found):
    return tuple(strategy[0] for strategy in found["profile"].values())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("own_price.py --set binds=owner", [(19, 15), (20, 14), (21, 13)]),
        ("sales_cap.py --set binds=owner", [(4, 4)]),
        ("undercut_binaries.py --set binds=owner", [(3, 3), (4, 4)]),
        ("undercut.py", [(3, 3), (4, 4)]),
        ("piecewise.py", [(9, 9), (10, 7), (11, 6), (11, 7)]),
        ("unbounded_integers.py", [(3, 2), (4, 3)]),
    ],
)
def test_all_equilibria(command, expected):
    result = answer(f"{command} --select all")
    assert result["complete"] and not result["notices"]
    assert sorted(map(first_variables, result["equilibria"])) == expected


def test_unused_variables_leave_three_equilibria():
    result = answer("unused_variables.py --select all")
    assert result["complete"] and len(result["equilibria"]) == 3


@pytest.mark.parametrize(
    ("command", "expected", "precision"),
    [
        ("total_on_model.py", (20, 14), 1e-9),
        ("reference_views.py", (18, 15), 1e-9),
        ("held_by_reference.py", (20, 14), 1e-9),
        ("contest.py", (21.6, 14.4), 1e-9),
        ("isoelastic.py", (29.778, 32.825, 32.281, 22.929), 5e-5),
        ("logit_prices.py", (2.15235, 1.88167), 5e-6),
        ("shared_equality.py --select variational", (5, 2, -1), 1e-9),
    ],
)
def test_continuous_equilibria(command, expected, precision):
    result = answer(command)
    assert result["status"] == "equilibrium"
    assert first_variables(result) == pytest.approx(expected, rel=precision)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("own_price.py", ["'firm[a].demand'", "--set binds=owner"]),
        ("sales_cap.py", ["'a.demand'", "--set binds=owner"]),
        ("undercut_binaries.py", ["'a.rule[1]'", "--set binds=owner"]),
        ("total_in_block.py", ["'adds_up'", "'firm[b]'", "outside every block"]),
    ],
)
def test_a_doubtful_reading_gets_a_notice_with_the_fix(name, words):
    notice = answer(name)["notices"][0]
    assert all(word in notice for word in words)


def test_a_kernel_model_is_refused_by_name():
    result = run("kernel.py")
    assert result.exit_code == 2 and "pyomo.kernel" in result.stderr
