"""Summands add up to their formula."""

import pytest

from minep_core.formula.rounded import Rounded
from minep_core.formula.summands import summands, weighted_summands
from minep_core.plugin import Expression

X, Y, Z = (Expression.variable(None, k) for k in range(3))


def test_scaled_sums_are_opened_and_other_products_are_not():
    formula = 0.1 * (X - (Y + X * Z) / 3) * 7 + 2 / (X + Y)
    at = [0.3, -1.7, 2.0]
    assert [w for w, _ in weighted_summands(formula)] == pytest.approx([0.7, -0.7 / 3, -0.7 / 3, 1])
    assert [part(at) for part in summands(formula)] == pytest.approx(
        [0.7 * 0.3, 0.7 * 1.7 / 3, -0.7 * 0.6 / 3, 2 / -1.4]
    )


def test_a_rounded_factor_never_becomes_a_weight():
    formula = Expression("number", value=Rounded(2.0, 1e-9)) * (X + Y)
    assert weighted_summands(formula) == [(1.0, formula)]
    assert [part.operands[0].value.error for part in summands(formula)] == [1e-9, 1e-9]


@pytest.mark.slow
def test_a_sum_that_doubles_itself_is_left_whole():
    doubled = X
    for _ in range(100):
        doubled = doubled + doubled
    assert summands(doubled) == [doubled]
    with pytest.raises(OverflowError):
        weighted_summands(doubled)
