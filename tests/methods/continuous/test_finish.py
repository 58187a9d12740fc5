"""`auto` ends on exact continuous variables, and gets there where best responses would not."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import fsolve

import minep_core as minep
from methods.continuous.planted import flat, formula_game, game_of
from minep_core.plugin import Expression

EXACT = {"rel": 1e-9, "abs": 0}


def cournot(costs, upper=np.inf, **more):
    """The price is 100 less the total."""
    size = len(costs)
    matrix, linear = np.eye(size) + 1, np.array(costs) - 100.0
    return game_of(matrix, linear, [1] * size, lower=0, upper=upper, **more)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("upper", "options"),
    [
        (100, {}),
        (np.inf, {}),
        (100, {"select": "best"}),
        (np.inf, {"select": "worst"}),
        (100, {"select": "all"}),
        (100, {"stop": "certified-regret"}),
        (100, {"start": {"p0": [50], "p1": [3]}}),
    ],
)
def test_the_duopoly_is_exact(upper, options):
    result = minep.solve(cournot([10, 17], upper), restarts=2, **options)
    assert flat(result) == pytest.approx([97 / 3, 76 / 3], **EXACT)
    assert len(result.equilibria) == (options.get("select") == "all")


def test_the_named_methods_keep_their_iterates():
    result = minep.solve(cournot([10, 17]), method="best-response")
    assert 1e-7 < abs(flat(result)[0] - 97 / 3) < 1e-2


@pytest.mark.parametrize("upper", [100, np.inf])
def test_two_hundred_identical_firms(upper):
    totals = minep.Totals(contribution=[[1]], effect=[[1]])
    game = minep.Game(minep.Player(f"p{k}", [-90], totals=totals, upper=upper) for k in range(200))
    result = minep.solve(game)
    assert flat(result) == pytest.approx(90 / 201, **EXACT)
    assert result.rounds == 1


def test_firms_that_are_too_dear_make_exactly_nothing():
    result = minep.solve(cournot([10, 17, 60, 99], 100))
    assert flat(result) == pytest.approx([97 / 3, 76 / 3, 0, 0], **EXACT)


def test_an_integer_firm_among_continuous_ones():
    for upper in (100, np.inf):
        game = cournot([10, 17, 12.3], upper, integer=np.array([False, False, True]))
        *x, whole = flat(minep.solve(game))
        assert x == pytest.approx([(97 - whole) / 3, (76 - whole) / 3], **EXACT)


@pytest.mark.parametrize("kind", ["weak", "gram", "totals"])
def test_a_market_too_large_for_a_jump_is_swept_to_the_same_precision(kind):
    game = minep.generate("cournot", firms=9, goods=60, integer_goods=10, kind=kind)
    result = minep.solve(game)
    total = sum(result.profile.values())
    for firm in game.players:
        x, own = result.profile[firm.name], firm.quadratic[firm.name]
        slope = firm.linear + own.T @ x
        slope += sum(block @ result.profile[name] for name, block in firm.quadratic.items())
        if firm.totals:
            slope += firm.totals.effect @ (total + x)
        settled = np.clip(x - slope / (2 * own.diagonal()), 0, firm.upper)
        assert x[10:] == pytest.approx(settled[10:], rel=1e-9, abs=1e-9)


def test_sweeps_that_crawl_give_way():
    sizes, size = [50] * 9, 450
    matrix = np.kron(np.eye(9) / 20 + 1, np.eye(50))
    result = minep.solve(game_of(matrix, np.full(size, -90.0), sizes, lower=0, upper=100))
    assert flat(result) == pytest.approx(90 / 9.05, **EXACT)
    assert result.rounds < 20


@pytest.mark.parametrize("commit", [False, True])
def test_an_auctioneer_clears_the_market(commit):
    """Demand is `100 - price`. A seller's cost is `q^2 + 10 q`, and 5 for being open."""
    sellers = [
        minep.Player(
            name,
            [10, 5 * commit],
            quadratic={name: [[1, 0], [0, 0]], "market": [[-1], [0]]},
            upper=[100, 1],
            integer=[False, commit],
            constraints={"matrix": [[1, -100]], "upper": 0},
        )
        for name in "ab"
    ]
    buyer = minep.Player("buyer", [-100], quadratic={"buyer": [[0.5]], "market": [[1]]}, upper=99)
    excess = {"buyer": [[1]], "a": [[-1, 0]], "b": [[-1, 0]]}
    market = minep.Player("market", [0], quadratic=excess, sense="max", upper=200)
    result = minep.solve(minep.Game([sellers[0], market, sellers[1], buyer]))
    assert result.profile["market"] == pytest.approx([55], **EXACT)


@pytest.mark.parametrize("curve", [0.3, 0.7, 1.1, 1.3, 1.7])
def test_a_price_needs_no_upper_bound(curve):
    matrix = np.array([[curve, 0, -1], [0, 1, 1], [1, -1, 0]])
    game = game_of(matrix, [10, -100, 0], [1] * 3, lower=0, upper=np.inf)
    result = minep.solve(game)
    assert result.status == "equilibrium"
    assert flat(result)[2] == pytest.approx((10 + 100 * curve) / (1 + curve), **EXACT)


