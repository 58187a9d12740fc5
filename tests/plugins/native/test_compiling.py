"""The first run: plain Python for small work, one compilation for large work, and its cache."""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import minep_native
from minep_core.plugin import counted_time, one_time_work
from minep_native.compiling.cache import source_digest
from minep_native.compiling.interpreter import Interpreter
from minep_native.kernels.data import add_multiple

SOURCE = Path(minep_native.__file__).parent

# An entry that compiles in a moment. It adds 1 to a total, `count` times.
COUNTER = """
import os, sys
import numpy as np
from minep_native.compiling import cache
from minep_native.kernels.jit import NUMBER, entry, floats, kernel

@kernel
def bump(total):
    total[0] += 1

@entry(floats(written=True), NUMBER)
def repeat(total, count):
    for _ in range(int(count)):
        bump(total)

if "die" in sys.argv:  # with the lock held and numba's files written, but not the seal
    cache.Cache._checksum = lambda *_: os.kill(os.getpid(), 9)
total = np.zeros(2**18 if "large" in sys.argv else 1)
repeat(total, float(sys.argv[1]))
print(int(total[0]))
"""


@pytest.fixture
def counter(tmp_path):
    """Start the counter from a folder that cannot hold its cache."""
    (tmp_path / "counter.py").write_text(COUNTER)
    (tmp_path / "__pycache__").touch()  # a file in its place stops even the superuser
    environment = {**os.environ, "HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)

    def start(*words):
        command = [sys.executable, str(tmp_path / "counter.py"), *words]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(command, env=environment, text=True, **pipes)

    return start


def outcome(process):
    """Return the count, and whether the process compiled."""
    out, err = process.communicate(timeout=200)
    assert process.returncode == 0, err
    return int(out), "Compiling" in err


@pytest.mark.slow
def test_a_read_only_install_compiles_once_and_mends_its_cache(counter, tmp_path):
    assert counter("5", "large", "die").wait(timeout=200) == -9
    racing = [counter("5", "large") for _ in range(2)]
    assert sorted(map(outcome, racing)) == [(5, False), (5, True)]

    (code,) = (tmp_path / "cache").rglob("*.nbc")
    content = bytearray(code.read_bytes())
    content[len(content) // 3] ^= 1
    code.write_bytes(content)
    assert outcome(counter("1e9")) == (10**9, True)  # begun in plain Python, undone and repeated
    assert outcome(counter("5", "large")) == (5, False)


@pytest.mark.slow
def test_large_work_runs_with_no_writable_folder_at_all(counter, tmp_path):
    (tmp_path / "cache").touch()
    out, err = counter("5", "large").communicate(timeout=200)
    assert (out, "NUMBA_CACHE_DIR" in err) == ("5\n", True)


SMALL_GAMES = """
import numpy as np
import minep_core as minep

both = {"north": [[-1]], "south": [[-1]]}
box = {"sense": "max", "upper": 20, "integer": True}
firms = [minep.Player(n, [m], quadratic=both, **box) for n, m in (("north", 36), ("south", 30))]
rng = np.random.default_rng(1)
packers = [
    minep.Player(
        name, rng.integers(-9, 9, 12), quadratic={other: np.diag(rng.integers(-9, 9, 12))}, upper=1,
        integer=True, constraints=minep.Constraints(rng.integers(-9, 9, (1, 12)), upper=3),
    )
    for name, other in ("ab", "ba")
]
pennies = [
    minep.Player(name, [-sign], quadratic={other: [[2 * sign]]}, upper=1, integer=True)
    for name, other, sign in (("a", "b", 1), ("b", "a", -1))
]
for game, options in [
    (minep.Game(firms), {"select": "best"}),
    (minep.generate("cournot", firms=3, goods=2, kind="totals"), {}),
    (minep.generate("cournot", firms=3, goods=4), {"method": "proximal"}),
    (minep.Game(packers), {"method": "cuts"}),
    (minep.Game(pennies), {"mixed": True}),
]:
    result = minep.solve(game, time_limit=60, **options)
    objectives = [f"{value:.9g}" for value in (result.objectives or {}).values()]
    print(result.status, result.solver, result.rounds, *objectives)
"""


@pytest.mark.slow
def test_small_games_need_no_compilation_and_get_the_same_answers(tmp_path, capsys):
    cold = subprocess.run(
        [sys.executable, "-c", SMALL_GAMES],
        env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert (cold.returncode, cold.stderr) == (0, "")
    assert not list(tmp_path.rglob("*.nbc"))
    exec(SMALL_GAMES, {})
    assert cold.stdout == capsys.readouterr().out
    assert "undecided" not in cold.stdout


def add_twice(target, vector):
    target[0] = 7.0
    add_multiple(target, 2.0, vector)
    return target[0]


def test_an_overdue_attempt_is_undone():
    target, interpreter = np.zeros(2), Interpreter(add_twice)
    assert interpreter.attempt((target, np.ones(2)), -1.0) is None
    assert target.tolist() == [0, 0]
    assert interpreter.attempt((target, np.ones(2)), np.inf) == (9.0,)
    assert target.tolist() == [9, 2]


def test_one_time_work_is_not_counted():
    before = counted_time()
    with one_time_work():
        stopped = counted_time()
        with one_time_work():
            time.sleep(0.01)
        assert counted_time() == stopped
    time.sleep(0.01)
    assert before <= stopped < counted_time()


@pytest.mark.parametrize(
    ("edited", "recompiled"),
    [
        ("kernels/coordinate.py", {"search", "local", "sweep"}),
        ("kernels/knapsack.py", {"knapsack"}),
        ("item_search/items.py", {"walk"}),
        ("pivoting/path.py", {"path"}),
        ("compiling/cache.py", set()),
    ],
)
def test_an_edit_recompiles_only_the_entries_that_import_it(
    edited, recompiled, tmp_path, monkeypatch
):
    package = tmp_path / "minep_native"
    shutil.copytree(SOURCE, package, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr("minep_native.compiling.cache._PACKAGE", package)
    entries = [p for p in package.rglob("*.py") if re.search("^@entry", p.read_text(), re.M)]
    before = {path: source_digest(path) for path in entries}
    with (package / edited).open("a") as file:
        file.write("# edited\n")
    assert {path.stem for path in entries if source_digest(path) != before[path]} == recompiled
