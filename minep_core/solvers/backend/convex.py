"""A continuous convex quadratic program, solved to the last digits from a nearby point.

This is the proximal method of multipliers with Newton steps, which degenerate rows and a singular
cost do not disturb (Hermans, Themelis and Patrinos, "QPALM").
"""

from bisect import bisect_left
from time import monotonic

import numpy as np

from minep_core.numerics.arrays import Matrix, Vector, is_sparse, sparse

_PROXIMAL_WEIGHT = 1e-7
_ROW_WEIGHTS = [1e1, 1e3, *[1e5] * 10]
_NEWTON_STEPS = 40
Sides = tuple[Vector, Vector]


def identity_like(matrix: Matrix) -> Matrix:
    """Return the identity over a matrix's columns, sparse if the matrix is."""
    if not is_sparse(matrix):
        return np.eye(matrix.shape[1])
    from scipy.sparse import eye_array

    return eye_array(matrix.shape[1], format="csr")


def solve_convex(
    hessian: Matrix, gradient: Vector, matrix: Matrix, sides: Sides, deadline: float
) -> tuple[Vector, Vector]:
    """Minimise `x H x / 2 + g x` with `matrix @ x` between the sides, starting from zero.

    Return x and the multipliers as they stand at the end, which need not be a solution.
    """
    scale = abs(hessian).max() or np.abs(gradient).max() or 1.0
    hessian = hessian / scale + _PROXIMAL_WEIGHT * identity_like(hessian)
    x, force = np.zeros(len(gradient)), np.zeros(matrix.shape[0])
    for weight in _ROW_WEIGHTS:
        linear = (gradient / scale - _PROXIMAL_WEIGHT * x) / weight
        shifted = sides[0] - force / weight, sides[1] - force / weight
        before, x = x, _newton(hessian / weight, linear, matrix, shifted, x, deadline)
        activity = matrix @ x
        force = weight * _excess(activity, shifted)
        unsettled = max(np.abs(_excess(activity, sides)).max(), 1e-3 * np.abs(x - before).max())
        if unsettled <= 1e-13 * (1 + np.abs(x).max()):
            break
    return x, scale * force


def _excess(activity: Vector, sides: Sides) -> Vector:
    return activity - np.minimum(np.maximum(activity, sides[0]), sides[1])


def _newton(
    hessian: Matrix, linear: Vector, matrix: Matrix, sides: Sides, x: Vector, deadline: float
) -> Vector:
    """Minimise the quadratic plus half the squared distances from the sides."""
    known = np.zeros(0)
    for _ in range(_NEWTON_STEPS):
        activity = matrix @ x
        excess = _excess(activity, sides)
        if np.array_equal(np.sign(excess), known) or monotonic() > deadline:
            break
        known, active, smooth = np.sign(excess), matrix[excess != 0], hessian @ x + linear
        try:
            direction = -_solve(hessian + active.T @ active, smooth + excess @ matrix)
        except (np.linalg.LinAlgError, RuntimeError):  # singular, to NumPy and to SciPy
            break
        line = float(smooth @ direction), float(direction @ (hessian @ direction))
        x = x + direction * _step_length(line, activity, matrix @ direction, sides)
    return x


def _solve(matrix: Matrix, side: Vector) -> np.ndarray:
    if not is_sparse(matrix):
        return np.linalg.solve(matrix, side)
    from scipy.sparse.linalg import splu

    return splu(sparse(matrix).tocsc()).solve(side)


def _step_length(line: tuple[float, float], activity: Vector, rate: Vector, sides: Sides) -> float:
    """Find the zero of the derivative along a line, which is piecewise affine and rising."""

    def derivative(length: float) -> float:
        return line[0] + line[1] * length + float(_excess(activity + length * rate, sides) @ rate)

    with np.errstate(all="ignore"):
        kinks = ((np.array(sides) - activity) / rate).ravel()
    lengths = np.unique(np.append(kinks[(kinks > 0) & (kinks < 1)], [0.0, 1.0])).tolist()
    after = bisect_left(lengths, 0.0, 1, len(lengths) - 1, key=derivative)
    around = lengths[after - 1 : after + 1]
    return float(np.interp(0.0, [derivative(length) for length in around], around))
