"""Mixtures in files, checkpoints, studies, plots and on the command line."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import minep_core as minep
from minep_core.study import Study, run_study
from minep_games import finite_game

STORED = Path(__file__).parent / "stored"
PENNIES = ',heads,tails\nheads,"2,-2","-1,1"\ntails,"-1,1","1,-1"\n'


@pytest.fixture
def packing(known):
    return known["signed_knapsack"](4, 30, 1)


def three_players():
    """Each wants to match the next, but the last to differ from the first."""
    a, b, c = np.indices((2, 2, 2))
    return finite_game((a == b) * (1 + a), (b == c) * (1 + b), c != a)


def interrupt_at(count):
    def callback(progress):
        if len(progress.history) == count:
            raise KeyboardInterrupt

    return callback


def test_limits_leave_the_closest_mixture_with_true_bounds(packing):
    for options, reason in (
        ({"max_rounds": 6}, "round_limit"),
        ({"stop": "round-limit:rounds=6"}, "round_limit"),
        ({"callback": interrupt_at(6)}, "interrupted"),
        ({"time_limit": 0}, "time_limit"),
    ):
        result = minep.solve(packing, mixed=True, **options)
        assert (result.status, result.reason) == ("undecided", reason)
        gains = minep.verify(packing, result.mixture).gains
        assert all(gains[name] <= (bound or 1e-9) for name, bound in result.regret.items() if bound)


def test_a_resumed_run_ends_as_an_unbroken_one(packing, tmp_path):
    for number, game in enumerate((packing, three_players())):
        whole, path = minep.solve(game, mixed=True), tmp_path / f"{number}.json"
        cut = minep.solve(
            game, mixed=True, checkpoint=path, callback=interrupt_at(whole.rounds - 1)
        )
        assert cut.reason == "interrupted"
        for _ in range(2):
            resumed = minep.solve(game, mixed=True, checkpoint=path)
            assert (resumed.mixture, resumed.rounds) == (whole.mixture, whole.rounds)
            assert (resumed.status, resumed.profile) == ("equilibrium", {})


def test_a_proof_that_no_pure_one_exists_is_not_resumed_as_a_mixed_run(tmp_path):
    game, path = finite_game(np.eye(2)), tmp_path / "run.json"
    assert minep.solve(game, checkpoint=path).status == "no_equilibrium"
    with pytest.raises(minep.InputError, match="another 'mixed'"):
        minep.solve(game, mixed=True, checkpoint=path)


def test_stored_files_open(tmp_path):
    result = minep.load_result(STORED / "result.json")
    game = minep.load(STORED / "game.json")
    assert minep.verify(game, result.mixture).is_equilibrium
    (tmp_path / "run.json").write_bytes((STORED / "checkpoint.json").read_bytes())
    resumed = minep.solve(game, mixed=True, checkpoint=tmp_path / "run.json")
    assert (resumed.status, resumed.profile) == ("equilibrium", {})
    assert (
        resumed.history[0].seconds
        == json.loads((STORED / "checkpoint.json").read_text())["snapshot"]["history"][0]["seconds"]
    )


def test_json_and_csv_hold_every_digit(tmp_path):
    result = minep.solve(finite_game(np.diag([1, 2]), np.diag([2, 1])), mixed=True, select="all")
    minep.save(result, tmp_path / "all.json")
    loaded = minep.load_result(tmp_path / "all.json")
    assert [one.mixture for one in loaded.equilibria] == [one.mixture for one in result.equilibria]
    minep.save(result, tmp_path / "all.csv")
    with (tmp_path / "all.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if (row["number"], row["value"]) == ("3", "1")]
    assert [(r["player"], r["variable"], float(r["probability"])) for r in rows] == [
        ("Player 1", "2", 2 / 3),
        ("Player 1", "1", 1 / 3),
        ("Player 2", "1", 2 / 3),
        ("Player 2", "2", 1 / 3),
    ]


@pytest.mark.slow
def test_a_study_keeps_and_resumes_mixtures(tmp_path):
    study = Study([three_players()], options={"mixed": [False, True]}, distances=True)
    for _ in range(2):
        table = run_study(study, tmp_path, workers=1)
        assert [row["status"] for row in table.rows] == ["no_equilibrium", "equilibrium"]
    assert len(table.result(2).mixture["Player 1"]) == 2
    assert table.distances(2)[-1] == pytest.approx(0, abs=1e-12)


def test_the_plot_and_the_notebook_show_the_probabilities():
    pytest.importorskip("matplotlib")
    from minep_core.plot import plot_result

    game = finite_game([[2, -1], [-1, 1]], strategies=[["<b>", "$x$"], ["c", "d"]])
    result = minep.solve(game, mixed=True)
    (axes,) = plot_result(result).axes
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([0.6, 0.4] * 2)
    assert [text.get_text() for text in axes.texts][:2] == ["\\$x\\$\n(3/5)", "<b>\n(2/5)"]
    assert "&lt;b&gt; (2/5)" in result._repr_html_()


def test_the_command_line_leads_from_no_pure_equilibrium_to_a_verified_mixture(run):
    Path("pennies.csv").write_text(PENNIES)
    told = run("solve", "pennies.csv").output
    assert "No pure equilibrium" in told and "--mixed" in told and "--select least-regret" in told
    done = run("solve", "pennies.csv", "--mixed", "-o", "result.json")
    assert done.exit_code == 0
    assert "Mixed equilibrium, proved" in done.output
    assert "tails (3/5), heads (2/5)" in done.output
    assert run("verify", "pennies.csv", "result.json").exit_code == 0
    document = json.loads(Path("result.json").read_text())
    for share in document["mixture"]["Player 1"]:
        share["probability"] = 0.5
    Path("result.json").write_text(json.dumps(document))
    refuted = run("verify", "pennies.csv", "result.json")
    assert "Not an equilibrium" in refuted.output and "tails" in refuted.output
    assert run("verify", "pennies.csv", "result.json", "--eps", "0.6").exit_code == 0
