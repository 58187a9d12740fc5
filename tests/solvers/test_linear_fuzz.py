"""A slice of benchmarks/linear_fuzz.py, and proof that its judge can fail."""

import runpy
from collections import Counter
from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy.optimize import milp

import minep_core as minep

FUZZ = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "linear_fuzz.py"))


@pytest.mark.parametrize("seeds", [range(15), pytest.param(range(15, 200), marks=pytest.mark.slow)])
def test_no_bound_is_false_and_nearly_all_are_our_own(solver, seeds):
    counts = Counter(found for seed in seeds for _, found in FUZZ["outcomes"](seed, [solver.name]))
    assert not counts["false"]
    assert counts["own"] >= 0.98 * counts.total() > len(seeds)


def test_the_exact_optima_agree_with_a_solver():
    compared = 0
    for player in map(FUZZ["draw_player"], range(40)):
        if (found := FUZZ["near_best"](player)) and np.abs(found[1][0]).max() < 1e4:
            rows, box = player.constraints, (player.lower, player.upper)
            limits = rows.matrix, rows.lower, rows.upper
            whole = np.where(player.integer, found[1][0], box)
            best = milp(player.linear, bounds=tuple(whole), constraints=limits)
            assert best.fun == pytest.approx(float(found[0]), abs=1e-5)
            compared += 1
    assert compared >= 8


def test_the_judge_notices_a_bound_that_is_too_low():
    player = FUZZ["draw_player"](46)
    least, (_, second, *_) = FUZZ["near_best"](player)
    regret = FUZZ["cost_of"](player, second) - least
    certificate = minep.verify(minep.Game([player]), {"a": second})
    lowered = attrs.evolve(certificate, regret={"a": float(regret) - 1e-6})
    assert [FUZZ["verdict"](c, regret, player, second) for c in (certificate, lowered)] == [
        "own",
        "false",
    ]
