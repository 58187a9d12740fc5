"""Lemke's method, for small problems that are not monotone. In a bounded box it cannot fail."""

from collections.abc import Iterator

import numpy as np

from minep_core.contracts.clock import Clock
from minep_core.numerics.arrays import Mask, Vector
from minep_core.solvers.complementarity.problem import LinearProblem

_LARGEST = 300  # unknowns
_PIVOTS_PER_UNKNOWN = 20
_TIE_BREAK, _LEAST_PIVOT = 1e-9, 1e-10


def pivoting_guesses(problem: LinearProblem, clock: Clock) -> Iterator[tuple[Vector, Mask]]:
    """Yield the end of Lemke's path, if it has one, with what is free there.

    In standard form z is a corner of the box plus nonnegative moves, two for an unknown with no
    bound. A move that has a limit gets a multiplier.
    """
    box, size = problem.unknowns, len(problem.offset)
    if size > _LARGEST:
        return
    has_lower, has_upper = np.isfinite(box.lower), np.isfinite(box.upper)
    corner = np.where(has_lower, box.lower, np.where(has_upper, box.upper, 0.0))
    unit = np.eye(size)
    moves = np.hstack([unit[:, has_lower | ~has_upper], -unit[:, ~has_lower]])
    limited, count = has_lower & has_upper, moves.shape[1]
    limits, widths = moves[limited], (box.upper - box.lower)[limited]
    matrix = np.block(
        [
            [moves.T @ problem.matrix.dense(size) @ moves, limits.T],
            [-limits, np.zeros((len(widths), len(widths)))],
        ]
    )
    offset = np.concatenate([moves.T @ problem(corner), widths])
    # Constraints that hold at the corner are not relaxed, which keeps the path within them.
    is_constraint = np.concatenate([box.is_price @ np.abs(moves) > 0, np.ones(len(widths), bool)])
    solution = _lemke(matrix, offset, 1.0 * (~is_constraint | (offset < 0)), clock)
    if solution is not None:
        z, at_limit = box.nearest(corner + moves @ solution[:count]), np.zeros(size, bool)
        at_limit[limited] = solution[count:] > 0
        z[at_limit] = box.upper[at_limit]
        yield z, (box.lower < z) & (z < box.upper)


def _lemke(matrix: Vector, offset: Vector, cover: Vector, clock: Clock) -> Vector | None:
    """Return y >= 0 with w = matrix @ y + offset >= 0 and w @ y = 0, up to the ties' breaking."""
    size = len(offset)
    offset = offset + _TIE_BREAK * (1 + np.modf(np.sqrt(np.arange(size) + np.pi) * 1e3)[0])
    if offset.min() >= 0:
        return np.zeros(size)
    tableau = np.column_stack([np.eye(size), -matrix, -cover, offset])  # w, y, the artificial one
    basis, entering, row = np.arange(size), 2 * size, int(offset.argmin())
    for _ in range(_PIVOTS_PER_UNKNOWN * size + 100):
        clock.check()
        pivot_row = tableau[row] / tableau[row, entering]
        tableau -= np.outer(tableau[:, entering], pivot_row)
        tableau[row] = pivot_row
        leaving, basis[row] = int(basis[row]), entering
        if leaving == 2 * size:
            values = np.zeros(2 * size)
            values[basis] = tableau[:, -1]
            return values[size:]
        entering = (leaving + size) % (2 * size)
        column = tableau[:, entering]
        blocking = np.flatnonzero(column > _LEAST_PIVOT * max(1.0, np.abs(column).max()))
        if not len(blocking):
            return None
        row = int(blocking[(tableau[blocking, -1] / column[blocking]).argmin()])
    return None
