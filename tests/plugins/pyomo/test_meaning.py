"""Models as people write them give the game that was meant. Answers are by enumeration."""

import io

import numpy as np
import pytest

import minep_core as minep
from minep_core.cli.job import Job
from minep_pyomo import from_pyomo, load_into

pyo = pytest.importorskip("pyomo.environ")
gdp = pytest.importorskip("pyomo.gdp")
COST = {"a": 6, "b": 12}


def firms(**domain):
    m = pyo.ConcreteModel()
    m.firm = pyo.Block(list(COST))
    for firm in m.firm.values():
        firm.q = pyo.Var(**{"bounds": (0, 30), **domain})
    return m


def output(m):
    return sum(firm.q for firm in m.firm.values())


def sell(m, price):
    for name, firm in m.firm.items():
        firm.profit = pyo.Objective(expr=(price(firm) - COST[name]) * firm.q, sense=pyo.maximize)
    return m


def quantities(answer):
    return tuple(float(strategy[0]) for strategy in answer.profile.values())


def outcomes(model, **options):
    result = minep.solve(from_pyomo(model, **options), select="all")
    assert result.complete
    return sorted(map(quantities, result.equilibria))


def own_price():
    m = firms(domain=pyo.Integers)
    for firm in m.firm.values():
        firm.price = pyo.Var(bounds=(0, 60))
        firm.demand = pyo.Constraint(expr=firm.price == 60 - output(m))
    return sell(m, lambda firm: firm.price)


def test_the_default_reading_stays_and_is_pointed_out():
    result = minep.solve(from_pyomo(own_price()))
    assert quantities(result) == (0, 0)
    assert "'firm[a].demand'" in result.notices[0] and 'binds="owner"' in result.notices[0]
    confirmed = minep.solve(from_pyomo(own_price(), binds="everyone"))
    assert confirmed.notices == result.notices[1:]
    with pytest.raises(minep.InputError, match="'everyone' or 'owner'"):
        from_pyomo(own_price(), binds="mine")


def test_a_total_on_the_model_is_substituted_reported_and_loaded():
    m = firms()
    m.total, m.price = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var()
    m.demand = pyo.Constraint(expr=2 * m.price + 2 * m.total == 120)
    m.adds_up = pyo.Constraint(expr=m.total == output(m))
    game = from_pyomo(sell(m, lambda _: m.price))
    result = minep.solve(game)
    assert (game.is_quadratic, len(game.shared), result.potential) == (True, 0, "exact")
    assert quantities(result) == pytest.approx((20, 14), abs=1e-3) and not result.notices
    assert result.shared_values == pytest.approx({"total": 34, "price": 26}, abs=1e-3)
    load_into(m, {"firm[a]": [1], "firm[b]": [2]})
    assert (m.total.value, m.price.value) == (3, 57)


def test_the_bounds_of_a_defined_variable_bind_everyone():
    m = firms(domain=pyo.Integers)
    m.total = pyo.Var(bounds=(0, 3))
    m.adds_up = pyo.Constraint(expr=m.total == output(m))
    game = from_pyomo(sell(m, lambda _: 60 - m.total))
    assert outcomes(m) == [(0, 3), (1, 2), (2, 1), (3, 0)]
    with pytest.raises(minep.InputError, match=r"total \(bounds\)"):
        minep.verify(game, {"firm[a]": [2], "firm[b]": [2]})


def test_an_integer_that_an_equation_defines_stays_whole():
    m = firms(domain=pyo.Integers, bounds=(0, 3))
    m.pairs = pyo.Var(domain=pyo.Integers, bounds=(0, 3))
    m.even = pyo.Constraint(expr=2 * m.pairs == output(m))
    assert outcomes(sell(m, lambda _: 60)) == [(2, 2), (3, 3)]


def test_a_forgotten_variable_gets_a_notice():
    m = firms(domain=pyo.Integers)
    m.bonus = pyo.Var(domain=pyo.Binary)
    result = minep.solve(from_pyomo(sell(m, lambda _: 60 - output(m) + m.bonus)))
    assert "'bonus'" in result.notices[0] and result.shared_values == {"bonus": 1}


