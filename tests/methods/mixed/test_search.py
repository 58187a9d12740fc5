"""`mixed=True` against exact arithmetic and closed forms."""

import itertools
import math

import attrs
import numpy as np
import pytest

import minep_core as minep
from minep_core.plugin import Expression, Spillover
from minep_games import finite_game
from minep_native import NativeSolver

X, Y, Z = (Expression.variable(name, 0) for name in "abc")


def chances(result, name):
    return {tuple(share["strategy"]): share["probability"] for share in result.mixture[name]}


def pennies(**more):
    """a wants to match b, and b to differ."""
    return [
        minep.Player("a", [1], quadratic={"b": [[-3]]}, upper=1, integer=True, **more),
        minep.Player("b", [-1], quadratic={"a": [[4]]}, upper=1, integer=True),
    ]


def hide_and_seek():
    """On [0, 1], a wants to be far from b, and b near to a."""
    distance = {"upper": 1, "spillover": Spillover(quadratic={("b", "b"): np.eye(1)})}
    return minep.Game(
        [
            minep.Player("a", [0], quadratic={"a": [[1]], "b": [[-2]]}, sense="max", **distance),
            minep.Player(
                "b",
                [0],
                quadratic={"b": [[1]], "a": [[-2]]},
                upper=1,
                spillover=Spillover(quadratic={("a", "a"): np.eye(1)}),
            ),
        ]
    )


@pytest.mark.slow
def test_small_games_with_and_without_ties_are_confirmed_exactly(exact):
    verdicts = [exact["verdict"](exact["case"](seed)[1]) for seed in range(80)]
    assert set(verdicts) == {"pure", "mixed"}


def test_the_exact_check_can_fail(exact):
    drawn = next(
        d for seed in range(99) if exact["verdict"](d := exact["case"](seed)[1]) == "mixed"
    )
    mixture = minep.solve(drawn[0], mixed=True).mixture
    certain = {name: [{**shares[0], "probability": 1.0}] for name, shares in mixture.items()}
    assert max(exact["exact_regrets"](drawn, certain)) > 0.1


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["native", "highs", "scip", "gurobi"])
def test_every_solver_serves(exact, solver):
    pytest.importorskip({"scip": "pyscipopt", "gurobi": "gurobipy"}.get(solver, "numpy"))
    for seed in (0, 1, 6, 7):
        assert exact["verdict"](exact["case"](seed)[1], solver=solver) in ("pure", "mixed")
    assert minep.solve(minep.Game(pennies()), mixed=True, solver=solver).solver == solver


def test_path_following_stands_in_where_no_solver_pivots(exact, monkeypatch):
    monkeypatch.setattr(NativeSolver, "unavailable", lambda self: "Left out.")
    for seed in (0, 1, 10, 11, 20, 21):
        assert exact["verdict"](exact["case"](seed)[1]) in ("pure", "mixed")


