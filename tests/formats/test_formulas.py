"""Version 2 of the game files: formulas, spillovers and declared potentials."""

import json
import runpy
import tracemalloc
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

import minep_core as minep
from formats.support import (
    SAMPLES,
    SAMPLES_2,
    content,
    every_feature,
    every_term,
    refusal,
    setting,
    with_arrays,
    written,
)
from minep_core.formats.games import limits
from minep_core.formula.operations import OPERATIONS
from minep_core.plugin import Expression

X, Y = Expression.variable("a", 0), Expression.variable("a", 1)


@pytest.fixture(params=["game.json", "game.npz"])
def path(request, tmp_path):
    return tmp_path / request.param


def again(game, path):
    minep.save(game, path)
    return minep.load(path)


def alone(formula, **keys):
    return minep.Game([minep.Player("a", [0, 0], formula=formula, **keys)])


def document(step=("exp", "x"), **keys):
    a = {"name": "a", "linear": [1], "formula": "f", **keys}
    steps = [{"label": "x", "value": ["variable", "a", 0]}, {"label": "f", "value": step}]
    return {"version": 2, "players": [a, {"name": "b", "linear": [1]}], "steps": steps}


def test_every_term_reads_back_and_stays_shared_between_players(path):
    game = again(every_term(), path)
    assert content(game) == content(every_term())
    price = game.player("south").formula.operands[1]
    assert price is game.player("nörd").formula.operands[0].operands[1]
    assert price is game.potential.operands[0].operands[1]


def test_the_stored_samples_still_read(path):
    assert content(minep.load(SAMPLES_2 / path.name)) == content(every_term())


def test_what_version_1_holds_is_written_as_before(path):
    minep.save(every_feature(), path)
    assert path.read_bytes() == (SAMPLES / path.name).read_bytes()


def test_a_potential_or_a_spillover_alone_is_kept(path, caplog):
    a = minep.Player("a", [1, 2])
    b = minep.Player("b", [1], spillover={"linear": {"a": [3, 4]}})
    for game in (minep.Game([a], potential=X * Y), minep.Game([a, b]), alone(Expression.of(2))):
        assert content(again(game, path)) == content(game)
    assert not caplog.text


def test_every_operation_and_any_depth(path):
    formula = Expression.apply(
        "sum",
        *(Expression.apply(name, *[X] * (one.arity or 3)) for name, one in OPERATIONS.items()),
    )
    for _ in range(2000):
        formula = formula * formula
    game = alone(formula, lower=1)
    assert content(again(game, path)) == content(game)


@pytest.mark.parametrize("example", ["pyomo_cournot", "pyomo_ordinal"])
def test_pyomo_models_read_back(path, example):
    pyo = pytest.importorskip("pyomo.environ")
    from minep_pyomo import from_pyomo

    model = runpy.run_path(str(Path(__file__).parents[2] / "examples" / f"{example}.py"))["model"]
    first, second, _ = model.firm.values()
    x, y = (next(firm.component_data_objects(pyo.Var)) for firm in (first, second))
    first.profit.expr += 0.1 * y - y**2 / 3 + (1 + x * y) ** (x / 7)
    first.disc = pyo.Constraint(expr=x**2 <= 50.1)
    game = from_pyomo(model)
    assert game.players[0].spillover and game.players[0].nonlinear_constraints
    assert content(again(game, path)) == content(game)


@pytest.mark.parametrize("constant", [("log", -1), ("division", 1, 0), ("exp", 300)])
def test_a_constant_that_no_file_holds_is_not_saved(path, constant):
    game = alone(X, nonlinear_constraints=[(0, X * Expression.apply(*constant), 1)])
    assert "constraint 0 holds the number" in refusal(path, lambda path: minep.save(game, path))
    assert not path.exists()


def test_a_variable_exponent_may_have_any_base(path):
    game = again(alone(X**Y, lower=[-2, 0]), path)
    assert game.objectives({"a": [-2, 3]}) == {"a": -8}


