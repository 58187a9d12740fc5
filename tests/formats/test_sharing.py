"""Version 2 of the game files: named rows, owners, shared variables and what comes with them."""

import json
import unicodedata
from importlib.resources import files

import attrs
import pytest

import minep_core as minep
from formats.support import SAMPLES_2, content, every_sharing, refusal, with_arrays, written
from minep_core.formats.results.fingerprint import fingerprint, terms_fingerprint
from minep_core.model.game import written_game
from minep_core.plugin import Expression

ROWS = minep.Constraints([[1, 1]], upper=[3])
EACH_ALONE = {
    "names": {"shared": attrs.evolve(ROWS, names=["cap"])},
    "owners": {"shared": attrs.evolve(ROWS, owners=["b"])},
    "notices": {"notices": ["A word."]},
    "start": {"start": {"a": [1]}},
    "defined": {"defined": {"twice": 2 * Expression.variable("a", 0)}},
    "auxiliary": {"auxiliary": True},
    "shared_variables": {"shared": None, "shared_variables": minep.SharedVariables(["s"])},
}


def pair(auxiliary=False, **keys):
    players = [minep.Player("a", [1]), minep.Player("b", [1], auxiliary=auxiliary)]
    return minep.Game(players, **{"shared": ROWS, **keys})


def sample():
    return json.loads((SAMPLES_2 / "sharing.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_everything_reads_back_and_the_stored_samples_still_read(tmp_path, suffix):
    path = (tmp_path / "game").with_suffix(suffix)
    for game in (every_sharing(), *(pair(**keys) for keys in EACH_ALONE.values())):
        minep.save(game, path)
        assert content(minep.load(path)) == content(game)
    assert content(minep.load(SAMPLES_2 / f"sharing{suffix}")) == content(every_sharing())


@pytest.mark.parametrize("feature", EACH_ALONE)
def test_each_feature_raises_the_version_and_all_but_words_enter_the_fingerprints(
    tmp_path, feature
):
    game = pair(**EACH_ALONE[feature])
    minep.save(game, tmp_path / "game.json")
    assert json.loads((tmp_path / "game.json").read_text())["version"] == 2
    digests = [(fingerprint(one), terms_fingerprint(one)) for one in (game, pair())]
    assert (digests[0] == digests[1]) == (feature in ("names", "notices"))


def test_shared_variables_are_not_taken_for_a_player():
    game = every_sharing()
    assert fingerprint(game) != fingerprint(written_game(game))


def test_owners_and_starts_may_encode_accents_otherwise(tmp_path):
    document, name = sample(), unicodedata.normalize("NFD", "nörd")
    document["shared"]["owners"][1] = name
    document["start"][name] = document["start"].pop("nörd")
    assert content(minep.load(written(tmp_path, "game.json", document))) == content(every_sharing())


@pytest.mark.parametrize(
    ("key", "change", "message"),
    [
        ("shared", {"owners": [None, "nord"]}, "unknown player 'nord'"),
        ("shared", {"owners": [None, "road"]}, "must name players"),
        ("shared", {"owners": "south"}, "a name, or None, for each row"),
        ("shared", {"names": ["one"]}, "has 1 entries but must have 2"),
        ("shared", {"names": ["w", "w"], "owners": None}, "two rows called 'w'"),
        ("shared", {"lower": [1, None]}, "row 'width' has 'lower' 1 above"),
        ("shared_variables", {"variables": []}, "at least one name"),
        ("shared_variables", {"linear": [1, 1]}, "unknown key 'linear'"),
        ("shared_variables", {"integer": [1, 0]}, "true or false"),
        ("defined", {"takings": "nothing"}, "unknown step 'nothing'"),
        ("start", {"south": [1, 2]}, "has 2 entries but must have 1"),
    ],
)
def test_a_fault_is_named(tmp_path, key, change, message):
    document = sample()
    document[key] |= change
    assert message in refusal(written(tmp_path, "game.json", document))


def test_a_binary_file_cannot_hide_an_objective_among_the_shared_variables(tmp_path):
    minep.save(every_sharing(), tmp_path / "game.npz")
    assert "have an objective" in refusal(
        with_arrays(tmp_path / "game.npz", linear=lambda a: a + 1)
    )


def test_the_schema_agrees():
    jsonschema = pytest.importorskip("jsonschema")
    schema = json.loads((files("minep_core.formats") / "data" / "game.schema.json").read_text())
    jsonschema.validate(sample(), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(sample() | {"shared_variables": {"upper": 1}}, schema)


@pytest.mark.parametrize("name", ["game.json", "game.npz"])
def test_the_objectives_name_is_kept_beside_shared_variables(tmp_path, name):
    road = minep.SharedVariables(["toll"], upper=1)
    game = minep.Game([minep.Player("a", [1])], shared_variables=road, objective_name="-gaín")
    minep.save(game, tmp_path / name)
    assert content(minep.load(tmp_path / name)) == content(game)
