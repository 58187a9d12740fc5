"""The solver of the first-order conditions alone, with no rounds to fall back on."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import fsolve, linprog

import minep_core as minep
from methods.continuous.planted import formula_game, game_of, planted
from minep_core.contracts.clock import Clock, OutOfTime
from minep_core.methods.continuous.game import ContinuousGame
from minep_core.model.joint import joint_costs, joint_rows, joint_space

SEEDS = range(12)


def stationary(game, clock=None):
    start = joint_space(game).nearest(np.zeros(game.layout.size))
    return ContinuousGame(game).with_common_prices(start, clock or Clock())


def gradient_at(game, x):
    linear, matrix = joint_costs(game)
    own = sparse.block_diag([matrix[span, span].T for span in game.layout.slices])
    return linear + (matrix + own) @ x


@pytest.mark.parametrize("spread", [0, 5])
@pytest.mark.parametrize("degenerate", [False, True])
def test_planted_strategies_and_prices_are_found(degenerate, spread):
    for seed in SEEDS:
        game, x, prices = planted(seed, degenerate=degenerate, spread=spread)
        found = stationary(game)
        assert found.x == pytest.approx(x, rel=1e-9, abs=0), seed
        if not degenerate:
            assert list(found.prices.values()) == pytest.approx(prices, rel=1e-9, abs=0), seed


@pytest.mark.parametrize("degenerate", [False, True])
def test_with_singular_costs_no_feasible_direction_descends(degenerate):
    for seed in SEEDS:
        game, _, _ = planted(seed, singular=True, degenerate=degenerate)
        x, rows, space = stationary(game).x, joint_rows(game), joint_space(game)
        matrix = np.vstack([rows.matrix.toarray(), -rows.matrix.toarray()])
        room = np.concatenate([rows.upper, -rows.lower]) - matrix @ x
        assert room.min() > -1e-9, seed
        steps = np.clip(np.column_stack([space.lower - x, space.upper - x]), -1, 1)
        best = linprog(gradient_at(game, x), matrix, np.clip(room, 0, 1e3), bounds=steps)
        assert best.fun > -1e-7, seed


def test_rows_that_leave_no_interior_do_not_inflate_prices():
    game, x, _ = planted(120, degenerate=True, spread=3)
    assert stationary(game).x == pytest.approx(x, rel=1e-9, abs=0)


def test_a_box_game_that_is_far_from_monotone_is_solved():
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        matrix, linear = 5 * random.normal(size=(12, 12)), random.normal(size=12)
        np.fill_diagonal(matrix, random.random(12) * (seed % 2))
        x = stationary(game_of(matrix, linear, [1] * 12, lower=-1, upper=2)).x
        assert np.clip(x - matrix @ x - linear, -1, 2) == pytest.approx(x, abs=1e-10), seed


def test_constant_elasticity_from_zero_where_it_is_undefined():
    c, k = np.array([9, 7, 5, 3]), np.array([1.8, 1.9, 2.0, 2.2])

    def profits(q):
        price = (3000 / sum(q)) ** (1 / 1.2)
        return [price * q[i] - c[i] * q[i] - 0.1 * q[i] ** k[i] for i in range(4)]

    def marginal(q):
        price = (3000 / q.sum()) ** (1 / 1.2)
        return price * (1 - q / (1.2 * q.sum())) - c - 0.1 * k * q ** (k - 1)

    expected = fsolve(marginal, np.full(4, 30.0), xtol=1e-13)
    assert stationary(formula_game(profits, 4)).x == pytest.approx(expected, rel=1e-9)


def sparse_game(size, players, seed=0):
    random = np.random.default_rng(seed)
    owner = np.arange(size) // (size // players)
    row, column = np.repeat(np.arange(size), 3), random.integers(size, size=3 * size)
    values = random.normal(size=3 * size) * (owner[row] != owner[column])
    coupling = sparse.csr_array((values, (row, column)), shape=(size, size))
    matrix = (coupling - coupling.T + sparse.eye_array(size)).tocsr()
    x = np.maximum(random.normal(size=size) + 1, 0)
    linear = (x == 0) * random.random(size) - matrix @ x
    return game_of(matrix, linear, [size // players] * players, lower=0, upper=np.inf), x


@pytest.mark.parametrize("size", [600, 2400])
def test_sparse_games_are_solved_by_factors_and_by_iteration(size):
    game, x = sparse_game(size, 3)
    assert stationary(game).x == pytest.approx(x, abs=1e-10)


def test_conditions_that_nothing_meets_give_no_profile():
    assert stationary(minep.Game([minep.Player("a", [-1.0])])) is None


def test_the_clock_stops_a_solve():
    with pytest.raises(OutOfTime):
        stationary(planted(0)[0], Clock(0.0))
