"""The native solver at the paper's size, where enumeration is out of reach."""

import math
from functools import cache

import attrs
import numpy as np
import pytest

import minep_core as minep
import minep_icrf as icrfs
import truth
from minep_core.plugin import Curvature, Ending, ResponseProblem
from minep_gurobi import Gurobi
from minep_native import NativeSolver

PENALTY = icrfs.piecewise(icrfs.Exponential())
# A market's kind, the rounds played, and tau. Gurobi proves some optima, and brackets the others.
PROVED = [("weak", 6, 80), ("weak", 12, 0), ("strong", 6, 80), ("strong", 12, 1), ("gram", 12, 0)]
BRACKETED = [
    (kind, *state)
    for kind in ("weak", "gram", "strong")
    for state in [(1, 0), (1, 2500), (6, 80), (12, 1), (12, 0)]
    if (kind, *state) not in PROVED
]


def market(kind, seed=0):
    """A small Gram market has its integers inside their bounds, and 50 take seconds to search."""
    integers = 24 if kind == "gram" else 50
    return minep.generate("cournot", firms=4, integer_goods=integers, kind=kind, seed=seed)


@cache
def played(kind, rounds):
    game = market(kind, seed=rounds)
    return game, minep.solve(game, method="proximal", max_rounds=rounds).profile


def problem_at(game, profile, tau):
    player = game.players[0]
    own, current = player.quadratic[player.name], profile[player.name]
    gradient = (
        player.linear + own @ current + sum(b @ profile[n] for n, b in player.quadratic.items())
    )
    problem = ResponseProblem(
        player=player.name,
        space=player.space,
        rows=player.constraints,
        curvature=Curvature(np.array(own)),
        current=current,
        gradient=gradient,
    )
    return attrs.evolve(problem, icrf=PENALTY, tau=tau) if tau else problem


def by_gurobi(problem):
    """Return the value of Gurobi's point, and its bound, from a model written here."""
    gp = pytest.importorskip("gurobipy")
    parameters = {"OutputFlag": 0, "Threads": 1, "MIPGap": 0, "MIPGapAbs": 1e-6, "WorkLimit": 0.3}
    with gp.Env(params=parameters) as env, gp.Model(env=env) as model:
        lower, upper = problem.step_bounds()
        step = model.addMVar(100, lower, upper, vtype=np.where(problem.space.integer, "I", "C"))
        model.setObjective(step @ problem.curvature.matrix @ step)
        knots = np.array([-500, -8, -4, -2, -1, 0, 1, 2, 4, 8, 500.0])
        for variable, slope in zip(step.tolist(), problem.gradient, strict=True):
            model.setPWLObj(variable, knots, slope * knots + problem.tau * PENALTY.p(np.abs(knots)))
        model.optimize()
        return problem.value(problem.space.nearest(problem.current + step.X)), model.ObjBound


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "rounds", "tau"), BRACKETED)
def test_agreement_with_gurobi_on_100_variables(kind, rounds, tau):
    problem = problem_at(*played(kind, rounds), tau)
    response = NativeSolver().open(problem, {}).solve(problem, gap=1e-7, time_limit=math.inf)
    value, (their_value, their_bound) = problem.value(response.point), by_gurobi(problem)
    noise = 1e-6 + 1e-12 * abs(value)
    assert response.ending is not Ending.TIME_LIMIT
    assert value - noise <= response.bound <= their_value
    assert value <= their_value + noise
    assert value >= their_bound - 1e-3 - noise


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "proximal"])
@pytest.mark.parametrize("kind", ["weak", "gram", "strong", "totals"])
def test_no_single_variable_can_improve_on_the_paper_market(kind, method):
    game = minep.generate("cournot", kind=kind)
    result = minep.solve(game, method=method)
    assert (result.status, result.solver) == ("equilibrium", "native")
    assert minep.verify(game, result.profile).is_equilibrium
    player = game.players[7]
    own, cost = result.profile[player.name], truth.cost(game, player, result.profile)
    for step in np.vstack([np.eye(100), -np.eye(100)]) * np.where(player.integer, 1, 0.01):
        moved = {**result.profile, player.name: np.clip(own + step, player.lower, player.upper)}
        assert truth.cost(game, player, moved) >= cost - 2e-6


@pytest.mark.parametrize("sense", ["min", "max"])
def test_many_identical_firms_reach_the_textbook_quantity(sense):
    sign, count = (1 if sense == "min" else -1), 500
    totals = minep.Totals(contribution=[[1.0]], effect=[[sign * 0.1]])
    firms = [
        minep.Player(f"f{i}", [-sign * 80], upper=50, sense=sense, totals=totals)
        for i in range(count)
    ]
    result = minep.solve(minep.Game(firms))
    assert (result.status, result.rounds) == ("equilibrium", 1)
    assert np.concatenate(list(result.profile.values())) == pytest.approx(
        800 / (count + 1), abs=1e-4
    )


@pytest.mark.parametrize("kind", ["weak", "strong", "gram"])
def test_following_the_gradient_gives_the_same_rounds_as_posing_each_problem(kind):
    class Posed(NativeSolver):
        def follow(self, coupling, icrf):
            return None

    game = market(kind)
    quick = minep.solve(game, method="proximal", solver="native")
    posed = minep.solve(game, method="proximal", solver=Posed(), max_rounds=10)
    for one, other in zip(quick.history[:10], posed.history[:10], strict=True):
        assert one.moved == other.moved
        assert (one.d_rho, one.gain) == pytest.approx((other.d_rho, other.gain), rel=1e-3)
        assert one.potential == pytest.approx(other.potential, rel=1e-10)
    assert quick.history[-1].potential == pytest.approx(minep.find_potential(game)(quick.profile))


@pytest.mark.parametrize(("kind", "rounds", "tau"), PROVED)
def test_gurobi_with_presolve_proves_the_same_optimum(kind, rounds, tau):
    pytest.importorskip("gurobipy")
    problem = problem_at(*played(kind, rounds), tau)
    ours, theirs = (
        solver.open(problem, {}).solve(problem, gap=gap, time_limit=math.inf)
        for solver, gap in ((NativeSolver(), 1e-7), (Gurobi(), 1e-6))
    )
    value = problem.value(ours.point)
    assert ours.ending is not Ending.TIME_LIMIT
    assert value == pytest.approx(theirs.bound, abs=1e-4)
    assert value - 1e-6 - 1e-12 * abs(value) <= ours.bound <= problem.value(theirs.point)
