"""The summary speaks in the game's own words, and its advice fits the cause."""

import attrs
import numpy as np
import pytest

import minep_core as minep
from minep_core.cli.summary.result import show_result
from minep_core.proof.basis import Basis, Proof
from minep_core.response.problem import Evidence
from minep_games import finite_game
from truth import EDGE, edge_game

OPEN = minep.Result(
    status=minep.Status.UNDECIDED,
    reason="time_limit",
    method="auto",
    eps=1e-6,
    profile={"a": np.ones(1)},
    objectives={"a": 1.0},
    regret={"a": 2.0},
)
UNFINISHED = {"status": minep.Status.EQUILIBRIUM, "select": "all", "complete": False}
OBSTACLE = "x is continuous."


@pytest.fixture
def summary(capsys):
    def text(result, **options):
        show_result(result, None, **options)
        return capsys.readouterr().out

    return text


def rows(text):
    return [line.split() for line in text.splitlines()]


def test_the_papers_firms_are_shown_with_profits_and_stay_minimisers(summary, tmp_path):
    game = minep.generate("cournot", firms=2, goods=2)
    result = minep.solve(game)
    assert result.objectives == game.objectives(result.profile) and result.welfare > 0
    minep.save(result, tmp_path / "r.json")
    text = summary(minep.load_result(tmp_path / "r.json"))
    shown = {row[0]: float(row[1]) for row in rows(text) if row and row[0] in result.profile}
    assert shown == pytest.approx({n: -v for n, v in result.objectives.items()}, abs=0.01)
    assert ["Player", "Profit", "Strategy"] in rows(text) and "Total profit" in text


def test_costs_add_up_to_a_total_cost_and_other_goals_keep_their_sense(summary):
    players = [minep.Player("a", [2], lower=1), minep.Player("b", [3], lower=1)]
    text = summary(minep.solve(minep.Game(players, objective_name="cost")))
    assert ["Total", "cost", "5"] in rows(text)
    players[1] = minep.Player("b", [3], upper=1, sense="max")
    text = summary(minep.solve(minep.Game(players)))
    assert "2 (minimised)" in text and "3 (maximised)" in text and ["Welfare", "1"] in rows(text)


def test_choices_go_by_label_once_in_the_terminal_and_the_notebook(summary):
    labels = [["hush", "tell"]] * 2
    result = minep.solve(finite_game([[3, 0], [5, 1]], [[3, 5], [0, 1]], strategies=labels))
    assert summary(result).count("tell") == 2 == result._repr_html_().count("tell")


def test_the_theorem_is_for_the_papers_methods_or_on_request(summary):
    game = edge_game("stall")
    result = minep.solve(game)
    assert "Theorem" not in summary(result) and "Theorem" not in result._repr_html_()
    assert result.guarantee in (text := summary(result, explain=True)) and result.steps[0] in text
    assert "Theorem" in summary(minep.solve(game, method="proximal"))


def test_cautions_and_notices_come_before_the_numbers(summary):
    proof = Proof(players={"a": Basis(Evidence.UNREFUTED, "scip")})
    result = attrs.evolve(OPEN, proof=proof, trusted=("b",), notices=["Read as meant."])
    for text in (summary(result), result._repr_html_()):
        parts = ["Undecided", "bound of scip", "b come unchecked", "Read as meant", "Player"]
        assert sorted(parts, key=text.index) == parts


def gains(values):
    history = tuple(minep.Round(index=k, gain=gain) for k, gain in enumerate(values, 1))
    return {"method": "best-response", "history": history, "rounds": len(history)}


