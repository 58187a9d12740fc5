"""Expression trees, against plain Python and finite differences."""

import math
import pickle

import numpy as np
import pytest

import minep_core as minep
from minep_core.formula.operations import OPERATIONS
from minep_core.plugin import Expression, Nonlinear, Spillover
from minep_core.reformulate import has_faint_terms

X, Y = Expression.variable("a", 0), Expression.variable("b", 0)
AT = {"a": [0.7], "b": [0.4]}


@pytest.mark.parametrize("name", OPERATIONS)
def test_gradients_match_finite_differences(name):
    operands = [X * Y + (1.1 if name == "acosh" else 0.1), Y / 2, X][: OPERATIONS[name].arity or 3]
    inner = Expression.apply(name, *operands)
    formula = inner * inner - X
    for (player, _), derivative in formula.gradient().items():
        up, down = (formula({**AT, player: [AT[player][0] + h]}) for h in (1e-6, -1e-6))
        assert derivative(AT) == pytest.approx((up - down) / 2e-6, rel=1e-6, abs=1e-8)
    assert set(formula.gradient()) == formula.variables


def test_restricting_works_out_the_rivals_terms():
    formula = X * Expression.apply("exp", Y) + Y**2
    own = formula.restricted("a", AT)
    assert own.variables == {(None, 0)}
    assert [operand.operation for operand in own.operands] == ["product", "number"]
    assert own([3.0]) == pytest.approx(3 * math.exp(0.4) + 0.16)


def test_an_undefined_value_is_nan():
    assert math.isnan(Expression.apply("log", -X)(AT))


def test_deep_and_shared_trees_need_no_recursion():
    chain = doubled = X
    for _ in range(5000):
        chain = chain + Y
    for _ in range(100):
        doubled = doubled + doubled
    assert pickle.loads(pickle.dumps(chain))(AT) == pytest.approx(0.7 + 5000 * 0.4)
    assert chain.gradient()["b", 0](AT) == 5000
    assert doubled(AT) == 0.7 * 2.0**100


@pytest.mark.parametrize(("factor", "faint"), [(1e-14, True), (1e-3, False)])
def test_a_function_is_read_as_a_tree(factor, faint):
    formulas = Nonlinear(cost=lambda y, algebra: 2 - np.float64(factor) * algebra.exp(y[0]) / 2)
    assert has_faint_terms(formulas, np.zeros(1), np.full(1, 50.0)) is faint


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"formula": Expression.variable("c", 0)}, "unknown player 'c'"),
        ({"formula": Expression.variable("b", 1)}, "variable 1 of 'b'"),
        ({"formula": "x"}, "must be a minep Expression"),
        ({"spillover": Spillover(linear={"a": [1]})}, "names the player itself"),
        ({"spillover": Spillover(linear={"b": [1, 2]})}, "has shape 2 but must be 1"),
    ],
)
def test_terms_that_do_not_fit_the_game_are_refused(terms, message):
    with pytest.raises(minep.InputError, match=message):
        minep.Game([minep.Player("a", [1], **terms), minep.Player("b", [1])])