BLOCK = {"players": ["b", "b"], "matrix": [[1]]}
SCHEMA_FAULTS = [
    (document(["sum", "x", True]), "Step 'f': operand 2 is true"),
    (document(["sum", "x", 1e101]), "Step 'f': operand 2 is 1e+101"),
    (document(["sum"]), "Step 'f' has 0 operands"),
    (document(["exp", ["exp", "x"]]), "a step of its own"),
    (document(["number", "1"]), "without quotes"),
    (document(["variable", "a", False]), "the index is false"),
    (document(["variable", "a", -1]), "from 0 to 0"),
    (document("x"), "Step 'f' must list an operation"),
    (document() | {"steps": {}}, "'steps' must be a list"),
    (document(formula=1), "'formula' must name a step"),
    (document(nonlinear_constraints=[{"formula": "x", "upper": True}]), "0: 'upper' is true"),
    (document(spillover={"linear": {"b": [True]}}), "'linear' of 'b' is true"),
    (document(spillover={"quadratic": BLOCK}), "must be a list of objects"),
]
READER_FAULTS = [
    (document() | {"steps": 2 * document()["steps"]}, "at index 2 has the label 'x'"),
    (document(["exp", "f"]), "Step 'f': operand 1 is 'f', which does not come earlier"),
    (document(["exp", "xx"]), "unknown step 'xx'. Did you mean 'x'?"),
    (document(["expp", "x"]), "unknown operation 'expp'. Did you mean 'exp'?"),
    (document(["product", "x"]), "Give 'product' 2"),
    (document(["sum", "x", float("nan")]), "operand 2 is NaN"),
    (document(["log", 0]), "worked out from its constants, is -inf"),
    (document(["variable", "c", 0]), "Step 'f' names the unknown player 'c'"),
    (document(["variable", "b", 1]), "variable 1 of 'b'"),
    (document(formula=None), "Step 'f' is never used"),
    (document() | {"potential": "p"}, "'potential' names the unknown step 'p'"),
    (document(spillover={"quadratic": [BLOCK, BLOCK]}), "block 1 repeats the players"),
    (document(spillover={"linear": {"a": [1]}}), "names the player itself"),
    (document(spillover={"linear": {"b": [1, 2]}}), "has shape 2 but must be 1"),
]


@pytest.mark.parametrize(("faulty", "message"), SCHEMA_FAULTS + READER_FAULTS, ids=lambda _: "")
def test_a_fault_is_named_with_its_place(tmp_path, faulty, message):
    assert message in refusal(written(tmp_path, "game.json", faulty))


def test_the_schema_agrees():
    schema = json.loads((files("minep_core.formats") / "data" / "game.schema.json").read_text())
    validator = pytest.importorskip("jsonschema").Draft202012Validator(schema)
    validator.validate(json.loads((SAMPLES_2 / "game.json").read_text()))
    assert validator.is_valid(document(["exp", "x"]))
    assert [
        one for one, _ in SCHEMA_FAULTS if validator.is_valid(json.loads(json.dumps(one)))
    ] == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"steps": setting(0, 99)}, "one of the header's operations"),
        ({"steps": setting(1, 3)}, "not as many as declared"),
        ({"step_operands": setting(0, -1)}, "belongs to no player"),
        ({"step_operands": setting(-1, -1)}, "unknown step '-1'"),
        ({"step_numbers": setting(0, np.inf)}, "is inf"),
        ({"matrices": setting(-4, -150)}, "has no array"),
    ],
)
def test_binary_faults(tmp_path, changes, message):
    path = written(tmp_path, "game.npz", (SAMPLES_2 / "game.npz").read_bytes())
    assert message in refusal(with_arrays(path, **changes))


def test_the_declared_version_and_sorted_keys_change_nothing(tmp_path):
    stored = json.loads((SAMPLES_2 / "game.json").read_text()) | {"version": 1}
    game = minep.load(written(tmp_path, "g.json", json.dumps(stored, sort_keys=True)))
    assert content(game) == content(every_term())


def test_many_formulas_on_one_long_step_are_refused_by_the_limit(tmp_path):
    count = 8000
    large = document(nonlinear_constraints=[{"formula": str(k)} for k in range(1, count)])
    large["steps"] += [
        {"label": str(k), "value": ["sin", str(k - 1) if k else "x"]} for k in range(count)
    ]
    assert "limit is 8 GiB" in refusal(written(tmp_path, "game.json", large))


def test_the_count_covers_what_formulas_hold(path, monkeypatch):
    rows, counted = [(0, X * k + Y, 1) for k in range(500)], []
    again(alone(None, nonlinear_constraints=rows), path)
    monkeypatch.setattr(limits, "check_memory", counted.append)
    tracemalloc.start()
    game = minep.load(path)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert len(game.players[0].nonlinear_constraints) == 500
    assert held <= max(counted) <= 6 * held
