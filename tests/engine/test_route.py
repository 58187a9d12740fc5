"""The route follows from the game and the question. A limit stops a run, and never steers it."""

import attrs
import numpy as np
import pytest
from typer.testing import CliRunner

import minep_core as minep
from minep_core.api import Plan
from minep_core.cli.app import build_app
from minep_core.contracts.clock import Clock
from minep_core.engine.driver import drive
from minep_core.engine.players.pool import LocalPool
from minep_core.plugin import Expression
from minep_highs import Highs
from minep_native import NativeSolver


def integer_game(seed):
    """Random couplings, so that play may cycle and there may be no equilibrium."""
    rng, names = np.random.default_rng(seed), "abc"
    return minep.Game(
        minep.Player(
            name,
            rng.integers(-4, 5, 2),
            quadratic={other: rng.integers(-4, 5, (2, 2)) for other in names},
            upper=2,
            integer=True,
        )
        for name in names
    )


def contest(seed):
    """Each player's share of a prize is a formula."""
    efforts = {name: Expression.variable(name, 0) for name in "ab"}
    total = efforts["a"] + efforts["b"] + 1
    return minep.Game(
        minep.Player(name, [1], formula=-(20 + seed) * own / total, upper=8, integer=True)
        for name, own in efforts.items()
    )


def family(name, **parameters):
    return lambda seed: minep.generate(name, seed=seed, **parameters)


GAMES = {
    "sweeps": family("cournot", firms=3, goods=4),
    "sparse": family("cournot", firms=4, goods=2, neighbours=2),
    "totals": family("cournot", firms=12, goods=2, kind="totals"),
    "knapsack": family("knapsack", items=6),
    "shared": family("ev-charging", vehicles=3),
    "stages": family("lot-sizing", firms=2, periods=10),
    "integer": integer_game,
    "formulas": contest,
}
ROUNDS = [{"method": m} for m in ("best-response", "gauss-southwell", "inexact-proximal")]
SEARCHES = [{"select": s} for s in ("best", "worst", "all", "least-regret")]
QUESTIONS = {
    "sweeps": [{}, {"rel_eps": 1e-4}, {"method": "potential"}, {"select": "variational"}, *ROUNDS],
    "sparse": [{}, {"method": "proximal"}],
    "totals": [{}],
    "knapsack": [{}, {"mixed": True}, {"method": "cuts"}, {"solver": "highs"}, *SEARCHES],
    "shared": [{}, {"method": "best-response"}],
    "stages": [{}, {"rel_eps": 1e-3}],
    "integer": [{}, {"mixed": True}, {"method": "cuts", "select": "best"}, *SEARCHES, ROUNDS[0]],
    "formulas": [{}, SEARCHES[0], SEARCHES[2]],
}


def course(result):
    """All that a run did and found, without its times and the limits that it was given."""
    history = [attrs.evolve(record, seconds=0.0) for record in result.history]
    found = [result, *result.equilibria]
    profiles = [{name: x.tolist() for name, x in one.profile.items()} for one in found]
    answer = result.status, result.reason, result.complete, result.regret, result.objectives
    return result.steps, history, profiles, answer, result.social_optimum


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", GAMES)
def test_limits_that_are_not_reached_change_nothing(name, seed):
    game, rng = GAMES[name](seed), np.random.default_rng(seed)
    for question in QUESTIONS[name]:
        free = minep.solve(game, seed=seed, **question)
        rounds = free.rounds + int(rng.choice([1, 10**6]))
        seconds = 10 * free.seconds + float(rng.choice([5, 19, 22, 10**4]))
        limited = minep.solve(game, seed=seed, max_rounds=rounds, time_limit=seconds, **question)
        assert course(limited) == course(free), question


@pytest.mark.parametrize("name", ["sweeps", "stages", "integer"])
def test_a_limit_on_rounds_cuts_the_same_history_short(name):
    game = GAMES[name](0)
    whole = course(minep.solve(game))[1]
    for limit in range(1, min(len(whole), 4)):
        cut = minep.solve(game, max_rounds=limit)
        assert course(cut)[1] == whole[:limit]
        assert cut.reason == "round_limit" or cut.status == "equilibrium"


def route(game, **options):
    return dict(Plan.of(options).outline(game))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "planned", "done"),
    [
        ("sweeps", {}, "Sweeps by native", "in sweeps"),
        ("totals", {"max_rounds": 50}, "Sweeps by native", "in sweeps"),
        ("stages", {"max_rounds": 50}, "In stages", "in stages"),
        ("stages", {}, "Rounds on the players' relaxations", "relaxations"),
        ("knapsack", {"select": "all"}, "A table of every profile", "a table of every profile"),
        ("knapsack", {"method": "cuts"}, "own search of native", "the items' states"),
        ("integer", {"method": "cuts", "solver": "highs"}, "Cuts", "master problem"),
        ("formulas", {"select": "best"}, "A table of every profile", "a table of every profile"),
    ],
)
def test_the_route_is_what_runs(name, options, planned, done):
    game = GAMES[name](0)
    assert planned in " ".join(route(game, **options).values())
    assert done in " ".join(minep.solve(game, **options).steps)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "reason", "absent"),
    [
        ("sparse", {}, "stored sparse", "sweeps"),
        ("sweeps", {"stop": "certified-regret"}, "a stopping rule", "sweeps"),
        ("sweeps", {"solver": "highs", "eps": 1.0}, "solver has none", "sweeps"),
        ("stages", {"record_regret": True}, "regret is recorded", "stages"),
        ("stages", {"select": "least-regret"}, "least-regret plays none", "stages"),
    ],
)
def test_the_route_says_why_a_short_cut_is_not_taken(name, options, reason, absent):
    game = GAMES[name](0)
    assert reason in route(game, **options)["Play"]
    assert absent not in " ".join(minep.solve(game, **options).steps)


def test_a_race_between_solvers_is_named_in_the_steps():
    class Impatient(Highs):
        patience = 1e-9

        def priority_for(self, problem):
            return 1000

    solver, rng = Impatient(), np.random.default_rng(0)
    matrix = rng.normal(size=(14, 14))
    game = minep.Game(
        [minep.Player("a", rng.normal(size=14), quadratic={"a": matrix}, upper=1, integer=True)]
    )
    plan = Plan.of({})
    choice = attrs.evolve(plan.choice(), installed=[solver, NativeSolver()])
    route, clock = attrs.evolve(plan.route(game), choice=choice), Clock()
    run = plan.run(route, LocalPool(route, [None], clock), [None], clock)
    result = drive(plan.method, run)
    assert result.status == "equilibrium"
    assert "For player 'a', highs and native took turns by the clock" in result.steps[-1]


def test_a_dry_run_names_the_players_and_solves_nothing(tmp_path):
    words = ["solve", "lot-sizing", "--set", "periods=10", "--dry-run", "-o", tmp_path / "out.json"]
    shown = CliRunner().invoke(build_app("solve"), list(map(str, words)))
    assert shown.exit_code == 0 and not (tmp_path / "out.json").exists()
    assert "firm_1, firm_2" in shown.stdout and "In stages" in shown.stdout
    assert "quilibrium, proved" not in shown.stdout