@pytest.mark.parametrize(
    ("change", "said", "unsaid"),
    [
        ({}, "Raise the time limit (--time-limit)", "cannot"),
        ({"profile": {}, "objectives": {}, "regret": {}}, "before a feasible profile", "seen"),
        (UNFINISHED | {"obstacle": OBSTACLE}, "would not complete the answer. x is", "Raise"),
        ({"obstacle": OBSTACLE}, "cannot show that there is none. x is", "method auto can"),
        (gains([1.0, 2.0] * 30), "Use --method auto", "Raise"),
        (gains(0.9 ** np.arange(60)), "Raise the time limit", "Use --method"),
        ({"reason": "cycle", "method": "proximal"}, "Use --method auto", "Raise"),
        ({"reason": "precision"}, "Raise --eps, set --rel-eps", "time"),
        ({"reason": "precision", "regret": {"a": None}}, "Nothing bounds what a", "Raise"),
        (UNFINISHED | {"reason": "no_complete_search"}, "--select any", "steps"),
        ({"reason": "small_step", "settings": {"stop": "step"}}, "Loosen --stop", "Raise"),
    ],
)
def test_advice_names_the_option_that_helps(summary, change, said, unsaid):
    text = summary(attrs.evolve(OPEN, **change))
    assert said in text and unsaid not in text


def test_following_the_advice_settles_a_cycle():
    stuck = minep.solve(game := edge_game("pennies"), method="best-response")
    assert 'method="auto"' in stuck.advice
    assert minep.solve(game, method="auto").advice is None


def test_a_markets_surplus_and_concentration(tmp_path, summary):
    (path := tmp_path / "m.csv").write_text(
        "firm,product,price,cost,capacity,indivisible,slope,fixed_cost\n"
        "a,boat,100,10,50,yes,2,7\nb,boat,100,30,5,yes,2,0\nb,yacht,5,9,5,yes,1,0\n"
    )
    result = minep.solve(minep.load(path), select="best")
    assert (result.values("a")["boat"], result.values("b")["boat"]) == (20, 5)
    details = result.details
    assert details["Consumer surplus"] == {"boat": (100 - 50) * 25 / 2, "yacht": 0}
    assert details["Total surplus"] == {"boat": 625 + (40 * 20 - 7) + 20 * 5, "yacht": 0}
    assert details["Concentration"] == {"boat": 80**2 + 20**2}
    assert details["All products"]["Total surplus"] == 625 + result.welfare
    assert "the firms' total profit" in summary(result)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"cots": 1}, "Did you mean 'cost'"),
        ({"cost[Sudbao]": 1}, "No row has"),
        ({"price[Sudbau]": 1}, "product"),
        ({"cost": "high"}, "must be a number"),
        ({"cost": np.inf}, "Keep it finite"),
        ({"capacity +": -1000}, "zero or more"),
        (5, "must map names"),
    ],
)
def test_bad_changes_to_a_market(data, message):
    with pytest.raises(minep.InputError, match=message):
        minep.load(EDGE / "market.csv", data=data)


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_a_saved_market_still_shows_profits(tmp_path, suffix):
    minep.save(minep.generate("cournot", firms=2, goods=2), path := tmp_path / f"game{suffix}")
    result = minep.solve(minep.load(path))
    assert ["Player", "Profit", "Strategy"] in rows(result.summary())


def test_mixing_is_advised_only_where_it_applies():
    game = edge_game("pennies")
    assert "Add mixed=True" in minep.solve(game).summary()
    assert 'Replace select="all" by mixed=True' in minep.solve(game, select="all").summary()
    slack = minep.Constraints(np.ones((1, game.layout.size)), upper=99)
    result = minep.solve(minep.Game(game.players, shared=slack))
    assert result.status == "no_equilibrium" and "mixed=True" not in result.summary()
    stuck = attrs.evolve(OPEN, reason="cycle", obstacle=OBSTACLE, labels=result.labels)
    assert "mixed" not in stuck.advice


@pytest.mark.parametrize(
    ("name", "select", "line"),
    [
        ("cost", "best", "No equilibrium has total cost below -5"),
        ("cost", "worst", "No equilibrium has total cost above -5"),
        ("-profit", "best", "No equilibrium has total profit above 5"),
        ("", "worst", "No equilibrium has welfare below 5"),
        ("", "best", "Welfare (minus the total objective) 0"),
    ],
)
def test_a_bound_on_welfare_says_which_way_it_goes(name, select, line):
    result = minep.solve(minep.Game([minep.Player("a", [1])], objective_name=name))
    result = attrs.evolve(result, select=select, complete=False, welfare_bound=5.0)
    assert line.split() in rows(result.summary())
