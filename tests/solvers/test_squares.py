"""A cost's squares never exceed it, and leave out no more than rounding."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import diags_array

from minep_core.numerics.arrays import dense
from minep_core.reformulate.squares import squares_of


def written_out(squares):
    sums = dense(squares.sums)
    return np.diag(squares.diagonal) + sums.T @ np.diag(squares.weights) @ sums


@pytest.mark.parametrize("favoured", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_the_remainder_covers_the_exact_error(seed, favoured):
    random = np.random.default_rng(seed)
    factor = random.normal(size=(1 + seed % 6, 5)) * 10.0 ** random.integers(-3, 4, 5)
    matrix = factor.T @ factor - (seed % 4 == 3) * np.outer(factor[0], factor[0]) * 2
    squares = squares_of(matrix, np.full(5, favoured))
    exact = np.vectorize(Fraction, otypes=[object])
    sums = exact(dense(squares.sums))
    rest = exact(matrix) - (sums.T * exact(squares.weights)) @ sums
    rest += np.diag(exact(squares.remainder) - exact(squares.diagonal))
    for k in range(5):  # positive semidefinite, by exact elimination
        assert rest[k, k] > 0 or not rest[k].any()
        rest = rest - np.outer(rest[k], rest[k]) / rest[k, k] if rest[k, k] else rest
    assert (squares.weights > 0).all()
    assert (squares.diagonal < 0).any() == (seed % 4 == 3)
    assert (squares.remainder <= 1e-9 * np.abs(matrix).max()).all()


def test_any_number_of_sums_is_recovered_and_a_plain_one_exactly():
    sums = np.kron(np.eye(450), [[1.0, 2.0, -0.5]])
    matrix = sums.T @ np.diag(np.linspace(0.1, 7, 450)) @ sums
    squares = squares_of(matrix, np.ones(1350, dtype=bool))
    assert len(squares.weights) == 450
    assert not (squares.remainder.any() or squares.diagonal.any())
    assert np.array_equal(written_out(squares), matrix)


@pytest.mark.parametrize("centre", [2.0, 1.0])
def test_a_long_chain_keeps_a_sparse_factor(centre):
    matrix = diags_array([-1.0, centre, -1.0], offsets=[-1, 0, 1], shape=(600, 600)).tocsr()
    squares = squares_of(matrix, np.zeros(600, dtype=bool))
    assert squares.sums.nnz < 4 * 600
    assert np.allclose(written_out(squares), dense(matrix), rtol=0, atol=1e-12)
    assert (squares.diagonal.min() > -1e-10) == (centre == 2)


def test_large_entries_over_moderate_ranges_keep_squares_that_outweigh_rounding():
    factor = np.random.default_rng(0).normal(size=(60, 200))
    squares = squares_of(100 * factor @ factor.T, np.arange(60) < 30, np.full(60, 400.0))
    assert (squares.diagonal > squares.remainder).all()