@pytest.mark.parametrize("upper", [None, 5])
def test_unused_variables_do_not_multiply_equilibria(upper):
    m = firms(domain=pyo.Integers)
    for firm in m.firm.values():
        firm.spare = pyo.Var([0, 1], domain=pyo.NonNegativeIntegers, bounds=(0, upper))
    sell(m, lambda _: 60 - output(m))
    assert [player.size for player in from_pyomo(m).players] == [3, 3]
    assert outcomes(m) == [(19, 15), (20, 14), (21, 13)]


@pytest.mark.slow
def test_a_cost_curve_gives_the_same_outcomes_in_binaries():
    m = firms(domain=pyo.Integers, bounds=(0, 16))
    shape = {"pw_pts": [0, 4, 8, 12, 16], "pw_constr_type": "EQ", "warning_tol": -1.0}
    curves = [0, 40, 52, 60, 100], [0, 24, 48, 60, 72]
    for firm, curve in zip(m.firm.values(), curves, strict=True):
        firm.cost = pyo.Var()
        firm.curve = pyo.Piecewise(firm.cost, firm.q, f_rule=curve, pw_repn="DCC", **shape)
        firm.profit = pyo.Objective(expr=(30 - output(m)) * firm.q - firm.cost, sense=pyo.maximize)
    assert outcomes(m) == [(9, 9), (10, 7), (11, 6), (11, 7)]


def test_references_are_views():
    m = firms()
    for firm in m.firm.values():
        firm.cap = pyo.Constraint(expr=firm.q <= 18)
    m.q, m.caps = pyo.Reference(m.firm[:].q), pyo.Reference(m.firm[:].cap)
    m.firm["a"].rival = pyo.Reference(m.firm["b"].q)
    sell(m, lambda _: 60 - sum(m.q.values()))
    m.profits, m.again = pyo.Reference(m.firm[:].profit), pyo.Reference(m.firm[:])
    game = from_pyomo(m)
    assert [(p.size, len(p.constraints)) for p in game.players] == [(1, 1), (1, 1)]
    assert quantities(minep.solve(game)) == pytest.approx((18, 15), abs=1e-3)


def test_references_hand_a_flat_model_to_its_players():
    m = pyo.ConcreteModel()
    m.q = pyo.Var(list(COST), ["day"], bounds=(0, 30))
    m.loss = pyo.Objective(
        list(COST), rule=lambda m, n: (sum(m.q.values()) + COST[n] - 60) * m.q[n, "day"]
    )
    m.firm = pyo.Block(list(COST))
    for name, firm in m.firm.items():
        firm.q, firm.loss = pyo.Reference(m.q[name, :]), pyo.Reference(m.loss[name])
    load_into(m, result := minep.solve(from_pyomo(m)))
    assert result.values("firm[a]") == pytest.approx({"q[day]": 20}, abs=1e-3)
    assert m.q["b", "day"].value == pytest.approx(14, abs=1e-3)


def test_initial_values_are_the_start_where_zero_will_not_do():
    m = firms(bounds=(0, 100), initialize=5)
    for prize, firm in zip((90, 60), m.firm.values(), strict=True):
        firm.gain = pyo.Objective(expr=prize * firm.q / output(m) - firm.q, sense=pyo.maximize)
    result = minep.solve(from_pyomo(m))
    assert result.status == "equilibrium"
    assert quantities(result) == pytest.approx((21.6, 14.4), abs=0.02)


def test_a_price_may_be_defined_by_a_formula():
    m = firms(bounds=(0, 100), initialize=5)
    m.price = pyo.Var(domain=pyo.NonNegativeReals)
    m.demand = pyo.Constraint(expr=m.price == 540 / output(m))
    result = minep.solve(from_pyomo(sell(m, lambda _: m.price)))
    assert result.status == "equilibrium"
    assert quantities(result) == pytest.approx((20, 10), abs=0.02)
    assert result.shared_values["price"] == pytest.approx(18, abs=0.02)


