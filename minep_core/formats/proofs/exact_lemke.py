"""Lemke's method in integers, so that no rounding enters. Ties are broken lexicographically."""

import math
from fractions import Fraction

import numpy as np

from minep_core.deadline import check_deadline
from minep_core.numerics.arrays import Matrix


def exact_lemke(matrix: Matrix, offset: Matrix) -> tuple[list[Fraction], bool]:
    """Find z >= 0 with w = offset + matrix @ z >= 0 and z @ w = 0. The arrays hold fractions.

    It returns z and True. If the matrix is positive semidefinite and there is no such z, it
    returns a ray r >= 0 with r @ matrix <= 0 and r @ offset < 0, and False.
    """
    size = len(offset)
    if all(value >= 0 for value in offset):
        return [Fraction(0)] * size, True
    # The columns: the right side, each w, each z, and the variable that covers the start.
    given = np.column_stack([offset, -matrix])
    scale = math.lcm(*(value.denominator for value in given.flat))
    whole = np.array([[int(value * scale) for value in line] for line in given], dtype=object)
    units, cover = np.eye(size, dtype=int).astype(object), np.full((size, 1), -1, dtype=object)
    table = np.hstack([whole[:, :1], units, whole[:, 1:], cover])
    basis, determinant, last = list(range(1, size + 1)), 1, 2 * size + 1
    entering, row = last, min(range(size), key=lambda i: tuple(table[i, : size + 1]))
    while True:
        check_deadline()
        line = table[row].copy() * (1 if table[row, entering] > 0 else -1)
        table = (line[entering] * table - np.outer(table[:, entering], line)) // determinant
        table[row], determinant = line, line[entering]
        leaving, basis[row] = basis[row], entering
        if leaving == last:
            return _part_of_z(dict(zip(basis, table[:, 0], strict=True)), size, determinant), True
        entering = leaving + size if leaving <= size else leaving - size
        if not (rows := [i for i in range(size) if table[i, entering] > 0]):
            ray = dict(zip(basis, -table[:, entering], strict=True)) | {entering: determinant}
            return _part_of_z(ray, size, determinant), False
        for column in range(size + 1):
            ratios = {i: Fraction(table[i, column], table[i, entering]) for i in rows}
            least = min(ratios.values())
            if len(rows := [i for i in rows if ratios[i] == least]) == 1:
                break
        row = rows[0]


def _part_of_z(values: dict[int, int], size: int, determinant: int) -> list[Fraction]:
    return [Fraction(values.get(size + 1 + k, 0), determinant) for k in range(size)]
