"""Players with many rows, against the best of all their integer choices."""

import itertools
import math

import attrs
import numpy as np
import pytest
from scipy.optimize import minimize

import minep_core as minep
from minep_core.contracts.clock import Clock
from minep_core.engine.dispatch.choice import SolverChoice
from minep_core.engine.installed import installed
from minep_core.engine.players.staging import StagingSolver
from minep_core.engine.route.players import PlayerRoute
from minep_core.model.position import Position
from minep_core.response.builder import ResponseBuilder
from minep_core.response.problem import Evidence
from minep_core.solvers.tree.duality import DualBound
from minep_core.solvers.tree.effort import Effort

UNITS, HOURS = 2, 2
COUNT = UNITS * HOURS


@pytest.fixture(params=["small", "large"])
def search(request, monkeypatch):
    """Treat the players as the small ones that they are, or as large ones with kept trees."""
    if request.param == "large":
        monkeypatch.setattr("minep_core.engine.route.players.LARGE_ROWS", 20)
        monkeypatch.setattr("minep_core.solvers.tree.attempt._OPEN_SHARE", -1)
    return request.param


def small_market(seed, *, surcharge=0.0, capacity=1.0, shared=False):
    """Two firms with `on` and `output` for each unit and hour, and twenty rows or more."""
    generator, players = np.random.default_rng(seed), []
    supply = np.hstack([np.zeros((HOURS, COUNT)), *[np.eye(HOURS)] * UNITS])
    for name in "ab":
        most = capacity * generator.uniform(3, 9, COUNT)
        mixed = generator.integers(-3, 4, (12, 2 * COUNT)) * (
            generator.random((12, 2 * COUNT)) < 0.5
        )
        rows = np.block([[-np.diag(most), np.eye(COUNT)], [np.diag(0.4 * most), -np.eye(COUNT)]])
        own = np.diag(np.r_[generator.random(COUNT), generator.uniform(0.1, 1, COUNT)])
        fixed, fuel = generator.uniform(2, 25, COUNT), generator.uniform(2, 9, COUNT) + surcharge
        totals = minep.Totals(contribution=supply, effect=supply.T * 0.7)
        players.append(
            minep.Player(
                name,
                np.r_[fixed, fuel - 20],
                upper=np.r_[np.ones(COUNT), most if seed % 2 else np.full(COUNT, np.inf)],
                integer=np.arange(2 * COUNT) < COUNT,
                constraints=minep.Constraints(
                    np.vstack([rows, mixed]),
                    upper=np.r_[np.zeros(2 * COUNT), generator.uniform(6, 25, 12)],
                ),
                quadratic={} if seed % 3 == 0 else {name: own},
                totals=None if seed % 3 == 1 else totals,
            )
        )
    limit = minep.Constraints(np.hstack([supply, supply]), upper=9.0) if shared else None
    return minep.Game(players, shared=limit)


def problem_at(game, profile, index):
    position = Position.at(game.layout.join(profile), game.players, game.layout)
    return ResponseBuilder(game.players[index], game.layout, game.shared).problem(position)


def true_regret(problem):
    """Solve the convex program of every choice of the binaries with SLSQP."""
    matrix, upper, best = np.asarray(problem.rows.matrix), problem.rows.upper, 0.0
    for on in itertools.product((0.0, 1.0), repeat=COUNT):
        room = upper - matrix[:, :COUNT] @ on
        found = minimize(
            lambda p, on=on: problem.cost_change(np.r_[on, p]),
            np.zeros(COUNT),
            jac=lambda p, on=on: (
                problem.gradient + 2 * problem.curvature.matrix @ (np.r_[on, p] - problem.current)
            )[COUNT:],
            bounds=[(0, 100 * is_on) for is_on in on],
            constraints={
                "type": "ineq",
                "fun": lambda p, room=room: room + 1e-11 - matrix[:, COUNT:] @ p,
                "jac": lambda p: -matrix[:, COUNT:],
            },
            method="SLSQP",
            options={"ftol": 1e-13},
        )
        if (matrix[:, COUNT:] @ found.x <= room + 1e-9).all():
            best = min(best, found.fun)
    return -best


def staging(game, problem):
    builder = ResponseBuilder(game.players[0], game.layout, game.shared)
    solver = StagingSolver(PlayerRoute(builder, SolverChoice.of("highs", {}, installed())), Clock())
    assert solver.stages(problem)
    return solver


def zeros(game):
    return {player.name: np.zeros(player.size) for player in game.players}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_every_effort_encloses_the_true_regret(seed, search):
    game = small_market(seed)
    problem = problem_at(game, zeros(game), 0)
    solver, generator = staging(game, problem), np.random.default_rng(seed)
    for _ in range(3):  # on the same warm programs, each time from the last best response
        truth = true_regret(problem)
        for effort in list(Effort)[1:]:
            reply = solver.attempt(problem, effort, 1e-6)
            assert -reply.value - 1e-7 <= truth <= -reply.bound + 1e-7 < math.inf
        assert reply.gap <= 1.001e-6
        assert reply.evidence is Evidence.OWN_BOUND
        gradient = problem.gradient + 2 * problem.curvature.matrix @ (
            reply.strategy - problem.current
        )
        gradient += generator.normal(0, 2, len(gradient))
        problem = attrs.evolve(problem, current=reply.strategy, gradient=gradient)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_gain_just_above_the_tolerance_is_found_and_one_just_below_is_cleared(seed):
    game = small_market(seed)
    truth = max(true_regret(problem_at(game, zeros(game), index)) for index in (0, 1))
    assert minep.verify(game, zeros(game), eps=truth * (1 - 1e-2)).is_refuted
    assert not minep.verify(game, zeros(game), eps=truth * (1 - 1e-6)).is_equilibrium
    assert minep.verify(game, zeros(game), eps=truth * (1 + 2e-2)).is_equilibrium


