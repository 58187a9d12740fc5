"""Whatever the multipliers, factors and other hints are, a tree never shows a false bound."""

import itertools
import json
from decimal import Decimal
from random import Random

import pytest

from check.small_games import Truth, draw_game
from minep_check.arithmetic import INFINITY, exactly, value_at
from minep_check.bound import Region, Row
from minep_check.equilibrium import Tolerance
from minep_check.errors import Rejected
from minep_check.game import Game
from minep_check.listing import points
from minep_check.reading import parse_json
from minep_check.search import Search
from minep_check.tree import Goal, replay

SIZE = 3


def small(random):
    return Decimal(random.randint(-6, 6)) / 2


def draw_region(random):
    """Return a region, and its points on a grid of halves. Variable 0 is binary."""
    whole = {0, *(j for j in range(1, SIZE) if random.random() < 0.6)}
    box = {j: (Decimal(random.randint(-2, 0)), Decimal(random.randint(0, 2))) for j in range(SIZE)}
    box[0] = Decimal(0), Decimal(1)
    rows = {}
    for name in "01":
        terms = {(j,): small(random) or Decimal(1) for j in range(SIZE) if name == "0" or j < 2}
        side = small(random)
        rows[name] = Row(
            terms, *random.choice([(-INFINITY, side), (side, INFINITY), (side - 2, side)])
        )
    axes = [
        [Decimal(k) / 2 for k in range(2 * int(low), 2 * int(high) + 1, 1 + (j in whole))]
        for j, (low, high) in box.items()
    ]
    grid = [dict(enumerate(x)) for x in itertools.product(*axes)]
    inside = [
        x for x in grid if all(r.lower <= value_at(r.terms, x) <= r.upper for r in rows.values())
    ]
    return Region(box, whole, rows), inside


def draw_vector(random):
    return {str(j): small(random) for j in range(SIZE) if random.random() < 0.7}


def draw_tree(random, depth, names=("0", "1")):
    kind = random.choice(["leaf", "split", "tighten", "lemma"]) if depth else "leaf"
    variable = Decimal(random.randrange(SIZE))
    if kind == "split":
        return [
            {"split": [variable, small(random) / 2]},
            *draw_tree(random, depth - 1, names),
            *draw_tree(random, depth - 1, names),
        ]
    if kind == "tighten":
        return [
            {"tighten": [[random.choice(names), variable]]},
            *draw_tree(random, depth - 1, names),
        ]
    if kind == "lemma":
        lemma = {"name": "L", "terms": draw_vector(random), "lower": small(random) - 2}
        lemma["products"] = [[variable, Decimal(1), small(random)]] * random.randrange(2)
        return [
            {"lemma": lemma},
            *draw_tree(random, 0, names),
            *draw_tree(random, depth - 1, (*names, "L")),
        ]
    hints = {
        "empty": random.random() < 0.2,
        "multipliers": {random.choice(names): small(random)},
        "denominator": Decimal(random.choice([1, 3, "0.5"])),
        "squares": Decimal(0),
        "weight": small(random),
        "slopes": [small(random)],
        "point": draw_vector(random),
        "switches": [["1", Decimal(random.randrange(2)), Decimal(0)]] * random.randint(1, 2),
    }
    return [{"leaf": {key: hint for key, hint in hints.items() if random.random() < 0.4}}]


@pytest.mark.slow
def test_random_trees_never_pass_the_true_minimum():
    exact = 0
    for seed in range(2000):
        random = Random(seed)
        pairs = [
            (),
            *((j,) for j in range(SIZE)),
            *itertools.combinations_with_replacement(range(SIZE), 2),
        ]
        cost = {m: small(random) for m in pairs if random.random() < 0.5}
        entry = {
            "squares": [[[abs(small(random)) / 2 + 1, draw_vector(random)]]],
            "tree": draw_tree(random, 2),
        }
        with exactly():
            region, inside = draw_region(random)
            if not inside:
                continue
            least = min(value_at(cost, x) for x in inside)
            for target in (least + Decimal("1e-30"), least):
                fresh = Region(dict(region.box), region.whole, dict(region.rows))
                try:
                    replay(entry, fresh, Goal(cost, target, fresh), {})
                except Rejected:
                    continue
                assert target == least, seed
                exact += 1
    assert exact > 40  # so that the hints come close enough for an error to show


def test_a_knapsack_bound_is_the_minimum_under_its_row():
    random = Random(3)
    with exactly():
        for _ in range(300):
            region, _ = draw_region(random)
            region.whole, row = set(range(SIZE)), region.rows.pop("1")
            region.rows = {"1": row}
            cost = {m: small(random) for j in range(SIZE) for m in ((j,), (j, j))}
            least = min((value_at(cost, x) for x in points(region)), default=INFINITY)
            assert region.least_within(row, cost, {}) == least
            cost[0, 1] = small(random)
            least = min((value_at(cost, x) for x in points(region)), default=INFINITY)
            assert region.least_within(row, cost, {1: small(random)}) <= least


def test_a_knapsack_of_continuous_variables_is_rejected():
    with exactly():
        region, _ = draw_region(Random(0))
        region.whole = {0}
        with pytest.raises(Rejected, match="whole variables"):
            region.least_within(region.rows["0"], {}, {})


def test_listing_finds_exactly_the_points():
    for seed in range(200):
        with exactly():
            region, inside = draw_region(Random(seed))
            whole = [x for x in inside if not any(v % 1 for v in x.values())]
            assert list(points(Region(region.box, set(region.box), region.rows))) == whole


@pytest.mark.parametrize("rel_eps", ["0", "0.3"])
def test_a_deviation_never_cuts_off_an_equilibrium(rel_eps):
    cuts = refused = 0
    for seed in range(15):
        random, tolerance = Random(seed), Tolerance(Decimal("0.5"), Decimal(rel_eps))
        truth = Truth(document := draw_game(random))
        limits = json.loads(f"[0.5, {rel_eps}]")
        equilibria = [x for x in truth.profiles if truth.is_equilibrium(x, *limits)]
        with exactly():
            search = Search(Game(parse_json(json.dumps(document).encode())), "none", [], tolerance)
            for a, b in equilibria * 20:
                x, name = dict(enumerate(map(Decimal, a + b))), random.choice("ab")
                box = {
                    j: (v - random.choice([0, 0, 1]), v + random.choice([0, 0, 1]))
                    for j, v in x.items()
                }
                scale, own = random.choice([1, 1, 3]), search.game.spans[name]
                body = {"name": "d", "player": name, "denominator": Decimal(scale)}
                for key in ("set", "add"):
                    body[key] = {str(random.choice(own)): Decimal(random.randint(-scale, scale))}
                try:
                    _, row = search.cut(body, Region(box, search.region.whole, {}))
                except Rejected:
                    refused += 1
                    continue
                assert value_at(row.terms, x) >= row.lower, seed
                cuts += 1
    assert min(cuts, refused) > 30
