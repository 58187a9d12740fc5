"""Restarts spread over workers give one answer, however many workers there are."""

import pytest

import minep_core as minep
import truth
from minep_core.study import solve_restarts
from study.support import run_minep, timeless


def trap():
    """Matching pennies with an outside option: from most starts, best responses cycle."""
    rows = {"matrix": [[1, 1, 1]], "lower": 1, "upper": 1}
    a = [[1, -1, -2], [-1, 1, -2], [-2, -2, 5]]
    b = [[-1, 1, -2], [1, -1, -2], [-2, -2, 5]]
    common = {"sense": "max", "upper": 1, "integer": True, "constraints": rows}
    return minep.Game(
        [
            minep.Player("a", [0, 0, 0], quadratic={"b": a}, **common),
            minep.Player("b", [0, 0, 0], quadratic={"a": b}, **common),
        ]
    )


START = {"a": [1, 0, 0], "b": [1, 0, 0]}


@pytest.mark.slow
def test_the_first_restart_with_a_proof_is_the_answer_anywhere(cluster, tmp_path):
    options = {"start": START, "seed": 1}
    assert minep.solve(trap(), method="best-response", **options).reason == "cycle"
    one = solve_restarts(trap(), 500, workers=1, folder=tmp_path, **options)
    assert one.status == "equilibrium"
    assert {truth.key(one.profile)} == truth.equilibria(trap())
    assert 1 < len(list(tmp_path.glob("runs/*.json"))) < 100
    for where in ({"workers": 2}, {"scheduler": cluster.client}, {"folder": tmp_path}):
        assert timeless(solve_restarts(trap(), 500, **where, **options)) == timeless(one)


@pytest.mark.slow
def test_restarts_never_claim_that_there_is_no_equilibrium(tmp_path):
    process = run_minep("study", truth.EDGE / "pennies.json", "--restarts", 3, "-o", tmp_path)
    process.communicate(timeout=100)
    best = minep.load_result(tmp_path / "best.json")
    assert (process.returncode, best.status, len(best.profile)) == (1, "undecided", 2)


@pytest.mark.slow
def test_a_fault_in_every_restart_is_an_error():
    with pytest.raises(minep.MinepError, match=r"Every restart failed.*unbounded"):
        solve_restarts(truth.edge_game("unbounded"), 1, workers=1)
