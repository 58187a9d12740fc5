"""minep's own bounds hold whatever a linear program returns, and reach over wide ranges."""

import itertools

import numpy as np
import pytest

import minep_core as minep
from minep_core.model.position import Position
from minep_core.response.builder import ResponseBuilder
from minep_core.response.problem import Ending
from minep_core.solvers.tree.duality import shows_empty
from minep_core.solvers.tree.responder import StagedResponder, lifted_model
from minep_highs.linear import HighsProgram


class WrongProgram(HighsProgram):
    """Returns wrong multipliers, wrong rays and a false "infeasible", at random."""

    def __init__(self, generator):
        super().__init__({})
        self._generator = generator

    def solve(self, cost, box, sides, *, time_limit):
        ending, point, duals = super().solve(cost, box, sides, time_limit=time_limit)
        if ending is not Ending.SOLVED:
            return ending, point, duals
        draw = self._generator
        noise = draw.normal(size=len(duals)) * (draw.random(len(duals)) < 0.5)
        wrong = [duals, duals * (1 + 1e-9 * noise), duals + noise, 1e2 * noise, noise * np.nan]
        ending = Ending.INFEASIBLE if draw.random() < 0.15 else ending
        return ending, point, wrong[draw.choice(5, p=[0.6, 0.1, 0.1, 0.1, 0.1])]


def problem_of(player, strategy):
    game = minep.Game([player])
    position = Position.at(np.array(strategy, dtype=float), game.players, game.layout)
    return ResponseBuilder(game.players[0], game.layout).problem(position)


def player_with_least_cost(seed):
    """Three integers, and a wide variable whose best value for each is a clipped vertex."""
    generator = np.random.default_rng(seed)
    factor, linear = generator.integers(-3, 4, (2, 4)), generator.uniform(-20, 5, 4)
    square, is_convex = factor.T @ factor + np.diag([0, 0, 0, 0.5]), seed % 2 == 0
    square[2, 2] -= 0 if is_convex else 4
    rows = np.array([[*generator.uniform(1, 5, 3), 0], [-6, *generator.uniform(-2, 0, 2), 1]])
    costs = []
    for whole in itertools.product(range(3), repeat=3):
        if rows[0, :3] @ whole <= 7:
            vertex = -(linear[3] + 2 * square[3, :3] @ whole) / (2 * square[3, 3])
            point = np.array([*whole, min(vertex, -rows[1, :3] @ whole)])
            costs.append(point @ (linear + square @ point))
    player = minep.Player(
        "a",
        linear,
        quadratic={"a": square},
        lower=[0, 0, 0, -np.inf if is_convex else -1000],
        upper=[2, 2, 2, np.inf],
        integer=[1, 1, 1, 0],
        constraints=minep.Constraints(rows, upper=[7, 0]),
    )
    return player, min(costs)


@pytest.mark.slow
def test_wrong_multipliers_and_rays_give_no_false_bound():
    generator, close = np.random.default_rng(0), 0
    for seed in range(16):
        player, least = player_with_least_cost(seed)
        problem = problem_of(player, np.zeros(4))
        responder = StagedResponder.for_one(problem, lambda: WrongProgram(generator))
        bound = responder.prove(problem, 1e-6, 60.0, most_leaves=32).bound
        assert bound <= least + 1e-12
        close += bound > 1.5 * least
    assert close >= 8


def test_a_point_that_is_no_number_counts_as_a_failed_solve():
    class Program(HighsProgram):
        def solve(self, cost, box, sides, *, time_limit):
            return Ending.SOLVED, cost * np.nan, np.zeros(sides.shape[1])

    player, least = player_with_least_cost(0)
    problem = problem_of(player, np.zeros(4))
    response = StagedResponder.for_one(problem, lambda: Program({})).prove(problem, 1e-6, 60.0)
    assert (response.ending, response.bound <= least) == (Ending.IMPRECISE, True)


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_a_singular_cost_is_proved_if_its_unbounded_variable_has_a_square_of_its_own(seed):
    player, least = player_with_least_cost(seed)
    result = minep.solve(minep.Game([player]), solver="highs")
    assert (result.status, result.proof.players["a"].kind) == ("equilibrium", "own_bound")
    assert result.objectives["a"] == pytest.approx(least, abs=1e-6)


def test_the_squares_of_a_cost_cannot_show_that_a_box_is_empty():
    """The row lets the binary be 1 once x reaches 1e8, where the square (x + y)^2 is large."""
    player = minep.Player(
        "a",
        [-1, 0, 0],
        quadratic={"a": [[0, 0, 0], [0, 1, 1], [0, 1, 1]]},
        lower=[0, 0, 0],
        upper=[1, np.inf, 1],
        integer=[1, 0, 0],
        constraints=minep.Constraints([[1, -1e-8, 0]], upper=0),
    )
    problem = problem_of(player, np.zeros(3))
    model = lifted_model(problem, player.constraints, np.zeros(3))
    box, ray = model.with_integers(np.ones(3)), np.array([-1.0, 0.0])
    assert not shows_empty(model, model.pose(problem), box, ray)
    box[1, 1] = 1e7
    assert shows_empty(model, model.pose(problem), box, ray)


@pytest.mark.parametrize("limit", [1e6, 1e9, np.inf])
def test_a_strictly_convex_cost_is_proved_however_wide_its_bounds_are(limit):
    linear = np.array([-9.3, -5.1, -7.7])
    square = np.array([[1.3, 0.3, 0.2], [0.3, 0.9, 0.1], [0.2, 0.1, 0.7]])
    player = minep.Player(
        "a",
        linear,
        quadratic={"a": square},
        lower=[0, -limit, -limit],
        upper=[5, limit, limit],
        integer=[1, 0, 0],
        constraints=minep.Constraints([[1, 1, -1], [1, 2, -2]], upper=[20, 30]),
    )
    result = minep.solve(minep.Game([player]), solver="highs")
    assert (result.status, result.proof.players["a"].kind) == ("equilibrium", "own_bound")
    points = [
        np.r_[whole, np.linalg.solve(2 * square[1:, 1:], -linear[1:] - 2 * whole * square[0, 1:])]
        for whole in range(6)
    ]
    least = min(point @ (linear + square @ point) for point in points)  # no row binds there
    assert result.objectives["a"] == pytest.approx(least, abs=1e-6)


def test_unbounded_integers_under_decimal_rows_are_proved(solver):
    """The rows' tolerance grows with the point, so only its cost can close an empty leaf."""
    linear, rows = np.array([-0.4, -2.3, -7.1]), np.array([[0.7, 0.1, 0.7], [-2.3, -2.8, 2.7]])
    square = np.array([[2.5, -1.5, -1.9], [-1.5, 4.4, 1.5], [-1.9, 1.5, 2.5]])
    points = np.array(list(itertools.product(range(-9, 10), repeat=3)))
    points = points[(points @ rows.T <= [0.3 + 1e-12, 4.4 + 1e-12]).all(axis=1)]
    best = points[np.argmin(points @ linear + ((points @ square) * points).sum(axis=1))]
    limits = minep.Constraints(rows, upper=[0.3, 4.4])
    player = minep.Player(
        "a", linear, quadratic={"a": square}, lower=-np.inf, integer=True, constraints=limits
    )
    certificate = minep.verify(minep.Game([player]), {"a": best}, solver=solver)
    assert certificate.is_equilibrium
    assert certificate.bases["a"].kind == "own_bound"
