"""Each way to bound a problem with formulas, against its values at every point of a grid."""

import math

import numpy as np
import pytest

from minep_core.reformulate import FormulaSession
from minep_core.solvers.formulas.branching import Branching
from minep_core.solvers.formulas.progress import Progress
from minep_core.solvers.formulas.relaxation.refining import Refining
from minep_core.solvers.formulas.sampling import better_point
from minep_core.solvers.formulas.splitting import parts_of
from minep_highs.backend import HighsBackend
from solvers.formulas.random_problems import least_on_grid, random_problem

GAP = 1e-7


def branch(progress):
    Branching(progress, progress.part.box).run(20_000)


def relax(progress):
    Refining(progress, progress.part.box, HighsBackend({})).run()


def bound_by(way, problem):
    """Return the bound of one way alone, and the value of its point."""
    solved = [
        Progress(part, GAP, math.inf)
        for part in parts_of(problem, problem.space, gather_plain=False)
    ]
    for progress in solved:
        way(progress)
    return sum(min(one.bound, one.value) for one in solved), sum(one.value for one in solved)


def test_listing_finds_the_least_value():
    for seed in range(60):
        problem = random_problem(seed, whole_share=1)
        response = FormulaSession(None).solve(problem, gap=GAP, time_limit=math.inf)
        least = least_on_grid(problem)
        assert problem.value(response.point) == pytest.approx(least, rel=1e-12, abs=GAP), seed
        assert response.bound == pytest.approx(least, rel=1e-11, abs=GAP), seed
        assert response.evidence == "listing"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("way", "whole_share", "count", "least_closed"),
    [(branch, 1, 50, 50), (branch, 0.2, 25, 20), (relax, 1, 25, 15), (relax, 0.2, 12, 6)],
)
def test_no_point_beats_a_bound(way, whole_share, count, least_closed):
    closed = 0
    for seed in range(count):
        problem = random_problem(seed, whole_share=whole_share, most_size=2)
        with np.errstate(all="ignore"):
            try:
                bound, value = bound_by(way, problem)
            except OverflowError:  # too wide for a linear program
                continue
        least = min(least_on_grid(problem), problem.value(better_point(problem)))
        assert bound <= least + 1e-9 * (1 + abs(least)), seed
        closed += value - bound <= 20 * GAP + 1e-11 * abs(value)
    assert closed >= least_closed
