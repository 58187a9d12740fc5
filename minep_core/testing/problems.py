"""The response problems that every solver is given, with their true optima."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from typing import Any

import attrs
import numpy as np

from minep_core.formula.algebra import NUMBERS, Algebra
from minep_core.model.constraints import Constraints
from minep_core.model.player import Player, curvature_of
from minep_core.numerics.arrays import Vector, read_only, sparse
from minep_core.response.penalty import (
    ICRF,
    EuclideanICRF,
    MaxICRF,
    PiecewiseICRF,
    SeparableICRF,
    SquaredICRF,
)
from minep_core.response.problem import Nonlinear, ResponseProblem
from minep_core.testing.truth import minimise

_RESOLVES = 4
_CONVEX = [[2.0, 0.9, -0.6], [0.9, 1.5, 0.4], [-0.6, 0.4, 1.0]]
_SINGULAR = [[1.0, -1.0, 0.0], [-1.0, 1.0, 0.0], [0.0, 0.0, 0.0]]
_INDEFINITE = [[-1.0, 1.5, 0.0], [1.5, 0.5, -2.0], [0.0, -2.0, -0.7]]
_INTEGER: dict[str, Any] = {"lower": [-2, 0, -1], "upper": [2, 3, 4], "integer": True}
_MIXED: dict[str, Any] = {"lower": [-2, 0, -1.5], "upper": [2, 3, 4.25], "integer": [1, 1, 0]}
_ROW = Constraints([[2, 3, 1.5]], upper=[5.5])
_ROWS = Constraints([[2, 3, 1.5], [1, -1, 2]], lower=[None, -2], upper=[7.5, 4])


@attrs.frozen(eq=False, slots=False)
class Case:
    """Problems of one shape, for one session. `known` holds their optima, if in closed form."""

    name: str
    problems: Sequence[ResponseProblem]
    known: Sequence[float] = ()

    @cached_property
    def optima(self) -> Sequence[float]:
        """The true values: infinity if infeasible, and minus infinity if unbounded."""
        return self.known or [minimise(problem)[1] for problem in self.problems]


class _Saturating(SeparableICRF):
    def p(self, size: Any, algebra: Algebra = NUMBERS) -> Any:
        return 1 - algebra.exp(-0.7 * size)


class _Shapeless(ICRF):
    def __call__(self, step: Vector) -> float:
        return float(np.sqrt(np.abs(step).sum()))


@cache
def cases() -> list[Case]:
    """Return every case. They are the same on each call and on each machine."""
    generator, shapes = np.random.default_rng(0), _shapes()
    found = [Case(name, _variations(shape, generator)) for name, shape in shapes.items()]
    for label, (icrf, names) in _penalties().items():
        for name in names:
            penalised = attrs.evolve(shapes[name], icrf=icrf, tau=1.0)
            found.append(Case(f"{name}-{label}", _variations(penalised, generator)))
    return [*found, *_closed_forms(), *_awkward(generator)]


def _problem(gradient: Any, matrix: Any = None, **space: Any) -> ResponseProblem:
    """Pose a problem at the point nearest to zero. `space` holds arguments of `Player`."""
    player = Player("p", gradient, quadratic=None if matrix is None else {"p": matrix}, **space)
    problem = ResponseProblem(
        player=player.name,
        space=player.space,
        rows=player.constraints,
        curvature=curvature_of(player),
        current=player.space.nearest(np.zeros(player.size)),
        gradient=player.linear,
    )
    return attrs.evolve(problem, current_is_feasible=not problem.violation(problem.current))


def _shapes() -> dict[str, ResponseProblem]:
    def shape(matrix: Any, space: dict[str, Any], rows: Any = None) -> ResponseProblem:
        return _problem(np.zeros(3), matrix, **space, constraints=rows)

    weights = Constraints([[7, 4, 9, 3, 6, 8, 5, 2]], upper=[20])
    on_off = Constraints([[-1e4, 0, 1], [0, 2, 1]], upper=[0, 5])
    ball = Nonlinear(cost=_wavy(0.0), constraints=lambda y, _: [(1.0, y[0] ** 2 + y[2] ** 2, 6.0)])
    return {
        "linear": shape(None, _MIXED),
        "linear-integer": shape(None, _INTEGER),
        "knapsack": _problem(np.zeros(8), upper=1, integer=True, constraints=weights),
        "mixed-row": shape(None, _MIXED, _ROW),
        "equality": shape(None, _INTEGER, Constraints([[1, 2, -1]], lower=[1], upper=[1])),
        "integer-rows": shape(None, _INTEGER, _ROWS),
        "mixed-rows": shape(None, _MIXED, _ROWS),
        "sparse-rows": shape(None, _MIXED, attrs.evolve(_ROWS, matrix=sparse(_ROWS.matrix))),
        "big-m": shape(None, {"upper": [1, 3, 1e4], "integer": [1, 1, 0]}, on_off),
        "convex-integer": shape(_CONVEX, _INTEGER),
        "convex-mixed": shape(_CONVEX, _MIXED),
        "convex-diagonal": shape(np.diag([1.5, 0.0, 0.8]), _MIXED),
        "convex-fixed": shape(_CONVEX, {**_MIXED, "lower": [2, 0, -1.5]}),
        "convex-singular": shape(_SINGULAR, _MIXED),
        "convex-row": shape(_CONVEX, _MIXED, _ROW),
        "convex-rows": shape(_CONVEX, _MIXED, _ROWS),
        "nonconvex-integer": shape(_INDEFINITE, _INTEGER),
        "nonconvex-integer-rows": shape(_INDEFINITE, _INTEGER, _ROWS),
        "nonconvex-mixed": shape(_INDEFINITE, _MIXED),
        "nonlinear": attrs.evolve(shape(None, _INTEGER), nonlinear=Nonlinear(cost=_wavy(0.0))),
        "nonlinear-rows": attrs.evolve(shape(_CONVEX, _INTEGER, _ROWS), nonlinear=ball),
    }


def _penalties() -> dict[str, tuple[ICRF, list[str]]]:
    """Return each penalty with the shapes that it is put on."""
    integer = ["linear-integer", "convex-integer", "integer-rows"]
    mixed = ["linear", "convex-diagonal", "convex-mixed", "mixed-rows"]
    others = ["knapsack", "convex-rows", "nonconvex-integer", "nonconvex-mixed", "nonlinear"]
    return {
        "piecewise": (PiecewiseICRF([0, 1, 2.5], [1, 0.3, 0.01]), integer + mixed + others),
        "l1": (PiecewiseICRF([0], [1]), mixed),
        "squared": (SquaredICRF(), integer + mixed),
        "max": (MaxICRF(), integer + mixed),
        "smooth": (_Saturating(), integer),
        "l2": (EuclideanICRF(), integer),
        "shapeless": (_Shapeless(), integer[:1]),
    }


def _wavy(shift: float) -> Callable[[Sequence[Any], Algebra], Any]:
    """Return a cost that uses every function of the algebra."""

    def cost(y: Sequence[Any], algebra: Algebra) -> Any:
        waves = 4 * algebra.sin(y[0] + shift) + 3 * algebra.cos(y[2]) + algebra.abs(y[2] - 1)
        growth = algebra.exp(0.5 * y[1]) - 3 * algebra.log(y[1] + 1) + algebra.sqrt(y[2] + 2)
        return waves + growth + shift / (y[1] + 1)

    return cost


def _variations(shape: ResponseProblem, generator: np.random.Generator) -> list[ResponseProblem]:
    """Change all that may change within a session, and then come back to the first problem."""
    problems: list[ResponseProblem] = []
    space, rows, nonlinear = shape.space, shape.rows, shape.nonlinear
    while len(problems) < _RESOLVES:
        shift = len(problems) % 2
        problem = attrs.evolve(
            shape,
            current=space.nearest(generator.uniform(space.lower, np.minimum(space.upper, 5))),
            gradient=generator.uniform(-6, 6, space.size),
            rows=attrs.evolve(
                rows, lower=read_only(rows.lower + shift), upper=read_only(rows.upper + shift)
            ),
            tau=shape.tau * generator.uniform(0.5, 5),
            nonlinear=nonlinear and attrs.evolve(nonlinear, cost=_wavy(len(problems))),
            current_is_feasible=True,
        )
        if not problem.violation(problem.current):
            problems.append(problem)
    return [*problems, problems[0]]


def _closed_forms() -> Iterator[Case]:
    """Yield problems with many continuous variables, or without bounds."""
    matrix, target = np.array(_CONVEX), np.array([40.0, -25.0, 3.5])
    gradient, value = -2 * matrix @ target, -float(target @ matrix @ target)
    box = _problem(gradient, matrix, lower=-100, upper=100)
    yield Case("convex-continuous", [box], [value])
    yield Case("free-continuous", [_problem(gradient, matrix, lower=None)], [value])
    yield Case("free-mixed", [_problem(gradient, matrix, lower=None, integer=[1, 1, 0])], [value])

    # Once the step is past the last breakpoint, the penalty is 2 (0.9 + 0.1 t).
    far = _problem([-20.2], [[1.0]], lower=None, integer=True)
    far = attrs.evolve(far, icrf=PiecewiseICRF([0, 1], [1, 0.1]), tau=2.0)
    yield Case("free-piecewise", [far], [1.8 - 100])

    # The l2 norm shortens the step along -g: the value is -(|g| - tau)^2 / 4.
    shrunk = _problem([3.0, -4.0], np.eye(2), lower=-5, upper=5)
    yield Case("continuous-l2", [attrs.evolve(shrunk, icrf=EuclideanICRF(), tau=1.0)], [-4.0])

    vertex = Constraints([[1, 2], [3, 1]], upper=[8, 9])  # the rows meet at (2, 3)
    yield Case("free-rows", [_problem([-1, -1], constraints=vertex)], [-5.0])
    yield Case("unbounded", [_problem([1, -1], upper=[3, None], integer=True)], [-math.inf])

    size = 150  # large enough for the core to keep the matrix sparse
    chain = 3 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)
    ones = np.ones(size)
    long = _problem(-2 * chain @ ones, sparse(chain), upper=2, integer=np.arange(size) < 3)
    yield Case("convex-sparse", [long], [-float(chain.sum())])


def _awkward(generator: np.random.Generator) -> Iterator[Case]:
    """Yield the problems on which solvers' defaults go wrong."""
    # One item is worth 1e7, so a relative gap would hide all the others.
    weights = generator.integers(20, 60, 12)
    worth = np.append(weights + generator.integers(0, 6, 12), 1e7)
    row = Constraints([[*weights, 1]], upper=[weights.sum() // 2])
    yield Case("large-constant", [_problem(-worth, upper=1, integer=True, constraints=row)])
    yield Case("already-optimal", [_problem([1.0, 2.0, 0.0], upper=3, integer=[1, 0, 1])])

    def requiring(total: float) -> ResponseProblem:
        even = Constraints([[2, 4, 6]], lower=[total], upper=[total])
        return _problem([3.0, 5.0, 9.0], upper=3, integer=True, constraints=even)

    start = requiring(10)
    yield Case("infeasible-start", [start])
    yield Case("infeasible", [attrs.evolve(start, rows=requiring(n).rows) for n in (7, 10, 40)])

    box = _problem([1.0, -1.0], upper=3, integer=True)
    areas = [attrs.evolve(box, nonlinear=_area(n), current_is_feasible=False) for n in (5, 10)]
    yield Case("nonlinear-infeasible", areas)


def _area(least: float) -> Nonlinear:
    """Return a constraint with no cost, as in the search for a feasible start."""
    return Nonlinear(
        cost=lambda y, _: 0.0, constraints=lambda y, _: [(least, y[0] * y[1], math.inf)]
    )
