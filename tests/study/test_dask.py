"""Studies and distributed players on a real Dask cluster, whose processes are killed on the way."""

import os
import pickle
import signal
from functools import partial

import numpy as np
import pytest

import minep_core as minep
from minep_core.cluster import connection, remote, solve_distributed
from minep_core.study import Study, run_study
from study.support import (
    die_once,
    duopoly,
    function_game,
    market_player,
    run_minep,
    timeless,
    timeless_rows,
    troubled_game,
)
from truth import EDGE, edge_game

pytestmark = pytest.mark.slow
SMALL = {"firms": 3, "goods": 6}


def builders(**parameters):
    return [partial(market_player, index, **parameters) for index in range(parameters["firms"])]


def builders_of(game):
    return [lambda player=player: player for player in game.players]


def iterates(solver, *arguments, then=lambda progress: None, **options):
    seen = []

    def record(progress):
        seen.append(np.concatenate(list(progress.profile.values())).tolist())
        then(progress)

    return solver(*arguments, callback=record, **options), seen


def in_round(number, action):
    return lambda progress: len(progress.history) == number and action()


def without_potential(result):
    """The coordinator has no costs, and so knows no potential, theorem or name for them.

    Without a potential it tries more certificates, so its bounds may come from other solves.
    """
    document = timeless(result)
    for record in (document, *document["history"]):
        del record["potential"]
    return {**document, "theorem": None, "guarantee": None, "labels": None, "regret": None}


def test_the_cluster_listens_on_loopback_only(cluster):
    import psutil

    processes = [cluster.scheduler, *cluster.workers.values()]
    sockets = [s for process in processes for s in psutil.Process(process.pid).net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}


def test_a_study_gives_the_same_table_though_a_worker_is_killed(cluster, tmp_path):
    games = [{"family": "cournot", "firms": 4, "goods": 20}, EDGE / "unbounded.json", duopoly()]
    study = Study(games, seeds=4, options={"method": ["proximal", "inexact-proximal"]})
    local = run_study(study, tmp_path / "local", workers=2)
    assert {row["status"] for row in local.rows} == {"equilibrium", "failed"}
    seen = []

    def kill_one(row):
        seen.append(row)
        if len(seen) == 3:
            cluster.kill_worker()

    there = run_study(study, tmp_path / "dask", scheduler=cluster.client, on_row=kill_one)
    assert len(cluster.client.nthreads()) == 1
    assert timeless_rows(there.rows) == timeless_rows(local.rows)
    assert all(timeless(there.result(run)) == timeless(local.result(run)) for run in range(1, 9))


def test_a_run_whose_worker_dies_under_it_is_made_again(cluster, tmp_path):
    study = Study(troubled_game(partial(die_once, tmp_path / "died")))
    (row,) = run_study(study, tmp_path / "out", scheduler=cluster.address).rows
    assert (tmp_path / "died").exists()
    assert row["status"] == "equilibrium"


def test_the_command_takes_an_address(cluster, tmp_path):
    process = run_minep(
        *("study", "paper", "-o", tmp_path, "--seeds", 1, "--set", "goods=4"),
        *("--scheduler", cluster.address),
    )
    assert "2 runs: 2 equilibrium" in process.communicate(timeout=100)[0]


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("proximal", {"firms": 3, "goods": 110}),  # whose gradients are updated incrementally
        ("inexact-proximal", SMALL),
        ("best-response", {**SMALL, "kind": "totals"}),
        ("gauss-southwell", {"firms": 4, "goods": 3, "neighbours": 2}),
    ],
)
def test_distributed_iterates_equal_local_ones_bit_for_bit(cluster, method, parameters):
    game = minep.generate("cournot", **parameters)
    here, expected = iterates(minep.solve, game, method=method)
    there, seen = iterates(
        solve_distributed,
        builders(**parameters),
        scheduler=cluster.client,
        method=method,
        name=game.name,
    )
    assert there.status == "equilibrium"
    assert seen == expected
    assert without_potential(there) == without_potential(here)
    assert there.regret == pytest.approx(here.regret, abs=1e-9)


@pytest.mark.parametrize(
    "game",
    [
        edge_game("zero-infeasible"),
        edge_game("pennies"),
        minep.Game(duopoly().players, shared={"matrix": [[1, 1]], "lower": [5], "upper": [15]}),
        function_game(lambda x: abs(x - 3)),
    ],
    ids=["rows", "cycle", "shared", "function"],
)
def test_distributed_play_covers_other_kinds_of_game(cluster, game):
    options = {"method": "best-response"}
    there = solve_distributed(
        builders_of(game), scheduler=cluster.address, name=game.name, shared=game.shared, **options
    )
    assert without_potential(there) == without_potential(minep.solve(game, **options))


