"""What only a real process shows: its streams, its signals and what it imports."""

import json
import os
import signal
import sys

import pytest

from minep_core import __version__

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses signals and terminals")


@pytest.mark.slow
def test_json_is_alone_on_standard_output(spawn):
    process = spawn("solve", "noisy", "--json")
    out, err = process.communicate(timeout=300)
    assert process.returncode == 0
    assert json.loads(out, parse_constant=pytest.fail)["profile"] == {"Süd": [2]}
    assert err.count("noise") == 6
    assert "\nA [red]notice\n" in err
    assert "Warning: The plugin 'broken'" in err and "registry.py" not in err


@pytest.mark.slow
def test_a_crash_is_not_taken_for_undecided(spawn):
    process = spawn("solve", "noisy", "--set", "crash=true", "--json")
    out, err = process.communicate(timeout=300)
    assert (process.returncode, out) == (70, "")
    assert "ZeroDivisionError" in err


@pytest.mark.slow
def test_a_name_that_the_terminal_cannot_encode(spawn):
    out, _ = spawn("solve", "noisy", PYTHONIOENCODING="ascii").communicate(timeout=300)
    assert "S\\xfcd" in out


@pytest.mark.slow
@pytest.mark.usefixtures("ctrl_c")
def test_a_search_without_rounds_shows_life_and_ctrl_c_keeps_the_result(spawn, tmp_path):
    process = spawn("solve", "noisy", "--method", "endless", "-o", "result.json")
    assert any(line.startswith("Solving, ") for line in process.stderr)
    process.send_signal(signal.SIGINT)
    out, _ = process.communicate(timeout=300)
    assert process.returncode == 130
    assert out.startswith("Undecided (interrupted)")
    assert json.loads((tmp_path / "result.json").read_text())["reason"] == "interrupted"


@pytest.mark.slow
def test_a_terminal_gets_one_line_that_updates(spawn):
    screen, terminal = os.openpty()
    spawn("solve", "noisy", "--method", "endless", stderr=terminal)
    os.close(terminal)
    shown = b""
    while shown.count(b"Solving, ") < 3:
        shown += os.read(screen, 4096)
    os.close(screen)
    assert b"\n" not in shown[shown.rindex(b"Solving, ", 0, shown.rindex(b"Solving, ")) :]


@pytest.mark.slow
def test_plugins_reports_the_broken_one(spawn):
    out, _ = spawn("plugins", "--json").communicate(timeout=300)
    listing = json.loads(out)
    assert "'broken'" in listing["problems"][0]
    assert {"noisy", "cournot"} <= {family["name"] for family in listing["families"]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "words", [["--version"], ["generate", "cournot", "--set", "goods=1", "-o", "g.npz"]]
)
def test_starting_imports_nothing_heavy(spawn, words):
    out, err = spawn(*words, PYTHONPROFILEIMPORTTIME="1").communicate(timeout=300)
    imported = {line.split("|")[-1].strip() for line in err.splitlines()}
    assert "numpy" in imported
    heavy = {
        "numba",
        "scipy",
        "highspy",
        "openpyxl",
        "cattrs",
        "matplotlib",
        "pyomo",
        "distributed",
    }
    assert not imported & heavy
    assert out.startswith(f"minep {__version__}\n" if words == ["--version"] else "Wrote ")
