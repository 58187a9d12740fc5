import json

import numpy as np
import pytest
from scipy.sparse import csr_array

import minep_core as minep
from formats.support import content, every_feature, refusal, setting, with_arrays, written


@pytest.fixture
def path(tmp_path):
    minep.save(every_feature(), tmp_path / "game.npz")
    return tmp_path / "game.npz"


def header(**changes):
    def change(array):
        return np.frombuffer(json.dumps(json.loads(array.tobytes()) | changes).encode(), np.uint8)

    return change


@pytest.mark.parametrize(
    "parameters",
    [
        {"goods": 4},
        {"goods": 4, "neighbours": 2},
        {"goods": 3, "kind": "totals"},
        {"goods": 130, "kind": "totals"},
    ],
)
def test_markets_read_back_field_for_field_and_solve_alike(tmp_path, parameters):
    game = minep.generate("cournot", firms=4, **parameters)
    minep.save(game, tmp_path / "game.npz")
    loaded = minep.load(tmp_path / "game.npz")
    assert content(loaded) == content(game)
    assert not any(player.linear.flags.writeable for player in loaded.players)
    assert minep.verify(game, minep.solve(loaded).profile).is_equilibrium


def test_sparse_blocks_of_different_widths_are_stacked_as_player_would(tmp_path):
    sizes = {"a": 3, "b": 1, "c": 5, "d": 2}
    random = np.random.default_rng(0)

    def blocks(name):
        shapes = {other: (sizes[name], sizes[other]) for other in reversed(sizes)}
        return {other: csr_array(random.poisson(0.5, shape)) for other, shape in shapes.items()}

    game = minep.Game(minep.Player(n, np.ones(sizes[n]), quadratic=blocks(n)) for n in sizes)
    minep.save(game, tmp_path / "game.npz")
    assert content(minep.load(tmp_path / "game.npz")) == content(game)


def test_numpy_reads_it_and_the_number_of_arrays_is_fixed(path, tmp_path):
    minep.save(minep.generate("cournot", firms=30, goods=2), tmp_path / "many.npz")
    with np.load(path, allow_pickle=False) as few, np.load(tmp_path / "many.npz") as many:
        assert few["sizes"].tolist() == [2, 3, 1]
        assert [*few.files, "objective_name"] == many.files


def test_the_same_game_gives_the_same_bytes(path, tmp_path):
    minep.save(minep.load(path), tmp_path / "again.npz")
    assert (tmp_path / "again.npz").read_bytes() == path.read_bytes()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"header": header(version=3)}, "newer"),
        ({"header": header(players=["a", "a", "b"])}, "its own name"),
        ({"header": header(players=["a", "", "b"])}, "non-empty"),
        ({"header": header(variables=[["x"], None, None])}, "'variables' must hold 2"),
        ({"sizes": setting(0, 10**9)}, "not as many as declared"),
        ({"sizes": lambda sizes: sizes[[1, 0, 2]]}, "has shape|has no strategy"),
        ({"linear": setting(3, np.nan)}, "Player 'south': 'linear' is NaN at index 1"),
        ({"constant": setting(2, np.inf)}, "Player 'idle': 'constant' is inf"),
        ({"lower": setting(2, 11)}, "Player 'south' has no strategy"),
        ({"upper": setting(0, np.nan)}, "'upper' is NaN"),
        ({"dense": setting(0, np.inf)}, "Player 'nörd': 'quadratic' block 'nörd' is inf"),
        ({"sparse_values": setting(0, np.nan)}, "block 'south' is NaN"),
        ({"row_upper": setting(0, np.nan)}, "'constraints': 'upper' is NaN"),
        ({"sparse_columns": setting(0, 3)}, "column is out of range"),
        ({"sparse_columns": setting(0, -1)}, "column is out of range"),
        ({"sparse_starts": setting(1, 9)}, "out of order"),
        ({"matrices": setting(0, 7)}, "unknown owner"),
        ({"matrices": setting(1, 1)}, "listed twice"),
        ({"matrices": setting(2, 2**62)}, "beyond the limit"),
        ({"linear": lambda linear: linear.astype(np.float32)}, "holds float32"),
        ({"linear": lambda linear: linear.astype(object)}, "holds object"),
    ],
)
def test_faults(path, changes, message):
    with pytest.raises(minep.InputError, match=message):
        minep.load(with_arrays(path, **changes))


def test_unusual_but_valid_data_is_mended_as_player_would(path):
    south = minep.load(with_arrays(path, upper=setting(2, 9.5))).player("south")
    assert south.upper.tolist() == [9, 10, 10]


def test_a_flipped_bit_is_noticed(path):
    data = bytearray(path.read_bytes())
    data[data.index(np.float64(1 / 3).tobytes())] ^= 1
    assert "damaged, in the array 'linear'" in refusal(written(path.parent, "bit.npz", bytes(data)))


def test_other_archives(path, tmp_path):
    np.savez(tmp_path / "other.npz", x=[1])
    with np.load(path) as arrays:
        np.savez_compressed(tmp_path / "packed.npz", **arrays)
    assert "not a minep game" in refusal(tmp_path / "other.npz")
    assert "compressed" in refusal(tmp_path / "packed.npz")
    assert "damaged" in refusal(written(tmp_path, "cut.npz", path.read_bytes()[:900]))