def test_an_equation_keeps_players_from_where_its_formula_is_undefined():
    m = sell(firms(domain=pyo.Integers, bounds=(0, 3)), lambda _: 0)
    m.level = pyo.Var()
    m.defines = pyo.Constraint(expr=m.level == pyo.log(output(m)))
    assert outcomes(m) == [(0, 1), (1, 0)]


def test_a_demand_curve_on_the_model_follows_whoever_moves():
    m = firms(domain=pyo.Integers, bounds=(0, 4))
    m.total, m.price = pyo.Var(bounds=(0, 8)), pyo.Var(bounds=(0, 40))
    m.adds_up = pyo.Constraint(expr=m.total == output(m))
    points, prices = [0, 3, 8], [40, 22, 2]
    m.demand = pyo.Piecewise(m.price, m.total, pw_pts=points, f_rule=prices, pw_constr_type="EQ")
    a, b = np.indices((5, 5))
    first, second = ((np.interp(a + b, points, prices) - c) * q for c, q in [(6, a), (12, b)])
    stable = (first == first.max(axis=0)) & (second == second.max(axis=1, keepdims=True))
    load_into(m, result := minep.solve(from_pyomo(sell(m, lambda _: m.price)), time_limit=60))
    assert result.status == "equilibrium" and stable[tuple(map(int, quantities(result)))]
    assert m.price.value == pytest.approx(np.interp(m.total.value, points, prices), abs=1e-5)


@pytest.mark.parametrize(
    ("binds", "is_stable"), [("everyone", [True, True]), ("owner", [False, True])]
)
def test_a_nonlinear_constraint_on_both(binds, is_stable):
    m = sell(firms(domain=pyo.Integers, bounds=(1, 4)), lambda _: 60)
    m.firm["a"].area = pyo.Constraint(expr=m.firm["a"].q * m.firm["b"].q <= 4)
    game = from_pyomo(m, binds=binds)
    profiles = [{"firm[a]": [a], "firm[b]": [b]} for a, b in [(2, 2), (1, 4)]]
    assert [minep.verify(game, profile).is_equilibrium for profile in profiles] == is_stable
    assert quantities(minep.solve(game)) in [(1, 4), (2, 2), (4, 1)][: 1 + 2 * is_stable[0]]


def stalls(home):
    """Both want to stand at 2, but must stay 2 apart."""
    m = firms(domain=pyo.Integers, bounds=(0, 4))
    for firm in m.firm.values():
        firm.cost = pyo.Objective(expr=(firm.q - 2) ** 2)
    a, b = (firm.q for firm in m.firm.values())
    home(m).apart = gdp.Disjunction(expr=[[a >= b + 2], [b >= a + 2]])
    return m


@pytest.mark.parametrize("home", [lambda m: m, lambda m: m.firm["a"]])
def test_the_binaries_of_a_disjunction_follow_whoever_moves(home):
    m = stalls(home)
    m.pprint(before := io.StringIO())
    assert outcomes(m) == [(0, 2), (1, 3), (2, 0), (2, 4), (3, 1), (4, 2)]
    m.pprint(after := io.StringIO())
    assert before.getvalue() == after.getvalue()
    load_into(m, {"firm[a]": [0], "firm[b]": [2]})
    assert [case.indicator_var.value for case in home(m).apart.disjuncts] == [False, True]
    with pytest.raises(minep.InputError, match="No values of the shared variables"):
        load_into(m, {"firm[a]": [2], "firm[b]": [2]})


@pytest.mark.parametrize(
    ("case", "target"),
    [
        (lambda a, b: pyo.sqrt(a) >= 1.5, -1),
        (lambda a, b: pyo.log(a + 1) <= 1, -1),
        (lambda a, b: b / (a + 1) <= 2, -1),
        (lambda a, b: (a - 1) ** 0.5 >= 1, 2),
    ],
)
def test_a_case_that_is_not_chosen_may_be_undefined(case, target):
    m = firms(domain=pyo.Integers, bounds=(-2, 4))
    a, b = m.firm["a"], m.firm["b"]
    m.either = gdp.Disjunction(expr=[[case(a.q, b.q)], [a.q <= -1]])
    a.cost, b.cost = pyo.Objective(expr=(a.q - target) ** 2), pyo.Objective(expr=-b.q)
    assert outcomes(m) == [(target, 4)]
    profile = {"firm[a]": [target], "firm[b]": [4]}
    assert minep.verify(from_pyomo(m), profile).is_equilibrium
    load_into(m, profile)
    assert m.either.disjuncts[0].indicator_var.value == (target > 0)


