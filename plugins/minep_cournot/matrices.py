"""The coupling matrices of the benchmark markets. They are our own, not the paper's."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from minep_core.plugin import Vector

# How much of its diagonal a good's row spends within the firm, by kind, and between firms.
OWN_SHARE = {"weak": 0.1, "strong": 0.5}
_CROSS_SHARE = 0.3


def two_groups(generator: np.random.Generator, firms: int, goods: int, own: float) -> Vector:
    """Return symmetric C in which goods are complements within a group and substitutes across."""
    total = firms * goods
    diagonal, signed_root = _diagonal(generator, total)
    matrix = generator.random((total, total))
    within, between = _within(own, goods), 4 * _CROSS_SHARE / max(total - goods, 1)
    for k in range(total):  # row by row, so that no second matrix of this size is made
        row, firm_end = matrix[k, k + 1 :], (k // goods + 1) * goods - k - 1
        row *= -signed_root[k] * signed_root[k + 1 :]
        row[:firm_end] *= within
        row[firm_end:] *= between
        matrix[k + 1 :, k] = row
    np.fill_diagonal(matrix, diagonal)
    return matrix


def gram(generator: np.random.Generator, firms: int, goods: int) -> Vector:
    """Return R R^T, with R square and uniform on the integers from -5 to 5."""
    factor = generator.integers(-5, 6, (firms * goods,) * 2, dtype=np.int8).astype(np.float64)
    return factor @ factor.T


def network(
    generator: np.random.Generator, firms: int, goods: int, own: float, neighbours: int
) -> Iterator[dict[int, Any]]:
    """Yield each firm's blocks by firm number, for firms on a ring.

    A firm meets its `neighbours` nearest firms, and each of its goods one good of each of them.
    """
    from scipy.sparse import csr_array

    diagonal, signed_root = (a.reshape(firms, goods) for a in _diagonal(generator, firms * goods))
    offsets = range(1, neighbours // 2 + 1)
    pairs = sorted({tuple(sorted((i, (i + d) % firms))) for i in range(firms) for d in offsets})
    links: list[dict[int, Any]] = [{} for _ in range(firms)]
    for i, j in pairs:
        if i != j:
            partner = generator.permutation(goods)
            values = -signed_root[i] * signed_root[j][partner] * generator.random(goods)
            values *= 4 * _CROSS_SHARE / neighbours
            block = csr_array((values, partner, np.arange(goods + 1)), shape=(goods, goods))
            links[i][j], links[j][i] = block, block.T
    for i in range(firms):
        upper = np.triu(generator.random((goods, goods)), 1) * _within(own, goods)
        block = -(upper + upper.T) * np.outer(signed_root[i], signed_root[i]) + np.diag(diagonal[i])
        yield {i: block, **links[i]}


def _diagonal(generator: np.random.Generator, total: int) -> tuple[Vector, Vector]:
    diagonal = generator.uniform(5, 15, total)
    return diagonal, generator.choice([-1.0, 1.0], total) * np.sqrt(diagonal)


def _within(own: float, goods: int) -> float:
    return 2 * own / max(goods - 1, 1)