@pytest.mark.parametrize("seed", range(3))
def test_any_multipliers_give_a_bound_and_a_box_that_keeps_the_best_response(seed):
    game = small_market(seed)
    problem = problem_at(game, zeros(game), 0)
    solver, generator = staging(game, problem), np.random.default_rng(seed)
    best, truth = solver.attempt(problem, Effort.FULL, 1e-6), true_regret(problem)
    model, optimal = solver.responder.model, solver.responder._relaxation.multipliers
    for spread in (0, 1e-3, 0.1, 10):
        multipliers = optimal + generator.normal(0, spread, len(optimal))
        dual = DualBound.of(model, model.pose(problem), model.box, multipliers)
        assert -math.inf < dual.value <= -truth + 1e-7
        lower, upper = dual.box_below(model, best.value + 1e-9)[:, : model.size]
        assert (lower - 1e-9 <= best.strategy).all()
        assert (best.strategy <= upper + 1e-9).all()


@pytest.mark.slow
@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_auto_proves_a_true_equilibrium_on_highs_alone(seed, shared, search):
    game = small_market(seed, shared=shared)
    result = minep.solve(game)
    assert (result.status, result.solver) == ("equilibrium", "highs")
    assert shared or "relaxations" in result.steps[0]
    for index, bound in enumerate(result.regret.values()):
        assert true_regret(problem_at(game, result.profile, index)) <= bound + 1e-7


@pytest.mark.parametrize("unit", [1.0, 1e-3])
@pytest.mark.parametrize("miss", [5e-11, 4e-10, 5e-9])
def test_a_row_that_holds_only_within_the_tolerance_proves_nothing(miss, unit, search):
    # The last variable cannot meet its row exactly. Either item would gain, but not both at once.
    rows = np.array([[2.0, 2.0, 0.0]] * 20 + [[0.0, 0.0, unit]])
    limits = minep.Constraints(rows, upper=[3.0] * 20 + [-miss * unit])
    player = minep.Player(
        "a", [-1.5, -1, 1], upper=1, integer=[True, True, False], constraints=limits
    )
    certificate = minep.verify(minep.Game([player]), {"a": [0, 1, 0]}, solver="highs")
    assert certificate.regret["a"] >= 0.5 - 1e-9


def test_with_no_time_every_regret_still_has_a_bound():
    game = small_market(0)
    certificate = minep.verify(game, zeros(game), time_limit=0)
    for index, bound in enumerate(certificate.regret.values()):
        assert true_regret(problem_at(game, zeros(game), index)) <= bound < math.inf
    result = minep.solve(game, start=zeros(game), time_limit=0)
    proved = float(result.advice.split("proved at eps=")[1].rstrip("."))
    assert max(result.regret.values()) <= proved <= 1.1 * max(result.regret.values())


def test_rel_eps_is_a_share_of_each_players_own_objective():
    def game(constant):
        rich = minep.Player("rich", [1.0], sense="max", upper=1, constant=1e6)
        return minep.Game([rich, minep.Player("poor", [-1.0], upper=1, constant=constant)])

    idle = {"rich": [0], "poor": [0]}
    assert minep.verify(game(-2e5), idle, rel_eps=1e-5).is_equilibrium
    certificate = minep.verify(game(-5e4), idle, rel_eps=1e-5)
    assert certificate.tolerances == pytest.approx({"rich": 10, "poor": 0.5})
    assert (certificate.is_equilibrium, list(certificate.better_replies)) == (False, ["poor"])
    assert minep.verify(game(0), idle, eps=1.5, rel_eps=1e-9).is_equilibrium
    result = minep.solve(game(-5e4), start=idle, rel_eps=1e-5, method="gauss-southwell")
    assert (result.status, result.rel_eps) == ("equilibrium", 1e-5)
    assert result.profile["poor"] == [1]
    for bad in (-1e-3, 1, math.nan, "small", True):
        with pytest.raises(minep.InputError, match="rel_eps"):
            minep.solve(game(0), rel_eps=bad)


def test_a_checkpoint_belongs_to_its_rel_eps(tmp_path):
    game, path = small_market(1), tmp_path / "run.json"
    first = minep.solve(game, rel_eps=1e-3, checkpoint=path)
    assert minep.solve(game, rel_eps=1e-3, checkpoint=path).regret == first.regret
    with pytest.raises(minep.InputError, match="rel_eps"):
        minep.solve(game, checkpoint=path)


@pytest.mark.slow
@pytest.mark.parametrize("shared", [False, True])
def test_a_series_proves_each_game_on_its_own_numbers(shared, search):
    series, programs = minep.Series(), []
    for changes in ({}, {"surcharge": 6.0}, {"surcharge": -3.0}, {"capacity": 0.5}):
        game = small_market(5, shared=shared, **changes)
        result = series.solve(game)
        assert result.status == "equilibrium"
        programs.append(series._responders["a"]._relaxation)
        for index, bound in enumerate(result.regret.values()):
            problem = problem_at(game, result.profile, index)
            assert problem.violation(problem.current) is None
            assert true_regret(problem) <= bound + 1e-7
    assert programs[0] is programs[2] is not programs[3]
    again = series.solve(game)
    assert all(map(np.array_equal, again.profile.values(), result.profile.values()))
    assert series.solve(minep.generate("knapsack", interaction="symmetric")).profile
