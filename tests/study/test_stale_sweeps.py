"""A study never passes off old runs as new, or open questions as settled."""

import pickle

import attrs
import numpy as np
import pytest

import minep_core as minep
from minep_core.cli.summary.study import show_study
from minep_core.cluster.spread import packed
from minep_core.study import Study, plot_sweep, run_study, running
from minep_core.study.definition import design_of
from minep_core.study.table import Ledger
from minep_games import finite_game
from study.test_sweeps import MODEL

SELLER = """
from pathlib import Path
import minep_core as minep

capacity = float(Path(__file__).with_name("capacity.txt").read_text())
game = minep.Game([minep.Player("a", [1], upper=capacity, sense="max")])
"""


@pytest.fixture(autouse=True)
def no_new_process(monkeypatch):
    """Runs are pickled as for a worker, but starting one would take most of the time."""

    def spread(function, tasks, **_):
        return ((key, function(pickle.loads(packed(task)))) for key, task in tasks)

    monkeypatch.setattr(running, "spread", spread)


def test_a_change_in_what_a_model_reads_is_noticed(tmp_path):
    (tmp_path / "seller.py").write_text(SELLER)
    (tmp_path / "capacity.txt").write_text("3")
    study = Study(tmp_path / "seller.py")
    for _ in range(2):
        assert run_study(study, tmp_path / "out").rows[0]["welfare"] == 3
    (tmp_path / "capacity.txt").write_text("5")
    with pytest.raises(minep.InputError, match=r"what that reads or imports.*new folder"):
        run_study(study, tmp_path / "out")


def test_a_change_in_a_players_function_is_noticed(tmp_path):
    def build(size, prize=1.0):
        def respond(request):
            return [1.0], 0.0

        player = minep.FunctionPlayer(
            "a", size=size, upper=1, objective=lambda x: -prize * x["a"][0], respond=respond
        )
        return minep.Game([player])

    assert run_study(Study(build, sweep={"size": 1}), tmp_path).rows[0]["welfare"] == 1
    build.__defaults__ = (2.0,)
    with pytest.raises(minep.InputError, match="other objectives"):
        run_study(Study(build, sweep={"size": 1}), tmp_path)


def test_the_expressions_of_a_built_game_are_recorded_as_they_are_now(tmp_path):
    pyo = pytest.importorskip("pyomo.environ")
    from minep_pyomo import from_pyomo

    exec(MODEL, names := {})
    model = names["build"](60)
    model.smoke = pyo.Expression(expr=model.total)
    table = run_study(Study(from_pyomo(model), record="smoke"), tmp_path)
    assert table.result(1).details["Expressions"]["smoke"] == pytest.approx(40)
    model.smoke.set_value(2 * model.total)
    table = run_study(Study(from_pyomo(model), record="smoke"), tmp_path)
    assert table.rows[0]["smoke"] == pytest.approx(80)


def test_changes_in_another_order_are_another_sweep(tmp_path):
    (path := tmp_path / "m.csv").write_text(
        "firm,product,price,cost,capacity,indivisible,slope\na,boat,9,1,9,no,1\n"
    )
    sweeps = ({"cost +": [1, 2], "cost": 3}, {"cost": 3, "cost +": [1, 2]})
    assert len({design_of(Study(path, sweep=sweep)).identity["sweep"] for sweep in sweeps}) == 2


def table_of(folder, changes, **options):
    """Enter one real result, with these changes, at each point of a sweep."""

    def build(tax):
        return finite_game(np.diag([2, 1]), np.eye(2))

    taxes = list(np.arange(len(changes)) ** 2.0)
    study = Study(build, sweep={"tax": taxes}, record="payoff", options=options)
    result, ledger = minep.solve(build(0), **options), Ledger(study, folder)
    for case, change in zip(design_of(study).cases, changes, strict=True):
        ledger.add(case, attrs.evolve(result, **change))
    return ledger.table()


@pytest.mark.parametrize(
    ("select", "footer"),
    [("any", "may have other equilibria"), ("all", "greatest welfare"), ("best", "")],
)
def test_the_footer_says_which_equilibrium_a_row_shows(tmp_path, capsys, select, footer):
    show_study(table_of(tmp_path, [{}, {}], select=select), [], beside_paper=False)
    lines = capsys.readouterr().out.splitlines()[5:-2]
    assert len(lines) == bool(footer) and footer in "".join(lines)


def test_open_questions_show_in_the_table_and_the_figure(tmp_path, capsys):
    undecided = {"status": minep.Status.UNDECIDED, "complete": False}
    changes = [{"trusted": ("a",), "notices": ["Mind."]}, {"complete": False}, undecided]
    show_study(table := table_of(tmp_path, changes, select="best"), [], beside_paper=False)
    text = capsys.readouterr().out
    assert text.startswith("3 runs: 1 equilibrium, 1 equilibrium (incomplete), 1 undecided.")
    for part in ("a come unchecked", "Notice: Mind.", "not all that select", "best profile seen"):
        assert part in text
    pytest.importorskip("matplotlib")
    marks = {line.get_label(): [*line.get_xdata()] for line in plot_sweep(table).axes[0].lines[-2:]}
    assert marks == {"not proved best": [1], "no proven equilibrium": [4]}
