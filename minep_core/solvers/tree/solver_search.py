"""The mixed-integer program that asks whether anything in a box lies below a target."""

import math
from time import monotonic

import attrs
import numpy as np

from minep_core.contracts.abilities.linear import LinearProgram
from minep_core.contracts.backend import Task
from minep_core.model.constraints import Constraints
from minep_core.model.space import Space
from minep_core.numerics.arrays import Matrix, Vector, sparse, stack_rows
from minep_core.numerics.tolerances import CONTINUOUS_TOLERANCE
from minep_core.reformulate.presolve.propagation import propagate_bounds
from minep_core.reformulate.scaling import fine_integer_rows, relax_huge, scale_rows, with_margin
from minep_core.response.problem import Ending, Response
from minep_core.solvers.backend.allowance import allowance, objective_weight
from minep_core.solvers.tree.lifted import LiftedModel, Posed

_REACHABLE = 0.8  # of the gap: the largest allowance that leaves room for a proof
_GAP_SHARE = 0.5  # of the gap, for the solver: its best point may already have used some
_FAN = 0.5 ** np.arange(1, 6)  # distances of tangents from a centre, as shares of the box's reach


class Search:
    """Searches for one problem. Its tangents lie around the best point, and where it has erred."""

    def __init__(
        self, model: LiftedModel, posed: Posed, program: LinearProgram, gap: float
    ) -> None:
        self._model, self._posed, self._program, self._gap = model, posed, program, gap
        self._points = np.zeros((0, len(model.weights)))
        self._spacing = np.sqrt(gap / max(len(model.weights), 1) / model.weights)

    def touch(self, points: Vector) -> bool:
        """Add a tangent to each square. Tell whether any lies apart from the earlier ones."""
        points = np.clip(points, *self._model.implied[:, self._model.bases])
        known = (np.abs(self._points - points) < self._spacing / 8).any(axis=0)
        self._points = np.vstack([self._points, np.where(known, np.nan, points)])
        return not known.all()

    def below(
        self,
        target: float,
        box: Vector,
        centres: Vector,
        start: Vector | None,
        nodes: int | None,
        deadline: float,
    ) -> Response:
        """Return the best point under the tangents, and a bound on the box of at most `target`.

        `start` is a feasible strategy in the box, if one is known.
        """
        posed, tolerance = self._posed, self._program.tolerance
        if (task := self._task(box, centres)) is None:
            return Response(None, target)
        weight = objective_weight(task, tolerance, self._gap)
        reach = self._model.reach(np.array([task.lower, task.upper]), posed.problem.current)
        margin = allowance(attrs.evolve(task, weight=weight), tolerance, reach / 1e3)
        margin += posed.level_error + float(posed.cost_error @ reach)
        found = self._program.search(
            *(weight * task.cost, np.array([task.lower, task.upper]), task.integer, task.rows),
            start=None if start is None else self._model.lift(start),
            gap=weight * _GAP_SHARE * self._gap,
            nodes=nodes,
            time_limit=deadline - monotonic(),
        )
        if found.ending is Ending.INFEASIBLE and start is None:
            return Response(None, target)
        if found.ending not in (Ending.SOLVED, Ending.TIME_LIMIT) or math.isnan(found.bound):
            return Response(found.point, -math.inf, Ending.IMPRECISE)
        bound = found.bound / weight - posed.level - margin
        if margin > _REACHABLE * self._gap:  # ask for what can be told from the best point
            target -= 2 * margin
        if bound >= target:
            return Response(None, target)
        return Response(found.point, bound, found.ending)

    def _task(self, box: Vector, centres: Vector) -> Task | None:
        """Return the program, or None if the rows leave nothing of the box."""
        model, posed = self._model, self._posed
        rows = Constraints(model.matrix, lower=posed.sides[0], upper=posed.sides[1])
        pad = CONTINUOUS_TOLERANCE * (1 + np.abs(posed.sides))  # so that a near miss is no proof
        padded = attrs.evolve(rows, lower=rows.lower - pad[0], upper=rows.upper + pad[1])
        if (implied := propagate_bounds(Space(box[0], box[1], model.integer), padded)) is None:
            return None
        # Implied limits of continuous variables are padded, which would blur the vertices.
        kept = model.integer | np.isinf(model.box)
        lower, upper = relax_huge(*np.where(kept, [implied.lower, implied.upper], box))
        extent = np.maximum(-lower, upper)[model.bases]
        upper[model.heights] = 2 * model.weights * extent**2
        tangents = self._tangents(lower[model.bases], upper[model.bases], centres)
        rows = with_margin(rows, fine_integer_rows(rows, model.integer))
        rows = Constraints(
            sparse(stack_rows([rows.matrix, tangents])),
            lower=np.append(rows.lower, np.zeros(tangents.shape[0])),
            upper=np.append(rows.upper, np.full(tangents.shape[0], np.inf)),
        )
        rows = scale_rows(rows, lower, upper)
        return Task(lower=lower, upper=upper, integer=model.integer, cost=posed.cost, rows=rows)

    def _tangents(self, lower: Vector, upper: Vector, centres: Vector) -> Matrix:
        from scipy.sparse import csr_array

        reach = np.maximum(upper - centres, centres - lower)
        offsets = np.outer(_FAN, np.where(reach < np.inf, reach, 1.0 + 2 * np.abs(centres)))
        offsets[offsets < self._spacing] = np.nan
        fan = np.vstack([centres - offsets, centres + offsets])
        points = np.vstack([self._points, np.where((lower <= fan) & (fan <= upper), fan, np.nan)])
        places, squares = (np.abs(points) > self._spacing / 8).nonzero()
        parts = self._model.tangent_rows(squares, points[places, squares])
        return csr_array(parts[::-1], shape=(len(squares), self._model.width))
