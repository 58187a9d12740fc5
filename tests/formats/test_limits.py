"""Small files that stand for huge games are refused by a limit, not by running out of memory."""

import json
import subprocess
import sys
import tracemalloc
import zipfile

import numpy as np
import pytest
from scipy.sparse import csr_array

import minep_core as minep
from formats.support import MARKET, every_feature, setting, with_arrays, written
from minep_core.formats.games import limits

CAPPED = """
import json, resource, sys
import openpyxl, scipy.sparse
import minep_core as minep
minep.generate("cournot", firms=2, goods=2)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 250 * 2**20,) * 2)
for path in sys.argv[1:]:
    try:
        print(json.dumps(repr(minep.load(path))))
    except minep.InputError as error:
        print(json.dumps(str(error)))
"""
HEADER = MARKET.splitlines()[0]


def empty(rows, columns):
    return {"shape": [rows, columns], "rows": [], "cols": [], "values": []}


def players(count, size=1, **keys):
    return {"players": [{"name": f"p{i}", "linear": [0] * size, **keys} for i in range(count)]}


def one_total(size, *, sparse):
    if not sparse:
        return {"contribution": [[1] * size], "effect": [[1]] * size}
    each, zero, values = list(range(size)), [0] * size, [1] * size
    return {
        "contribution": {"shape": [1, size], "rows": zero, "cols": each, "values": values},
        "effect": {"shape": [size, 1], "rows": each, "cols": zero, "values": values},
    }


def sharing(count, size, **keys):
    """One row ties every player to every shared variable."""
    width = count + size
    row = {"shape": [1, width], "rows": [0] * width, "cols": [*range(width)], "values": [1] * width}
    variables = {"variables": [f"y{k}" for k in range(size)]}
    shared = {"matrix": row, "upper": 1}
    return players(count, **keys) | {"shared_variables": variables, "shared": shared}


def oversized(folder):
    """Yield files, and what each one's message must say."""
    blocks = {f"r{k}": empty(100_000, 1) for k in range(5000)}
    documents = {
        "side": (players(1, constraints={"matrix": empty(10**12, 1)}), "limit on a side"),
        "rows": (players(100, constraints={"matrix": empty(10**7, 1)}), "limit is 8 GiB"),
        "blocks": (players(1, 100_000, quadratic=blocks), "limit is 8 GiB"),
        "players": ({"players": [0] * 200_001}, "limit is 200,000"),
        "dense-total": (players(1, 50_000, totals=one_total(50_000, sparse=False)), "limit is 8"),
        "sparse-total": (players(1, 50_000, totals=one_total(50_000, sparse=True)), "limit is 8"),
        "copies": (sharing(1000, 100_000), "copies of the shared variables"),
        "squares": (players(62_000, 128), "limit is 8 GiB"),
        "lists": ("[" + "[]," * 10**7 + "[]]", "10,000,000 lists"),
        "deep": ("[" * 10**6, "limit of 32"),
    }
    for name, (document, message) in documents.items():
        yield written(folder, f"{name}.json", document), message
    for name in ("long.json", "long.csv", "long.nfg", "long.npz"):
        with (folder / name).open("wb") as file:
            file.truncate(9 * 2**30)  # a hole, which takes no room on disk
        yield folder / name, "larger than the limit"
    yield written(folder, "g.nfg", 'NFG 1 R "" { "" "" "" } { 9999 9999 9999 } 0'), "limit is 50,"
    yield written(folder, "short.nfg", 'NFG 1 R "" { "" "" } { 4999 4999 } 0'), "there are 1."
    yield written(folder, "wide.csv", f"{HEADER}\na{',' * 5000}"), "1,000 columns"
    yield written(folder, "commas.csv", f"{HEADER}\na{',' * 3 * 10**7}"), "20,000,000 cells"
    apart = "".join(f"f{k},p{k},9,1,5,no,1\n" for k in range(25_000))
    yield written(folder, "apart.csv", f"{HEADER}\n{apart}"), "limit is 8 GiB"
    with (
        zipfile.ZipFile(folder / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/sharedStrings.xml", "w") as member,
    ):
        member.writelines([bytes(2**20)] * 257)
    yield folder / "bomb.xlsx", "larger than the limit"
    minep.save(every_feature(), folder / "shape.npz")
    yield with_arrays(folder / "shape.npz", matrices=setting(slice(2, 4), 10**6)), "limit is 8 GiB"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the cap reads /proc")
def test_oversized_input_is_refused_under_a_memory_cap(tmp_path):
    cases = dict(oversized(tmp_path))
    cases[written(tmp_path, "ordinary.json", players(1000, 10))] = "1000 players"
    wide = sharing(1, 20_000, quadratic={"p0": [[1]]})  # padded densely, its block takes 3 GB
    cases[written(tmp_path, "wide.json", wide)] = "20001 variables"
    cases[written(tmp_path, "too-big-here.json", players(5000, 128))] = "not enough memory"
    run = subprocess.run([sys.executable, "-c", CAPPED, *cases], capture_output=True, timeout=300)
    assert run.returncode == 0, run.stderr
    for expected, line in zip(cases.values(), run.stdout.splitlines(), strict=True):
        assert expected in json.loads(line)


def shapes():
    size = 600
    ones = np.ones((1, size))
    yield [minep.Player(f"p{i}", [1]) for i in range(300)]
    yield [minep.Player(f"p{i}", np.ones(128)) for i in range(20)]
    yield [minep.Player("a", [1], constraints={"matrix": csr_array((100_000, 1))})]
    for store in (np.asarray, csr_array):
        totals = minep.Totals(contribution=store(ones), effect=store(ones.T))
        yield [minep.Player("a", ones[0], totals=totals)]
    yield minep.generate("cournot", firms=6, goods=40).players


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".json", ".npz"])
@pytest.mark.parametrize("members", list(shapes()), ids=range(6))
def test_the_count_covers_what_the_model_holds(tmp_path, monkeypatch, members, suffix):
    path, counted = tmp_path / f"game{suffix}", []
    minep.save(minep.Game(members), path)
    minep.load(path)
    monkeypatch.setattr(limits, "check_memory", counted.append)
    tracemalloc.start()
    game = minep.load(path)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert len(game.players) == len(members)
    assert held <= max(counted) <= 6 * held
