"""The short list of a player with many strategies, against enumeration."""

import itertools

import numpy as np
import pytest

import minep_core as minep
from methods.complete.formula_games import Symbols
from minep_core.contracts.clock import Clock
from minep_core.methods.complete.selection import Selection
from minep_core.methods.complete.table import shortlist
from minep_core.methods.complete.variables.joint_game import JointGame
from minep_core.plugin import Expression

SIZES = {"small": 3, "large": 9}
#: What a customer is worth to a firm, given its own pull and its rival's. Not all are concave.
WORTHS = [
    lambda f, own, other: 5 * own / (own + other + 1e-3),
    lambda f, own, other: 3 * f.sin(own - other),
    lambda f, own, other: 0.1 * own * own - f.sqrt(2 * own + other),
    lambda f, own, other: 4 * f.log(1 + own) - 0.7 * own * other - 0.3 * own,
]


@pytest.fixture(autouse=True)
def short(monkeypatch):
    monkeypatch.setattr(shortlist, "LONG_LIST", 8)


def market(seed):
    """Return a game, the strategies, and each firm's profit at each pair of them."""
    rng, worth = np.random.default_rng(seed), WORTHS[seed % len(WORTHS)]
    pulls = {
        n: rng.uniform(0.5, 3, (s, 4)).round(seed % 3)
        * (rng.random((s, 4)) < 0.6 + np.eye(s, 4) + np.eye(s, 4, 3))
        for n, s in SIZES.items()
    }
    sums = {
        n: [
            sum(float(u) * Expression.variable(n, k) for k, u in enumerate(c) if u)
            for c in pulls[n].T
        ]
        for n in SIZES
    }
    players, plans, terms = [], {}, {}
    for name, rival in itertools.permutations(SIZES):
        size = SIZES[name]
        matrix = np.array([rng.integers(1, 5, size), np.arange(size) < 2])
        lower, upper = [seed % 2, 0], [size, 1]
        every = np.array(list(itertools.product([0, 1], repeat=size)))
        plans[name] = every[((every @ matrix.T >= lower) & (every @ matrix.T <= upper)).all(axis=1)]
        terms[name] = linear, block = (
            rng.integers(-1, 2, size),
            rng.integers(-1, 2, (size, SIZES[rival])),
        )
        formula = sum(map(worth, itertools.repeat(Symbols()), sums[name], sums[rival]))
        rows = minep.Constraints(matrix, lower=lower, upper=upper)
        box = {"upper": 1, "integer": True, "constraints": rows, "sense": "max"}
        players.append(minep.Player(name, linear, quadratic={rival: block}, formula=formula, **box))
    profits = []
    for name, rival in itertools.permutations(SIZES):
        own, other, (linear, block) = plans[name], plans[rival], terms[name]
        worths = worth(np, (own @ pulls[name])[:, None], other @ pulls[rival]).sum(axis=2)
        profits.append(worths + (own @ linear)[:, None] + own @ block @ other.T)
    return minep.Game(players), plans, (profits[0], profits[1].T)


@pytest.mark.parametrize("eps", [1e-6, 1.5])
def test_every_near_best_response_is_on_the_list(eps):
    kept = whole = 0
    for seed in range(6):
        game, plans, (_, profits) = market(seed)
        selection = Selection(JointGame(game), "all", eps)
        lists = shortlist.Shortlister.of(selection.joint).shortlists(selection, Clock(None))
        found = set(map(tuple, lists[1].values.tolist()))
        is_near = (profits >= profits.max(axis=1, keepdims=True) - eps).any(axis=0)
        assert set(map(tuple, plans["large"][is_near].tolist())) <= found
        assert found <= set(map(tuple, plans["large"].tolist()))
        kept, whole = kept + len(found), whole + len(is_near)
    assert kept < whole / 2


@pytest.mark.parametrize("seed", range(4))
def test_all_equilibria_are_found(seed):
    game, plans, (first, second) = market(seed)
    stable = (first >= first.max(axis=0) - 1e-6) & (second.max(axis=1) - 1e-6 <= second.T).T
    expected = [[*plans["small"][i], *plans["large"][j]] for i, j in np.argwhere(stable)]
    result = minep.solve(game, method="cuts", select="all")
    assert result.complete and any("near its best" in step for step in result.steps)
    found = [np.concatenate(list(item.profile.values())).tolist() for item in result.equilibria]
    assert sorted(found) == expected


def test_a_list_that_stays_long_gives_way_to_the_whole_table(monkeypatch):
    monkeypatch.setattr(shortlist, "_MOST_KEPT", 0)
    result = minep.solve(market(0)[0], method="cuts", select="all")
    assert result.complete and any("every profile" in step for step in result.steps)
