"""Games that are built to make a complete search claim too much."""

import pytest

import minep_core as minep
from minep_core.plugin import Expression

METHODS = ["auto", "cuts"]


def listed(game, method, name="a"):
    result = minep.solve(game, method=method, select="all")
    assert result.complete, result.steps
    return sorted(item.profile[name].round(6).tolist() for item in result.equilibria)


@pytest.mark.parametrize("method", METHODS)
def test_an_equation_that_repeats_another_but_for_rounding_defines_nothing(method):
    """Both rows say p + 3 q = n, and the rival wants much q."""
    rows = minep.Constraints([[-1, 1, 3], [-0.1, 0.1, 0.3]], lower=0, upper=0)
    a = minep.Player("a", [-1, 0, 0], upper=3, integer=[True, False, False], constraints=rows)
    b = minep.Player("b", [0], quadratic={"a": [[0, 0, -5]]}, upper=1, integer=True)
    result = minep.solve(minep.Game([a, b]), method=method, select="best")
    assert result.welfare == pytest.approx(8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("unit", "rest"), [(0.3, 0), (1234567890.1, 0), (1234567890.1, 1)])
def test_defined_variables_that_are_small_differences_of_large_numbers(method, unit, rest):
    """What three units leave of a budget is p, and q = 7 p."""
    side = [round(3 * unit + rest, 1), 0]
    rows = minep.Constraints([[unit, 1, 0], [0, 7, -1]], lower=side, upper=side)
    box = {"lower": [0, 0, None], "upper": [9, None, None], "integer": [True, False, False]}
    game = minep.Game([minep.Player("a", [-1, 0, 0], constraints=rows, **box)])
    assert minep.verify(game, {"a": [3, rest, 7 * rest]}).is_equilibrium
    assert listed(game, method) == [pytest.approx([3, rest, 7 * rest], abs=1e-4)]


@pytest.mark.parametrize("method", METHODS)
def test_outcomes_that_are_close_together_stay_apart(method):
    rows = minep.Constraints([[1, -0.5]], lower=1000, upper=1000)
    box = {"upper": [None, 2], "integer": [False, True], "auxiliary": [False, True]}
    game = minep.Game([minep.Player("a", [0, 0], constraints=rows, **box)])
    assert listed(game, method) == [[1000, 0], [1000.5, 1], [1001, 2]]


@pytest.mark.parametrize("method", METHODS)
def test_an_auxiliary_variable_that_pays_a_rival_is_part_of_the_outcome(method):
    a = minep.Player("a", [1, 0], upper=1, integer=True, auxiliary=[False, True])
    b = minep.Player("b", [-1], quadratic={"a": [[0, -5]]}, upper=1, integer=True)
    result = minep.solve(minep.Game([a, b]), method=method, select="all")
    assert result.complete
    assert result.welfare_bound == 6 and result.price_of_anarchy == 6


def test_the_exact_finish_does_not_undo_a_complete_answer():
    """Within eps, `a` can go 5 above its best, and each unit is worth 1 to `b`."""
    a = minep.Player("a", [0.1], lower=1000, upper=1005)
    b = minep.Player("b", [0], quadratic={"a": [[-1]]}, upper=1, integer=True)
    game = minep.Game([a, b])
    assert minep.verify(game, {"a": [1005], "b": [1]}, eps=0.6).is_equilibrium
    result = minep.solve(game, select="best", eps=0.6)
    assert result.complete
    assert result.welfare >= 0.9 * 1005 - 0.6


def test_a_tiny_coefficient_of_an_unbounded_variable():
    """Opening earns 3, and takes 1e13 of something that costs nothing."""
    rows = minep.Constraints([[1, -1e-13]], upper=0)
    box = {"upper": [1, None], "integer": [True, False], "auxiliary": [False, True]}
    game = minep.Game([minep.Player("a", [-3, 0], constraints=rows, **box)])
    assert minep.solve(game, method="cuts").status != "no_equilibrium"


def test_formulas_in_integers_that_only_several_rows_together_bound():
    x, y = Expression.variable("a", 0), Expression.variable("a", 1)
    rows = minep.Constraints([[1, 1], [1, -1]], lower=-2, upper=2)
    cost = (x - 1) ** 4 + (y + 1) ** 4
    a = minep.Player("a", [0, 0], lower=None, integer=True, constraints=rows, formula=cost)
    assert listed(minep.Game([a]), "cuts") == [[1, -1]]


def test_restarts_stop_once_they_only_repeat_themselves():
    x, y = Expression.variable("a", 0), Expression.variable("b", 0)
    a = minep.Player("a", [0], upper=2, formula=Expression.apply("exp", x) - x * (2 + y))
    b = minep.Player("b", [1], upper=1)
    result = minep.solve(minep.Game([a, b]), select="all")
    assert (result.reason, len(result.equilibria)) == ("no_complete_search", 1)
    assert "Restarted from 10 other profiles, in shuffled order." in result.steps
