import os
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from minep_core.cli.app import build_app

PLUGIN = Path(__file__).with_name("noisy_plugin.py")


@pytest.fixture
def minep(tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(
        build_app(words[0]), list(map(str, words)), catch_exceptions=False
    )


@pytest.fixture
def spawn(tmp_path):
    """Start a command in a process of its own, beside one noisy plugin and one broken one."""
    info = tmp_path / "noisy-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: noisy\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[minep]\nnoisy = noisy_plugin\nbroken = absent\n")
    environment = {
        **os.environ,
        "TERM": "xterm",
        "PYTHONPATH": f"{tmp_path}{os.pathsep}{PLUGIN.parent}",
    }
    started = []

    def start(*words, stderr=subprocess.PIPE, **variables):
        command = [sys.executable, "-m", "minep_core", *map(str, words)]
        streams = {"stdout": subprocess.PIPE, "stderr": stderr, "text": True}
        started.append(
            subprocess.Popen(command, cwd=tmp_path, env=environment | variables, **streams)
        )
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
