"""The proof without branching, and the rounds that rest on it."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import minep_core as minep
import minep_icrf as icrfs
from minep_core.plugin import Curvature
from minep_native.box import Box, StepRow
from minep_native.compiling.interpreter import Interpreter
from minep_native.descent import Descent
from minep_native.kernels.local import SHIFT
from minep_native.kernels.shift import eliminate
from minep_native.tables import NO_PENALTY, piecewise_table
from minep_native.tree import BoxSearch
from small_problems import random_matrix

PENALTY = icrfs.piecewise(icrfs.Exponential())


@pytest.mark.parametrize("kind", ["convex", "dominant", "nonconvex"])
def test_a_kept_split_bounds_every_later_problem_in_exact_arithmetic(kind):
    rng, exact = np.random.default_rng(len(kind)), np.vectorize(Fraction, otypes=[object])
    steps = np.array(list(product(range(-1, 3), repeat=3)), dtype=object)
    box, proved = Box(np.full(3, -1.0), np.full(3, 2.0), np.zeros(3)), []
    for _ in range(25):
        scale = 10.0 ** rng.integers(-3, 5, 3)
        matrix = (random_matrix(rng, 3, kind) + np.eye(3)) * np.outer(scale, scale)
        descent, curves = Descent(Curvature(matrix), np.ones(3, bool)), exact(matrix)
        squares = ((steps @ curves) * steps).sum(axis=1)
        for _ in range(8):
            gradient = matrix.diagonal() * rng.choice([-3, -1, -0.99, -0.7, 0.2, 0.9, 1], 3)
            found = descent.prove(gradient, box, NO_PENALTY, 1e-7)
            proved.append(found is not None)
            assert not found or found[1] <= min(squares + steps @ exact(gradient))
    assert set(proved) == {True, False}


@pytest.mark.parametrize(("size", "pivots"), [(3, 3), (8, 8), (11, 4), (11, 7), (14, 14)])
def test_elimination_leaves_the_schur_complement_and_reads_only_the_upper_triangle(size, pivots):
    plain = Interpreter(eliminate.py_func)
    factor = np.random.default_rng(size).normal(size=(size, 2 * size))
    matrix = factor @ factor.T
    work = np.where(np.tri(size, k=-1), np.nan, matrix)
    assert plain.attempt((work, size, pivots), 60) == (True,)
    head, side = matrix[:pivots, :pivots], matrix[:pivots, pivots:]
    rest = matrix[pivots:, pivots:] - side.T @ np.linalg.solve(head, side)
    assert np.triu(work[pivots:, pivots:]) == pytest.approx(np.triu(rest))
    indefinite = matrix - 1.001 * np.linalg.eigvalsh(head)[0] * np.eye(size)
    assert plain.attempt((indefinite, size, pivots), 60) == (False,)


@pytest.mark.parametrize("rank", [45, 120, 1000])
def test_it_agrees_with_the_search_on_larger_mixed_problems(rank):
    rng, size, proved = np.random.default_rng(rank), 12, 0
    integer, box = np.arange(size) < 6, Box(np.zeros(size), np.full(size, 9.0), np.zeros(size))
    for _ in range(20):
        factor = rng.normal(size=(size, rank))
        curvature = Curvature(factor @ factor.T / rank)
        descent, tree = Descent(curvature, integer), BoxSearch(curvature, integer)
        for tau in (0.0, 0.3, 3.0, 20.0):
            gradient, tables = 4 * rng.normal(size=size), piecewise_table(PENALTY, tau)
            if found := descent.prove(gradient, box, tables, 1e-7):
                tree.solve(gradient, box, StepRow(np.zeros(size)), tables, gap=1e-9)
                assert found[0] - 1e-7 <= found[1] <= tree.value + 1e-12
                assert found[2] == pytest.approx(tau * PENALTY(descent.point))
                rest = curvature.matrix - np.diag(descent._work[SHIFT])
                assert np.linalg.eigvalsh(rest)[0] >= 0
                proved += 1
    assert proved >= 10


@pytest.mark.parametrize("kind", ["weak", "gram"])
def test_algorithm_2_moves_exactly_the_players_who_are_not_delta_optimal(kind):
    """Replay every round, and solve each player's problem again by branch and bound alone."""
    game = minep.generate("cournot", firms=6, goods=70, integer_goods=8, kind=kind)
    profiles = [np.zeros(game.layout.size)]
    result = minep.solve(
        game,
        method="inexact-proximal",
        callback=lambda now: profiles.append(game.layout.join(now.profile)),
    )
    assert result.status == "equilibrium"
    matrix = np.block([[p.quadratic[other.name] for other in game.players] for p in game.players])

    def response(player, span, x, tau):
        own, tables = matrix[span, span], piecewise_table(PENALTY, tau)
        gradient = player.linear + matrix[span] @ x + own @ x[span]
        tree, box = (
            BoxSearch(Curvature(own), player.integer),
            Box(player.lower, player.upper, x[span]),
        )
        tree.solve(gradient, box, StepRow(np.zeros(70)), tables, gap=1e-9)
        return tree.value, lambda t: t @ (gradient + own @ t) + tau * PENALTY(t)

    seats, last = list(zip(game.players, game.layout.slices, strict=True)), 0
    for record, x, after in zip(result.history, profiles, profiles[1:], strict=False):
        if record.index > last + 1:  # nobody would have moved in the rounds that were skipped
            delta = 5e-7 + (100 - 5e-7) / (record.index - 1) ** 2
            assert all(-response(*seat, x, 0.0)[0] <= delta + 1e-8 for seat in seats)
        x, last = x.copy(), record.index
        for player, span in seats:
            best, value = response(player, span, x, record.tau)
            noise = 1e-8 + 1e-13 * abs(best)
            assert value(after[span] - x[span]) <= best + record.delta + noise
            assert player.name not in record.moved or -best > record.delta - noise
            x[span] = after[span]
