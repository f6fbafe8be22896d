"""A real scheduler and real workers, each in its own process, on loopback."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from archives import finish, journalled_bytes, run, start, wait_until
from pafcore import PafcoreError
from pafcore._archive import cluster as clusters

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# In a process of its own, since a client leaves threads behind.
FROM_PYTHON = """
import sys, distributed, pafcore
_, address, folder = sys.argv
local = pafcore.screen(folder)
with distributed.Client(address) as client:
    assert pafcore.screen(folder, executor=client).equals(local)
    assert pafcore.screen(folder, executor=client.get_executor()).equals(local)
"""


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, its process, and a function that adds workers."""
    log = tmp_path / "dask.log"
    with log.open("a") as logging, ExitStack() as stack:

        def dask(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=logging))
            stack.callback(process.kill)
            return process

        file = tmp_path / "scheduler.json"
        scheduler = dask("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]

        def add_workers(count, *more):
            options = ["--nthreads", "1", "--no-nanny", "--local-directory", tmp_path, *more]
            processes = [dask("worker", address, *options) for _ in range(count)]
            wait_until(lambda: log.read_text().count("Starting worker compute stream") == count)
            return processes

        yield address, scheduler, add_workers


def start_midway(archive, output, address):
    process = start("screen", archive, "-o", output, "--scheduler", address)
    wait_until(lambda: journalled_bytes(output) > 800_000 or process.poll() is not None)
    assert not output.exists()
    return process


def test_losing_a_worker_loses_no_row_and_losing_the_scheduler_no_work(cluster, large, tmp_path):
    address, scheduler, add_workers = cluster
    archive, expected, _ = large
    workers = add_workers(2)

    process = start_midway(archive, tmp_path / "a.csv", address)
    workers[0].kill()
    assert finish(process).status == 1
    assert (tmp_path / "a.csv").read_bytes() == expected

    subprocess.run([sys.executable, "-c", FROM_PYTHON, address, archive / "000"], check=True)

    process = start_midway(archive, tmp_path / "b.csv", address)
    scheduler.kill()
    status, message = finish(process)
    assert status == 2
    assert "Traceback" not in message
    assert "lost the Dask scheduler" in message
    assert 0 < run("screen", archive, "-o", tmp_path / "b.csv").kept < 1500
    assert (tmp_path / "b.csv").read_bytes() == expected


def test_no_scheduler_at_the_address(archive, tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "0.3s")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        ran = finish(start("screen", archive, "-o", tmp_path / "o.csv", "--scheduler", address))
    assert ran.status == 2
    assert ran.output.startswith(f"pafcore: --scheduler: no Dask scheduler at {address}")


KILLING = """
import os
from pafcore._archive import tasks
from pafcore.io import read
tasks.read = lambda path, **options: os._exit(1) if "00002" in path else read(path, **options)
"""


def test_a_recording_kills_two_workers_at_most(cluster, archive, tmp_path):
    address, _, add_workers = cluster
    (tmp_path / "killing.py").write_text(KILLING)
    workers = add_workers(3, "--preload", tmp_path / "killing.py")
    output = tmp_path / "o.csv"
    ran = finish(start("screen", archive / "000", "-o", output, "--scheduler", address))
    assert ran.status == 1
    assert "00002.txt: the worker died" in ran.output
    assert output.read_text().count(",ok,") == 5
    assert [worker.poll() for worker in workers].count(None) == 1


class Dwindling:
    """A client whose cluster has each of these numbers of workers in turn, and then none."""

    status, scheduler = "running", SimpleNamespace(address="head")

    def __init__(self, *counts):
        self.counts = iter(counts)

    def nthreads(self):
        return dict.fromkeys(range(next(self.counts, 0)), 1)


@pytest.mark.parametrize("jobs", [None, 2])
def test_losing_every_worker_is_said_and_in_time_ends_the_run(monkeypatch, capsys, jobs):
    monkeypatch.setattr(clusters, "RECOUNT_S", 0)
    monkeypatch.setattr(clusters, "NO_WORKERS_TIMEOUT_S", 0)
    size = clusters._ClusterSize(Dwindling(0, 0, 0, 3, 0, 1, 0), jobs)
    assert [size() for _ in range(7)] == ([2] * 7 if jobs else [1, 1, 1, 3, 1, 1, 1])
    said = [line.split()[0] for line in capsys.readouterr().err.splitlines()]
    assert said == ["Waiting", "A", "Lost", "A", "Lost"]
    with pytest.raises(PafcoreError, match="lost every Dask worker"):
        size()
