"""No tolerance, and no second reading of a file, lets a false claim through."""

import json

import pytest

import minep_core as minep
from minep_check import Unreadable, check

BINARY = {"upper": 1, "integer": True}


@pytest.fixture
def checked(tmp_path):
    def run(game, status="equilibrium", **claim):
        proof = {"format": "minep-proof", "version": 1, "status": status, "eps": 1e-6, "rel_eps": 0}
        (tmp_path / "game.json").write_text(json.dumps(game))
        (tmp_path / "proof.json").write_text(json.dumps(proof | claim))
        return check(tmp_path / "game.json", tmp_path / "proof.json")

    return run


@pytest.mark.parametrize(("is_whole", "large"), [(False, 1e10), (True, 10**16)])
def test_large_terms_that_cancel_do_not_widen_a_row(checked, is_whole, large):
    rows = {"matrix": [[1, 1, -1], [0, 1, -1]], "lower": [None, 0], "upper": [1, 0]}
    player = {"name": "a", "linear": [-1, 0, 0], "upper": [100, None, None], "integer": is_whole}
    game = {"players": [player | {"constraints": rows}]}
    verdict = checked(game, profile={"a": [100, large, large]}, players={"a": []})
    assert not verdict.holds and "breaks row 0" in str(verdict)


def test_a_deviation_just_outside_a_formula_refutes_nothing(checked):
    """Player a could win at matching pennies only by passing a limit of 1e8 by 1."""
    a = {"name": "a", "linear": [1, 0], "quadratic": {"b": [[-2], [0]]}, "integer": [True, False]}
    a |= {"lower": [0, 1e8], "upper": [1, 1e8]}
    a["nonlinear_constraints"] = [{"formula": "f", "upper": 1e8}]
    b = {"name": "b", "linear": [-1], "quadratic": {"a": [[2, 0]]}, **BINARY}
    values = {"x": ["variable", "a", 0], "y": ["variable", "a", 1], "f": ["sum", "x", "y"]}
    game = {"players": [a, b], "steps": [{"label": k, "value": v} for k, v in values.items()]}
    assert "overlooks" in str(checked(game, "no_equilibrium", search="listing"))


def test_one_name_in_two_spellings_is_refused(checked):
    blocks = {"\u00c5": [[0]], "\u212b": [[-5]]}
    players = [{"name": name, "linear": [1], **BINARY} for name in ("a", "\u00c5", "A\u030a")]
    players[0]["quadratic"] = blocks
    with pytest.raises(Unreadable, match="two ways"):
        checked({"players": players}, profile={}, players={})


def test_equilibria_that_differ_in_a_shared_variable_are_one_outcome(tmp_path):
    player = minep.Player("a", [1], quadratic={"shared": [[1]]}, **BINARY)
    game = minep.Game([player], shared_variables=minep.SharedVariables(["s"], **BINARY))
    minep.save(game, tmp_path / "game.json")
    assert minep.solve(game, select="all", proof=tmp_path / "proof.json").complete
    assert check(tmp_path / "game.json", tmp_path / "proof.json").holds