def test_a_block_that_reaches_a_rival_through_a_shared_variable_gets_the_notice():
    m = sell(firms(domain=pyo.Integers, bounds=(0, 4)), lambda _: 60)
    a, b = m.firm["a"], m.firm["b"]
    a.either = gdp.Disjunction(expr=[[a.q <= 1], [a.q >= 2]])  # its binaries concern nobody else
    assert not minep.solve(from_pyomo(m)).notices
    m.room = pyo.Var(domain=pyo.Integers, bounds=(0, 4))
    m.left, a.fits = pyo.Constraint(expr=m.room + b.q <= 4), pyo.Constraint(expr=a.q <= m.room)
    (notice,) = minep.solve(from_pyomo(m)).notices
    assert "('firm[a].fits')" in notice and 'binds="owner"' in notice
    assert len(outcomes(m)) == 5 and outcomes(m, binds="owner") == [(0, 4)]


def test_a_players_boolean_stays_its_own_when_a_transformation_moves_its_binary():
    m = sell(firms(domain=pyo.Integers, bounds=(0, 1)), lambda _: 60)
    for firm in m.firm.values():
        firm.applies = pyo.BooleanVar()
    m.one = pyo.LogicalConstraint(expr=pyo.atmost(1, *m.firm[:].applies))
    pyo.TransformationFactory("contrib.logical_to_disjunctive").apply_to(m)
    for firm in m.firm.values():
        firm.needs = pyo.Constraint(expr=firm.q <= firm.applies.get_associated_binary())
    game = from_pyomo(m, binds="owner")
    assert minep.solve(game).values("firm[a]").keys() == {"q", "applies"}
    assert outcomes(m, binds="owner") == [(0, 1), (1, 0)]


def test_a_disjunction_needs_bounds_which_rows_may_give():
    m = stalls(lambda m: m)
    m.firm["b"].q.setub(None)
    with pytest.raises(minep.InputError, match=r"'apart_disjuncts.*Give 'firm\[b\].q' finite"):
        from_pyomo(m)
    m.firm["b"].room = pyo.Constraint(expr=2 * m.firm["b"].q <= 8)
    assert len(outcomes(m)) == 6


def test_nested_disjuncts_booleans_and_ordered_sets():
    m = pyo.ConcreteModel()
    a = m.a = pyo.Block()
    a.x, a.wide = pyo.Var(range(3), bounds=(0, 10)), pyo.BooleanVar()
    a.one = pyo.SOSConstraint(var=a.x, sos=2, weights={0: 2, 1: 1, 2: 3})  # 0 is in the middle
    a.small, a.large = gdp.Disjunct(), gdp.Disjunct()
    a.small.cap = pyo.Constraint(expr=sum(a.x.values()) <= 1)
    a.large.pick = gdp.Disjunction(expr=[[a.x[1] <= 2], [a.x[1] <= 5, a.x[0] <= 3]])
    a.size = gdp.Disjunction(expr=[a.small, a.large])
    a.needs = pyo.LogicalConstraint(expr=a.large.indicator_var.implies(a.wide))
    gain = a.x[0] + 4 * a.x[1] + 0.1 * a.x[2] - 2 * a.large.binary_indicator_var
    a.gain = pyo.Objective(expr=gain, sense=pyo.maximize)
    load_into(m, result := minep.solve(from_pyomo(m)))
    assert result.objectives["a"] == pytest.approx(21)
    assert [x.value for x in a.x.values()] == pytest.approx([3, 5, 0], abs=1e-6)
    assert a.wide.value is True and a.small.indicator_var.value is False


