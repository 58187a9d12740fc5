"""Common shadow prices, against closed forms and an independent solver."""

import itertools
import json

import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from typer.testing import CliRunner

import minep_core as minep
from methods.continuous.planted import flat, game_of, planted
from minep_core.cli.app import build_app
from minep_core.plugin import Expression

EXACT = {"rel": 1e-9, "abs": 1e-12}
A, B = Expression.variable("a", 0), Expression.variable("b", 0)


def variational(game, **options):
    result = minep.solve(game, select="variational", **options)
    assert (result.status, result.reason, result.complete) == ("equilibrium", "certified", True)
    return result


def seekers(targets=(4, 1), *, each=None, **game):
    """Each player's cost is its squared distance from a target."""
    players = [
        minep.Player(name, [-2 * t], quadratic={name: [[1]]}, lower=-10, upper=10, **(each or {}))
        for name, t in zip("abc", targets, strict=False)
    ]
    return minep.Game(players, **game)


@pytest.mark.parametrize(
    ("sides", "x", "price"),
    [
        ({"lower": 6, "upper": 6}, [5, 2, -1], -2),
        ({"lower": 6}, [5, 2, -1], -2),
        ({"lower": -5, "upper": 0}, [3, 0, -3], 2),
        ({"upper": 3}, [4, 1, -2], 0),
        ({"upper": 9}, [4, 1, -2], 0),
    ],
)
def test_the_sign_follows_the_side_that_binds(sides, x, price):
    result = variational(seekers((4, 1, -2), shared={"matrix": [[1, 1, 1]], **sides}))
    assert flat(result) == pytest.approx(x, **EXACT)
    assert result.shadow_prices == pytest.approx({"shared[0]": price}, **EXACT)


@pytest.mark.parametrize("seed", range(3))
def test_planted_games(seed):
    game, x, prices = planted(seed)
    result = variational(game)
    assert flat(result) == pytest.approx(x, **EXACT)
    assert list(result.shadow_prices.values()) == pytest.approx(prices, **EXACT)


def test_the_river_basin_minimises_its_potential():
    matrix, linear = 0.01 + np.diag([0.03, 0.11, 0.03]), np.array([0.1, 0.12, 0.15]) - 3
    rows = np.array([[6.5, 5, 5.5], [4.583, 6.25, 3.75]]) * [0.5, 0.25, 0.75]
    shared = minep.Constraints(rows, upper=100, names=["cap[0]", "cap[1]"])
    result = variational(game_of(matrix, linear, [1] * 3, lower=0, upper=np.inf, shared=shared))
    limits = {"type": "ineq", "fun": lambda x: 100 - rows @ x}
    least = minimize(
        lambda x: x @ (linear + matrix @ x / 2), [0, 0, 0], constraints=limits, tol=1e-14
    )
    assert flat(result) == pytest.approx(least.x, rel=1e-5)
    price = -(linear + matrix @ flat(result)) / rows[0]
    assert price == pytest.approx(result.shadow_prices["cap[0]"], **EXACT)
    assert result.shadow_prices["cap[1]"] == 0


def test_a_start_at_another_equilibrium_is_left():
    game = seekers(shared={"matrix": [[1, 1]], "upper": 3})
    start = {"a": [4], "b": [-1]}
    assert flat(minep.solve(game, start=start)).tolist() == [4, -1]
    assert flat(variational(game, start=start)) == pytest.approx([3, 0], **EXACT)


def test_only_its_owner_pays_for_a_row():
    result = variational(seekers(shared=minep.Constraints([[1, 1]], upper=3, owners=["a"])))
    assert flat(result) == pytest.approx([2, 1], **EXACT)
    assert result.shadow_prices == pytest.approx({"shared[0]": 4}, **EXACT)


def test_owners_tell_rows_of_one_name_apart():
    rows = minep.Constraints([[1, 1]] * 2, upper=[3, 9], names=["cap"] * 2, owners=["a", "b"])
    expected = {"cap (a)": 4, "cap (b)": 0}
    assert variational(seekers(shared=rows)).shadow_prices == pytest.approx(expected, **EXACT)


def test_a_nonlinear_constraint_that_all_list_has_one_price():
    disc = {"nonlinear_constraints": [(None, A * A + B * B, 1, "disc")]}
    result = variational(seekers((4, 3), each=disc))
    assert flat(result) == pytest.approx([0.8, 0.6], **EXACT)
    assert result.shadow_prices == pytest.approx({"disc": 4}, **EXACT)


