"""A player's model with its own rows strengthened, which is worth the work for a search."""

import attrs
import numpy as np

from minep_core.model.constraints import Constraints
from minep_core.numerics.arrays import sparse, stack_rows
from minep_core.reformulate.presolve.probing import strengthened
from minep_core.response.problem import ResponseProblem
from minep_core.solvers.tree.lifted import LiftedModel, Posed


class TightModel:
    """It has the plain model's columns and feasible points, and a smaller relaxation."""

    def __init__(self, plain: LiftedModel, problem: ResponseProblem) -> None:
        space, (lower, upper) = problem.space, plain.implied[:, : plain.size]
        self.plain = plain
        self._own = strengthened(attrs.evolve(space, lower=lower, upper=upper), plain.own_rows)
        shared = sparse(problem.rows.matrix)[len(plain.own_rows) :]
        self._matrix = stack_rows([self._own.matrix, shared])
        self.model = LiftedModel(self._tightened(problem), plain.own_rows, plain.squares)
        self.model.box[:, plain.integer] = plain.implied[:, plain.integer]

    def pose(self, problem: ResponseProblem) -> Posed:
        """Pose a problem that is given with the plain rows."""
        return self.model.pose(self._tightened(problem))

    def _tightened(self, problem: ResponseProblem) -> ResponseProblem:
        rows, first = problem.rows, len(self.plain.own_rows)
        lower = np.append(self._own.lower, rows.lower[first:])
        upper = np.append(self._own.upper, rows.upper[first:])
        return attrs.evolve(problem, rows=Constraints(self._matrix, lower=lower, upper=upper))


def has_same_limits(first: LiftedModel, second: LiftedModel) -> bool:
    """Tell whether the tight model of one is that of the other, whatever their linear costs."""
    limits = _limits(first), _limits(second)
    return first.has_shape_of(second) and all(map(np.array_equal, *limits))


def _limits(model: LiftedModel) -> list[np.ndarray]:
    cost, own = model.curvature, model.own_rows
    return [model.box, model.integer, own.lower, own.upper, cost.indptr, cost.indices, cost.data]
