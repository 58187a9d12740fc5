"""Games with formulas under minep's own solver, against closed forms and enumeration."""

import itertools
import math

import numpy as np
import pytest

import minep_core as minep
from minep_core.plugin import Expression

f = Expression.apply
X, Y = Expression.variable("a", 0), Expression.variable("b", 0)


def variables(name, count):
    return [Expression.variable(name, k) for k in range(count)]


def alone(cost, size=1, **terms):
    return minep.Game([minep.Player("a", np.zeros(size), formula=cost, **terms)])


def optimum(game, **options):
    result = minep.solve(game, **{"method": "best-response", "solver": "formulas", **options})
    assert result.status == "equilibrium"
    return result.profile["a"]


def test_a_variable_exponent_keeps_negative_bases():
    x, y = variables("a", 2)
    game = alone(x**y, 2, lower=[-2, 1], upper=[2, 3], integer=True)
    assert minep.verify(game, {"a": [1, 1]}).gains["a"] == 9
    assert optimum(game, solver="auto").tolist() == [-2, 3]


@pytest.mark.parametrize(
    ("cost", "lower", "upper", "best"),
    [
        (X * f("log", X), 0, 5, 1 / math.e),
        (-(X - 1) * f("exp", -X), 0, None, 2),
        (f("log", 1 + f("exp", X)) - 0.25 * X, None, None, -math.log(3)),
        (0.1 * X - 10 * f("sqrt", X), 0, None, 2500),
        (X**4 - 8 * X**2 + (X - 2) ** 2, None, None, 2),
        (X**2 - 8 * X**1.5, 0, None, 36),
        (X - 90 * X / (X + 10), 0, None, 20),
        (
            0.16 * X - f("exp", X) / (f("exp", X) + f("exp", X * 0 + 900)),
            900,
            5000,
            900 + math.log(4),
        ),
        (f("max", f("abs", X - 3), f("atan", X)) + f("if", f("less", X, 5), 9, 0), 0, 8, 5),
        (X - f("if", f("equal", X, 0.3), 1, 0), 0, 4, 0.3),
    ],
)
def test_one_variable_is_placed_to_many_digits(cost, lower, upper, best):
    assert optimum(alone(cost, lower=lower, upper=upper)) == pytest.approx([best], rel=1e-7)


def test_linked_variables_with_no_bounds():
    x, y = variables("a", 2)
    cost = f("cosh", x - 2) + f("cosh", y + 1) + f("tanh", x + y - 1) ** 2
    assert optimum(alone(cost, 2, lower=None)) == pytest.approx([2, -1], rel=1e-7)


def test_a_vast_range_of_whole_numbers():
    game = alone(X - 1234567 * f("log", X), lower=1, integer=True)
    assert optimum(game, eps=1e-4) == pytest.approx([1234567], abs=16)


def test_small_gains_are_seen_beside_vast_terms():
    cost = f("exp", X * 0 + 200) * (1 + f("min", X, 0)) + (X - 3) ** 2
    game = alone(cost, lower=0, upper=9, integer=True)
    assert minep.verify(game, {"a": [4]}).gains["a"] == pytest.approx(1)
    assert minep.verify(game, {"a": [3]}).is_equilibrium


@pytest.mark.parametrize("cost", [f("log", X), -1 / X, f("tan", X + 1)])
def test_a_cost_that_falls_without_limit_at_a_pole_gets_no_bound(cost):
    certificate = minep.verify(alone(cost, lower=0, upper=2), {"a": [2]}, solver="formulas")
    assert certificate.regret["a"] is None
    assert certificate.is_refuted


def test_an_undefined_strategy_is_no_deviation():
    game = alone(1 / (0.5 * X - 1.5) + f("log", X), lower=0, upper=6, integer=True)
    assert optimum(game).tolist() == [2]
    with pytest.raises(minep.InputError, match="undefined"):
        minep.verify(game, {"a": [3]})


def test_a_cost_that_falls_without_limit_far_out_is_an_error():
    with pytest.raises(minep.InputError, match="unbounded"):
        optimum(alone(f("sqrt", X) - X, lower=0))


@pytest.mark.parametrize("size", [2, 3, 12])
@pytest.mark.parametrize("least", [None, 10])
def test_a_budget_is_shared_in_proportion_to_the_weights(size, least):
    weights = np.arange(1.0, size + 1)
    cost = f("sum", *(-w * f("log", x) for w, x in zip(weights, variables("a", size), strict=True)))
    budget = minep.Constraints(np.ones((1, size)), lower=least, upper=10)
    found = optimum(
        alone(cost, size, lower=0, constraints=budget), start={"a": np.full(size, 10 / size)}
    )
    assert found == pytest.approx(10 * weights / weights.sum(), rel=1e-7)


@pytest.mark.parametrize("size", [2, 6])
def test_a_nonlinear_constraint_confines_endless_variables(size):
    xs = variables("a", size)
    ball = [(None, f("sum", *(x**2 for x in xs)), 4 * size)]
    game = alone(-f("sum", *xs), size, lower=None, nonlinear_constraints=ball)
    assert optimum(game) == pytest.approx(np.full(size, 2), rel=1e-7)


def test_shares_in_many_binaries_match_enumeration():
    rng, size = np.random.default_rng(0), 18
    pulls, prices = rng.uniform(0, 1, (5, size)) ** 4, rng.uniform(0.02, 0.1, size)
    forms = [
        f("sum", *(w * x for w, x in zip(row, variables("a", size), strict=True))) for row in pulls
    ]
    cost = -f("sum", *(form / (form + 0.7) for form in forms))
    game = minep.Game([minep.Player("a", prices, formula=cost, upper=1, lower=0, integer=True)])
    points = np.array(list(itertools.product([0, 1], repeat=size)))
    reach = points @ pulls.T
    costs = points @ prices - (reach / (reach + 0.7)).sum(axis=1)
    assert optimum(game).tolist() == points[costs.argmin()].tolist()


def test_what_is_linear_once_the_rivals_are_fixed_is_solved_at_any_size():
    size = 300
    xs, ys = variables("a", size), variables("b", size)
    cost = f("sum", *(k * x / (1 + 2 * y) for k, (x, y) in enumerate(zip(xs, ys, strict=True))))
    binary = {"lower": 0, "upper": 1, "integer": True}
    enough = minep.Constraints(np.ones((1, size)), lower=100)
    a = minep.Player("a", np.zeros(size), formula=cost, constraints=enough, **binary)
    game = minep.Game([a, minep.Player("b", np.zeros(size), **binary)])
    rival = np.arange(size) % 2
    costs = np.arange(size) / (1 + 2 * rival)
    certificate = minep.verify(game, {"a": np.ones(size), "b": rival})
    assert certificate.solvers["a"] == "formulas"
    assert certificate.regret["a"] == pytest.approx(np.sort(costs)[100:].sum())


@pytest.mark.slow
@pytest.mark.parametrize(
    "icrf", ["exponential", "log:smooth=true", "power", "sigmoid", "l1", "l2", "linf", "quadratic"]
)
def test_proximal_rounds_reach_the_equilibrium_of_a_contest(icrf):
    players = [
        minep.Player(name, [1], formula=-prize * own / (X + Y), lower=1, upper=100)
        for name, own, prize in (("a", X, 90), ("b", Y, 60))
    ]
    options = {"method": "proximal", "icrf": icrf, "tau": 1.0, "solver": "formulas"}
    found = optimum(minep.Game(players), eps=1e-4, **options)
    assert found == pytest.approx([21.6], abs=0.1)
