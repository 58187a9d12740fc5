import runpy
from pathlib import Path

import pytest
from typer.testing import CliRunner

from minep_core.cli.app import build_app

BENCHMARKS = Path(__file__).parents[3] / "benchmarks"


@pytest.fixture(scope="session")
def exact():
    """The benchmark's small games, and its checks in fractions."""
    return runpy.run_path(str(BENCHMARKS / "mixed_exact.py"))


@pytest.fixture
def known(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return runpy.run_path(str(BENCHMARKS / "mixed_known.py"))


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(build_app(words[0]), words, catch_exceptions=False)
