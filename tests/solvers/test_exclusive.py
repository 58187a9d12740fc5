"""Products that vanish under the rows, and batteries whose cost has them."""

import itertools

import numpy as np
import pytest

import minep_core as minep
from minep_core.reformulate.exclusive import vanishing_products

NET = np.array([1.0, -1, 0, 0])  # of charge, discharge and their two binaries
LIMITS = [[1, 0, -5, 0], [0, 1, 0, -5]]


@pytest.mark.parametrize(
    ("rows", "upper", "vanishes"),
    [
        ([*LIMITS, [0, 0, 1, 1]], [0, 0, 1], True),
        ([LIMITS[0], [0, 1, 5, 0]], [0, 5], True),
        ([*LIMITS, [0, 0, 1, 1]], [0, 0, 2], False),
        ([*LIMITS, [0, 0, 1, -1]], [0, 0, 1], False),
        ([*LIMITS, [0, 0, 1, 1]], [0, 0.1, 1], False),
        ([LIMITS[0], [0, 1, 4, 0]], [0, 5], False),
        ([LIMITS[0], [0, 1, -5, 0], [0, 0, 1, 1]], [0, 0, 1], False),
    ],
)
def test_a_product_vanishes_only_if_the_rows_say_so(rows, upper, vanishes):
    limits = minep.Constraints(rows, upper=upper)
    player = minep.Player(
        "a", 0 * NET, upper=[5, 5, 1, 1], integer=[0, 0, 1, 1], constraints=limits
    )
    found = vanishing_products(player.space, player.constraints, np.outer(NET, NET))
    assert (found is not None) == vanishes
    assert not vanishes or found.toarray()[:2, :2].tolist() == [[0, -1], [-1, 0]]


@pytest.mark.parametrize("seed", range(6))
def test_a_battery_against_enumeration(seed):
    """With one sum for each hour and no row between hours but on the binaries, minima are clips."""
    random, hours = np.random.default_rng(seed), 5
    prices, fees = random.uniform(-6, 6, hours), random.uniform(0, 3, (hours, 2))
    each = [*LIMITS, [-1, 0, 2, 0], [0, -1, 0, 2], [0, 0, 1, 1]]
    rows = np.vstack([np.kron(np.eye(hours), each), np.tile([0, 0, 1, 1.5], hours)])
    player = minep.Player(
        "a",
        np.c_[prices, -prices, fees].ravel(),
        quadratic={"a": np.kron(np.eye(hours), np.outer(NET, NET))},
        upper=[5, 5, 1, 1] * hours,
        integer=[0, 0, 1, 1] * hours,
        constraints=minep.Constraints(rows, upper=[0, 0, 0, 0, 1] * hours + [3.2]),
    )
    amounts = np.clip(-np.c_[prices, -prices] / 2, 2, 5)
    costs = np.c_[np.zeros(hours), amounts * (amounts + np.c_[prices, -prices]) + fees]
    modes = np.array(list(itertools.product(range(3), repeat=hours)))
    best = costs[np.arange(hours), modes][np.array([0, 1, 1.5])[modes].sum(1) <= 3.2].sum(1).min()
    start = np.zeros(4 * hours)
    start[[0, 2]] = 3, 1
    game = minep.Game([player])
    certificate = minep.verify(game, {"a": start})
    assert certificate.regret["a"] == pytest.approx(certificate.objectives["a"] - best, abs=1e-6)
    assert certificate.regret["a"] >= certificate.objectives["a"] - best - 1e-12
    assert certificate.bases["a"].kind == "own_bound"
    assert minep.solve(game).objectives["a"] == pytest.approx(best, abs=1e-6)
