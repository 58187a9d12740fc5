"""Results say what their proofs rest on, and terms in rivals' variables cost no speed."""

import numpy as np
import pytest

import minep_core as minep
from minep_core.plugin import Expression, Spillover
from minep_core.study import Study, run_study
from minep_native import NativeSolver


def pennies():
    box = {"upper": 1, "integer": True}
    return minep.Game(
        [
            minep.Player("a", [1], quadratic={"b": [[-2]]}, **box),
            minep.Player("b", [-1], quadratic={"a": [[2]]}, **box),
        ]
    )


def named(bases):
    return [(basis.kind, basis.source) for basis in bases]


@pytest.mark.parametrize(
    ("options", "basis"),
    [
        ({}, ("listing", "minep")),
        ({"method": "cuts", "solver": "highs"}, ("own_bound", "highs")),
        ({"method": "cuts", "solver": "native"}, ("own_bound", "native")),
    ],
)
def test_no_equilibrium_names_its_search(options, basis, tmp_path):
    for _ in range(2):  # the second time from the checkpoint
        result = minep.solve(pennies(), checkpoint=tmp_path / "run.json", **options)
        assert result.status == "no_equilibrium" and named(result.proof.search) == [basis]
    minep.save(result, tmp_path / "result.json")
    assert minep.load_result(tmp_path / "result.json").proof == result.proof


def test_each_player_names_its_bound():
    weights = np.random.default_rng(0).integers(5, 30, (3, 12))
    rows = minep.Constraints(weights[:2], upper=[70, 70])
    players = [
        minep.Player("box", [-3], quadratic={"box": [[1]]}, upper=9, integer=True),
        minep.Player("rows", -weights[2], constraints=rows, upper=1, integer=True),
        minep.FunctionPlayer("own", 1, objective=lambda p: 0.0, respond=lambda r: ([0], 0.0)),
    ]
    result = minep.solve(minep.Game(players))
    assert named(result.proof.players.values()) == [
        ("own_bound", "native"),
        ("own_bound", "highs"),
        ("function", "function"),
    ]
    assert result.proof.search == ()


@pytest.mark.parametrize(
    "term",
    [
        {"spillover": Spillover(linear={"b": [2.0]})},
        {"formula": Expression.apply("sqrt", Expression.variable("b", 0))},
    ],
)
def test_a_term_in_a_rival_keeps_the_potential_and_the_fast_path(term):
    class Watched(NativeSolver):
        swept = False

        def sweeps(self, *arguments):
            self.swept = True
            return super().sweeps(*arguments)

    both = {"quadratic": {"a": [[1]], "b": [[1]]}, "upper": 20, "integer": True}
    game = minep.Game([minep.Player("a", [-27], **both, **term), minep.Player("b", [-27], **both)])
    result = minep.solve(game, solver=(solver := Watched()))
    assert (result.status, result.potential, solver.swept) == ("equilibrium", "exact", True)


@pytest.mark.slow
def test_stored_work_is_refused_once_a_formula_has_changed(tmp_path):
    def chase(factor):
        distance = (Expression.variable("a", 0) - Expression.variable("b", 0)) ** 2
        box = {"upper": 1, "integer": True}
        terms = {"a": distance, "b": factor * distance}
        return minep.Game([minep.Player(n, [0], formula=f, **box) for n, f in terms.items()])

    (row,) = run_study(Study([chase(-1)]), tmp_path / "study").rows
    assert row["status"] == "no_equilibrium"
    with pytest.raises(minep.InputError, match="formulas"):
        run_study(Study([chase(1)]), tmp_path / "study")
    minep.solve(chase(1), checkpoint=tmp_path / "run.json")
    with pytest.raises(minep.InputError, match="another game"):
        minep.solve(chase(2), checkpoint=tmp_path / "run.json")


def test_a_users_list_of_candidates_is_taken_on_trust():
    class Listed(minep.Game):
        def candidates(self, eps):
            return iter(())

    result = minep.solve(Listed(pennies().players), method="cuts")
    assert named(result.proof.search) == [("function", "the game")]
