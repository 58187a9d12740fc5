import json
from importlib.resources import files

import numpy as np
import pytest

import minep_core as minep
from formats.support import SAMPLES, content, every_feature, refusal, written
from truth import EDGE

DATA = files("minep_core.formats") / "data"
A = {"name": "a", "linear": [1, 2]}
EYE = {"shape": [2, 2], "rows": [0, 1], "cols": [0, 1], "values": [1, 1]}


def game(**player):
    return {"format": "minep-game", "version": 1, "players": [A | player]}


def own(block):
    return game(quadratic={"a": block})


# Faults that the schema sees too, and then those that only the reader can see.
SCHEMA_FAULTS = [
    (game(uper=3), "Player 'a' has the unknown key 'uper'. Did you mean 'upper'?"),
    (game() | {"Shared": {}}, "Did you mean 'shared'?"),
    ({"time_periods": 24, "demand": []}, "minep solve unit-commitment --set file=FILE"),
    (game() | {"version": 3}, "version 3, which is newer"),
    (game() | {"version": True}, "'version' must be a whole number"),
    (game() | {"format": "minep-result"}, "'format' is 'minep-result'"),
    (game() | {"name": 3}, "'name' must be text"),
    (game() | {"players": []}, "'players' must be a list"),
    (game() | {"players": [{"linear": [1]}]}, "Player number 1 lacks 'name'"),
    (game() | {"players": [[1]]}, "Player number 1 must be an object"),
    ([A], "Expected one object"),
    (game(name=["a"]), "Player number 1: 'name' must be text"),
    (game(linear=1), "'linear' must be a list"),
    (game(linear=[]), "'linear' is empty"),
    (game(linear=[1, True]), "Player 'a': 'linear' is true at index 1"),
    (game(linear=[1, "2"]), "without quotes"),
    (game(linear=[1, 10**400]), "Player 'a': 'linear'"),
    (game(constant=False), "'constant' is false"),
    (game(upper=[None, True]), "'upper' is true at index 1"),
    (game(integer=[0, 1]), "'integer' is 0 at index 0. Give true or false"),
    (game(sense="maximum"), "'sense' must be 'min' or 'max'"),
    (game(variables=["x", "x"]), "different names"),
    (game(quadratic=[[1]]), "'quadratic' must map"),
    (own([1, 2]), "must be a matrix"),
    (own([[1, 0], [0, True]]), "block 'a': row 1 is true at index 1"),
    (own(EYE | {"rows": [0, -1]}), "'rows' is -1 at index 1"),
    (own(EYE | {"cols": [0, 0.5]}), "'cols' is 0.5 at index 1"),
    (own(EYE | {"rows": [0, True]}), "'rows' is true at index 1"),
    (own(EYE | {"shape": [2]}), "'shape' must be"),
    (own(EYE | {"columns": [0, 1]}), "Did you mean 'cols'?"),
    (game(constraints={"upper": [1]}), "'constraints' lacks 'matrix'"),
    (game(totals={"effect": [[1], [1]]}), "'totals' lacks 'contribution'"),
]
READER_FAULTS = [
    (game(linear=[1, float("nan")]), "Player 'a': 'linear' is NaN at index 1"),
    (game(lower=float("inf")), "Player 'a': 'lower' is inf"),
    (game(upper=[1]), "'upper' has 1 entries but must have 2"),
    (own([[1, 0], [0]]), "row 1 has 1 entries but row 0 has 2"),
    (own([[1, 0]]), "has shape 1 x 2 but must be 2 x 2"),
    (own(EYE | {"rows": [1, 2]}), "'rows' is 2 at index 1. Give a whole number from 0 to 1"),
    (own(EYE | {"rows": [1, 1], "cols": [0, 0]}), "row 1, column 0 again at index 1"),
    (own(EYE | {"values": [1]}), "2, 2 and 1 entries"),
    (game(quadratic={"A": [[1], [1]]}), "unknown player 'A'. Did you mean 'a'?"),
    (game() | {"players": [A, A]}, "Two players"),
    (game() | {"shared": {"matrix": [[1]], "upper": 1}}, "1 columns but must have 2"),
    ('{"players": [\n{"name": "a", "linear": [1],\n "linear": [2]}]}', "Line 3 repeats the key"),
    ('{"players": [\n{"name": "a", "linear": [1],}]}', "Line 2, column 2"),
    ("// mine\n{}", "JSON has no comments"),
    ('{"players": [', "ends too early"),
    ('{"version": ' + "9" * 5000 + "}", "thousands of digits"),
    ("  \n", "The file is empty"),
]


