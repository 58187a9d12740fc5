"""A player's formulas as a general-purpose solver gets them, and whether its bound can count."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import attrs

from minep_core.contracts.backend import Backend, Task
from minep_core.errors import SolverError
from minep_core.formula.algebra import Algebra
from minep_core.formula.intervals import Interval
from minep_core.formula.ranges import enclose_steps
from minep_core.formula.tree import Expression, places_of
from minep_core.numerics.tolerances import SOLVER_RESOLUTION
from minep_core.reformulate.transforms.program import Program
from minep_core.reformulate.transforms.rewriting import Rewriting
from minep_core.response.problem import (
    Ending,
    Nonlinear,
    Response,
    ResponseProblem,
    formula_baseline,
)

_LARGEST_NONLINEAR = 1e6  # of a nonlinear term or its operand, and the inverse of the least divisor
_LARGEST_LINEAR = 1e9
_LARGEST_CONSTANT = 1e15  # beyond it, solvers raise errors or take the number for infinite
_DROPPED, _NEGLIGIBLE = 1e-8, 1e-10  # a coefficient that solvers may drop, and a term that they may
_WIDEST = 1e4  # along a wider variable, solvers lose track of small slopes
_SECONDS_FOR_POINTS = 2.0


class SolverFormulas:
    """Adds to a program, whose first variables are the strategy, what the formulas need."""

    def __init__(self, program: Program, problem: ResponseProblem) -> None:
        assert problem.nonlinear is not None
        self._forms = forms = Rewriting(program, *problem.nonlinear.expressions(problem.space.size))
        self._level = formula_baseline(problem)[0]
        #: With the cost as a change from the current one.
        self.nonlinear = Nonlinear(cost=self._cost, constraints=self._constraints)
        ranges: dict[Expression, Interval] = {}
        bodies = [body for _, body, _ in forms.rows] + [native for native, _ in forms.tanhs]
        for root in (forms.cost, *bodies):
            found = enclose_steps(root, program.lower, program.upper)
            ranges.update(zip(places_of(root), found, strict=True))
        #: Why no bound is taken from the solver, if none is.
        self.obstacle = next(_obstacles(ranges, forms.harmless), None)
        self._allowance = SOLVER_RESOLUTION * max(map(_size, ranges.values()))
        self._can_be_posed = abs(self._level) < _LARGEST_CONSTANT and all(
            _can_be_posed(node, found) for node, found in ranges.items()
        )

    @classmethod
    def obstacle_in(cls, problem: ResponseProblem) -> str | None:
        """Say why no bound would be taken on this problem, over its whole box."""
        program, space = Program(), problem.space
        program.add_variables(space.lower, space.upper, space.integer)
        return cls(program, problem).obstacle

    def run(self, backend: Backend, task: Task, *, gap: float, time_limit: float) -> Response:
        """Run the task. If there is an obstacle, only ask briefly for a point."""
        if self.obstacle is None and self._can_be_posed:
            answer = backend.run(task, gap=gap, time_limit=time_limit)
            return attrs.evolve(answer, bound=answer.bound - task.weight * self._allowance)
        point, ending = None, Ending.IMPRECISE
        if self._can_be_posed:
            with suppress(SolverError):
                answer = backend.run(task, gap=gap, time_limit=min(time_limit, _SECONDS_FOR_POINTS))
                point = answer.point
                if answer.ending is Ending.TIME_LIMIT and time_limit <= _SECONDS_FOR_POINTS:
                    ending = Ending.TIME_LIMIT
        return Response(point, -math.inf, ending)

    def _cost(self, x: Sequence[Any], algebra: Algebra) -> Any:
        return self._forms.cost(x, algebra) - self._level

    def _constraints(self, x: Sequence[Any], algebra: Algebra) -> list[tuple[float, Any, float]]:
        has_tanh = hasattr(algebra, "tanh")
        tanhs = [(0.0, own if has_tanh else spelt, 0.0) for own, spelt in self._forms.tanhs]
        return [(low, body(x, algebra), up) for low, body, up in self._forms.rows + tanhs]


def _obstacles(ranges: dict[Expression, Interval], harmless: set[Expression]) -> Iterator[str]:
    wide: set[Expression] = set()
    for node, found in ranges.items():
        operands = [ranges[operand] for operand in node.operands]
        varying = [ranges[operand] for operand in node.operands if operand.operation != "number"]
        what = f"a term ({node.operation})"
        if found.irregular or found.empty:
            yield f"{what} may be undefined within the bounds"
        is_scaling = node.operation in ("product", "division") and _factor(node) is not None
        is_linear = is_scaling or node.operation in ("number", "variable", "sum", "negation")
        limit = _LARGEST_LINEAR if is_linear else _LARGEST_NONLINEAR
        if not (size := max(map(_size, [found, *varying]))) <= limit:
            yield f"{what} may reach {size:.0e}, and solvers are reliable only up to {limit:.0e}"
        is_wide = node.operation == "variable" and found.upper - found.lower > _WIDEST
        if is_wide or not wide.isdisjoint(node.operands):
            wide.add(node)
        if node in wide and not is_linear:
            yield f"{what} depends on a quantity whose range is wider than {_WIDEST:.0e}"
        if is_scaling and abs(_factor(node) or 0.0) < _DROPPED and _size(found) > _NEGLIGIBLE:
            yield f"{what} has a coefficient that solvers may take for zero"
        has_pole = node.operation == "log" or (node.operation == "power" and operands[1].lower < 0)
        if (has_pole and node not in harmless) or (node.operation == "division" and not is_scaling):
            divisor = operands[node.operation == "division"]
            if max(divisor.lower, -divisor.upper) < 1 / _LARGEST_NONLINEAR:
                yield f"{what} comes too near a pole"
        if node.operation == "power" and node.operands[1].operation != "number":
            yield f"{what} has a variable exponent on a base that may not be positive"


def _factor(node: Expression) -> float | None:
    """Return the number by which a product or a division scales its other operand, if it does."""
    first, second = (x.value if x.operation == "number" else None for x in node.operands)
    if node.operation == "division":
        return 1 / second if second else None
    return first if second is None else second


def _can_be_posed(node: Expression, found: Interval) -> bool:
    if node.operation == "power" and node.operands[1].operation != "number":
        return False
    is_constant = node.operation != "variable" and all(
        x.operation == "number" for x in node.operands
    )
    return not found.empty and (not is_constant or _size(found) < _LARGEST_CONSTANT)


def _size(found: Interval) -> float:
    return float(max(-found.lower, found.upper))
