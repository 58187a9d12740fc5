"""Sweeps against closed forms, and the pictures of sweeps and markets."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import minep_core as minep
from minep_core.cli.app import build_app
from minep_core.plot import plot_result
from minep_core.study import Study, load_study, plot_sweep, run_study
from minep_games import finite_game
from study.support import DATA, duopoly

MODEL = """
import pyomo.environ as pyo

def build(demand=90):
    m = pyo.ConcreteModel()
    m.tax = pyo.Param(["a", "b"], initialize=0, mutable=True)
    m.rate = pyo.Param(initialize=1)
    m.firm = pyo.Block(["a", "b"])
    for firm in m.firm.values():
        firm.q = pyo.Var(bounds=(0, 100))
    m.total = pyo.Var()
    m.adding = pyo.Constraint(expr=m.total == m.firm["a"].q + m.firm["b"].q)
    m.cap = pyo.Constraint(expr=m.firm["a"].q + m.firm["b"].q <= 50)
    m.price = pyo.Expression(expr=demand - m.total)
    for name, firm in m.firm.items():
        firm.profit = pyo.Objective(expr=(m.price - m.tax[name]) * firm.q, sense=pyo.maximize)
    return m
"""


@pytest.fixture
def model(tmp_path):
    pytest.importorskip("pyomo")
    (tmp_path / "model.py").write_text(MODEL)
    return tmp_path / "model.py"


@pytest.fixture
def stored(tmp_path):
    """A sweep of a market's costs and its finished folder, both of version 2."""
    shutil.copytree(DATA / "study-v2", tmp_path, dirs_exist_ok=True)
    return tmp_path


@pytest.mark.slow
def test_an_argument_and_a_param_against_the_closed_form(model, tmp_path):
    record = ["price", "firm[a].q", "profit", "total", "shadow_price"]
    sweep = {"tax": {"from": 0, "to": 30, "count": 2}, "demand": [90, 120]}
    study = Study(model, sweep=sweep, record=record, options={"select": "variational"})
    table = run_study(study, tmp_path / "out", workers=1)
    assert len(table.rows) == 4
    for row in table.rows:
        margin = row["game_demand"] - row["game_tax"]
        q = min(margin / 3, 25)
        expected = {
            "price": row["game_demand"] - 2 * q,
            "firm[a].q": q,
            "firm[b].profit": (margin - 2 * q) * q,
            "total": 2 * q,
            "shadow_price[cap]": margin - 3 * q,
        }
        assert {key: row[key] for key in expected} == pytest.approx(expected, abs=1e-4)
    pytest.importorskip("matplotlib")
    lines = {line.get_label(): line.get_xydata() for line in plot_sweep(table).axes[0].lines}
    assert lines["demand = 90"] == pytest.approx(np.array([[0, 40], [30, 50]]))


def test_entries_of_a_param_and_bad_names(model):
    def q(**data):
        return minep.solve(minep.load(model, data=data)).values("firm[a]")["q"]

    assert q(**{"tax[a]": 15, "tax +": 15}) == pytest.approx(15)
    for data, message in [
        ({"tx": 1}, "Did you mean 'tax'"),
        ({"tax[c]": 1}, "neither an argument"),
        ({"rate": 2}, "mutable=True"),
        ({"demand": "high"}, "Line 14 fails"),
    ]:
        with pytest.raises(minep.InputError, match=message):
            Study(model, sweep=data)


def test_version_2_is_read_and_records_anew_without_running_anything(stored):
    before = {path: path.read_bytes() for path in (stored / "out/runs").iterdir()}
    rows = run_study(load_study(stored / "study.toml"), stored / "out").rows
    assert [row["Prices[boat]"] for row in rows] == pytest.approx([45, 47, 49])
    same = {"games": "market.csv", "sweep": {"cost[North] +": [0, 6, 12]}, "base": stored}
    rows = run_study(Study(**same, record="North.boat"), stored / "out").rows
    assert [row["North.boat"] for row in rows] == pytest.approx([35, 31, 27])
    with pytest.raises(minep.InputError, match=r"Did you mean 'Prices'.*runs are kept"):
        run_study(Study(**same, record="prices"), stored / "out")
    for sweep in ({"cost[North] +": [0, 6, 13]}, None):
        with pytest.raises(minep.InputError, match="'sweep'"):
            run_study(Study(**same | {"sweep": sweep}), stored / "out")
    assert before == {path: path.read_bytes() for path in before}