@pytest.fixture(scope="module")
def schema():
    jsonschema = pytest.importorskip("jsonschema")
    document = json.loads((DATA / "game.schema.json").read_text())
    jsonschema.Draft202012Validator.check_schema(document)
    return jsonschema.Draft202012Validator(document)


@pytest.mark.parametrize(("document", "message"), SCHEMA_FAULTS + READER_FAULTS, ids=lambda _: "")
def test_a_fault_is_named_with_its_place(tmp_path, document, message):
    assert message in refusal(written(tmp_path, "game.json", document))


def test_the_schema_refuses_what_the_reader_does(schema):
    assert [document for document, _ in SCHEMA_FAULTS if schema.is_valid(document)] == []


def test_the_schema_accepts_samples_and_what_is_written(schema, tmp_path):
    minep.save(every_feature(), tmp_path / "game.json")
    for path in [*EDGE.glob("*.json"), tmp_path / "game.json", DATA / "template.json"]:
        schema.validate(json.loads(path.read_text()))


def test_the_schema_and_the_reader_know_the_same_keys(schema, tmp_path):
    for document, properties in [
        (game() | {"?": 0}, schema.schema["properties"]),
        (game(**{"?": 0}), schema.schema["$defs"]["player"]["properties"]),
    ]:
        listed = refusal(written(tmp_path, "game.json", document)).split("Choose from: ")[1]
        assert set(listed.rstrip(".").split(", ")) == set(properties)


def test_defaults(tmp_path):
    loaded = minep.load(written(tmp_path, "least.json", {"players": [A]}))
    (player,) = loaded.players
    assert (loaded.name, player.sense, player.constant) == ("least", "min", 0)
    assert (player.lower == 0).all() and (player.upper == np.inf).all() and not player.integer.any()


def test_null_is_no_bound_and_sparse_entries_come_in_any_order(tmp_path):
    block = {"shape": [2, 2], "rows": [1, 0, 1], "cols": [1, 1, 0], "values": [4, 2, 3]}
    document = game(lower=None, upper=[None, 3], sense="MAX", quadratic={"a": block})
    (player,) = minep.load(written(tmp_path, "game.json", document)).players
    assert player.quadratic["a"].toarray().tolist() == [[0, 2], [3, 4]]
    assert (list(player.lower), list(player.upper)) == ([-np.inf] * 2, [np.inf, 3])
    assert player.sense == "max"


def test_a_name_matches_however_its_accent_is_encoded(tmp_path):
    document = game(name="e\u0301", quadratic={"\u00e9": EYE})
    (player,) = minep.load(written(tmp_path, "game.json", document)).players
    assert list(player.quadratic) == [player.name]


def test_brackets_in_names_are_not_nesting(tmp_path):
    name = '\\"' + "[" * 100
    assert minep.load(written(tmp_path, "game.json", game(name=name))).players[0].name == name


@pytest.mark.parametrize("suffix", [".json", ".npz", ".JSON"])
def test_a_game_reads_back_exactly(tmp_path, suffix):
    minep.save(every_feature(), tmp_path / f"game{suffix}")
    assert content(minep.load(tmp_path / f"game{suffix}")) == content(every_feature())


@pytest.mark.parametrize("name", ["game.json", "game.npz"])
def test_the_stored_samples_still_read(name):
    assert content(minep.load(SAMPLES / name)) == content(every_feature())


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"]
)
def test_encodings(tmp_path, encoding, caplog):
    text = '{"players": [\r\n{"name": "Müller", "linear": [1]}]}'
    assert minep.load(written(tmp_path, "g.json", text.encode(encoding))).layout.names == (
        "Müller",
    )
    assert ("read as Windows-1252" in caplog.text) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Завод", "cp1251"), ("工場", "cp932"), ("Süd", "cp850"), ("Süd", "mac_roman")],
)
def test_other_code_pages_are_not_guessed(tmp_path, name, encoding):
    text = f'{{"players": [\n{{"name": "{name}", "linear": [1]}}]}}'
    assert "Line 2 is not valid UTF-8" in refusal(
        written(tmp_path, "g.json", text.encode(encoding))
    )


def test_paths_that_hold_no_game(tmp_path):
    (tmp_path / "folder.json").mkdir()
    assert "no such file" in refusal(tmp_path / "absent.json")
    assert "cannot be read" in refusal(tmp_path / "folder.json")
    assert "Did you mean '.json'?" in refusal(written(tmp_path, "game.jsn", game()))
    assert "zip archive" in refusal(
        written(tmp_path, "g.json", (SAMPLES / "game.npz").read_bytes())
    )