def test_shared_variables_pass_a_price_on():
    """`a <= y` and `b <= 3 - y` come to `a + b <= 3`."""
    rows = minep.Constraints([[1, 0, -1], [0, 1, 1]], upper=[0, 3], names=["first", "second"])
    result = variational(seekers(shared=rows, shared_variables={"variables": ["y"], "lower": None}))
    assert flat(result) == pytest.approx([3, 0], **EXACT)
    assert result.shadow_prices == pytest.approx({"first": 2, "second": 2}, **EXACT)


def test_players_foresee_their_effect_on_a_shared_variable_in_their_objective():
    firms = [
        minep.Player(name, [cost], quadratic={"shared": [[-1]]}, upper=100)
        for name, cost in (("a", 10), ("b", 16))
    ]
    rows = minep.Constraints(
        [[1, 1, 1], [0, 0, 1]], lower=[100, 60], upper=[100, None], names=["demand", "floor"]
    )
    game = minep.Game(firms, shared=rows, shared_variables={"variables": ["price"], "upper": 200})
    result = variational(game)
    assert flat(result) == pytest.approx([23, 17], **EXACT)
    assert result.shadow_prices["floor"] == pytest.approx(-27, **EXACT)


def test_without_shared_rows_any_equilibrium_will_do():
    assert variational(seekers()).shadow_prices == {}
    assert minep.solve(seekers()).shadow_prices is None


def test_integers_alone_have_no_prices():
    game = seekers(each={"integer": True}, shared={"matrix": [[1, 1]], "upper": 3})
    assert variational(game).shadow_prices == {"shared[0]": 0}


def entry_game(fixed_cost):
    """Both firms would sell 10, there is room for 8, and `b` pays `fixed_cost` to be open."""
    players = [
        minep.Player(
            name,
            [-20, cost],
            quadratic={name: [[1, 0], [0, 0]]},
            upper=[10, 1],
            integer=[False, True],
            constraints={"matrix": [[1, -10]], "upper": 0},
        )
        for name, cost in (("b", fixed_cost), ("a", 0.5))
    ]
    return minep.Game(players, shared={"matrix": [[1, 0, 1, 0]], "upper": 8})


def test_with_integers_prices_are_common_and_nobody_would_switch():
    for fixed_cost in (1, 80):  # at 80, half of the room would not pay for being open
        result = variational(entry_game(fixed_cost))
        is_open = flat(result)[[1, 3]]
        assert flat(result)[[0, 2]] == pytest.approx(8 * is_open / is_open.sum(), **EXACT)
        price = 20 - 16 / is_open.sum()
        assert result.shadow_prices == pytest.approx({"shared[0]": price}, **EXACT)
        assert fixed_cost == 1 or is_open.sum() == 1


def unpriceable():
    """Two players share 8. A third wants to be on just if `a` has less than 5, and `a` then wants
    14 in place of 10. Common prices give `a` 4 if the third is off, and 6 if it is on.
    """
    players = [
        minep.Player("a", [-20], quadratic={"a": [[1]], "switch": [[-8]]}, upper=20),
        minep.Player("b", [-20], quadratic={"b": [[1]]}, upper=20),
        minep.Player("switch", [-5], quadratic={"a": [[1]]}, upper=1, integer=True),
    ]
    return minep.Game(players, shared={"matrix": [[1, 1, 0]], "upper": 8})


def test_an_equilibrium_that_is_not_variational_is_not_passed_off_as_one():
    result = minep.solve(unpriceable(), select="variational", restarts=3)
    assert (result.status, result.reason) == ("equilibrium", "not_variational")
    assert (result.complete, result.shadow_prices) == (False, None)
    assert "common shadow prices" in result.advice


def test_a_game_with_no_equilibrium_still_gets_that_proof():
    game = game_of(
        np.array([[0, 2], [-2, 0]]), [-1, 1], [1, 1], lower=0, upper=1, integer=np.ones(2)
    )
    assert minep.solve(game, select="variational").status == "no_equilibrium"


def test_other_methods_refuse():
    with pytest.raises(minep.InputError, match="Use the method auto"):
        minep.solve(seekers(), select="variational", method="cuts")


def test_prices_reach_the_summary_the_json_and_the_checkpoint(tmp_path):
    game = seekers(shared=minep.Constraints([[1, 1]], upper=3, names=["cap[0]"]))
    minep.save(game, file := tmp_path / "game.json")
    command = ["solve", str(file), "--select", "variational", "--checkpoint", str(tmp_path / "c")]
    summary = CliRunner().invoke(build_app(), command).stdout
    assert "It is variational" in summary
    assert summary.split("Shadow price")[1].split()[:2] == ["cap[0]", "2"]
    resumed = json.loads(CliRunner().invoke(build_app(), [*command, "--json"]).stdout)
    assert resumed["shadow_prices"] == pytest.approx({"cap[0]": 2}, **EXACT)


