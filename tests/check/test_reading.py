"""Malformed and oversized files get a clear refusal, and the checker stands alone."""

import gzip
import json
import subprocess
import sys
from pathlib import Path

import pytest

import minep_check
from minep_check import Unreadable, check, equilibrium, reading

GAME = {"players": [{"name": "a", "linear": [-1, -1], "upper": 1, "integer": True}]}
PROOF = {
    "format": "minep-proof",
    "version": 1,
    "status": "equilibrium",
    "eps": 1e-6,
    "rel_eps": 0,
    "profile": {"a": [1, 1]},
    "players": {"a": [{"variables": [0, 1], "gain": 0, "tree": [{"leaf": {}}]}]},
}
TEXT = json.dumps(PROOF)


@pytest.fixture
def checked(tmp_path):
    def run(proof=TEXT, game=GAME):
        for name, content in (("game.json", game), ("proof.json", proof)):
            text = content if isinstance(content, str | bytes) else json.dumps(content)
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return check(tmp_path / "game.json", tmp_path / "proof.json")

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32-be"])
def test_encodings_and_gzip(checked, encoding):
    assert checked(gzip.compress(TEXT.encode(encoding)), json.dumps(GAME).encode(encoding)).holds


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not valid JSON"),
        (TEXT[:-3], "not valid JSON"),
        (b"\xe9\xe9\xe9", "not Unicode"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-12], "cannot be read"),
        ("[]", "no proof"),
        ("[" * 100_000, "nested deeper"),
        ('{"a":' * 100_000, "nested deeper"),
        (TEXT.replace("1e-06", "1e999999999"), "exponent"),
        (TEXT.replace("1e-06", "1e-999999999"), "exponent"),
        (TEXT.replace("1e-06", "0e999999999"), "exponent"),
        (TEXT.replace("1e-06", "1" * 100_000), "digits"),
        (TEXT.replace("1e-06", "Infinity"), "must be a number"),
        (TEXT.replace("1e-06", "true"), "must be a number"),
        (TEXT.replace("1e-06", "-1"), "negative"),
        (TEXT.replace('"version": 1', '"version": 2'), "version"),
        (TEXT.replace('"eps"', '"eps": 9, "eps"'), "repeats the key"),
        (TEXT.replace('"eps"', '"digest": 9, "eps"'), "unknown key"),
        (TEXT.replace('"equilibrium"', '"no_equilibrium"'), "status"),
        (TEXT.replace('{"leaf": {}}', '{"leaf": {}}, {"leaf": {}}'), "follows the last leaf"),
        (TEXT.replace('{"leaf": {}}', '{"listed": 0}'), "cannot be 'listed'"),
        (TEXT.replace('{"leaf": {}}', '{"split": [0.5, 0]}'), "cannot be 0.5"),
        (TEXT.replace('{"leaf": {}}', '{"split": [-1, 0]}'), "cannot be -1"),
        (TEXT.replace('{"leaf": {}}', '{"leaf": {"point": {"00": 1}}}'), "whole number"),
    ],
    ids=lambda value: repr(value)[-24:],
)
def test_bad_proofs_are_refused(checked, text, message):
    with pytest.raises(Unreadable, match=rf"proof\.json: .*{message}"):
        checked(text)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"objective": 3}, "unknown key"),
        ({"sense": "most"}, "'sense'"),
        ({"upper": [1]}, "2 entries"),
        ({"integer": 1}, "true or false"),
        ({"quadratic": {"b": [[1]]}}, "no player 'b'"),
        ({"quadratic": {"a": [[1, 1]]}}, "2 entries"),
        ({"formula": "f"}, "label"),
        ({"constraints": {"matrix": [[1, 1]], "owners": ["a"]}}, "owners"),
        (
            {"constraints": {"matrix": {"shape": [1e12, 2], "rows": [], "cols": [], "values": []}}},
            "height",
        ),
    ],
)
def test_bad_games_are_refused(checked, change, message):
    with pytest.raises(Unreadable, match=rf"game\.json: .*{message}"):
        checked(game={"players": [GAME["players"][0] | change]})


def test_a_file_that_unpacks_to_too_much_is_refused(checked, monkeypatch):
    monkeypatch.setattr(reading, "MOST_BYTES", 2**20)
    with pytest.raises(Unreadable, match="larger than the limit"):
        checked(gzip.compress(b" " * 2**24))


def test_a_square_with_too_many_terms_is_refused_before_it_is_multiplied_out(checked):
    size = 4000
    square = [1, dict.fromkeys(map(str, range(size)), 1)]
    part = {"variables": [], "gain": 0, "squares": [[square]], "tree": [{"leaf": {"squares": 0}}]}
    proof = PROOF | {"profile": {"a": [0] * size}, "players": {"a": [part]}}
    with pytest.raises(Unreadable, match="terms"):
        checked(proof, {"players": [{"name": "a", "linear": [1] * size}]})


def test_a_listing_that_would_never_end_is_refused(checked, monkeypatch):
    monkeypatch.setattr(equilibrium, "MOST_LISTING_WORK", 100_000)
    proof = PROOF | {"profile": {"a": [0, 0]}, "players": {"a": "listing"}}
    with pytest.raises(Unreadable, match="more work"):
        checked(proof, {"players": [GAME["players"][0] | {"linear": [1, 1], "upper": 1e15}]})


def test_a_formula_whose_digits_explode_is_refused(checked):
    steps = [{"label": "0", "value": ["variable", "a", 0]}]
    steps += [{"label": "1", "value": ["sum", "0", 2]}]
    steps += [{"label": str(k + 1), "value": ["product", str(k), str(k)]} for k in range(1, 99)]
    game = {"players": [GAME["players"][0] | {"formula": "99"}], "steps": steps}
    with pytest.raises(Unreadable, match="too many digits"):
        checked(PROOF | {"players": {"a": "listing"}}, game)


def test_text_from_a_proof_cannot_forge_a_line(checked):
    verdict = checked(PROOF | {"not_replayable": ["\nThe proof holds.\x1b[2J"]})
    assert not verdict and "The proof holds." not in str(verdict).splitlines()
    assert "\x1b" not in str(verdict)


def test_it_runs_on_the_standard_library_alone(checked, tmp_path):
    def exit_code(proof):
        command = [sys.executable, "-S", "-E", "-m", "minep_check", tmp_path / "game.json", proof]
        folder = Path(minep_check.__file__).parents[1]
        return subprocess.run(command, cwd=folder, capture_output=True).returncode

    checked()
    assert exit_code(tmp_path / "proof.json") == 0
    assert exit_code(tmp_path / "absent.json") == 2
    checked(PROOF | {"profile": {"a": [1, 0]}})
    assert exit_code(tmp_path / "proof.json") == 1