def test_players_are_built_where_they_are_placed_and_no_cost_comes_back(cluster, monkeypatch):
    secrets, received = [31.41592653, 0.727182818, 0.161803398], []

    def build(own, other):
        linear, square, cross = -secrets[0], [[secrets[1]]], [[secrets[2]]]
        quadratic, names = {own: square, other: cross}, [str(os.getpid())]
        return minep.Player(own, [linear], quadratic=quadratic, upper=50, variables=names)

    class Tap:
        loads = staticmethod(lambda data: received.append(data) or pickle.loads(data))

    monkeypatch.setattr(remote, "pickle", Tap)
    placement = sorted(cluster.workers, reverse=True)
    result = solve_distributed(
        [partial(build, "a", "b"), partial(build, "b", "a")],
        scheduler=cluster.client,
        placement=placement,
    )
    assert result.profile["a"] == pytest.approx(
        secrets[0] / (2 * secrets[1] + secrets[2]), abs=1e-2
    )
    assert list(result.variables.values()) == [(str(cluster.workers[w].pid),) for w in placement]
    patterns = [
        np.array(s * sign, kind).tobytes()
        for s in secrets
        for sign in (1, -1)
        for kind in ("<f8", ">f8")
    ]
    assert any(pattern in pickle.dumps(build("a", "b")) for pattern in patterns)
    assert received
    assert not any(pattern in data for pattern in patterns for data in received)


def test_a_lost_player_is_rebuilt(cluster, caplog):
    _, expected = iterates(minep.solve, minep.generate("cournot", **SMALL), method="proximal")
    result, seen = iterates(
        solve_distributed,
        builders(**SMALL),
        scheduler=cluster.client,
        then=in_round(3, cluster.kill_worker),
    )
    assert "is built again" in caplog.text
    assert result.status == "equilibrium"
    assert np.array(seen) == pytest.approx(np.array(expected))


def test_a_player_who_dies_in_the_middle_of_a_response_is_rebuilt(cluster, tmp_path):
    game = troubled_game(partial(die_once, tmp_path / "died"))
    result = solve_distributed(builders_of(game), scheduler=cluster.client)
    assert (tmp_path / "died").exists()
    assert (result.status, result.profile["a"]) == ("equilibrium", [3])


def test_a_builder_that_gives_another_player_the_second_time_is_refused(cluster):
    def build(name):
        return minep.Player(name, [-os.getpid()], upper=1e-7 * os.getpid(), quadratic={name: [[1]]})

    with pytest.raises(minep.InputError, match="different player"):
        solve_distributed(
            [partial(build, "a"), partial(build, "b")],
            scheduler=cluster.client,
            tau=1e12,
            callback=in_round(1, cluster.kill_worker),
        )


def test_with_no_worker_left_the_error_is_clear_and_the_checkpoint_resumes(
    cluster, monkeypatch, tmp_path
):
    monkeypatch.setattr(connection, "PATIENCE_SECONDS", 3)
    options = {"scheduler": cluster.client, "checkpoint": tmp_path / "run.json"}
    kill_both = in_round(3, lambda: (cluster.kill_worker(), cluster.kill_worker()))
    with pytest.raises(minep.MinepError, match=r"'firm_1' cannot be built.*no worker"):
        solve_distributed(builders(**SMALL), callback=kill_both, **options)
    with pytest.raises(minep.MinepError, match="no worker"):
        run_study(Study(duopoly()), tmp_path / "study", scheduler=cluster.client)
    cluster.fill()
    result, seen = iterates(solve_distributed, builders(**SMALL), **options)
    assert (result.status, len(seen)) == ("equilibrium", result.rounds - 3)


def test_a_checkpoint_knows_the_costs_that_it_never_saw(cluster, tmp_path):
    options = {"scheduler": cluster.client, "checkpoint": tmp_path / "run.json"}
    solve_distributed(builders_of(duopoly()), **options)
    with pytest.raises(minep.InputError, match="another 'builders'"):
        solve_distributed(builders_of(duopoly(demand=41)), **options)


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs a way to freeze a process")
def test_a_frozen_worker_cannot_outlast_the_time_limit(cluster, monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE_SECONDS", 2)
    name, process = next(iter(cluster.workers.items()))
    try:
        result = solve_distributed(
            builders_of(function_game(lambda x: abs(x - 3))),
            scheduler=cluster.client,
            placement=[name],
            time_limit=2,
            callback=in_round(1, lambda: process.send_signal(signal.SIGSTOP)),
        )
    finally:
        process.send_signal(signal.SIGCONT)
    assert (result.status, result.reason, result.regret) == ("undecided", "time_limit", {"a": None})


def test_a_lost_scheduler_is_a_clear_error(doomed_cluster):
    with pytest.raises(minep.MinepError, match="scheduler was lost"):
        solve_distributed(
            builders(**SMALL),
            scheduler=doomed_cluster.address,
            callback=in_round(2, doomed_cluster.scheduler.kill),
        )


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (builders(**SMALL), {"method": "auto"}, "cost in one place"),
        (builders(**SMALL), {"omgea": 0.1}, "Did you mean 'omega'"),
        (builders(**SMALL), {"placement": ["one"]}, "must list 3 workers"),
        (builders(**SMALL)[:2], {}, "unknown player 'firm_3'"),
        (duopoly().players, {}, "list of functions"),
        ([dict], {}, "must return a Player"),
        ([lambda: 1 / 0], {}, "ZeroDivisionError"),
        (builders_of(duopoly()), {"start": {"a": [51], "b": [0]}}, "infeasible"),
    ],
)
def test_bad_input_is_named(cluster, given, options, message):
    with pytest.raises(minep.MinepError, match=message):
        solve_distributed(given, scheduler=cluster.client, **options)
