"""Feasible strategies are listed without visiting the box."""

import itertools
import math

import numpy as np

from minep_core import Constraints, Player
from minep_core.model.constraints import violated_row
from minep_core.model.listing import feasible_strategies


def listed(player, most=10_000):
    return feasible_strategies(player.space, player.constraints, most)


def test_the_list_is_the_box_without_its_infeasible_points():
    rng = np.random.default_rng(0)
    for _ in range(150):
        size, count = rng.integers(1, 5), rng.integers(1, 4)
        matrix = rng.integers(-3, 4, (count, size)) * 0.1
        upper = rng.integers(-2, 6, count) * 0.1
        rows = Constraints(matrix, lower=upper - rng.choice([0, 0.3, np.inf], count), upper=upper)
        player = Player("a", np.zeros(size), lower=-1, upper=2, integer=True, constraints=rows)
        box = map(np.array, itertools.product([-1.0, 0.0, 1.0, 2.0], repeat=size))
        truth = [x.tolist() for x in box if not violated_row(player.constraints, x, player.integer)]
        assert listed(player).tolist() == truth


def test_a_huge_box_with_a_tight_budget_is_listed_up_to_the_cap():
    rows = Constraints(np.ones((1, 150)), upper=2)
    player = Player("a", np.zeros(150), upper=1, integer=True, constraints=rows)
    count = 1 + 150 + math.comb(150, 2)
    assert len(listed(player, count)) == count
    assert listed(player, count - 1) is None


def test_a_row_can_stand_for_bounds():
    rows = Constraints([[1, 2]], upper=3)
    assert len(listed(Player("a", [0, 0], integer=True, constraints=rows))) == 6
    assert listed(Player("a", [0, 0], integer=True)) is None
    assert listed(Player("a", [0, 0], upper=1)) is None
