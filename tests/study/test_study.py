"""Studies on local processes: the table, failures, resuming and whose folder it is."""

import csv
import json
import os
import random
import shutil
import signal
import time
from functools import partial

import pytest

import minep_core as minep
from minep_core.study import Study, load_study, run_study
from minep_core.study.sources import sources
from study.support import (
    DATA,
    die_once,
    duopoly,
    function_game,
    run_minep,
    timeless,
    timeless_rows,
    troubled_game,
    wait_until,
)
from truth import EDGE

GRID = """
seeds = 12
distances = true

[[games]]
family = "cournot"
firms = 4
goods = 20

[options]
method = ["proximal", "inexact-proximal"]
"""


def read_rows(folder):
    with (folder / "results.csv").open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def kept(folder):
    return sorted((folder / "runs").glob("*.json"))


@pytest.mark.slow
def test_each_row_is_what_solve_gives_and_pandas_reads_it(tmp_path):
    pandas = pytest.importorskip("pandas")
    games = [{"family": "cournot", "firms": [2, 3], "goods": 4}, EDGE / "weighted.json"]
    options = [{"method": "proximal", "omega": [0.2, 0.7]}, {"method": "best-response"}]
    table = run_study(Study(games, seeds=[3, 5], options=options), tmp_path, workers=2)
    assert len({(r["game_firms"], r["seed"], r["method"], r["omega"]) for r in table.rows}) == 18
    for row in table.rows:
        if row["game"] == "cournot":
            game = minep.generate("cournot", firms=row["game_firms"], goods=4, seed=row["seed"])
        else:
            game = minep.load(row["game"])
        direct = minep.solve(game, method=row["method"], omega=row["omega"], seed=row["seed"])
        assert timeless(minep.load_result(tmp_path / row["result"])) == timeless(direct)
        assert (row["status"], row["rounds"]) == (direct.status, direct.rounds)
        assert row["max_regret"] == max(direct.regret.values())
    frame = pandas.read_csv(table.path)
    assert list(frame.columns) == list(table.rows[0])
    assert frame["welfare"].tolist() == pytest.approx([row["welfare"] for row in table.rows])


@pytest.mark.slow
def test_a_failure_or_a_crash_costs_one_row_and_is_tried_again(tmp_path):
    (tmp_path / "broken.json").write_text("{")
    mended = tmp_path / "mended"
    games = [
        "broken.json",
        troubled_game(lambda: 0 if mended.exists() else 1 / 0),
        troubled_game(partial(os._exit, 7)),
        troubled_game(partial(die_once, tmp_path / "died")),
        troubled_game(partial(print, "noise on standard output")),
    ]
    study = Study(games, base=tmp_path)
    rows = run_study(study, tmp_path / "out", workers=1).rows
    assert [row["status"] for row in rows] == ["failed"] * 3 + ["equilibrium"] * 2
    assert rows[0]["reason"].startswith("broken.json: Line 1")
    assert "ZeroDivisionError" in rows[1]["reason"]
    assert "exit code 7" in rows[2]["reason"]
    mended.touch()
    again = run_study(study, tmp_path / "out", workers=1).rows
    assert again[1]["status"] == "equilibrium"
    assert again[3:] == rows[3:]


@pytest.mark.slow
def test_workers_use_one_blas_thread(tmp_path, monkeypatch):
    def report():
        from threadpoolctl import threadpool_info

        raise RuntimeError({library["num_threads"] for library in threadpool_info()})

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    (row,) = run_study(Study(troubled_game(report)), tmp_path).rows
    assert row["reason"] in ("RuntimeError: {1}", "RuntimeError: set()")


@pytest.mark.slow
def test_names_stay_text_in_the_table(tmp_path):
    names = ["=1+1", " @x", "-2+3", 'caf\u00e9, "two"\nlines']
    games = [troubled_game(int, name) for name in names]
    assert [row["game"] for row in run_study(Study(games), tmp_path, workers=1).rows] == names
    assert [row["game"] for row in read_rows(tmp_path)] == ["'=1+1", "' @x", "'-2+3", names[3]]


@pytest.mark.slow
@pytest.mark.usefixtures("ctrl_c")
def test_a_study_killed_at_random_moments_ends_as_an_undisturbed_one(tmp_path):
    psutil = pytest.importorskip("psutil")
    (file := tmp_path / "grid.toml").write_text(GRID)
    whole, folder = run_study(load_study(file), tmp_path / "whole"), tmp_path / "killed"
    moments, counts = random.Random(0), [0]
    for ending in (signal.SIGKILL, signal.SIGINT, signal.SIGKILL):
        with run_minep("study", file, "-o", folder, "--workers", 1) as process:
            wait_until(lambda: len(kept(folder)) > counts[-1])
            workers = psutil.Process(process.pid).children()
            time.sleep(moments.uniform(0, 0.05))
            process.send_signal(ending)
            process.communicate(timeout=60)  # which ends only once the workers have ended too
        assert len(workers) == 1
        counts.append(len(kept(folder)))
        if ending == signal.SIGINT:
            assert process.returncode == 130
            assert counts[-1] - len(read_rows(folder)) in (0, 1)
    assert counts[-1] < len(whole.rows)
    early = {path: path.read_bytes() for path in kept(folder)}
    resumed = run_study(load_study(file), folder)
    assert all(path.read_bytes() == content for path, content in early.items())
    assert timeless_rows(read_rows(folder)) == timeless_rows(read_rows(tmp_path / "whole"))
    for run in range(1, len(whole.rows) + 1):
        assert timeless(resumed.result(run)) == timeless(whole.result(run))
        assert resumed.distances(run) == whole.distances(run)