@pytest.mark.parametrize("demand", [77.7, 100 / 3, 1234.56])
def test_a_price_that_balances_a_plain_sum_needs_no_bound(demand):
    costs, slopes = np.array([10.3, 6.7, 2 / 7]), np.array([0.7, 0.3, 1.1])
    firms = [
        minep.Player(f"f{k}", [cost], quadratic={f"f{k}": [[slope]], "market": [[-1]]})
        for k, (cost, slope) in enumerate(zip(costs, slopes, strict=True))
    ]
    supply = {firm.name: [[-1]] for firm in firms}
    market = minep.Player("market", [demand], quadratic=supply, sense="max", lower=-np.inf)
    result = minep.solve(minep.Game([*firms, market]))
    price = (demand + (costs / slopes).sum() / 2) / (0.5 / slopes).sum()
    assert result.status == "equilibrium"
    assert result.profile["market"][0] == pytest.approx(price, rel=1e-12)


def test_a_stationary_point_that_is_no_equilibrium_is_passed_over():
    """Costs are concave, so the conditions hold at the start, where both pay the most."""
    result = minep.solve(
        game_of(np.array([[-2, 0.5], [0.3, -2]]), [0, 0], [1, 1], lower=-1, upper=1)
    )
    assert result.status == "equilibrium"
    assert np.abs(flat(result)).tolist() == [1, 1]


@pytest.mark.parametrize("owners", [[None], ["p0", "p1"]])
def test_the_finish_stays_at_the_equilibrium_that_rounds_chose(owners):
    """From zero the first firm takes all of the cap, and the third answers in another market."""
    matrix = np.array([[2, 1, 0, 0], [1, 2, 0, 0], [1, 0, 2, 1], [0, 0, 1, 2.0]])
    shared = {"matrix": [[1, 1, 0, 0]] * len(owners), "upper": 20, "owners": owners}
    game = game_of(matrix, np.full(4, -90.0), [1] * 4, lower=0, upper=99, shared=shared)
    result = minep.solve(game, start={f"p{k}": [0] for k in range(4)}, stop="certified-regret")
    assert flat(result) == pytest.approx([20, 0, 50 / 3, 110 / 3], rel=1e-9, abs=1e-12)


def test_a_contest():
    game = formula_game(
        lambda x: [v * y / sum(x) - y for v, y in zip((90, 60), x, strict=True)], 2, upper=100
    )
    assert flat(minep.solve(game)) == pytest.approx([21.6, 14.4], **EXACT)


@pytest.mark.parametrize("start", [0.5, 8])
def test_logit_prices_from_where_profit_is_flat(start):
    quality, cost = np.array([4.0, 3.5]), np.array([1.0, 0.8])

    def profits(p):
        pull = [Expression.apply("exp", quality[i] - 1.5 * p[i]) for i in range(2)]
        return [(p[i] - cost[i]) * pull[i] / (1 + sum(pull)) for i in range(2)]

    def markup_rule(p):
        pull = np.exp(quality - 1.5 * p)
        return 1.5 * (p - cost) * (1 - pull / (1 + pull.sum())) - 1

    game = formula_game(profits, 2, lower=0.5, upper=8)
    result = minep.solve(game, start={"p0": [start], "p1": [start]})
    assert flat(result) == pytest.approx(fsolve(markup_rule, [2, 2], xtol=1e-13), **EXACT)
    assert result.rounds == 1


def test_a_run_resumes_to_the_same_answer_from_every_round(tmp_path):
    game = cournot([10, 17, 12.3], integer=np.array([False, False, True]))
    whole = minep.solve(game, checkpoint=tmp_path / "whole.json")

    def interrupt(progress):
        if len(progress.history) == count:
            raise KeyboardInterrupt

    for count in range(1, whole.rounds + 1):
        file = tmp_path / f"{count}.json"
        assert minep.solve(game, checkpoint=file, callback=interrupt).reason == "interrupted"
        resumed = minep.solve(game, checkpoint=file)
        assert (flat(resumed).tolist(), resumed.rounds) == (flat(whole).tolist(), whole.rounds)


SMALL = """
import sys, numpy, minep_core as minep
from minep_core.contracts.clock import Clock
from minep_core.methods.continuous.game import ContinuousGame
players = [minep.Player(n, [-9], quadratic={"a": [[1]], "b": [[1]]}) for n in "ab"]
game = minep.Game(players, shared={"matrix": [[1, 1]], "upper": 4})
print(ContinuousGame(game).with_common_prices(numpy.zeros(2), Clock()).x, "scipy" in sys.modules)
"""


@pytest.mark.slow
def test_small_conditions_need_no_scipy():
    assert subprocess.check_output([sys.executable, "-c", SMALL], text=True) == "[2. 2.] False\n"
