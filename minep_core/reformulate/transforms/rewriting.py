"""From a player's formulas to ones in a solver's few functions, with further variables.

The result is a relaxation: every strategy at which the formulas are defined stays feasible, at the
same cost or a lower one. It may be looser only on the border between a conditional's cases.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import reduce

from minep_core.formula.operations import COMPARISONS, OPERATIONS, SMOOTH_FUNCTIONS
from minep_core.formula.ranges import enclose
from minep_core.formula.tree import SYMBOLS, Expression, places_of, steps_of
from minep_core.model.objective.formula import NonlinearRow
from minep_core.numerics.tolerances import LEAST_LOG_OPERAND
from minep_core.reformulate.transforms.program import Program
from minep_core.reformulate.transforms.stable_forms import (
    spelt_tanh,
    stable_logarithm,
    stable_quotient,
)

_apply = Expression.apply
_WORTH_REWRITING = 1e4  # a smaller sum of exponentials keeps the form in which solvers know it
_KEEP_WHOLE = ("sum", "product", "negation", "abs")


class Rewriting:
    """The rewritten `cost` and `rows`. The strategy is the program's first variables."""

    def __init__(self, program: Program, cost: Expression, rows: Sequence[NonlinearRow]) -> None:
        self._program = program
        self._whole = set(program.integer.nonzero()[0].tolist())
        roots = [cost, *(body for _, body, _ in rows)]
        nodes = list(dict.fromkeys(node for root in roots for node in places_of(root)))
        self._varying: set[Expression] = set()
        for node in nodes:
            if node.operation == "variable" or not self._varying.isdisjoint(node.operands):
                self._varying.add(node)
        self._in_a_case = _in_a_case(nodes)
        self._barriers = _barriers(cost, nodes)
        self.rows: list[NonlinearRow] = []
        #: Equations `variable = tanh(operand)`, each also spelt out for solvers without tanh.
        self.tanhs: list[tuple[Expression, Expression]] = []
        #: Logarithms whose operand may be tiny, since the cost only rises there.
        self.harmless: set[Expression] = set()
        done: dict[Expression, Expression] = {}
        for node in nodes:
            done[node] = self._rewritten(node, [done[operand] for operand in node.operands])
        self.cost = done[cost]
        self.rows += [(lower, done[body], upper) for lower, body, upper in rows]

    def _rewritten(self, node: Expression, operands: list[Expression]) -> Expression:
        operation = node.operation
        if not operands:
            return node
        if node not in self._varying:  # it overflows or cancels in floats
            return Expression.of(value) if math.isfinite(value := node(())) else node
        x, is_optional = operands[0], node in self._in_a_case
        least, most, is_open = OPERATIONS[operation].domain
        if (least > -math.inf or most < math.inf) and not is_open:
            x = self._confined(x, least, most, is_optional)
        match operation:
            case "min" | "max":
                return reduce(lambda a, b: self._extreme(operation, a, b), operands)
            case "if":
                return self._conditional(*operands)
            case "power":
                return self._power(x, operands[1], is_optional)
            case "division":
                return self._quotient(x, operands[1], is_optional)
            case "log" | "log10":
                natural = self._logarithm(x, is_optional, node in self._barriers)
                return natural if operation == "log" else natural / math.log(10)
            case "tanh":
                return self._tanh(x)
        if function := SMOOTH_FUNCTIONS.get(operation):
            if function.equation:
                value = self._variable(*self._range(_apply(operation, x)))
                self.rows.append((0.0, function.equation(SYMBOLS, x, value), 0.0))
                return value
            if is_open and function.spelt_out:  # so that its poles are checked as logarithms'
                return function.spelt_out(SYMBOLS, x)
        if operation in COMPARISONS:
            return self._comparison(operation, x - operands[1])
        return _apply(operation, x, *operands[1:])

    def _power(self, base: Expression, exponent: Expression, is_optional: bool) -> Expression:
        if exponent.operation != "number":
            if self._range(base)[0] > 0:
                return _apply("exp", exponent * _apply("log", base))
        elif exponent.value < 0:
            base = self._off_zero(base, is_optional)
        elif exponent.value % 1:
            base = self._confined(base, 0.0, math.inf, is_optional)
        return base**exponent

    def _quotient(self, top: Expression, bottom: Expression, is_optional: bool) -> Expression:
        if self._is_extreme(bottom) and (stable := stable_quotient(top, bottom)):
            factor, exponent = stable
            return factor * (0.5 + 0.5 * self._tanh(0.5 * exponent))
        return top / self._off_zero(bottom, is_optional)

    def _logarithm(self, x: Expression, is_optional: bool, is_barrier: bool) -> Expression:
        if self._is_extreme(x) and (exponents := stable_logarithm(x)):
            a, b = exponents
            tail = _apply("log", 1 + _apply("exp", -_apply("abs", a - b)))
            return self._extreme("max", a, b) + tail
        if self._is_whole(x):
            return _apply("log", self._confined(x, 1.0, math.inf, is_optional))
        if not is_barrier or self._range(x)[0] >= 1 / _WORTH_REWRITING:
            return _apply("log", x)
        shifted = _apply(
            "log", self._confined(x + LEAST_LOG_OPERAND, LEAST_LOG_OPERAND, math.inf, False)
        )
        self.harmless.add(shifted)
        return shifted

    def _tanh(self, x: Expression) -> Expression:
        if (node := _apply("tanh", x)).operation == "number":
            return node
        value = self._variable(*self._range(node))
        spelt = spelt_tanh(x, *self._range(x), _WORTH_REWRITING)
        self.tanhs.append((value - node, value - spelt))
        return value

    def _extreme(self, operation: str, a: Expression, b: Expression) -> Expression:
        lower, upper = self._range(a - b)
        if lower >= 0 or upper <= 0:
            chosen, other = (a, b) if (lower >= 0) == (operation == "max") else (b, a)
            if not enclose(other, self._program.lower, self._program.upper).irregular:
                return chosen
        value = self._variable(*self._range(_apply(operation, a, b)), self._is_whole(a - b))
        spread = _apply("abs", a - b) * (1.0 if operation == "max" else -1.0)
        self.rows.append((0.0, a + b + spread - 2 * value, 0.0))
        return value

    def _comparison(self, operation: str, difference: Expression) -> Expression:
        """Return a binary variable. Where the sides may be equal and not whole, it is free."""
        if operation == "equal":
            sides = [self._comparison("less_equal", side) for side in (difference, -difference)]
            return sides[0] * sides[1]
        (lower, upper), step = self._range(difference), float(self._is_whole(difference))
        most, least = (-step, 0.0) if operation == "less" else (0.0, step)
        holds = Expression.variable(None, column := self._program.add_variable(0, 1, True))
        self._whole.add(column)
        self.rows.append((-math.inf, difference + (upper - most) * holds, upper))
        self.rows.append((least, difference + (least - lower) * holds, math.inf))
        return holds

    def _conditional(self, test: Expression, then: Expression, other: Expression) -> Expression:
        lower, upper = self._range(test)
        if not (self._is_whole(test) and lower > -1 and upper < 2):
            test = 1 - self._comparison("equal", test)
        value = self._variable(
            *self._range(_apply("if", test, then, other)), self._is_whole(then + other)
        )
        self.rows.append((0.0, test * then + (1 - test) * other - value, 0.0))
        return value

    def _off_zero(self, x: Expression, is_optional: bool) -> Expression:
        """A whole number of one sign that is not zero is at least 1 in size."""
        if x.variables and self._is_whole(x):
            lower, upper = self._range(x)
            if lower > -1:
                return self._confined(x, 1.0, math.inf, is_optional)
            if upper < 1:
                return self._confined(x, -math.inf, -1.0, is_optional)
        return x

    def _confined(self, x: Expression, least: float, most: float, is_optional: bool) -> Expression:
        """Require x to lie in a domain, or clip it to that if its case need not be taken."""
        lower, upper = self._range(x)
        if least <= lower and upper <= most:
            return x
        if upper < least or most < lower:
            return Expression.of(least if upper < least else most) if is_optional else x
        if is_optional and lower < least:
            x = self._extreme("max", x, Expression.of(least))
        if is_optional and most < upper:
            x = self._extreme("min", x, Expression.of(most))
        value = self._variable(max(lower, least), min(upper, most), self._is_whole(x))
        self.rows.append((0.0, x - value, 0.0))
        return value

    def _variable(self, lower: float, upper: float, is_whole: bool = False) -> Expression:
        column = self._program.add_variable(lower, upper)
        if is_whole:
            self._whole.add(column)
        return Expression.variable(None, column)

    def _range(self, x: Expression) -> tuple[float, float]:
        found = enclose(x, self._program.lower, self._program.upper)
        return float(found.lower), float(found.upper)

    def _is_extreme(self, x: Expression) -> bool:
        lower, upper = self._range(x)
        return lower < 1 / _WORTH_REWRITING or upper > _WORTH_REWRITING

    def _is_whole(self, x: Expression) -> bool:
        return all(
            detail % 1 == 0
            if operation == "number"
            else detail[1] in self._whole
            if operation == "variable"
            else operation in _KEEP_WHOLE
            for operation, detail in steps_of(x)
        )


def _in_a_case(nodes: list[Expression]) -> set[Expression]:
    """Return the nodes in a conditional's cases. Operands come first in `nodes`."""
    found: set[Expression] = set()
    for node in reversed(nodes):
        if node in found or node.operation == "if":
            found.update(node.operands[node not in found :])
    return found


def _barriers(cost: Expression, nodes: list[Expression]) -> set[Expression]:
    """Return the logarithms that are only subtracted from the cost, times some constant."""
    uses = Counter(operand for node in nodes for operand in node.operands)
    found, pending = set(), [(cost, 1.0)]
    while pending:
        node, sign = pending.pop()
        others = [operand for operand in node.operands if operand.operation != "number"]
        if uses[node] > 1:
            continue
        if node.operation in ("log", "log10") and sign < 0:
            found.add(node)
        elif node.operation in ("sum", "negation"):
            pending += [(other, sign if node.operation == "sum" else -sign) for other in others]
        elif node.operation == "product" and len(others) == 1:
            factor = next(x.value for x in node.operands if x.operation == "number")
            pending.append((others[0], math.copysign(1.0, sign * factor)))
    return found
