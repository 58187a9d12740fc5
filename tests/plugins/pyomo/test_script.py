"""Games read from Python files."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import minep_core as minep

EXAMPLES = Path(__file__).parents[3] / "examples"
GAME = "import minep_core as m\ngame = m.Game([m.Player('a', [-1], upper=2)])\n"
COMMAND = "from minep_core.cli import main; main()"
NO_PYOMO = "import sys; sys.modules['pyomo'] = None; "


def written(folder, text):
    (folder / "model.py").write_text(text)
    return folder / "model.py"


def run(*arguments, code=COMMAND):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


@pytest.mark.slow
def test_the_command_prints_one_document_whatever_the_file_prints(tmp_path):
    pytest.importorskip("pyomo")
    noise = "import os, sys\nprint('one')\nos.write(1, b'two')\nsys.__stdout__.write('three')\n"
    text = (EXAMPLES / "pyomo_cournot.py").read_text() + noise + "model.pprint()\n"
    done = run("solve", written(tmp_path, text), "--json")
    assert json.loads(done.stdout)["status"] == "equilibrium"
    assert all(word in done.stderr for word in ("one", "two", "three", "Declarations"))


def test_prints_during_the_run_stay_off_standard_output(tmp_path, capsys):
    text = (
        "import minep_core as m\n"
        "respond = lambda request: print('thinking') or ([0], 0)\n"
        "game = m.Game([m.FunctionPlayer('a', 1, objective=lambda p: 0, respond=respond)])\n"
    )
    minep.solve(minep.load(written(tmp_path, text)))
    printed = capsys.readouterr()
    assert (printed.out, "thinking" in printed.err) == ("", True)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("x = 1\ny = (\n", "Line 2 fails with SyntaxError"),
        ("def f():\n    return 1 / 0\nf()\n", "Line 2 fails with ZeroDivisionError"),
        ("import no_such_module_here\n", "Line 1 fails with ModuleNotFoundError"),
        ("import sys\nsys.exit(0)\n", "Line 2 exits"),
        ("game = 3\n", "defines no game"),
        ("if __name__ == '__main__':\n    " + GAME.replace("\n", "; "), "defines no game"),
        (GAME.replace("game", "one") + GAME.replace("game", "two"), "defines one, two"),
    ],
)
def test_a_fault_in_the_file_is_one_line(tmp_path, text, complaint):
    with pytest.raises(minep.InputError, match=complaint) as caught:
        minep.load(written(tmp_path, text))
    assert "model.py" in str(caught.value) and "\n" not in str(caught.value)


@pytest.mark.slow
def test_a_failing_rule_gives_one_message_and_exit_code_2(tmp_path):
    pytest.importorskip("pyomo")
    text = (
        "from pyomo.environ import *\nm = ConcreteModel()\nm.c = Constraint(rule=lambda m: m.y)\n"
    )
    done = run("solve", written(tmp_path, text))
    assert (done.returncode, done.stdout) == (2, "")
    assert "Line 3" in done.stderr and done.stderr.count("AttributeError") == 1


def test_an_instance_is_preferred_to_its_abstract_model(tmp_path):
    pytest.importorskip("pyomo")
    text = (
        "from pyomo.environ import *\n"
        "def rule(b):\n    b.x = Var(bounds=(0, 1))\n    b.o = Objective(expr=b.x)\n"
        "model = AbstractModel()\nmodel.a = Block(rule=rule)\n"
    )
    with pytest.raises(minep.InputError, match="create_instance"):
        minep.load(written(tmp_path, text))
    game = minep.load(written(tmp_path, text + "instance = model.create_instance()\n"))
    assert game.layout.names == ("a",)


def test_the_file_sees_its_neighbours_and_no_arguments(tmp_path):
    (tmp_path / "neighbour_of_model.py").write_text(GAME)
    text = (
        "import argparse\nargparse.ArgumentParser().parse_args()\nfrom neighbour_of_model import *"
    )
    before = list(sys.path), list(sys.argv)
    assert minep.load(written(tmp_path, text)).layout.names == ("a",)
    assert (sys.path, sys.argv) == before


@pytest.mark.slow
def test_without_pyomo_plain_games_work_and_models_say_what_to_install():
    assert run("solve", EXAMPLES / "duopoly.py", code=NO_PYOMO + COMMAND).returncode == 0
    done = run("solve", EXAMPLES / "pyomo_cournot.py", code=NO_PYOMO + COMMAND)
    assert done.returncode == 2 and "[pyomo]" in done.stderr
    done = run(code=NO_PYOMO + "import minep_pyomo; minep_pyomo.from_pyomo(None)")
    assert "[pyomo]" in done.stderr


SELLER = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.price = pyo.Param(initialize={}, mutable=True)
model.a = pyo.Block()
model.a.x = pyo.Var(bounds=(0, 1))
model.a.profit = pyo.Objective(expr=model.price * model.a.x, sense=pyo.maximize)
"""


def test_each_file_gets_its_own_neighbours_and_leaves_their_data_alone(tmp_path):
    pytest.importorskip("pyomo")
    for price in (10, 20):
        (folder := tmp_path / str(price)).mkdir()
        (folder / "seller_base.py").write_text(SELLER.format(price))
        path = written(folder, "from seller_base import model\n")
        for _ in range(2):
            game = minep.load(path, data={"price +": 1})
            assert (game.name, game.players[0].linear[0]) == ("model", price + 1)
    assert sys.modules["seller_base"].model.price.value == 20
