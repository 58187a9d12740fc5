"""Small models on which a false equilibrium was once proved. The answers come from enumeration."""

from pathlib import Path

import pytest

import minep_core as minep

pytest.importorskip("pyomo")
FOLDER = Path(__file__).parents[2] / "data" / "false-proofs"
COURNOT = {(66, 67), (67, 66), (67, 67)}
# The equilibria, and the profile that was proved to be one.
ANSWERS = {
    "tanh": (COURNOT, (34, 34)),
    "logistic": (COURNOT, (44, 44)),
    "softplus": ({(21, 4, 8)}, (20, 4, 8)),
    "second_opinion": ({(100, 0)}, (99, 0)),
    "logit_share": ({(67, 67)}, (100, 0)),
    "moderate": ({(10, -27, 17)}, (11, -27, 17)),
    "decimal_constants": ({(3, 0)}, (2, 0)),
}


def flat(profile):
    return tuple(value for strategy in profile.values() for value in strategy)


def verified(name, values, solver):
    game = minep.load(FOLDER / f"{name}.py")
    return minep.verify(game, {"a": values[:-1], "b": values[-1:]}, solver=solver, time_limit=20)


@pytest.mark.slow
@pytest.mark.parametrize("name", ANSWERS)
def test_the_equilibrium_is_a_true_one(name, solver, capfd):
    result = minep.solve(minep.load(FOLDER / f"{name}.py"), solver=solver, time_limit=60)
    assert result.status == "equilibrium" and flat(result.profile) in ANSWERS[name][0]
    assert verified(name, ANSWERS[name][1], solver).is_refuted
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
@pytest.mark.usefixtures("unchecked")
@pytest.mark.parametrize("name", ANSWERS)
def test_the_solvers_get_them_right_by_themselves(name, outside_solver):
    right, wrong = ANSWERS[name]
    assert verified(name, wrong, outside_solver).is_refuted
    assert verified(name, max(right), outside_solver).is_equilibrium


@pytest.mark.parametrize("method", ["auto", "cuts"])
def test_an_infinite_term_is_the_same_error_under_every_method(method, solver):
    """Player b wants y = 0, where a's objective is infinite, so that profile is no equilibrium."""
    game = minep.load(FOLDER / "infinite_term.py")
    with pytest.raises(minep.InputError, match="'a' is not a finite number where y of 'b' is 0"):
        minep.solve(game, method=method, solver=solver, time_limit=60)
    with pytest.raises(minep.InputError, match="'a'"):
        minep.verify(game, {"a": [3], "b": [0]}, solver=solver)


def test_a_relaxation_is_no_bound():
    game = minep.load(FOLDER / "relaxation_option.py")
    assert minep.solve(game, solver="highs").welfare == 203
    with pytest.raises(minep.InputError, match="integer variables would be ignored"):
        minep.solve(game, solver="highs", solver_options={"solve_relaxation": True})


def test_a_workbook_from_xlsxwriter_names_its_uncalculated_cell():
    with pytest.raises(minep.InputError, match="Cell D2 holds a formula that was never calculated"):
        minep.load(FOLDER / "uncalculated.xlsx")
