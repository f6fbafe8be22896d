import multiprocessing
import os
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pandas as pd
import pytest

import pafcore
from archives import run
from pafcore import ArgumentError
from pafcore._archive import cluster, dispatch, tasks, workers
from pafcore._archive.dispatch import Dispatcher, Job, Lost


def test_every_way_to_run_gives_the_same_table(archive):
    expected = pafcore.screen(archive, jobs=1)
    pd.testing.assert_frame_equal(pafcore.screen([str(archive)], jobs=3), expected)
    spawn = multiprocessing.get_context("spawn")
    for executor in (ThreadPoolExecutor(2), ProcessPoolExecutor(1, spawn)):
        with executor:
            pd.testing.assert_frame_equal(pafcore.screen(archive, executor=executor), expected)
            assert executor.submit(abs, -1).result() == 1


def test_a_missing_file_is_a_row_and_nothing_is_an_empty_table(archive, tmp_path):
    table = pafcore.screen([archive / "000" / "00000.txt", archive / "000" / "lost.txt"])
    assert list(table.status) == ["ok", "error"]
    assert "lost.txt" in table.message[1]
    assert table.loc[1, ["paf_score", "beats", "duration_s"]].isna().all()
    empty = pafcore.screen([])
    assert len(empty) == 0
    assert empty.dtypes.equals(table.dtypes)


@pytest.mark.parametrize(
    "options", [{"jobs": 0}, {"jobs": 1.5}, {"executor": "dask"}, {"beats": "?"}, {"paths": [3]}]
)
def test_bad_arguments_are_named(archive, options):
    with pytest.raises(ArgumentError, match=f"^{next(iter(options))}: "):
        pafcore.screen(**{"paths": archive} | options)


def failing_on(monkeypatch, name, fail):
    read = tasks.read
    monkeypatch.setattr(
        tasks, "read", lambda path, **o: fail() if name in path else read(path, **o)
    )


def test_an_unforeseen_exception_costs_one_row(archive, monkeypatch):
    failing_on(monkeypatch, "00002", lambda: 1 / 0)
    table = pafcore.screen(archive / "000", jobs=1)
    assert list(table.status) == ["ok", "ok", "error", "ok", "ok", "ok"]
    assert "00002.txt: a fault in pafcore: ZeroDivisionError" in table.message[2]


@pytest.mark.skipif(sys.platform != "linux", reason="the workers must inherit the fault")
def test_a_recording_that_kills_its_worker_costs_one_row(archive, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "can_fork", lambda: True)
    failing_on(monkeypatch, "00002", lambda: os._exit(1))
    status, message = run("screen", archive / "000", "-o", tmp_path / "o.csv", "--jobs", 2)
    assert status == 1
    assert "00002.txt: the worker died" in message
    assert list(pd.read_csv(tmp_path / "o.csv").status) == ["ok", "ok", "error", "ok", "ok", "ok"]


class Closing(ThreadPoolExecutor):
    def __init__(self, tasks_taken):
        super().__init__(1)
        self.left = tasks_taken

    def submit(self, task):
        self.left -= 1
        if self.left < 0:
            raise RuntimeError("closed")
        return super().submit(task)


def test_an_executor_that_stops_keeps_the_rows_already_done(archive):
    with Closing(3) as executor:
        table = pafcore.screen(archive / "000", executor=executor)
    assert (table.status[0], table.status[5], len(table)) == ("ok", "error", 6)
    assert "closed" in table.message[5]
    with Closing(0) as executor, pytest.raises(pafcore.PafcoreError, match="closed"):
        pafcore.screen(archive, executor=executor)


def test_a_worker_of_another_release_gives_no_result(archive):
    screening = tasks.Screening(pafcore._pipeline.settings.Settings(), version="0.0")
    outcome = screening(Job("a", str(archive / "000" / "00000.txt"), 0))
    assert outcome.status == "error"
    assert "not 0.0" in outcome.results


class Watching(ThreadPoolExecutor):
    """Records each batch, and the most tasks that were unfinished at once."""

    def __init__(self):
        super().__init__(2)
        self.futures, self.batches, self.most = [], [], 0

    def submit(self, task):
        self.batches.append(task.args[-1])
        self.most = max(self.most, 1 + sum(not future.done() for future in self.futures))
        self.futures.append(super().submit(task))
        return self.futures[-1]


def test_tasks_are_bounded_in_number_and_size():
    jobs = [Job(str(i), "", 1000 if i < 9000 else 40 << 20) for i in range(9050)]

    def work(job):
        threading.Event().wait(0.002 if job.size > 1000 else 0)
        return job.name

    with Watching() as executor:
        dispatcher = Dispatcher(cluster.borrowed(executor, None), work, jobs)
        done = [pair for batch in dispatcher for pair in batch]
    assert sorted(done) == sorted((job, job.name) for job in jobs)
    assert executor.most <= 2 * dispatch.TASKS_PER_WORKER
    assert 1 < max(map(len, executor.batches)) <= dispatch.MAX_BATCH_JOBS
    assert all(sum(j.size for j in batch) <= dispatch.MAX_BATCH_BYTES for batch in executor.batches)


def test_a_lost_batch_is_retried_and_only_the_culprit_is_given_up():
    jobs = [Job(str(i), "", 1) for i in range(500)]
    unlucky = {"100", "400"}

    def work(job):
        if job.name == "250" or (job.name in unlucky and not unlucky.remove(job.name)):
            raise SystemError
        return job.name

    with ThreadPoolExecutor(2) as executor:
        dispatcher = Dispatcher(cluster.borrowed(executor, None), work, jobs)
        done = [pair for batch in dispatcher for pair in batch]
    assert len(done) == 500
    assert dict(done) == {job: job.name for job in jobs} | {jobs[250]: Lost("SystemError")}
