"""The native solver against enumeration. Each test solves many seeded problems."""

import math
from fractions import Fraction
from itertools import product

import attrs
import numpy as np
import pytest

import minep_icrf as icrfs
from minep_core import Constraints
from minep_core.plugin import Curvature, Ending, ResponseProblem, Space
from minep_native import NativeSolver
from minep_native.compiling.entry import Entry
from small_problems import CURVATURES, ROWS, is_feasible, optimum, random_problem, value

GAP = 1e-7
SMOOTH = [icrfs.Exponential(), icrfs.Log(), icrfs.Power(), icrfs.Sigmoid()]
EXACT = [
    None,
    icrfs.L1(),
    icrfs.Quadratic(),
    *map(icrfs.piecewise, SMOOTH),
    icrfs.piecewise(icrfs.Log(), breakpoints=[0, 0.3, 2.5]),
]
TAUS = [1e-3, 0.5, 5.0, 40.0, 5000.0]


def respond(problem, gap=GAP, time_limit=math.inf):
    return NativeSolver().open(problem, {}).solve(problem, gap=gap, time_limit=time_limit)


def assert_exact(problem, truth, gap=GAP):
    response = respond(problem, gap)
    step = response.point - problem.current
    assert response.bound <= truth + 1e-10
    assert is_feasible(problem, step, 1e-9)
    assert (step == np.rint(step))[problem.space.integer].all()
    assert response.ending is Ending.SOLVED
    assert value(problem, step) <= response.bound + gap + 1e-10


def pick(rng, options):
    return options[rng.integers(len(options))]


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS)
@pytest.mark.parametrize("curvature", CURVATURES)
def test_integer_problems(curvature, row):
    rng = np.random.default_rng([CURVATURES.index(curvature), ROWS.index(row)])
    for _ in range(100):
        penalty = {"icrf": pick(rng, EXACT + SMOOTH), "tau": pick(rng, TAUS)}
        size = rng.integers(1, 5)
        problem = random_problem(rng, integers=size, curvature=curvature, row=row, **penalty)
        assert_exact(problem, optimum(problem), pick(rng, [GAP, GAP, 1.0]))


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS)
@pytest.mark.parametrize("curvature", CURVATURES)
def test_mixed_problems(curvature, row):
    rng = np.random.default_rng([1, CURVATURES.index(curvature), ROWS.index(row)])
    for _ in range(25):
        penalty = {"icrf": pick(rng, EXACT), "tau": pick(rng, TAUS)}
        sizes = {"integers": rng.integers(0, 2), "continuous": rng.integers(1, 3)}
        problem = random_problem(rng, curvature=curvature, row=row, **sizes, **penalty)
        assert_exact(problem, optimum(problem))


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS)
def test_larger_mixed_problems_without_a_penalty(row):
    rng = np.random.default_rng([2, ROWS.index(row)])
    for curvature in CURVATURES * 4:
        problem = random_problem(rng, integers=2, continuous=3, curvature=curvature, row=row)
        assert_exact(problem, optimum(problem))


@pytest.mark.slow
@pytest.mark.parametrize("icrf", SMOOTH)
def test_smooth_penalties_against_a_fine_grid(icrf):
    rng = np.random.default_rng(3)
    for _ in range(20):
        tau = pick(rng, TAUS)
        problem = random_problem(
            rng, integers=0, continuous=2, curvature="convex", icrf=icrf, tau=tau
        )
        axes = [
            np.append(np.linspace(*ends, 400), 0)
            for ends in zip(*problem.step_bounds(), strict=True)
        ]
        grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        smooth = (grid * (problem.gradient + grid @ problem.curvature.matrix)).sum(axis=1)
        assert_exact(problem, (smooth + tau * icrf.p(np.abs(grid)).sum(axis=1)).min())


@pytest.mark.slow
def test_problems_whose_current_point_is_infeasible():
    rng, endings = np.random.default_rng(4), set()
    for _ in range(300):
        kinds = {"curvature": pick(rng, CURVATURES), "row": pick(rng, ROWS[1:])}
        problem = random_problem(rng, integers=3, continuous=rng.integers(0, 2), **kinds)
        rows, moved = problem.rows, rng.integers(-12, 13)
        rows = Constraints(rows.matrix, lower=rows.lower + moved, upper=rows.upper + moved)
        problem = attrs.evolve(problem, rows=rows, current_is_feasible=False)
        truth = optimum(problem)
        if truth == np.inf:
            assert respond(problem).ending is Ending.INFEASIBLE
        else:
            assert_exact(problem, truth)
        endings.add(truth == np.inf)
    assert endings == {True, False}


