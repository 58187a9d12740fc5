"""Ctrl-C and the time limit may come at any call, and no claim is false afterwards."""

import inspect
import itertools
import sys
import time

import numpy as np
import pytest

import minep_core as minep
import truth
from minep_core.contracts import timing

LIMIT = 1000.0


def coordination():
    """Each of the equal pairs is an equilibrium, and welfare grows with them."""
    box = {"upper": 3, "integer": True}
    return minep.Game(
        minep.Player(name, [-0.5], quadratic={name: [[1]], rival: [[-2]]}, **box)
        for name, rival in ("ab", "ba")
    )


def stopped_at(number, stop, game, since="drive", **options):
    """Solve, and `stop` so many calls after that of a function. Return the result and the calls."""
    calls = 0

    def count(frame, event, _):
        nonlocal calls
        code = frame.f_code
        is_own = "minep_" in code.co_filename and not code.co_flags & inspect.CO_GENERATOR
        if event == "call" and is_own and (calls or code.co_qualname == since):
            calls += 1
            if calls == number:
                stop()

    sys.setprofile(count)
    try:
        return minep.solve(game, time_limit=LIMIT, threads=1, **options), calls
    except KeyboardInterrupt:  # before the run began, or while its result was being built
        return None, calls
    finally:
        sys.setprofile(None)


def press_ctrl_c():
    raise KeyboardInterrupt


@pytest.fixture(params=["ctrl-c", "time"])
def stop(request, monkeypatch):
    skipped = []
    monkeypatch.setattr(timing, "perf_counter", lambda: time.perf_counter() + sum(skipped))
    return press_ctrl_c if request.param == "ctrl-c" else lambda: skipped.append(LIMIT + 1)


def check_claims(game, result):
    expected = truth.equilibria(game)
    assert result.status != "no_equilibrium"
    if result.status == "equilibrium":
        assert truth.key(result.profile) in expected
    if result.complete and result.select == "all":
        assert {truth.key(one.profile) for one in result.equilibria} == expected
    profiles = [{name: np.array(strategy) for name, strategy in key} for key in expected]
    best = max(-sum(truth.cost(game, player, x) for player in game.players) for x in profiles)
    if result.select == "best":
        assert result.welfare_bound is None or result.welfare_bound >= best - 1e-6
        assert not result.complete or result.welfare == best
    for player in game.players:
        if (bound := result.regret.get(player.name)) is not None:
            assert bound >= truth.regret(game, player, result.profile)


@pytest.mark.slow
@pytest.mark.parametrize("select", ["best", "all"])
def test_a_run_may_stop_anywhere(select, stop):
    game = coordination()
    _, calls = stopped_at(0, stop, game, select=select)
    numbers = np.random.default_rng(0).integers(1, calls, 25)
    results = list(filter(None, (stopped_at(k, stop, game, select=select)[0] for k in numbers)))
    assert not all(result.complete for result in results)
    for result in results:
        check_claims(game, result)


@pytest.mark.slow
def test_a_run_may_stop_while_it_resumes(stop, tmp_path):
    game, options = coordination(), {"select": "all", "checkpoint": tmp_path / "run.json"}
    assert minep.solve(game, **options).complete
    for number in itertools.count(1, 3):
        result, calls = stopped_at(number, stop, game, **options)
        if calls < number:
            break
        if result is not None:
            check_claims(game, result)
    assert result.complete


def test_ctrl_c_may_come_while_the_search_is_opened():
    game = coordination()
    result, _ = stopped_at(1, press_ctrl_c, game, since="Examiner.__init__", select="all")
    assert (result.reason, result.complete) == ("interrupted", False)
    check_claims(game, result)
