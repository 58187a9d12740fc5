"""Small, ordinary games on which HiGHS gives a false optimum or a false "infeasible"."""

import itertools
from math import inf

import numpy as np
import pytest
from scipy.optimize import linprog

import minep_core as minep
from minep_core import Constraints, Game, Player

pytestmark = pytest.mark.parametrize("name", ["auto", "highs", "scip", "gurobi"])


def test_seven_variables(name):
    rows = [
        [0, 0, 0, 0, -1, 0, 1],
        [0, 0, -1, -8, 0, 0, 0],
        [1, 0, 0, -1, 0, -5, -4],
        [0, 2, -1, 0, 0, 0, 0],
    ]
    game = Game(
        Player(
            me,
            [4, -1, -4, -1, 7, 9, -3],
            quadratic={rival: np.diag([1, 0, 0, 0, 1, 0, 0])},
            lower=[0, 0, None, None, 0, 0, 0],
            upper=[3, 3, 1000, 10, 3, 1000, 10],
            integer=[True, True, False, False, True, False, False],
            constraints=Constraints(rows, upper=[11, -39, -316, -37]),
        )
        for me, rival in ("ab", "ba")
    )
    result = minep.solve(game, solver=name)
    assert result.status == "equilibrium"
    assert result.objectives == pytest.approx({"a": -3564.2, "b": -3564.2})


def test_three_variables(name):
    player = Player(
        "a",
        [8.7, 6.2, 5.4],
        sense="max",
        lower=[0, 0, None],
        upper=[10, None, 100],
        integer=[True, False, False],
        constraints=Constraints([[0, 6.7, 0], [-5.9, 1, 0.8]], upper=[0.4, -23.6]),
    )
    certificate = minep.verify(Game([player]), {"a": [9, 0, 36.875]}, solver=name)
    assert certificate.is_refuted
    assert certificate.max_regret >= 48.525 - 1e-9


def test_a_generous_bound_on_what_is_left(name):
    each = np.eye(20)
    game = Game(
        Player(
            me,
            [-80, 0, 30] * 20,
            quadratic={rival: np.kron(each, np.diag([0, 0, -1]))},
            sense="max",
            upper=[1, 1e7, 10] * 20,
            integer=[True, False, True] * 20,
            constraints=Constraints(np.kron(each, [[-1.8, 1, 13.8]]), lower=31.5, upper=31.5),
        )
        for me, rival in ("ab", "ba")
    )
    result = minep.solve(game, solver=name)
    assert result.status == "equilibrium"
    assert result.objectives == pytest.approx({"a": 1120, "b": 1120})


def outcomes(player):
    """Return every value of the integers, and the least linear cost with each."""
    rows, found = player.constraints, []
    has_lower = rows.lower > -inf
    matrix = np.vstack([rows.matrix, -rows.matrix[has_lower]])
    sides = np.append(rows.upper, -rows.lower[has_lower])
    counts = np.where(player.integer, player.upper + 1, 1).astype(int)
    for values in itertools.product(*map(range, counts)):
        bounds = np.where(player.integer, values, [player.lower, player.upper]).T
        if (best := linprog(player.linear, matrix, sides, bounds=bounds)).status == 0:
            found.append((values, best.fun))
    return map(np.array, zip(*found, strict=True))


@pytest.mark.slow
def test_the_best_equilibrium_where_there_is_none(name):
    first, second = np.zeros((6, 8)), np.zeros((8, 6))
    first[0, [0, 6, 7]], second[[0, 6, 7], 0] = [-2, -9, 9], [6, -8, -3]
    a_rows = [
        [0, 0, -1, -1, 0, -1],
        [0, 0, -2, 0, 0, 4.8],
        [-5.4, -8.6, -8.6, -1, 0, 0],
        [0, 0, 0, 0, 1, -6.3],
        [1, -9.9, 1, -1, 0, 0],
    ]
    b_rows = [
        [1, 8.5, 0, -1, 0, 0, 5.5, 0],
        [0, 0, 0, 5.4, 0, 7.2, 0, 0],
        [5.8, -1, -5.2, 0, 0, 0, 1, 0],
        [0, 0, 0, 2.1, 0, 0, 0, -5.1],
        [0, 1.3, 0, 0, 0, -1, -1, 0],
    ]
    a = Player(
        "a",
        [1.5, 4.5, -4.1, 0, 0, -5.3],
        quadratic={"b": first},
        lower=[0, 0, 0, None, 0, 0],
        upper=[10, 100, 1000, 100, 10, 100],
        integer=[True] + [False] * 5,
        constraints=Constraints(a_rows, upper=[-143.2, 380.68, -837.38, -608.58, -365.37]),
    )
    b = Player(
        "b",
        [-9.7, -2.7, 0, -1.7, 0, 6.5, 0.3, -5.7],
        quadratic={"a": second},
        lower=[0, 0, 0, 0, None, None, 0, 0],
        upper=[3, 100, None, 100, 1000, None, 1, 1],
        integer=[True] + [False] * 5 + [True] * 2,
        constraints=Constraints(
            b_rows, lower=[None] * 4 + [15.34], upper=[10.2, 508.24, -487.28, 198.51, 15.34]
        ),
    )
    (a_plays, a_own), (b_plays, b_own) = outcomes(a), outcomes(b)
    a_costs = a_own[:, None] + a_plays @ first @ b_plays.T
    b_costs = b_own[None, :] + a_plays @ second.T @ b_plays.T
    regrets = np.maximum(a_costs - a_costs.min(0), b_costs - b_costs.min(1)[:, None])
    assert regrets.min() > 3
    assert minep.solve(Game([a, b]), select="best", solver=name).status == "no_equilibrium"