def network(is_referenced):
    """Each firm feeds in at its own node of a triangle, and the market is at the third."""
    m = firms()
    m.total, m.angle = pyo.Var(), pyo.Var(range(3))
    m.adds_up = pyo.Constraint(expr=m.total == output(m))
    if is_referenced:
        m.angle[2].fix(0)
    lines = {(0, 1): 1 / 0.07, (1, 2): 1 / 0.07, (0, 2): 1 / 0.14}
    inject = [m.firm["a"].q, m.firm["b"].q, -output(m)]
    m.balance = pyo.Constraint(range(3))
    for node in range(3):
        near = {sum(ends) - node: weight for ends, weight in lines.items() if node in ends}
        pull = sum(weight * m.angle[other] for other, weight in near.items())
        m.balance[node] = inject[node] == sum(near.values()) * m.angle[node] - pull
    m.line = pyo.Constraint(expr=(m.angle[1] - m.angle[2]) / 0.07 <= 10)
    return sell(m, lambda _: 60 - m.total)


@pytest.mark.parametrize("is_referenced", [True, False])
def test_angles_drop_out_of_a_network_and_leave_their_prices(is_referenced):
    # The line carries a / 2 + 3 b / 4. With its price p, the first-order conditions are
    # 54 - 2 a - b = p / 2 and 48 - a - 2 b = 3 p / 4.
    a, b, p = np.linalg.solve([[2, 1, 0.5], [1, 2, 0.75], [0.5, 0.75, 0]], [54, 48, 10])
    result = minep.solve(from_pyomo(m := network(is_referenced)), select="variational")
    assert quantities(result) == pytest.approx((a, b))
    expected = {"line": p, "balance[0]": p / 2, "balance[1]": 3 * p / 4}
    assert result.shadow_prices == pytest.approx(expected)
    load_into(m, result)
    assert pyo.value(m.line.body) == pytest.approx(10)


def test_equalities_that_hold_only_some_variables_get_the_notice():
    m = firms()
    m.grid = pyo.Block()
    m.grid.flow, m.grid.idle = pyo.Var(list(COST)), pyo.Objective(expr=0)
    m.node = pyo.Constraint(list(COST), rule=lambda m, n: m.firm[n].q == m.grid.flow[n])
    for firm in m.firm.values():
        firm.local = pyo.Var(bounds=(0, 5))
        firm.profit = pyo.Objective(expr=firm.q + firm.local, sense=pyo.maximize)
    (notice,) = minep.solve(from_pyomo(m)).notices
    assert "'q' of 'firm[a]'" in notice and "outside every block" in notice


def test_binds_is_a_setting_of_the_command_line(tmp_path):
    (path := tmp_path / "model.py").write_text(
        "from pyomo.environ import *\nm = ConcreteModel()\nm.a, m.b = Block(), Block()\n"
        "m.a.x, m.b.x = Var(bounds=(0, 3)), Var(bounds=(0, 3))\n"
        "m.a.follow = Constraint(expr=m.a.x == m.b.x)\n"
        "m.a.cost, m.b.cost = Objective(expr=m.a.x), Objective(expr=-m.b.x)\n"
    )
    result = minep.solve(Job.of(str(path), {}, ["binds=owner"]).game())
    assert result.objectives == pytest.approx({"a": 3, "b": -3})
    path.write_text("import minep_core as m\ngame = m.Game([m.Player('a', [1])])\n")
    with pytest.raises(minep.InputError, match="'binds' cannot change"):
        minep.load(path, binds="owner")


def test_a_mixture_is_not_loaded():
    m = firms(domain=pyo.Binary, bounds=None)
    a, b = m.firm["a"], m.firm["b"]
    a.cost, b.cost = pyo.Objective(expr=(a.q - b.q) ** 2), pyo.Objective(expr=-((a.q - b.q) ** 2))
    with pytest.raises(minep.InputError, match="Some players mix"):
        load_into(m, minep.solve(from_pyomo(m), mixed=True))