@pytest.mark.parametrize("seed", range(6))
def test_large_tables_full_of_ties(seed):
    generator = np.random.default_rng(seed)
    first = generator.integers(0, 2 + seed % 2, (30, 30))
    first, second = np.tile(first, (2, 2)), np.tile(-first + (seed > 3) * first.T // 2, (2, 2))
    result = minep.solve(finite_game(first, second), mixed=True)
    x, y = (
        sum(share["probability"] * np.array(share["strategy"]) for share in shares)
        for shares in result.mixture.values()
    )
    assert result.status == "equilibrium"
    assert (first @ y).max() - x @ first @ y < 1e-9 > (x @ second).max() - x @ second @ y


def test_a_game_without_a_pure_equilibrium_gets_its_only_mixture():
    game = minep.Game(pennies())
    assert minep.solve(game).status == "no_equilibrium"
    result = minep.solve(game, mixed=True)
    assert (result.status, result.profile) == ("equilibrium", {})
    assert chances(result, "a") == {(1,): 1 / 4, (0,): 3 / 4}
    assert chances(result, "b") == {(1,): 1 / 3, (0,): 2 / 3}
    with pytest.raises(minep.InputError, match="mixture"):
        result.values("a")


def test_a_pure_answer_fills_both_fields():
    result = minep.solve(minep.generate("cournot", firms=2, goods=2), mixed=True)
    assert result.status == "equilibrium"
    for name, strategy in result.profile.items():
        assert result.mixture[name] == [{"probability": 1.0, "strategy": strategy.tolist()}]


def test_continuous_strategies_and_spillovers():
    result = minep.solve(hide_and_seek(), mixed=True, eps=1e-9)
    assert chances(result, "a") == pytest.approx({(0,): 0.5, (1,): 0.5}, abs=1e-3)
    assert result.objectives == pytest.approx({"a": 0.25, "b": 0.25}, abs=1e-6)


def test_a_formula_that_joins_three_players():
    signs = {"a": 1, "b": -1, "c": 1}
    wave = Expression.apply("cos", X + 2 * Y + 3 * Z)
    players = [
        minep.Player(name, [0.1], formula=sign * wave + 0.01 * X * Y + 5, upper=3, integer=True)
        for name, sign in signs.items()
    ]
    result = minep.solve(minep.Game(players), mixed=True)

    def expected(name, own):
        lotteries = [(own if other == name else chances(result, other)).items() for other in signs]
        return sum(
            p * q * r * (signs[name] * math.cos(x + 2 * y + 3 * z) + 0.01 * x * y + 5)
            + p * q * r * 0.1 * {"a": x, "b": y, "c": z}[name]
            for ((x,), p), ((y,), q), ((z,), r) in itertools.product(*lotteries)
        )

    assert (result.status, result.profile) == ("equilibrium", {})
    for name in signs:
        cost = expected(name, chances(result, name))
        assert result.objectives[name] == pytest.approx(cost)
        assert (
            cost - min(expected(name, {(y,): 1}) for y in range(4)) <= result.regret[name] + 1e-14
        )


def test_strategies_with_no_finite_cost_are_avoided():
    box = {"upper": 3, "integer": True}
    players = [
        minep.Player("a", [0], formula=1 / (X - Y) ** 2, **box),
        minep.Player("b", [0], formula=(X - Y - 0.2) ** 2, **box),
    ]
    result = minep.solve(minep.Game(players), mixed=True, start={"a": [3], "b": [0]})
    assert chances(result, "a") == pytest.approx({(0,): 13 / 30, (3,): 17 / 30})
    assert chances(result, "b") == pytest.approx({(1,): 0.5, (2,): 0.5})


def test_a_term_with_too_many_combinations_ends_the_run_undecided(monkeypatch):
    monkeypatch.setattr("minep_core.response.mixed._MOST_PROFILES", 1)
    box = {"upper": 1, "integer": True, "formula": (X - Y) ** 2}
    players = [minep.Player("a", [0], **box), minep.Player("b", [0], sense="max", **box)]
    result = minep.solve(minep.Game(players), mixed=True)
    assert result.status == "undecided"
    assert "Mix fewer strategies" in result.obstacle


def test_rounding_of_probabilities_is_allowed_for():
    game = finite_game(np.array([[2, -1], [-1, 1]]) * 1e14)
    result = minep.solve(game, mixed=True)
    assert (result.status, result.reason) == ("undecided", "precision")
    assert minep.solve(game, mixed=True, rel_eps=1e-9).status == "equilibrium"


def test_the_benchmark_counts_and_confirms(known, tmp_path, capsys):
    minep.save(known["signed_knapsack"](4, 30, 1), tmp_path / "packing.json")
    minep.save(finite_game(np.eye(3), np.eye(3)), tmp_path / "meeting.json")
    for count, faults in ((7, 0), (6, 1)):
        answers = f"file,extreme\npacking.json,\nmeeting.json,{count}\n"
        (tmp_path / "answers.csv").write_text(answers)
        assert known["published"](tmp_path, 1) == faults
    known["generated"]("5x30", 2, 60)
    assert "2 of 2 proved" in capsys.readouterr().out


def shared_games():
    rows = minep.Constraints([[1, 1]], upper=1)
    yield minep.Game(pennies(), shared=rows)
    yield minep.Game(pennies(), shared=attrs.evolve(rows, owners=["a"]))
    yield minep.Game(pennies(nonlinear_constraints=[(None, X * Y, 0.5)]))


@pytest.mark.parametrize("game", list(shared_games()))
def test_shared_constraints_are_refused_with_the_reason(game):
    with pytest.raises(minep.InputError, match="always or only on average"):
        minep.solve(game, mixed=True)
    with pytest.raises(minep.InputError, match="always or only on average"):
        minep.verify(game, {"a": [{"probability": 1, "strategy": [0]}], "b": [0]})


def test_a_function_player_is_refused():
    own = minep.FunctionPlayer(
        "a", 1, objective=lambda profile: 0.0, respond=lambda request: ([0], 0.0), upper=1
    )
    with pytest.raises(minep.InputError, match="'a' is given by Python functions"):
        minep.solve(minep.Game([own, pennies()[1]]), mixed=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mixed": True, "method": "cuts"}, "only pure equilibria"),
        ({"mixed": "yes"}, "'mixed'"),
        ({"mixed": True, "select": "all"}, "cannot be listed"),
    ],
)
def test_options_that_do_not_fit(options, message):
    with pytest.raises(minep.InputError, match=message):
        minep.solve(hide_and_seek(), **options)
