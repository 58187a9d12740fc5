"""Whatever a file holds, reading it gives a game or an InputError. Set FUZZ=20000 to search."""

import contextlib
import json
import os

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import minep_core as minep
from formats.support import MARKET, SAMPLES, SAMPLES_2, content, with_arrays, written
from minep_core.formats.files import load_profile_for

fuzz = settings(
    max_examples=int(os.environ.get("FUZZ", 100)),
    derandomize="FUZZ" not in os.environ,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
pytestmark = pytest.mark.filterwarnings("error")

GAME = minep.load(SAMPLES / "game.json")
BYTES = {
    "g.json": (SAMPLES / "game.json").read_bytes(),
    "g.npz": (SAMPLES / "game.npz").read_bytes(),
    "v2.json": (SAMPLES_2 / "game.json").read_bytes(),
    "v2.npz": (SAMPLES_2 / "game.npz").read_bytes(),
    "g.csv": MARKET.replace("slope", "slope,minimum").replace("yes,4", "yes,4,2").encode(),
    "g.nfg": b'NFG 1 R "t" { "a" "" } { { "x" "y" } { "z" } } "" { { "" 1, 2/3 } } 1 0',
    "p.nfg": b'NFG 1 D "t" { "a" "b" "c" } { 2 1 1 } 1 2.5 -3 4e1 5 6',
}
PIECES = [bytes([c]) for c in b'{}[]",;:\t\n\r\\ -./0e#()\0\xff'] + [b"1e308", b"9" * 30, b"inf"]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 10**4), st.integers(0, 8), st.sampled_from(PIECES) | st.binary(max_size=4)
    ),
    min_size=1,
    max_size=4,
)
WORDS = st.sampled_from(["nörd", "south", "max", "shape", "matrix", "name", "", "\ud800"])
WORDS |= st.sampled_from(["number", "variable", "power", "log", "sum", "s0", "s7", "formula"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 4) | st.integers() | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=6,
)


def places(value):
    """Yield each container in a document with each of its keys."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def mutated(data, name, samples=SAMPLES):
    document = json.loads((samples / name).read_text())
    for _ in range(data.draw(st.integers(1, 2))):
        found = list(places(document))
        container, key = found[data.draw(st.integers(0, len(found) - 1))]
        if data.draw(st.integers(0, 4)):
            container[key] = data.draw(VALUES)
        else:
            del container[key]
    return document


def check(path):
    """A game that is accepted must also survive being written in the other format."""
    try:
        game = minep.load(path)
    except minep.InputError as error:
        assert str(error).startswith(f"{path}: ")
        return
    if game.is_quadratic or path.stem == "v2":
        other = path.with_suffix(".json" if path.suffix == ".npz" else ".npz")
        minep.save(game, other)
        profile = game.layout.split(np.arange(game.layout.size) / 7)
        expected = pytest.approx(game.objectives(profile), nan_ok=True)
        assert minep.load(other).objectives(profile) == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", BYTES)
@fuzz
@given(edits=EDITS)
def test_edited_bytes(tmp_path, name, edits):
    data = bytearray(BYTES[name])
    for position, length, piece in edits:
        start = position % len(data)
        data[start : start + (len(piece) if name.endswith(".npz") else length)] = piece
    check(written(tmp_path, name, bytes(data)))


@pytest.mark.slow
@fuzz
@given(data=st.data())
def test_edited_game_values(tmp_path, data):
    check(written(tmp_path, "g.json", mutated(data, "game.json")))


@fuzz
@given(data=st.data())
def test_edited_version_2_values(tmp_path, data):
    check(written(tmp_path, "v2.json", mutated(data, "game.json", SAMPLES_2)))


@pytest.mark.slow
@fuzz
@given(data=st.data())
def test_edited_version_2_arrays(tmp_path, data):
    def change(array):
        if array.dtype == np.uint8:
            text = written(tmp_path, "header.json", array.tobytes())
            return np.frombuffer(json.dumps(mutated(data, text.name, tmp_path)).encode(), np.uint8)
        values = st.floats() if array.dtype == float else st.integers(-3, 12) | st.just(-101)
        array[data.draw(st.integers(0, len(array) - 1))] = data.draw(values | st.just(2**62))
        return array

    names = st.sampled_from(["header", "matrices", "steps", "step_operands", "step_numbers"])
    check(with_arrays(written(tmp_path, "v2.npz", BYTES["v2.npz"]), **{data.draw(names): change}))


@fuzz
@given(data=st.data())
def test_edited_result_values(tmp_path, data):
    path = written(tmp_path, "r.json", mutated(data, "result.json"))
    with pytest.raises(minep.InputError):
        load_profile_for(GAME, path)  # of another game
    with contextlib.suppress(minep.InputError):
        minep.save(minep.load_result(path), tmp_path / "again.json")


@pytest.mark.slow
@fuzz
@given(
    name=st.sampled_from(["sizes", "matrices", "matrices", "sparse_columns", "sparse_starts"]),
    edits=st.lists(
        st.tuples(st.integers(0, 99), st.integers(-4, 7) | st.just(2**31 - 1)), max_size=3
    ),
)
def test_edited_array_values(tmp_path, name, edits):
    def change(array):
        for position, value in edits:
            array[position % len(array)] = value
        return array

    check(with_arrays(written(tmp_path, "g.npz", BYTES["g.npz"]), **{name: change}))


@pytest.mark.slow
@fuzz
@given(
    name=WORDS.filter(bool) | st.text('a"\\\n\0[{é😀', min_size=1),
    numbers=st.lists(st.floats(-1e100, 1e100), min_size=1, max_size=3),
)
def test_any_name_and_number_reads_back(tmp_path, name, numbers):
    game = minep.Game([minep.Player(name, numbers, lower=numbers)], name=name)
    for suffix in (".json", ".npz"):
        minep.save(game, tmp_path / f"g{suffix}")
        assert content(minep.load(tmp_path / f"g{suffix}")) == content(game)