def test_a_game_file_travels_to_a_worker_that_cannot_see_it(tmp_path):
    minep.save(duopoly(), file := tmp_path / "game.json")
    (source,) = sources(file, tmp_path)
    sent = source.to_send()
    minep.save(duopoly(demand=1), file)
    assert sent.game(0).players[0].linear == [-40]
    with pytest.raises(minep.InputError, match="changed while the study ran"):
        source.to_send()


@pytest.fixture
def stored(tmp_path):
    """A study file and its finished folder, both of version 1."""
    shutil.copytree(DATA / "study-v1", tmp_path, dirs_exist_ok=True)
    return tmp_path / "study.toml", tmp_path / "out"


def test_version_1_is_read_without_running_anything(stored):
    file, folder = stored
    seconds = json.loads(kept(folder)[0].read_text())["seconds"]
    table = run_study(load_study(file), folder)
    assert (table.rows[0]["status"], table.rows[0]["seconds"]) == ("equilibrium", seconds)
    assert table.distances(1)[-1] == 0


@pytest.mark.slow
def test_a_damaged_result_is_made_again(stored, caplog):
    file, folder = stored
    kept(folder)[0].write_text("{")
    assert run_study(load_study(file), folder).rows[0]["status"] == "equilibrium"
    assert "Run 1 will be made again" in caplog.text


@pytest.mark.parametrize(
    ("name", "old", "new", "key"),
    [
        ("study.toml", "seeds = 1", "seeds = 2", "seeds"),
        ("study.toml", "best-response", "proximal", "options"),
        ("duopoly.json", "-40", "-41", "games"),
    ],
)
def test_the_folder_of_another_study_is_refused_and_kept(stored, name, old, new, key):
    file, folder = stored
    changed = file.with_name(name)
    changed.write_text(changed.read_text().replace(old, new))
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    with pytest.raises(minep.InputError, match=f"has other '{key}'"):
        run_study(load_study(file), folder)
    assert {path: path.read_bytes() for path in folder.rglob("*.*")} == before


@pytest.mark.slow
def test_a_changed_function_makes_it_another_study(tmp_path):
    run_study(Study(function_game(lambda x: abs(x - 3))), tmp_path)
    with pytest.raises(minep.InputError, match="other objectives"):
        run_study(Study(function_game(lambda x: abs(x - 4))), tmp_path)


def test_a_folder_with_other_files_is_refused(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(minep.InputError, match="not a study's"):
        run_study(Study(duopoly()), tmp_path)
    with pytest.raises(minep.InputError, match="cannot be a folder"):
        run_study(Study(duopoly()), tmp_path / "results.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_patterns_are_matched_from_the_study_file(tmp_path):
    shutil.copytree(EDGE, tmp_path / "games")
    (tmp_path / "s.toml").write_text('games = ["games/*.json", "cournot"]', encoding="utf-16")
    assert len(load_study(tmp_path / "s.toml")) == len(list(EDGE.glob("*.json"))) + 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seeds = 3", "lacks 'games'"),
        ('game = "cournot"', "Did you mean 'games'"),
        ('games = "cournut"', "Did you mean 'cournot'"),
        ('games = "lost.json"', "No file matches"),
        ("games = []", "empty list"),
        ("games = 3", "must have a 'family'"),
        ("games = \u201ccournot\u201d", "straight quotes"),
        ('games = "C:\\games\\a.json"', "forward slashes"),
        ('games = "cournot"\nversion = 3', "newer"),
        ('games = "cournot"\nseeds = 0', "'seeds' must be"),
        ('games = "cournot"\nseeds = 1e3', "'seeds' must be"),
        ('games = "cournot"\nseeds = 99999999999', "limit is"),
        ('[[games]]\nfamily = "cournot"\nfirm = 2', "Did you mean 'firms'"),
        ('[[games]]\nfamily = "cournot"\nseeds = 2', "at the top"),
        ('games = "cournot"\n[options]\nomega = [0.5, 2]', "'omega' must be"),
        ('games = "cournot"\n[options]\nomega = 0,5', "decimal point"),
        ('games = "cournot"\n[options]\nmetod = "auto"', "Did you mean 'method'"),
        ('games = "cournot"\n[options]\nicrf = "l3"', "no icrf 'l3'"),
        ('games = "cournot"\n[options]\nsolver = "hihgs"', "Did you mean 'highs'"),
        ('games = "cournot"\n[options]\ncheckpoint = "a"', "resumes from its folder"),
        ('games = "cournot"\n[options]\n[options]', "double brackets"),
    ],
)
def test_a_faulty_study_file_is_refused_with_its_name(text, message, tmp_path):
    (file := tmp_path / "s.toml").write_text(text, encoding="utf-8")
    with pytest.raises(minep.InputError, match=rf"s\.toml: .*{message}"):
        load_study(file)


@pytest.mark.slow
def test_the_command_reports_failures_in_its_exit_code_and_json(tmp_path):
    shutil.copy(EDGE / "unbounded.json", tmp_path)
    (file := tmp_path / "s.toml").write_text('games = "unbounded.json"')
    process = run_minep("study", file, "-o", tmp_path / "out", "--json")
    (row,) = json.loads(process.communicate(timeout=100)[0])["rows"]
    assert (process.returncode, row["status"]) == (1, "failed")
    assert "unbounded" in row["reason"]
