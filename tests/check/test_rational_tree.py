"""The tree in fractions, for players whose ranges are too wide for floats."""

from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import minep_core as minep
from check.small_games import solved, verdict_in
from minep_core.formats.proofs import writing
from minep_core.formats.proofs.exact_lemke import exact_lemke
from minep_core.formats.proofs.rational_tree import rational_parts


def test_lemke_gives_a_solution_or_a_ray_that_rules_one_out():
    endings = set()
    for seed in range(150):
        random = np.random.default_rng(seed)  # small whole entries make many ties
        factor, skew = random.integers(-1, 2, (2, 5)), random.integers(-1, 2, (5, 5))
        matrix = (factor.T @ factor + skew - skew.T).astype(object) * Fraction(1, 3)
        offset = random.integers(-2, 2, 5).astype(object) * Fraction(1)
        z, is_solved = exact_lemke(matrix, offset)
        endings.add(is_solved)
        assert min(z) >= 0
        if is_solved:
            assert min(w := offset + matrix @ z) >= 0 and w @ z == 0
        else:
            assert max(z @ matrix) <= 0 and z @ offset < 0
    assert endings == {True, False}


def wide_player(seed):
    """Its cost is convex but singular, and its continuous variables are free or very wide."""
    random = np.random.default_rng(seed)
    factor = np.array([[0, 0, 3, 1, 0], [1, 2, 0, 7, -3]])
    rows = minep.Constraints([[1, 0, 1, 0, 0], [-1e5, 2.3, 0, 0, 1]], lower=[-8, -9], upper=[7, 4])
    return minep.Player(
        "a",
        random.uniform(-20, 20, 5).round(1),
        quadratic={"a": factor.T @ factor},
        lower=[0, 0, None, -1e9, None],
        upper=[1, 3, None, None, 1e9],
        integer=[True, True, False, False, False],
        constraints=rows,
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_wide_players(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(writing, "ways_for_player", lambda one, _: [partial(rational_parts, one)])
    result, _ = solved(tmp_path, minep.Game([wide_player(seed)]), eps=1e-4)
    assert verdict_in(tmp_path).holds, result.notices
