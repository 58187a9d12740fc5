"""The paper's experiment, and the properties of Algorithm 2 that its figures rest on."""

import numpy as np
import pytest

import minep_core as minep
import truth
from minep_core.methods.iterative import inexact_proximal
from minep_core.methods.iterative.schedules import as_schedule
from minep_core.study import paper_study, run_study
from study.support import duopoly, run_minep


def test_the_study_is_the_papers_size():
    assert len(paper_study()) == 100


@pytest.mark.slow
def test_the_command_proves_draws_and_compares(tmp_path):
    pytest.importorskip("matplotlib")
    process = run_minep("study", "paper", "-o", tmp_path, "--seeds", 2, "--set", "firms=3")
    output, _ = process.communicate(timeout=120)
    assert process.returncode == 0
    assert all(text in output for text in ("4 runs: 4 equilibrium", "under 30", "0.0788"))
    pictures = {path.stem: path.read_bytes()[1:4] for path in tmp_path.glob("*.png")}
    assert pictures == dict.fromkeys(["algorithm-1", "algorithm-2", "inexactness"], b"PNG")

    table, seen = run_study(paper_study(seeds=2, firms=3), tmp_path), []
    minep.solve(
        minep.generate("cournot", firms=3),
        method="proximal",
        callback=lambda progress: seen.append(np.concatenate(list(progress.profile.values()))),
    )
    assert table.distances(1) == pytest.approx([np.linalg.norm(x - seen[-1]) for x in seen])


def test_algorithm_2_uses_its_slack_and_never_exceeds_it():
    result = minep.solve(minep.generate("cournot", firms=5), method="inexact-proximal")
    assert result.status == "equilibrium"
    assert all(record.inexactness <= record.delta for record in result.history)
    assert max(record.inexactness / record.delta for record in result.history) > 0.1
    assert all(record.gain > record.delta for record in result.history if record.moved)


@pytest.mark.parametrize("delta", ["paper", "geometric:ratio=0.9", lambda k: (5 + k % 3) / k])
@pytest.mark.parametrize("demand", [23.3, 40.6])
def test_skipping_leaves_out_only_rounds_in_which_nobody_moves(delta, demand, monkeypatch):
    game = duopoly(demand)

    def moves():
        result = minep.solve(game, method="inexact-proximal", delta=delta, tau=3)
        assert max(truth.regret(game, player, result.profile) for player in game.players) < 1e-6
        return [(r.index, r.moved, r.step, r.tau) for r in result.history if r.moved], result.rounds

    skipping, fewer = moves()
    monkeypatch.setattr(inexact_proximal, "_idle_rounds", lambda *_: 0)
    plain, every = moves()
    assert [move[:3] for move in skipping] == [move[:3] for move in plain]
    assert [move[3] for move in skipping] == pytest.approx([move[3] for move in plain], abs=0)
    assert fewer < every


@pytest.mark.parametrize("name", ["paper", "geometric"])
def test_bisecting_a_schedule_finds_what_reading_it_finds(name):
    schedule = as_schedule(name, 1e-6)
    for level in (200, 3, 1e-3, 1.01e-6):
        wait = next(m for m in range(10**5) if schedule(4 + m) < level)
        assert schedule.rounds_until_below(level, 4) == wait


def test_a_tolerance_that_never_falls_ends_the_run():
    result = minep.solve(duopoly(), method="inexact-proximal", delta=50)
    assert (result.status, result.reason) == ("undecided", "tolerance")
    assert result.rounds < 50
