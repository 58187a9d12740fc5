"""Seeded random formulas, and their values in high precision by code of their own."""

import mpmath

from minep_core.formula.operations import OPERATIONS
from minep_core.plugin import Expression

NAMES = [*OPERATIONS, *3 * ["sum", "product", "division"], "exp", "exp", "log"]
CONSTANTS = [0.0, 1.0, -1.0, 2.0, 3.0, 0.5, -2.5, 0.375, 40.0]
_RULES = {
    "sum": lambda *x: mpmath.fsum(x),
    "product": lambda x, y: x * y,
    "division": lambda x, y: x / y,
    "negation": lambda x: -x,
    "power": lambda x, y: x**y,
    "abs": abs,
    "min": lambda *x: min(x),
    "max": lambda *x: max(x),
    "less": lambda x, y: mpmath.mpf(x < y),
    "less_equal": lambda x, y: mpmath.mpf(x <= y),
    "equal": lambda x, y: mpmath.mpf(x == y),
}


def random_formula(rng, leaves, depth):
    if depth == 0 or rng.random() < 0.1:
        is_variable = rng.random() < 0.7
        return rng.choice(leaves) if is_variable else Expression.of(rng.choice(CONSTANTS))
    name = rng.choice(NAMES)
    if name in ("less", "less_equal", "equal"):  # on sides that floats hold exactly
        return Expression.apply(name, rng.choice(leaves), rng.choice([*leaves, *CONSTANTS]))
    operands = [random_formula(rng, leaves, depth - 1) for _ in range(OPERATIONS[name].arity or 2)]
    if name == "if":
        operands[0] = Expression.apply("less", rng.choice(leaves), rng.choice(CONSTANTS))
    return Expression.apply(name, *operands)


class TooLarge(Exception):
    pass


def true_value(formula, profile):
    """Return None where the formula is undefined."""

    def visit(name, detail):
        if name == "variable":
            return mpmath.mpf(float(profile[detail[0]][detail[1]]))
        if name == "number":
            return mpmath.mpf(detail) if mpmath.isfinite(detail) else None
        if name == "if":
            return None if detail[0] is None else detail[1 if detail[0] else 2]
        if None in detail:
            return None
        if any(x and not 1e-60 < abs(x) < 1e60 for x in detail):
            raise TooLarge
        try:
            value = (_RULES.get(name) or getattr(mpmath, name))(*detail)
        except ZeroDivisionError:
            return None
        if name == "tanh" and abs(detail[0]) > 100:
            raise TooLarge
        return value if isinstance(value, mpmath.mpf) and mpmath.isfinite(value) else None

    with mpmath.workdps(150):
        return formula.fold(visit)
