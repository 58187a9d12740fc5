"""Figures show a result's own numbers, and names stay text in them and in notebooks."""

from html.parser import HTMLParser

import attrs
import numpy as np
import pytest

import minep_core as minep
from minep_core.plot import plot_result, save_figure
from minep_core.plot.curves import Curve, spread_figure
from study.support import duopoly, run_minep
from truth import edge_game

NAMES = ["<script>alert(1)</script>", "$\\broken{$ & _co"]


@pytest.fixture
def matplotlib():
    return pytest.importorskip("matplotlib")


def panels(figure):
    return {axes.get_title("left"): axes for axes in figure.axes if axes.get_title("left")}


def test_the_panels_hold_the_history_and_the_profile(matplotlib):
    game = minep.generate("cournot", firms=4, goods=30)
    result = minep.solve(game, method="proximal", record_regret=True)
    shown = panels(plot_result(result))
    regrets = [record.regret for record in result.history]
    assert shown["Regret"].lines[1].get_ydata().tolist() == regrets
    assert max(result.regret.values()) == regrets[-1]
    taus = [record.tau for record in result.history]
    assert shown["Weight of the penalty"].lines[0].get_ydata().tolist() == taus
    assert (np.diff(shown["Potential"].lines[0].get_ydata()) <= 0).all()
    assert (shown["Profile"].images[0].get_array() == list(result.profile.values())).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["best-response", "proximal", "inexact-proximal"])
@pytest.mark.parametrize("name", ["pennies", "weighted", "zero-infeasible"])
def test_odd_runs_are_drawn_without_a_warning(matplotlib, name, method):
    figure = plot_result(minep.solve(edge_game(name), method=method))
    assert figure._repr_png_()[1:4] == b"PNG"


@pytest.mark.slow
def test_names_are_not_typeset(matplotlib, tmp_path):
    figure = plot_result(minep.solve(duopoly(names=NAMES, name=NAMES[1])))
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        save_figure(figure, tmp_path / "a.svg")
    text = (tmp_path / "a.svg").read_text()
    assert "$\\broken{$ &amp; _co" in text
    assert "<script>" not in text


def test_a_mean_holds_each_run_over_skipped_rounds_and_after_its_end(matplotlib):
    runs = [
        Curve(np.array([1, 4]), np.array([8.0, 0])),
        Curve(np.array([1, 2, 6]), np.array([4.0, 2, 1])),
    ]
    (mean,) = spread_figure("", "", runs).axes[0].lines
    assert mean.get_xydata().tolist() == [[1, 6], [2, 5], [4, 1], [6, 0.5]]


@pytest.mark.slow
def test_the_command_draws_a_saved_result(matplotlib, tmp_path):
    minep.save(result := minep.solve(duopoly()), tmp_path / "r.json")
    run_minep("plot", tmp_path / "r.json").communicate(timeout=100)
    assert (tmp_path / "r.png").read_bytes()[1:4] == b"PNG"
    with pytest.raises(minep.InputError, match=r"\.png, \.svg"):
        save_figure(plot_result(result), tmp_path / "r.json")
    with pytest.raises(minep.InputError, match="nothing to draw"):
        plot_result(attrs.evolve(result, history=(), profile={}))


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_notebooks_show_names_as_text():
    game = duopoly(names=NAMES, name=NAMES[0])
    result = attrs.evolve(minep.solve(game), details={NAMES[0]: {NAMES[0]: NAMES[0]}})
    for item in (game, result):
        page = Page(item._repr_html_())
        assert page.tags <= {"div", "p", "b", "br", "table", "tr", "th", "td"}
        assert set(NAMES) <= set(page.texts)
    assert f"{result.profile[NAMES[0]][0]:g}" in page.texts


def test_a_large_game_takes_a_short_table():
    page = Page(minep.generate("cournot", firms=300, goods=1, kind="totals")._repr_html_())
    assert page.texts[-1] == "and 280 more"