def random_entry_game(seed):
    """Three firms pay to open, sell in one market and share a cap. Returns the data too."""
    random = np.random.default_rng(seed)
    margin, fixed, cap = random.uniform(20, 40, 3), random.uniform(5, 90, 3), random.uniform(8, 20)
    players = [
        minep.Player(
            name,
            [-margin[k], fixed[k]],
            quadratic=dict.fromkeys("abc", np.diag([1.0, 0.0])),
            upper=[40, 1],
            integer=[False, True],
            constraints={"matrix": [[1, -40]], "upper": 0},
        )
        for k, name in enumerate("abc")
    ]
    return minep.Game(players, shared={"matrix": [[1, 0] * 3], "upper": cap}), margin, fixed, cap


def priced_equilibria(margin, fixed, cap):
    """For each set of open firms, clear the cap by bisection and try every deviation."""
    for is_open in map(np.array, itertools.product([0, 1], repeat=3)):

        def excess(level, is_open=is_open):
            return (is_open * np.maximum(margin - level, 0)).sum()

        level = brentq(lambda level: excess(level) - min(level, cap), 0, 99, xtol=1e-14)
        q = is_open * np.maximum(margin - level, 0)
        left = margin - (q.sum() - q)
        best = np.clip(left / 2, 0, cap - (q.sum() - q))
        if (
            np.maximum(best * (left - best) - fixed, 0) <= q * (left - q) - fixed * is_open + 1e-7
        ).all():
            yield np.column_stack([q, is_open]).ravel(), level - q.sum()


@pytest.mark.parametrize("seed", range(5))
def test_random_entry_games_agree_with_enumeration(seed):
    game, *data = random_entry_game(seed)
    result, expected = minep.solve(game, select="variational"), list(priced_equilibria(*data))
    assert result.complete == bool(expected)
    if expected:
        found = (*flat(result), result.shadow_prices["shared[0]"])
        assert any(found == pytest.approx((*x, price), **EXACT) for x, price in expected)


def test_the_search_for_prices_resumes_after_ctrl_c(tmp_path):
    def interrupt(progress):
        if len(progress.history) == count:
            raise KeyboardInterrupt

    options = {"select": "variational", "restarts": 1}
    whole = minep.solve(unpriceable(), checkpoint=tmp_path / "whole.json", **options)
    for count in (1, whole.rounds // 2):
        file = tmp_path / f"{count}.json"
        part = minep.solve(unpriceable(), checkpoint=file, callback=interrupt, **options)
        assert (part.reason, part.complete, part.shadow_prices) == ("interrupted", False, None)
        resumed = minep.solve(unpriceable(), checkpoint=file, **options)
        assert (resumed.reason, resumed.rounds) == (whole.reason, whole.rounds)


def test_a_price_that_only_an_inequality_limits_ends_without_restarts():
    """A unit of the price is worth 5 to one firm and 2 to the other, so no multiplier is common."""
    wishes = {"a": 5, "b": 2}
    firms = [
        minep.Player(
            name, [-2 * t], quadratic={name: [[1]]}, spillover={"linear": {"shared": [-t]}}
        )
        for name, t in wishes.items()
    ]
    demand = minep.Constraints([[1, 1, 1]], upper=60, names=["demand"])
    game = minep.Game(firms, shared=demand, shared_variables={"variables": ["price"]})
    result = minep.solve(game, select="variational")
    assert (result.status, result.reason) == ("equilibrium", "not_variational")
    assert result.shadow_prices is None and "choose 'price'" in result.steps[-1]
    assert flat(result) == pytest.approx([2.5, 1], abs=1e-2)
    assert result.rounds < minep.solve(game, select="variational", restarts=2).rounds


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("scale", [1, -2.5])
def test_an_owners_equation_is_priced_as_it_was_written(sense, scale):
    """A higher demand raises a firm's profit by its output, which is (32, 26) in Cournot's game."""
    pyo = pytest.importorskip("pyomo.environ")
    from minep_pyomo import from_pyomo

    model = pyo.ConcreteModel()
    model.a, model.b = pyo.Block(), pyo.Block()
    for firm in (model.a, model.b):
        firm.q, firm.p = pyo.Var(bounds=(0, 100)), pyo.Var(bounds=(0, 100))
    for firm, cost in ((model.a, 10), (model.b, 16)):
        firm.demand = pyo.Constraint(expr=scale * (firm.p + model.a.q + model.b.q) == scale * 100)
        firm.goal = pyo.Objective(expr=-sense * (firm.p - cost) * firm.q, sense=sense)
    result = minep.solve(from_pyomo(model, binds="owner"), select="variational")
    assert result.shadow_prices == pytest.approx({"a.demand": 32 / scale, "b.demand": 26 / scale})
