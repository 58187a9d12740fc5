"""Each function's record agrees with mpmath, in every field."""

import math

import mpmath
import numpy as np
import pytest

from minep_core.formula.arithmetic import INTERVALS
from minep_core.formula.operations import SMOOTH_FUNCTIONS
from minep_core.formula.outward import Interval
from minep_core.plugin import Expression


@pytest.mark.parametrize("name", SMOOTH_FUNCTIONS)
def test_a_record_describes_its_function(name):
    record, truth = SMOOTH_FUNCTIONS[name], getattr(mpmath, name)
    formula = Expression.apply(name, Expression.variable(None, 0))
    for x in (-2.5, -1.0, -0.3, 0.0, 0.7, 1.0, 1.3, 4.0):
        is_defined = isinstance(truth(x), mpmath.mpf) and mpmath.isfinite(truth(x))
        assert (x in record.domain) == is_defined == (not math.isnan(formula([x])))
        if not record.domain.least < x < record.domain.most:
            continue
        value, point = float(truth(x)), Interval.of(x)
        assert record.values[0] <= value <= record.values[1]
        with np.errstate(all="ignore"), mpmath.workdps(60):
            image = getattr(INTERVALS, name)(point)
            for order, rule in enumerate([record.first, record.second], 1):
                exact, found = mpmath.diff(truth, x, order), rule(INTERVALS, point, image)
                assert found.lower - 1e-40 <= exact <= found.upper + 1e-40
                assert rule(np, x, value) == pytest.approx(float(exact))
        if record.spelt_out:
            assert record.spelt_out(np, x) == pytest.approx(value)
        if record.equation:
            assert record.equation(np, x, value) == pytest.approx(0)
