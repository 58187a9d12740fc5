"""The penalties against the paper's formulas and Definition 3."""

import numpy as np
import pytest

import minep_core as minep
import minep_icrf as icrfs
import truth

STEP = np.array([0.0, -0.5, 3.0])
SIZE = np.abs(STEP)
CONCAVE = [icrfs.Exponential(), icrfs.Log(), icrfs.Power(), icrfs.Sigmoid()]


@pytest.mark.parametrize(
    ("icrf", "terms"),
    [
        (icrfs.Exponential(), 1 - np.exp(-0.9 * SIZE)),
        (icrfs.Log(alpha=2), np.log(SIZE + 2) - np.log(2)),
        (icrfs.Power(alpha=2, q=3), -((SIZE + 2) ** -3) + 2**-3),
        (icrfs.Sigmoid(alpha=2), 1 / (1 + np.exp(-2 * SIZE)) - 0.5),
        (icrfs.L1(), 3.5),
        (icrfs.L2(), 9.25**0.5),
        (icrfs.LInf(), 3),
        (icrfs.Quadratic(), 9.25),
    ],
)
def test_formulas(icrf, terms):
    assert icrf(STEP) == pytest.approx(np.sum(terms))
    assert icrfs.check_icrf(icrf) == []


@pytest.mark.parametrize("icrf", [*CONCAVE, icrfs.Exponential(alpha=50)])
def test_a_piecewise_version_is_an_icrf_even_where_the_original_saturates(icrf):
    assert icrfs.check_icrf(icrfs.piecewise(icrf), radius=1000) == []


@pytest.mark.parametrize("icrf", CONCAVE)
def test_a_piecewise_version_interpolates(icrf):
    breakpoints = np.array([0, 0.5, 3, 7])
    pieces = icrfs.piecewise(icrf, breakpoints=breakpoints)
    assert pieces.p(breakpoints) == pytest.approx(icrf.p(breakpoints))
    assert pieces.p(np.array([100.0])) == pytest.approx(pieces.heights[-1] + 93 * pieces.slopes[-1])


@pytest.mark.parametrize(
    ("penalty", "fault"),
    [
        (icrfs.Binary(), "(i)"),
        (lambda t: 1 + np.abs(t).sum(), "(i)"),
        (lambda t: abs(t[0]), "(iii)"),
        (lambda t: min(np.abs(t).sum(), 1), "(ii)"),
        (lambda t: t.any() + np.abs(t).sum(), "not continuous"),
    ],
)
def test_the_check_finds_each_way_to_fail_definition_3(penalty, fault):
    assert any(fault in found for found in icrfs.check_icrf(penalty))


def test_the_binary_penalty_charges_only_for_switching_off():
    game = minep.Game([minep.Player("a", [-0.1, 0.1], upper=1, integer=True)])
    options = {"method": "proximal", "icrf": "binary", "start": {"a": [0, 1]}, "tau": 1.0}
    assert minep.solve(game, **options, max_rounds=1).profile["a"].tolist() == [1, 1]
    assert minep.solve(game, **options).profile["a"].tolist() == [1, 0]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["proximal", "inexact-proximal"])
@pytest.mark.parametrize(
    "name", ["exponential", "log", "power", "sigmoid", "l1", "linf", "quadratic", "log:smooth=true"]
)
def test_each_penalty_leads_to_an_equilibrium(name, method):
    game = truth.edge_game("lopsided")
    assert truth.key(minep.solve(game, method=method, icrf=name).profile) in truth.equilibria(game)
