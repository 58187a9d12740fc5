"""Each family against its story, written out in loops over data drawn again from the seed."""

import itertools
import math

import numpy as np
import pytest

import minep_core as minep
from truth import is_shared_feasible, satisfies, strategies

NAMES = ["knapsack", "lot-sizing", "congestion", "ev-charging", "electricity"]
seeds = pytest.mark.parametrize("seed", range(3))


def drawer(seed):
    generator = np.random.default_rng(seed)
    return generator, lambda low, high, shape: generator.integers(low, high + 1, shape)


def named(game, profile):
    return [dict(zip(p.variables, profile[p.name], strict=True)) for p in game.players]


def random_profile(game, generator):
    return {p.name: p.space.nearest(generator.uniform(p.lower, p.upper)) for p in game.players}


def is_allowed(player, values):
    point = np.array([values[name] for name in player.variables], dtype=float)
    return not player.space.violation(point) and satisfies(player.constraints, point)


def assert_objectives(game, expected_at):
    for trial in range(5):
        profile = random_profile(game, np.random.default_rng(trial))
        expected = [expected_at(i, named(game, profile)) for i in range(len(game.players))]
        assert list(game.objectives(profile).values()) == pytest.approx(expected)


@seeds
@pytest.mark.parametrize("interaction", ["mixed", "positive", "symmetric"])
def test_knapsack(seed, interaction):
    game = minep.generate("knapsack", players=3, items=6, interaction=interaction, seed=seed)
    _, draw = drawer(seed)
    profit, weight = draw(1, 100, (2, 3, 6))
    bonus = draw(1 if interaction == "positive" else -100, 100, (3, 3, 6))

    def worth(i, x):
        total = 0
        for k in (k for k in range(6) if x[i][f"take[{k + 1}]"]):
            total += profit[i, k]
            for j in (j for j in range(3) if j != i and x[j][f"take[{k + 1}]"]):
                total += bonus[(*(sorted((i, j)) if interaction == "symmetric" else (i, j)), k)]
        return total

    assert_objectives(game, worth)
    for player, w in zip(game.players, weight, strict=True):
        fitting = [x for x in itertools.product((0, 1), repeat=6) if 2 * (w @ x) <= w.sum()]
        assert list(map(tuple, strategies(player))) == fitting
    assert (minep.find_potential(game) is not None) == (interaction == "symmetric")


@seeds
@pytest.mark.parametrize("periods", [1, 3, 70])
def test_lot_sizing(seed, periods):
    game = minep.generate("lot-sizing", firms=2, periods=periods, seed=seed)
    generator, draw = drawer(seed)
    price, slope = draw(20, 40, periods), draw(1, 3, periods)
    setup, unit, holding, capacity = (
        draw(*limits, (2, periods)) for limits in [(10, 40), (5, 10), (1, 2), (10, 25)]
    )

    def profit(i, x):
        total = 0
        for t in range(periods):
            own = {kind: x[i][f"{kind}[{t + 1}]"] for kind in ("setup", "make", "sell", "stock")}
            total += (price[t] - slope[t] * sum(y[f"sell[{t + 1}]"] for y in x)) * own["sell"]
            total -= setup[i, t] * own["setup"] + unit[i, t] * own["make"]
            total -= holding[i, t] * own["stock"]
        return total

    assert_objectives(game, profit)
    plan, stock, firm = {}, 0.0, game.players[1]
    for t in range(1, periods + 1):
        made = capacity[1, t - 1] * (t % 2)
        sold = generator.uniform(0, stock + made)
        stock += made - sold
        plan |= {f"setup[{t}]": t % 2, f"make[{t}]": made, f"sell[{t}]": sold, f"stock[{t}]": stock}
    assert is_allowed(firm, plan)
    assert not is_allowed(firm, plan | {"setup[1]": 0})
    assert not is_allowed(firm, plan | {f"sell[{periods}]": sold + 0.1})
    assert not is_allowed(
        firm, plan | {"make[1]": plan["make[1]"] + 1, "sell[1]": plan["sell[1]"] + 1}
    )


def routes(start, end):
    if start == end:
        yield frozenset()
    for heading, step in (("east", (start[0], start[1] + 1)), ("south", (start[0] + 1, start[1]))):
        if step[0] <= end[0] and step[1] <= end[1]:
            road = f"{heading}[{start[0] + 1},{start[1] + 1}]"
            yield from (rest | {road} for rest in routes(step, end))