def test_unbounded_variables_with_a_strictly_convex_cost():
    rng = np.random.default_rng(5)
    for _ in range(50):
        problem = random_problem(rng, integers=0, continuous=4, curvature="convex")
        everywhere = Space(np.full(4, -np.inf), np.full(4, np.inf), problem.space.integer)
        problem = attrs.evolve(problem, space=everywhere)
        step = np.linalg.solve(2 * problem.curvature.matrix, -problem.gradient)
        assert_exact(problem, value(problem, step))


@pytest.mark.parametrize("correlation", ["none", "strong", "equal"])
def test_knapsacks_against_a_table_over_capacities(correlation):
    rng = np.random.default_rng(6)
    for _ in range(20):
        weights, whole = rng.integers(1, 100, 60), rng.random(60) < pick(rng, [0.5, 1.0])
        profits = {"none": rng.integers(-10, 100, 60), "strong": weights + 10, "equal": weights}[
            correlation
        ]
        copies, capacity = (
            rng.integers(1, pick(rng, [2, 5]), 60),
            int(weights.sum() * rng.uniform(0.1, 0.8)),
        )
        table = np.zeros(capacity + 1)
        for k in np.repeat(np.flatnonzero(whole), copies[whole]):
            table[weights[k] :] = np.maximum(table[weights[k] :], table[: -weights[k]] + profits[k])
        divisible = sorted(
            np.flatnonzero(~whole & (profits > 0)), key=lambda k: weights[k] / profits[k]
        )
        filled = [np.cumsum([0, *(amounts * copies)[divisible]]) for amounts in (weights, profits)]
        truth = (table + np.interp(capacity - np.arange(capacity + 1), *filled)).max()
        problem = ResponseProblem(
            player="p",
            space=Space(np.zeros(60), copies.astype(float), whole),
            rows=Constraints(
                1.0 * weights[None], lower=np.array([-np.inf]), upper=np.array([capacity])
            ),
            curvature=Curvature(np.zeros((60, 60))),
            current=np.zeros(60),
            gradient=-1.0 * profits,
        )
        assert_exact(problem, -truth)


@pytest.mark.slow
@pytest.mark.parametrize("curvature", CURVATURES)
def test_the_bound_holds_in_exact_arithmetic_on_badly_scaled_problems(curvature):
    rng = np.random.default_rng([7, CURVATURES.index(curvature)])
    for _ in range(100):
        problem = random_problem(rng, integers=3, curvature=curvature, row=pick(rng, ROWS[:3]))
        scale = 10.0 ** rng.integers(-3, 5, 3)
        matrix = problem.curvature.matrix * np.outer(scale, scale)
        near_tie = -matrix.diagonal() * rng.choice([-1, 1], 3) + 1e-6 * rng.normal(size=3)
        gradient = np.where(rng.random(3) < 0.5, near_tie, problem.gradient * scale**2)
        problem = attrs.evolve(problem, curvature=Curvature(matrix), gradient=gradient)
        exact = np.vectorize(Fraction, otypes=[object])
        ranges = [
            range(int(low), int(high) + 1) for low, high in zip(*problem.step_bounds(), strict=True)
        ]
        steps = [
            np.array(t, dtype=object) for t in product(*ranges) if is_feasible(problem, np.array(t))
        ]
        slopes, curves = exact(gradient), exact(matrix)
        assert respond(problem).bound <= min(t @ (slopes + curves @ t) for t in steps)


@pytest.mark.parametrize("row", ROWS)
def test_the_kernels_are_exact_as_plain_python_too(row, monkeypatch):
    def uncompiled(entry, *arguments):
        answers.append(entry._interpreter.attempt(arguments, 0.05))  # pricing a row can take long
        return answers[-1][0] if answers[-1] else entry._compiled(*arguments)

    answers = []
    monkeypatch.setattr(Entry, "__call__", uncompiled)
    rng = np.random.default_rng([9, ROWS.index(row)])
    for curvature in CURVATURES * 3:
        penalty = {"icrf": pick(rng, [None, *EXACT]), "tau": pick(rng, TAUS)}
        sizes = {"integers": rng.integers(1, 3), "continuous": rng.integers(0, 2)}
        problem = random_problem(rng, curvature=curvature, row=row, **sizes, **penalty)
        assert_exact(problem, optimum(problem))
    assert sum(answer is not None for answer in answers) >= 5


def hard_problem(size):
    rng = np.random.default_rng(8)
    problem = random_problem(rng, integers=size, curvature="convex")
    return attrs.evolve(
        problem, space=Space(problem.current - 9, problem.current + 9, problem.space.integer)
    )


def test_a_search_cut_short_returns_a_point_and_a_valid_bound():
    problem = hard_problem(40)
    cut_short, finished = respond(problem, time_limit=0), respond(problem)
    assert (cut_short.ending, finished.ending) == (Ending.TIME_LIMIT, Ending.SOLVED)
    assert -np.inf < cut_short.bound <= finished.bound
    assert value(problem, cut_short.point - problem.current) <= 0
