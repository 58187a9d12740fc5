"""How far a formula can range, for the constraints that apply only in some cases."""

import math
import sys
from typing import Any

import pyomo.core.expr as nodes
from pyomo.common.numeric_types import native_types
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from minep_core.plugin import Expression
from minep_pyomo.algebra.operations import FUNCTIONS
from minep_pyomo.algebra.relations import Range

_MARGIN = 1e-9  # Pyomo's interval arithmetic does not round outwards


def reach_of(body: Any) -> Range:
    """Return a range that holds a formula's values. It has no ends if one may be undefined."""
    seen, pending = set[int](), [body]
    while pending:
        node = pending.pop()
        if type(node) in native_types or id(node) in seen or not node.is_expression_type():
            continue
        if not _is_defined(node):
            return -math.inf, math.inf
        seen.add(id(node))
        pending += node.args
    least, greatest = _range(body)
    return least - _MARGIN * (1 + abs(least)), greatest + _MARGIN * (1 + abs(greatest))


def _is_defined(node: Any) -> bool:
    """Tell whether an operation is finite wherever its operands lie within their ranges."""
    if isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in FUNCTIONS:
        least, greatest = _range(node.args[0])
        if node.getname() == "tan":
            return least > -math.pi / 2 and greatest < math.pi / 2
        # Any other function's domain is an interval, so the ends decide.
        function = Expression.apply(node.getname(), Expression.variable(None, 0))
        ends = max(least, -sys.float_info.max), min(greatest, sys.float_info.max)
        return not any(math.isnan(function([end])) for end in ends)
    if isinstance(node, nodes.DivisionExpression):
        least, greatest = _range(node.args[1])
        return least > 0 or greatest < 0
    if isinstance(node, nodes.PowExpression):
        (least, greatest), (low, high) = map(_range, node.args)
        if low == high and low.is_integer():
            return low >= 0 or least > 0 or greatest < 0
        return least > 0 or (least == 0 and low > 0)
    return True


def _range(node: Any) -> tuple[float, float]:
    try:
        least, greatest = compute_bounds_on_expr(node)
    except Exception:  # Pyomo has no rule for an operation, or finds it defined nowhere
        least = greatest = None
    return (
        -math.inf if least is None else float(least),
        math.inf if greatest is None else float(greatest),
    )
