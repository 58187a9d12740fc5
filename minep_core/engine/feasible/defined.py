"""The search for a feasible point at which some formulas are finite numbers."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from minep_core.contracts.clock import Clock
from minep_core.engine.dispatch.choice import SolverChoice
from minep_core.engine.feasible.points import nearest_point
from minep_core.errors import InputError, SolverError
from minep_core.formula.operations import OPERATIONS
from minep_core.formula.tree import Expression
from minep_core.model.objective.formula import NonlinearRow
from minep_core.model.space import Space
from minep_core.numerics.arrays import Vector
from minep_core.response.problem import Nonlinear, ResponseProblem

_DRAWS = 200
_MOST_SOLVES = 12
_MARGINS = (1e-2, 1e-6)  # by which to stay inside an open domain


def defined_point(
    problem: ResponseProblem, formulas: Sequence[Expression], choice: SolverChoice, clock: Clock
) -> Vector | None:
    """From a feasible `problem.current`, seek a feasible point at which all formulas are finite.

    Seeded draws come first, since they need no solver. Then the domains are posed as constraints.
    """
    x, space, generator = problem.current, problem.space, np.random.default_rng(0)
    undefined, solves = _undefined(formulas, x), 0
    for draw in range(_DRAWS):
        if not undefined:
            return x
        clock.check()
        columns = sorted({index for formula in undefined for _, index in formula.variables})
        guess = x.copy()
        guess[columns] = _drawn(space, x, generator, draw)[columns]
        if len(_undefined(undefined, guess)) == len(undefined):
            continue
        if problem.violation(guess):
            if (solves := solves + 1) > _MOST_SOLVES:
                continue
            guess = nearest_point(attrs.evolve(problem, current=guess), choice, clock)
        if len(left := _undefined(formulas, guess)) <= len(undefined):
            x, undefined = guess, left
    return _within_domains(attrs.evolve(problem, current=x), formulas, choice, clock)


def holds_nan(formula: Expression) -> bool:
    """Tell whether a constant part is undefined in every case, so that no solver need be asked."""

    def visit(operation: str, detail: Any) -> bool:
        if operation in ("number", "variable"):
            return operation == "number" and math.isnan(detail)
        return (detail[0] or all(detail[1:])) if operation == "if" else any(detail)

    return bool(formula.fold(visit))


def _undefined(formulas: Sequence[Expression], x: Vector) -> list[Expression]:
    return [formula for formula in formulas if not math.isfinite(formula(x))]


def _drawn(space: Space, x: Vector, generator: np.random.Generator, draw: int) -> Vector:
    """Step by one, then draw in turn from the box, at many scales, and from the corners."""
    if not draw:
        return space.nearest(
            x
            + np.where(x < space.upper, np.minimum(1, (space.upper - x) / (2 - space.integer)), -1)
        )
    reach = 10.0 ** generator.uniform(-1, 1 + 6 * draw / _DRAWS) * (1 + np.abs(x))
    low, high = np.maximum(space.lower, x - reach), np.minimum(space.upper, x + reach)
    if draw % 3 != 1:
        low, high = np.where(space.bounded, [space.lower, space.upper], [low, high])
    if draw % 3 == 0:
        return space.nearest(np.where(generator.random(space.size) < 0.5, low, high))
    return space.nearest(generator.uniform(low - 0.5 * space.integer, high + 0.5 * space.integer))


def _within_domains(
    problem: ResponseProblem, formulas: Sequence[Expression], choice: SolverChoice, clock: Clock
) -> Vector | None:
    if not _undefined(formulas, problem.current):
        return problem.current
    rows = problem.nonlinear.expressions(problem.space.size)[1] if problem.nonlinear else []
    for margin in _MARGINS:
        domains = [row for formula in formulas for row in _domain(formula, margin)]
        if any(holds_nan(body) for _, body, _ in domains):
            return None
        posed = attrs.evolve(problem, nonlinear=Nonlinear.of(Expression.of(0.0), rows + domains))
        with suppress(InputError, SolverError):  # no such point, or no solver for formulas
            if not _undefined(formulas, x := nearest_point(posed, choice, clock)):
                return x
    return None


def _domain(formula: Expression, margin: float) -> list[NonlinearRow]:
    """Return constraints that keep logarithms, roots and the like within their domains."""
    rows, pending, seen = [], [formula], {formula}
    while pending:
        node = pending.pop()
        fresh = [operand for operand in dict.fromkeys(node.operands) if operand not in seen]
        pending += fresh
        seen.update(fresh)
        if not node.operands or node.operands[0].operation == "number":
            continue
        is_root = node.operation == "power" and not _is_whole(node.operands[1])
        low, high, is_open = OPERATIONS["log" if is_root else node.operation].domain
        if low > -math.inf or high < math.inf:
            rows.append((low + margin * is_open, node.operands[0], high - margin * is_open))
    return rows


def _is_whole(node: Expression) -> bool:
    return node.operation == "number" and node.value % 1 == 0
