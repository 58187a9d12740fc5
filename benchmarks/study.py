"""What a second worker gains a study, and what Dask costs. Run: python benchmarks/study.py"""

import tempfile
import time
from functools import partial
from importlib.util import find_spec
from typing import Any

import minep_core as minep
from minep_core.cluster import solve_distributed
from minep_core.study import Study, paper_study, run_study

_TINY_RUNS = 200
_MARKET = {"firms": 4, "goods": 20}


def measure(markets: int = 50) -> list[tuple[str, str]]:
    """Return rows of a label and its figures. Times include starting local workers."""
    _seconds(Study("cournot", options={"method": "proximal"}), workers=1)  # compiles the kernels
    paper = paper_study(seeds=markets)
    one, two = _seconds(paper, workers=1), _seconds(paper, workers=2)
    rows = [
        (f"The paper's {len(paper)} runs, one worker", f"{one:.1f} s"),
        ("The same on two workers", f"{two:.1f} s, a speed-up of {one / two:.2f}"),
        ("Overhead of a run, local process", f"{1e3 * _overhead(workers=1):.1f} ms"),
    ]
    if find_spec("distributed") is None:
        return [*rows, ("Dask", "not installed")]
    return rows + _on_dask()


def _on_dask() -> list[tuple[str, str]]:
    from distributed import Client, LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        overhead = _overhead(scheduler=client)
        builders = [partial(_firm, index) for index in range(_MARKET["firms"])]
        game = minep.generate("cournot", **_MARKET)
        there = min(_per_response(solve_distributed(builders, scheduler=client)) for _ in range(3))
        here = min(_per_response(minep.solve(game, method="proximal")) for _ in range(3))
    return [
        ("Overhead of a run, Dask", f"{1e3 * overhead:.1f} ms"),
        ("A response on a Dask actor", f"{1e3 * there:.2f} ms, against {1e3 * here:.2f} ms here"),
    ]


def _seconds(study: Study, **where: Any) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        rows = run_study(study, folder, **where).rows
        seconds = time.perf_counter() - began
    if any(row["status"] != "equilibrium" for row in rows):
        raise RuntimeError(f"A run of {study} was not proved.")
    return seconds


def _overhead(**where: Any) -> float:
    """Return the seconds from one tiny run's end to the next that are not spent solving."""
    study = Study({"family": "cournot", "firms": 2, "goods": 2}, seeds=_TINY_RUNS + 1)
    ends: list[float] = []
    with tempfile.TemporaryDirectory() as folder:
        table = run_study(study, folder, on_row=lambda _: ends.append(time.perf_counter()), **where)
    solving = sum(row["seconds"] for row in table.rows[1:])  # the first run warms the worker up
    return (ends[-1] - ends[0] - solving) / _TINY_RUNS


def _firm(index: int) -> minep.Player:
    return minep.generate("cournot", **_MARKET).players[index]


def _per_response(result: minep.Result) -> float:
    return result.seconds / sum(record.responses for record in result.history)


if __name__ == "__main__":
    for what, figures in measure():
        print(f"{what:<40}{figures}")
