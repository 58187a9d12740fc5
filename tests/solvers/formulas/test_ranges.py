"""Values and ranges of formulas, against high precision."""

import math
import random

import numpy as np
import pytest

from minep_core.formula.ranges import enclose, has_unsafe_power, tabulate
from minep_core.formula.tree import measured_value
from minep_core.plugin import Expression
from solvers.formulas.random_formulas import TooLarge, random_formula, true_value

X, Y = Expression.variable("a", 0), Expression.variable("b", 0)
f = Expression.apply


def at(x, y=0.0):
    return {"a": [x], "b": [y]}


def test_ranges_and_errors_hold_the_true_values():
    rng, checked = random.Random(0), 0
    for _ in range(500):
        formula = random_formula(rng, [X, Y], 3)
        x, y = (rng.choice([rng.randint(-3, 3), rng.uniform(-9, 9)]) for _ in range(2))
        try:
            truth = true_value(formula, at(x, y))
        except TooLarge:
            continue
        reach = np.array(
            [[rng.choice([0, 0, 1e-9, 1, 7, math.inf]) for _ in range(8)] for _ in "1234"]
        )
        found = enclose(formula, at(x - reach[0], y - reach[1]), at(x + reach[2], y + reach[3]))
        assert not np.isnan(found.lower + 0 * reach[0].clip(0, 1)).any()
        measured = [
            measured_value(formula, at(x, y)),
            measured_value(formula.restricted("a", at(x, y)), [x]),
            tabulate(formula, at(x, y)),
        ]
        if truth is None:
            assert np.all(found.irregular)
            assert all(np.isnan(value) for value, _ in measured)
        elif abs(truth) < 1e300:
            checked += 1
            assert not np.any(found.empty)
            assert (
                float(np.max(found.lower)) - 1e-140 <= truth <= float(np.min(found.upper)) + 1e-140
            )
            for value, error in measured:
                assert abs(float(value) - truth) <= float(error) * (1 + 1e-9) + 1e-100
    assert checked > 250


@pytest.mark.parametrize(
    ("formula", "x", "y", "value"),
    [
        (f("exp", X) / (f("exp", X) + f("exp", Y)), 900, 900, 0.5),
        (f("exp", X) / (f("exp", X) + f("exp", Y)), -900, -900, 0.5),
        (f("log", 1 + f("exp", X)), 5000, 0, 5000),
        (f("exp", Y) + X - f("exp", Y), 3, 200, 3),
        (f("log", 1 - X * f("tanh", Y)), 1, 30, math.log(2) - 60),
        (f("sqrt", 0.3 - 0.1 * X), 3, 0, 0),
        (f("if", f("less", 0, X), X * f("log", X), 7), 0, 0, 7),
        (X**Y, -2, 3, -8),
        (1 / (0.1 * X - 0.5), 5, 0, math.nan),
        (f("exp", f("log", X)), 0, 0, math.nan),
        (1 / (1 / X), 0, 0, math.nan),
        (X**Y, -2, 0.5, math.nan),
    ],
)
def test_a_value_is_the_true_one_whatever_floats_do_on_the_way(formula, x, y, value):
    expected = pytest.approx(value, nan_ok=True)
    assert formula(at(x, y)) == expected
    assert formula.restricted("a", at(x, y))([x]) == expected
    assert tabulate(formula, at(np.array([x, x]), y))[0][1] == expected


def test_the_slope_of_a_conditional_ignores_the_other_branch():
    formula = f("if", f("less", 0, X), 2 * f("sqrt", X), 3 * X)
    assert [formula.gradient()["a", 0](at(x)) for x in (-1, 4)] == [3, 0.5]


def test_a_variable_exponent_is_safe_on_a_positive_base_alone():
    assert has_unsafe_power(X**Y, at(0, 1), at(2, 3))
    assert not has_unsafe_power((X + 1) ** Y + X**2, at(0, 1), at(2, 3))
