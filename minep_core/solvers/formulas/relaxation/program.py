"""From a lifted part and its present lines to a problem without formulas."""

import math
from collections.abc import Iterable

import numpy as np

from minep_core.formula.outward import Interval
from minep_core.formula.rounded import error_of
from minep_core.formula.sums import Sum
from minep_core.model.constraints import Constraints, violated_row
from minep_core.model.space import Space
from minep_core.numerics.arrays import Vector, assemble, nonzeros
from minep_core.numerics.curvature import Curvature
from minep_core.numerics.tolerances import ERROR_FACTOR, UNIT_ROUNDOFF, sum_error
from minep_core.response.problem import ResponseProblem
from minep_core.solvers.formulas.part import Part
from minep_core.solvers.formulas.relaxation.curves import Piece
from minep_core.solvers.formulas.relaxation.lifting import Graph, Lifting, Norm, value_of


class Relaxation:
    """A `problem` whose value plus `offset` is at most the part's, at every feasible point.

    Its current strategy extends `near`, so that the numbers are small close to that point.
    """

    def __init__(self, part: Part, lifting: Lifting, near: Vector) -> None:
        self._part, self._lifting = part, lifting
        self._lower, self._upper = list(lifting.lower), list(lifting.upper)
        self._integer = [*part.box.integer, *[False] * len(lifting.sources)]
        self._start = extended(lifting, near)
        self._entries: list[tuple[int, int, float]] = []
        self._sides: list[tuple[float, float]] = []
        for lower, form, upper in lifting.rows:
            room = Interval(np.float64(lower), np.float64(upper)) - self._constant(form)
            self._add_row(form.linear.items(), room.lower, room.upper)
        for graph in lifting.graphs:
            self._add_graph(graph)
        self.problem, self.offset = self._posed()

    def _constant(self, form: Sum) -> Interval:
        """Return a form's constant, widened by what the errors in its weights can add."""
        error = sum(
            error_of(weight) * max(-self._lower[k], self._upper[k])
            for k, weight in form.linear.items()
            if error_of(weight)
        )
        return (
            Interval.of(form.constant)
            + Interval(np.float64(-error), np.float64(error)) * ERROR_FACTOR
        )

    def _add_row(self, terms: Iterable[tuple[int, float]], lower: float, upper: float) -> None:
        self._entries += [(len(self._sides), k, float(weight)) for k, weight in terms if weight]
        self._sides.append((lower, upper))

    def _add_column(
        self, lower: float, upper: float, start: float, *, is_whole: bool = False
    ) -> int:
        self._lower.append(lower)
        self._upper.append(upper)
        self._integer.append(is_whole)
        self._start.append(min(max(start, lower), upper))
        return len(self._lower) - 1

    def _add_graph(self, graph: Graph) -> None:
        """Hold z above the lines of one piece, which binary columns choose if there are several."""
        t, z, sign, pieces = graph.t, graph.z, graph.sign, graph.curve.pieces
        if len(pieces) == 1:
            (piece,) = pieces
            self._add_row([(t, 1.0)], piece.lower, piece.upper)
            for slope, offset in zip(piece.slopes, piece.offsets, strict=True):
                self._add_row([(z, sign), (t, -slope)], offset, math.inf)
            return
        now = self._start[t]
        chosen = min(
            pieces, key=lambda p: (not p.lower <= now <= p.upper, _height(p, now)), default=None
        )
        columns = [self._add_piece(piece, now if piece is chosen else None) for piece in pieces]
        self._add_row([(on, 1.0) for on, _, _ in columns], 1.0, 1.0)
        self._add_row([(t, -1.0), *((place, 1.0) for _, place, _ in columns)], 0.0, 0.0)
        self._add_row([(z, sign), *((height, -1.0) for _, _, height in columns)], 0.0, math.inf)

    def _add_piece(self, piece: Piece, now: float | None) -> tuple[int, int, int]:
        """Return columns for whether a piece is chosen, and for the place and the height if so."""
        on = self._add_column(0.0, 1.0, float(now is not None), is_whole=True)
        place = self._add_column(min(piece.lower, 0.0), max(piece.upper, 0.0), now or 0.0)
        top = max(_height(piece, piece.lower), _height(piece, piece.upper), 0.0)
        top += 8 * UNIT_ROUNDOFF * (top + abs(piece.offsets).max())
        start = 0.0 if now is None else _height(piece, now)
        height = self._add_column(min(piece.offsets[-1], 0.0), top, start)
        self._add_row([(place, 1.0), (on, -piece.lower)], 0.0, math.inf)
        self._add_row([(place, 1.0), (on, -piece.upper)], -math.inf, 0.0)
        for slope, offset in zip(piece.slopes, piece.offsets, strict=True):
            self._add_row([(height, 1.0), (place, -slope), (on, -offset)], 0.0, math.inf)
        return on, place, height

    def _rows(self) -> Constraints:
        own, sides = self._part.rows, np.reshape(self._sides, (-1, 2))
        row, column, value = np.reshape(self._entries, (-1, 3)).T
        added = row.astype(np.intp) + len(own), column.astype(np.intp), value
        matrix = assemble([nonzeros(own.matrix), added], (len(own) + len(sides), len(self._lower)))
        lower, upper = np.append(own.lower, sides[:, 0]), np.append(own.upper, sides[:, 1])
        return Constraints(matrix, lower=lower, upper=upper)

    def _posed(self) -> tuple[ResponseProblem, float]:
        part, cost, quadratic = self._part, self._lifting.cost, self._lifting.quadratic
        space = Space(np.array(self._lower), np.array(self._upper), np.array(self._integer))
        start, rows, size = space.nearest(np.array(self._start)), self._rows(), part.box.size
        if not space.bounded[:size].all():  # a rounded slope would be off without limit
            start[:size] = part.current
        gradient = np.zeros(space.size)
        gradient[list(cost.linear)] = list(cost.linear.values())
        step = start[:size] - part.current
        pull, sizes = quadratic.matrix @ step, abs(quadratic.matrix) @ abs(step)
        terms = [*(gradient * start), *(step * (quadratic.slopes + pull)), quadratic.constant]
        sizes = abs(quadratic.slopes) + 2 * sizes
        sizes += abs(gradient[:size]) * (sizes > 0)
        gradient[:size] += quadratic.slopes + 2 * pull
        reach = np.where(sizes > 0, (space.upper - space.lower)[:size], 0.0)
        error = 2 * UNIT_ROUNDOFF * np.abs(terms).sum() + 2 * sum_error(size) * (sizes @ reach)
        level = self._constant(cost) + math.fsum(terms) - part.baseline
        problem = ResponseProblem(
            player=part.problem.player,
            space=space,
            rows=rows,
            curvature=Curvature(assemble([nonzeros(quadratic.matrix)], (space.size,) * 2)),
            current=start,
            gradient=gradient,
            current_is_feasible=not violated_row(rows, start, space.integer),
        )
        return problem, float(np.min(level.lower) - error - quadratic.error)


def _height(piece: Piece, t: float) -> float:
    return float((piece.slopes * t + piece.offsets).max())


def extended(lifting: Lifting, point: Vector) -> list[float]:
    """Return the value of every column of a lifting at a point of its part."""
    values = point.tolist()
    for source in lifting.sources:
        if isinstance(source, Graph):
            value = source.sign * source.curve.value(values[source.t])
        elif isinstance(source, Norm):
            value = math.hypot(*(value_of(form, values) for form in source.forms))
        elif isinstance(source, Sum):
            value = value_of(source, values)
        else:
            value = values[source[0]] * value_of(source[1], values)
        value = value if math.isfinite(value) else 0.0
        values.append(min(max(value, lifting.lower[len(values)]), lifting.upper[len(values)]))
    return values
