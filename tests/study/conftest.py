"""A real Dask cluster on loopback: a scheduler and two workers, each a process of its own."""

import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from study.support import wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.workers, self.client = folder, {}, None
        self._names = (f"worker-{number}" for number in itertools.count())
        self._file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", self._file)

    def connect(self):
        from distributed import Client

        wait_until(lambda: self._file.exists() and self._file.read_text().rstrip().endswith("}"))
        self.address = json.loads(self._file.read_text())["address"]
        self.client = Client(self.address, set_as_default=False)

    def fill(self):
        """Replace the workers that a test has killed."""
        self.workers = {name: one for name, one in self.workers.items() if one.poll() is None}
        for name in itertools.islice(self._names, 2 - len(self.workers)):
            own = [
                "--no-nanny",
                "--nthreads",
                "1",
                "--name",
                name,
                "--local-directory",
                self.folder,
            ]
            self.workers[name] = self._start("worker", self.address, *own)
        wait_until(lambda: self._listed() == set(self.workers))

    def kill_worker(self):
        process = next(one for one in self.workers.values() if one.poll() is None)
        process.kill()
        process.wait()

    def close(self):
        if self.client is not None:
            self.client.close(timeout=10)
        for process in (*self.workers.values(), self.scheduler):
            process.kill()
            process.wait()

    def _listed(self):
        return {worker["name"] for worker in self.client.scheduler_info()["workers"].values()}

    def _start(self, role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *arguments]
        path = os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])
        with (self.folder / "log.txt").open("a") as log:
            return subprocess.Popen(
                command,
                stdout=log,
                stderr=log,
                cwd=self.folder,
                env={**os.environ, "PYTHONPATH": path},
            )


def _cluster(folder):
    pytest.importorskip("distributed")
    cluster = Cluster(folder)
    try:
        cluster.connect()
        cluster.fill()
        yield cluster
    finally:
        cluster.close()


@pytest.fixture(scope="session")
def shared_cluster(tmp_path_factory):
    yield from _cluster(tmp_path_factory.mktemp("dask"))


@pytest.fixture
def cluster(shared_cluster):
    shared_cluster.fill()
    return shared_cluster


@pytest.fixture
def doomed_cluster(tmp_path_factory):
    yield from _cluster(tmp_path_factory.mktemp("dask"))