def test_the_command_prints_and_draws_the_sweep(stored):
    pytest.importorskip("matplotlib")
    words = ["study", str(stored / "study.toml"), "-o", str(stored / "out")]
    text = CliRunner().invoke(build_app("study"), words, catch_exceptions=False).stdout
    assert ["2", "6", "equilibrium", "47"] in [line.split()[:4] for line in text.splitlines()]
    assert (stored / "out/sweep.png").read_bytes()[1:4] == b"PNG"


@pytest.mark.slow
def test_a_function_is_known_by_its_games_and_a_run_without_a_profile_is_a_gap(tmp_path):
    def build(bonus, scale=1):
        return finite_game([[1, 0], [0, 1]], scale * np.array([[bonus, 1], [1, 0]]))

    table = run_study(Study(build, sweep={"bonus": [0, 2]}, record="payoff"), tmp_path, workers=1)
    assert [row["Player 2.payoff"] for row in table.rows] == [None, 2]
    assert Path(table.path).read_text().splitlines()[0].endswith("Player 2.payoff")
    build.__defaults__ = (2,)
    with pytest.raises(minep.InputError, match="other 'games'"):
        run_study(Study(build, sweep={"bonus": [0, 2]}), tmp_path)
    pytest.importorskip("matplotlib")
    gaps = plot_sweep(table).axes[0].lines[-1]
    assert (gaps.get_label(), list(gaps.get_xdata())) == ("no proven equilibrium", [0])


@pytest.mark.parametrize(
    ("games", "keys", "message"),
    [
        (duopoly(), {"sweep": {"tax": [1]}}, "already built"),
        (DATA / "study-v1/duopoly.json", {"sweep": {"tax": [1]}}, "no named data"),
        ("cournot", {"sweep": {"frims": [2]}}, "Did you mean 'firms'"),
        ({"family": "cournot", "firms": 2}, {"sweep": {"firms": [3]}}, "both swept and set"),
        ("cournot", {"sweep": {"firms": {"from": 1, "to": 3}}}, "count = 11"),
        ("cournot", {"sweep": [1, 2]}, "must map names"),
        ("cournot", {"record": [3]}, "list of names"),
        (duopoly, {"sweep": {"tax": [1]}}, "unexpected keyword"),
    ],
)
def test_bad_sweeps_are_refused_before_any_run(games, keys, message):
    with pytest.raises(minep.InputError, match=message):
        Study(games, **keys)


def test_dispatch_and_prices_by_hour():
    pytest.importorskip("matplotlib")
    result = minep.solve(minep.generate("electricity", firms=2, periods=3))
    dispatch, prices = plot_result(result).axes
    assert prices.lines[0].get_ydata().tolist() == list(result.details["Prices"].values())
    tops = [bar.get_y() + bar.get_height() for bar in dispatch.containers[-1]]
    assert tops == pytest.approx(list(result.details["Total output"].values()))
    (profits,) = plot_result(result, show="profit").axes
    assert [bar.get_width() for bar in profits.patches] == list(result.objectives.values())
    with pytest.raises(minep.InputError, match="Did you mean 'output'"):
        plot_result(result, show=["outptu"])


def test_welfare_across_equilibria():
    pytest.importorskip("matplotlib")
    result = minep.solve(finite_game(np.diag([3, 1, 2]), np.eye(3)), select="all")
    assert plot_result(result).axes[0].lines[0].get_ydata().tolist() == [4, 3, 2]


def test_a_figure_adds_up_only_output_and_says_what_is_not_proved():
    pytest.importorskip("matplotlib")
    speeds = tuple(f"speed[{car},{hour}]" for car in "xy" for hour in (1, 2))
    costs = {"a.cost[1]": 1.0, "a.cost[2]": 2.0, "b.cost[1]": 3.0, "b.cost[2]": 4.0}
    result = minep.Result(
        status=minep.Status.EQUILIBRIUM,
        reason="time_limit",
        select="best",
        complete=False,
        trusted=("a",),
        profile={"a": np.arange(4.0)},
        variables={"a": speeds},
        details={"Expressions": costs},
    )
    figure = plot_result(result, show=["cost", "speed"])
    lines = [{one.get_label(): [*one.get_ydata()] for one in axes.lines} for axes in figure.axes]
    assert lines == [{"a": [1, 2], "b": [3, 4]}, {"a, x": [0, 1], "a, y": [2, 3]}]
    assert figure.texts[0].get_text().endswith("not proved best; the proof is partly unchecked")
