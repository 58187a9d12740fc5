"""From restricted expressions to sums of atoms, in forms that neither overflow nor count a
variable twice where that can be helped. No rule changes a value, or where it is defined."""

import math
from contextlib import suppress
from functools import reduce
from typing import Any

from minep_core.formula.operations import COMPARISONS
from minep_core.formula.rounded import Rounded, error_of
from minep_core.formula.sums import (
    ONE,
    Atom,
    Sum,
    added,
    atom_of,
    is_exactly,
    is_positive,
    worked,
)
from minep_core.formula.tree import Expression, places_of, steps_of
from minep_core.model.space import Space

_CLOSE = 1e-13  # of a number: what counts as rounding
_MODERATE = 1e6  # a larger constant would swallow the digits of what is added to it


class Simplifier:
    """Rewrites expressions over one box. Atoms that are written alike become one."""

    def __init__(self, box: Space) -> None:
        self._lower, self._upper = box.lower.tolist(), box.upper.tolist()
        self._is_binary = box.binary.tolist()
        self._atoms: dict[Any, Atom] = {}

    def __call__(self, formula: Expression) -> Sum:
        done: list[Sum] = []
        for node, (operation, detail) in zip(places_of(formula), steps_of(formula), strict=True):
            try:
                if operation == "variable":
                    k = int(detail[1])
                    is_fixed = self._lower[k] == self._upper[k]
                    done.append(Sum(self._lower[k]) if is_fixed else Sum.of(k))
                elif operation == "number":
                    done.append(Sum(detail) if math.isfinite(detail) else self._as_written(node))
                else:
                    done.append(self._rewritten(node, [done[k] for k in detail]))
            except ArithmeticError:
                done.append(self._as_written(node))
        return done[-1]

    def _rewritten(self, node: Expression, operands: list[Sum]) -> Sum:
        operation, first, last = node.operation, operands[0], operands[-1]
        if operation == "sum":
            return added(operands)
        if operation == "negation":
            return -first
        if operation in COMPARISONS:  # rewriting the sides could turn a tie
            return self._test(node)
        if operation == "if":
            operands[0] = first = self._test(Expression.apply("if", node.operands[0], 1.0, 0.0))
            if not first.terms:
                return operands[1 if first.constant else 2]
        if operation == "product" and bool(first.terms) != bool(last.terms):
            return self._product(first, last)
        if operation == "division" and first.terms and not last.terms:
            return first.times(worked("division", 1.0, last.constant))
        with suppress(ArithmeticError):
            if (tabulated := self._tabulated(operation, operands)) is not None:
                return tabulated
        match operation:
            case "product":
                return self._product(first, last)
            case "division":
                return self._quotient(first, last)
            case "power" | "sqrt":
                return self._power(first, last if operation == "power" else Sum(0.5))
            case "exp":
                return self._scaled(ONE, first)
            case "log" | "log10":
                factor = worked("division", 1, worked("log", 10)) if operation == "log10" else 1.0
                exponents = _exponents(first)
                logarithm = self._log_sum(exponents) if exponents else self._atom("log", first)
                return logarithm.times(factor)
            case "max":
                return reduce(lambda x, y: self._atom("max", x, y), operands)
            case "min":
                return -reduce(lambda x, y: self._atom("max", x, y), (-x for x in operands))
        return self._atom(operation, *operands)

    def _atom(self, operation: str, *operands: Sum) -> Sum:
        key = operation, *(operand.key for operand in operands)
        if key not in self._atoms:
            self._atoms[key] = atom_of(operation, *operands)
        return Sum.of(self._atoms[key])

    def _as_written(self, node: Expression) -> Sum:
        variables = frozenset(int(index) for _, index in node.variables)
        return Sum.of(Atom("formula", (), variables, 1, node))

    def _test(self, node: Expression) -> Sum:
        """Return a formula that is 0 or 1, as a line if at most one binary variable moves it."""
        moving = [k for _, k in node.variables if self._lower[k] < self._upper[k]]
        if len(moving) <= 1 and all(self._is_binary[k] for k in moving):
            low, high = node(self._lower), node(self._upper)
            if math.isfinite(low + high):
                return Sum(low, {int(k): high - low for k in moving if high != low})
        return self._as_written(node)

    def _tabulated(self, operation: str, operands: list[Sum]) -> Sum | None:
        """Work out an operation on constants, or on lines in one binary variable."""
        if any(len(operand.terms) > 1 for operand in operands):
            return None
        terms = {term for operand in operands for term in operand.terms}
        if len(terms) > 1 or not all(isinstance(k, int) and self._is_binary[k] for k in terms):
            return None
        low = worked(operation, *(operand.constant for operand in operands))
        if not terms:
            return Sum(low) if error_of(low) <= 1e3 * _CLOSE * abs(low) else None
        high = worked(operation, *(worked("sum", x.constant, *x.terms.values()) for x in operands))
        slope = worked("sum", high, worked("negation", low))
        is_sharp = error_of(low) + error_of(slope) <= 10 * _CLOSE * max(abs(low), abs(high))
        if not is_sharp or abs(low) > _MODERATE * max(abs(high), 1.0):
            return None
        return Sum(low) + Sum.of(terms.pop()).times(slope)

    def _product(self, x: Sum, y: Sum) -> Sum:
        for one, other in ((x, y), (y, x)):
            if not one.terms:
                return other.times(one.constant)
        for one, other in ((x, y), (y, x)):
            if found := _only(one, "scaled"):
                (factor, exponent), weight = found
                return self._scaled(self._product(factor, other), exponent).times(weight)
        (x, first), (y, second) = _unweighted(x), _unweighted(y)
        weight = worked("product", first, second)
        for one, other in ((x, y), (y, x)):
            if found := _only(one, "log"):
                inner, scale = _unweighted(found[0][0])
                if inner.key == other.key and is_positive(scale):
                    entropy = self._atom("xlogx", inner) + inner.times(worked("log", scale))
                    return entropy.times(weight)
        if x.key == y.key:
            return self._atom("power", x, Sum(2.0)).times(weight)
        return self._atom("product", x, y).times(weight)

    def _scaled(self, factor: Sum, exponent: Sum) -> Sum:
        """Return factor * exp(exponent), with every exponential in the one exponent."""
        if found := _only(factor, "scaled"):
            (inner, more), weight = found
            return self._scaled(inner, exponent + more).times(weight)
        if not exponent.terms and abs(exponent.constant) < 100:
            return factor.times(worked("exp", exponent.constant))
        if not factor.terms:
            return self._atom("scaled", ONE, exponent).times(factor.constant)
        return self._atom("scaled", factor, exponent)

    def _log_sum(self, exponents: list[Sum]) -> Sum:
        return reduce(lambda x, y: self._atom("logaddexp", x, y), exponents)

    def _power(self, base: Sum, exponent: Sum) -> Sum:
        if not base.terms and is_positive(base.constant):
            return self._scaled(ONE, exponent.times(worked("log", base.constant)))
        if len(exponents := _exponents(base)) == 1:
            return self._scaled(ONE, self._product(exponents[0], exponent))
        if not exponent.terms and is_exactly(exponent.constant, 1):
            return base
        return self._atom("power", base, exponent)

    def _quotient(self, top: Sum, bottom: Sum) -> Sum:
        if not bottom.terms:
            raise ArithmeticError  # constants that floats could not divide
        if exponents := _exponents(bottom):
            return self._share(top, exponents)
        inverse = self._atom("power", bottom, Sum(-1.0))
        if found := self._divided(top, bottom):
            return Sum(found[0]) + inverse.times(found[1])
        return self._product(top, inverse)

    def _share(self, top: Sum, exponents: list[Sum]) -> Sum:
        """Divide by a sum of exponentials: exp(a) / sum(exp(b)) is 1 / sum(exp(b - a))."""
        shares, rest = [], dict(top.terms)
        for atom, weight in top.atoms.items():
            if atom.operation == "scaled":
                factor, own = atom.operands
                logarithm = self._log_sum([exponent - own for exponent in exponents])
                shares.append(self._scaled(factor, -logarithm).times(weight))
                del rest[atom]
        if rest or not shares or not is_exactly(top.constant, 0):
            shares.append(self._scaled(Sum(top.constant, rest), -self._log_sum(exponents)))
        return added(shares)

    def _divided(self, top: Sum, bottom: Sum) -> tuple[float, float] | None:
        """Return constants q and r with top = q * bottom + r, if there are any."""
        if top.terms.keys() != bottom.terms.keys():
            return None
        lead = max(bottom.terms, key=lambda term: abs(bottom.terms[term]))
        if abs(bottom.constant) >= _MODERATE * abs(bottom.terms[lead]):
            return None
        quotient = worked("division", top.terms[lead], bottom.terms[lead])
        if len(top.terms) == 1:
            return quotient, (Sum(top.constant) - Sum(bottom.constant).times(quotient)).constant
        rest = top - bottom.times(float(quotient))
        error = error_of(rest.constant)
        for term, weight in rest.terms.items():  # only rounding may be left, of bounded variables
            if isinstance(term, Atom) or abs(weight) > _CLOSE * abs(top.terms[term]):
                return None
            error += (abs(weight) + error_of(weight)) * max(-self._lower[term], self._upper[term])
        if not error <= 1e3 * _CLOSE * abs(rest.constant):
            return None
        return float(quotient), Rounded(rest.constant, error)


def _only(one: Sum, operation: str) -> tuple[tuple[Sum, ...], float] | None:
    """Return the operands and the weight of a sum that is a single atom of this kind."""
    term, weight = one.single or (0, 0.0)
    is_such = isinstance(term, Atom) and term.operation == operation
    return (term.operands, weight) if is_such and isinstance(term, Atom) else None


def _unweighted(one: Sum) -> tuple[Sum, float]:
    return (Sum.of(one.single[0]), one.single[1]) if one.single else (one, 1.0)


def _exponents(one: Sum) -> list[Sum]:
    """Return the b of a sum that is sum(exp(b)), and nothing for any other sum."""
    if one.linear or not one.atoms:
        return []
    pairs = [] if is_exactly(one.constant, 0) else [(Sum(), one.constant)]
    for atom, weight in one.atoms.items():
        if atom.operation != "scaled" or atom.operands[0].terms:
            return []
        pairs.append((atom.operands[1], weight))
    if not all(is_positive(weight) for _, weight in pairs):
        return []
    return [exponent + Sum(worked("log", weight)) for exponent, weight in pairs]
