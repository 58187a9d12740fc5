"""The benchmark must be able to say "wrong"."""

import runpy
import shutil
from pathlib import Path

import pytest

import truth

SCRIPT = Path(__file__).parents[3] / "benchmarks" / "known_answers.py"


@pytest.fixture
def main():
    return runpy.run_path(str(SCRIPT))["main"]


def test_the_edge_games_are_all_right(main, capsys):
    assert main([str(truth.EDGE.parent), "--sets", "edge"]) == 0
    assert "| edge | 9 | 9 | 0 | 0 | 0 |" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "answers"),
    [
        ("integer-quadratic", "file,count\nstall.json,1\n"),
        ("integer-quadratic", "file,count\nstall.json,3\n"),
        ("integer-quadratic", "file,count,best_total\nstall.json,2,12345\n"),
        ("knapsack", "file,published,best_total\nstall.json,none,\n"),
        ("knapsack", "file,published,best_total\nstall.json,best proved,12345\n"),
        ("knapsack-large", "file,published\npennies.json,found\n"),
    ],
)
def test_a_false_answer_is_counted_as_wrong(main, capsys, tmp_path, name, answers):
    shutil.copytree(truth.EDGE, tmp_path / name)
    (tmp_path / name / "answers.csv").write_text(answers)
    assert main([str(tmp_path)]) == 1
    assert f"| {name} | 1 | 0 | 0 | 1 | 0 |" in capsys.readouterr().out