@pytest.mark.slow
@seeds
@pytest.mark.parametrize("size", [2, 5, 10])
def test_congestion(seed, size):
    game = minep.generate("congestion", drivers=4, size=size, seed=seed)
    roads, (_, draw) = game.players[0].variables, drawer(seed)
    assert len(roads) == 2 * size * (size - 1)
    free, delay = (dict(zip(roads, draw(1, top, len(roads)), strict=True)) for top in (10, 5))
    origins, ends = draw(0, size // 2 - 1, (4, 2)), draw(size - size // 2, size - 1, (4, 2))

    def minutes(i, x, route=None):
        taken = route or [road for road in roads if x[i][road]]
        return sum(free[r] + delay[r] * (1 + sum(y[r] for y in x) - x[i][r]) for r in taken)

    assert_objectives(game, minutes)
    x = named(game, minep.solve(game).profile)
    for i in range(4):
        choices = list(routes(tuple(origins[i]), tuple(ends[i])))
        assert {road for road in roads if x[i][road]} in choices
        assert minutes(i, x) == min(minutes(i, x, route) for route in choices)


@seeds
def test_ev_charging(seed):
    game = minep.generate("ev-charging", vehicles=6, slots=8, headroom=0, seed=seed)
    generator, draw = drawer(seed)
    power, (late, early) = generator.choice([4, 7, 11], 6), draw(0, 2, (2, 6))
    needed = generator.integers(1, (8 - late - early) // 2 + 1)

    def load(x, t):
        return sum(kilowatts * y[f"on[{t + 1}]"] for kilowatts, y in zip(power, x, strict=True))

    def bill(i, x):
        tariff = [round(30 - 20 * math.sin(math.pi * (t + 0.5) / 8)) for t in range(8)]
        return sum(power[i] * x[i][f"on[{t + 1}]"] * (tariff[t] + load(x, t) / 6) for t in range(8))

    assert_objectives(game, bill)
    result = minep.solve(game)
    x, limit, blocked = named(game, result.profile), game.shared.upper[0], 0
    assert is_shared_feasible(game, result.profile)
    for i in range(6):
        window = range(late[i], 8 - early[i])
        schedules = [
            {f"on[{t + 1}]": t in chosen for t in range(8)}
            for chosen in itertools.combinations(window, needed[i])
        ]
        assert x[i] in schedules
        for other in ([*x[:i], schedule, *x[i + 1 :]] for schedule in schedules):
            if bill(i, other) < bill(i, x) - 1e-6:
                assert max(load(other, t) for t in range(8)) > limit
                blocked += 1
    assert blocked, "the feeder limit should matter"


@seeds
def test_electricity(seed):
    game = minep.generate("electricity", firms=2, units=2, periods=4, min_up=3, seed=seed)
    _, draw = drawer(seed)
    capacity, fuel, running, starting = (
        draw(*limits, (2, 2)) for limits in [(4, 12), (10, 35), (10, 40), (20, 80)]
    )

    def profit(i, x):
        total = 0
        for u, t in itertools.product(range(2), range(4)):
            supply = sum(y[f"output[{v},{t + 1}]"] for y in x for v in (1, 2))
            price = round(20 + 60 * math.sin(math.pi * (t + 0.5) / 4)) - 1.5 * supply
            on, start, output = (x[i][f"{k}[{u + 1},{t + 1}]"] for k in ("on", "start", "output"))
            total += (price - fuel[i, u]) * output - running[i, u] * on - starting[i, u] * start
        return total

    assert_objectives(game, profit)
    firm = game.players[1]
    for pattern, share in itertools.product(itertools.product((0, 1), repeat=4), (0.2, 0.25, 1)):
        plan = dict.fromkeys(firm.variables, 0)
        for t, (before, on) in enumerate(itertools.pairwise((0, *pattern)), start=1):
            plan |= {f"on[2,{t}]": on, f"start[2,{t}]": on > before}
            plan[f"output[2,{t}]"] = on * share * capacity[1, 1]
        finished_runs = "".join(map(str, pattern)).split("0")[:-1]
        allowed = all(len(run) in (0, 3) for run in finished_runs) and (
            share > 0.2 or not any(pattern)
        )
        assert is_allowed(firm, plan) == allowed
        assert not is_allowed(firm, plan | {"output[1,2]": 1})
        assert not is_allowed(firm, plan | {"on[1,4]": 1, "output[1,4]": capacity[1, 0]})


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_default_game_is_solved_without_extras_and_survives_a_file(name, tmp_path):
    game = minep.generate(name)
    result = minep.solve(game, solver="highs", time_limit=120)
    assert result.status == "equilibrium"
    minep.save(game, tmp_path / "game.json")
    again = minep.load(tmp_path / "game.json")
    assert again.objectives(result.profile) == pytest.approx(result.objectives)
    assert minep.verify(again, result.profile, eps=1e-4).is_equilibrium


@pytest.mark.parametrize(
    ("name", "parameters", "complaint"),
    [
        ("knapsack", {"capacity": 1}, "'capacity' must be"),
        ("knapsack", {"interaction": "mixd"}, "Did you mean 'mixed'"),
        ("knapsack", {"players": 10**6}, "too large"),
        ("lot-sizing", {"periods": 0}, "'periods' must be"),
        ("lot-sizing", {"periods": 10**9}, "too large"),
        ("congestion", {"size": 1}, "at least 2"),
        ("congestion", {"size": 10**5}, "too large"),
        ("ev-charging", {"headroom": -0.1}, "at least 0"),
        ("ev-charging", {"slots": 3}, "at least 4"),
        ("electricity", {"min_up": 1.5}, "whole number"),
    ],
)
def test_bad_parameters_are_named(name, parameters, complaint):
    with pytest.raises(minep.InputError, match=complaint):
        minep.generate(name, **parameters)
