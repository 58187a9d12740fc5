"""Every part of minep reads a float as the same typed number."""

from fractions import Fraction

import numpy as np
import pytest

from minep_core.numerics.typed_numbers import as_typed, typed_fraction
from minep_core.plugin import Expression


def test_decimals_and_simple_fractions_are_recovered():
    meant = [Fraction(p, q) for q in range(1, 100) for p in (1, -22, 1000)]
    meant += [10**12 + Fraction(1, 10), 10**9 + Fraction(1, 3), Fraction("1234.567890123")]
    meant += [Fraction(1, 8760), Fraction(10**23), Fraction(0)]
    assert [typed_fraction(float(one)) for one in meant] == meant


def test_computed_floats_are_not_taken_for_fractions():
    values = 1e5 * np.random.default_rng(0).random(1000)
    assert all(10**60 % one.denominator == 0 for one in as_typed(values))
    assert as_typed(np.array([1 + 2.0**-40])) == [1 + Fraction(1, 2**40)]


@pytest.mark.parametrize("parts", [3, 10, 17, 49])
def test_a_fraction_lies_on_the_edge_of_a_domain(parts):
    gap = 1 - parts * Expression.variable(None, 0)
    for side in (gap, -gap):
        assert Expression.apply("sqrt", side)([1 / parts]) == pytest.approx(0, abs=1e-7)


def test_pyomo_reads_the_same_fractions():
    pytest.importorskip("pyomo")
    from minep_pyomo.algebra.decimals import exact_arithmetic, plus, times

    with exact_arithmetic():
        assert [plus(times(parts, 1 / parts), -1) for parts in range(2, 100)] == [0] * 98
