"""Workers that others run: a Dask cluster, or the caller's executor."""

import logging
import math
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from pafcore._archive.workers import Result, Workers, WorkersError, job_count
from pafcore._util.errors import ArgumentError
from pafcore._util.words import duration

RECOUNT_S = 2.0
CLOSE_TIMEOUT_S = 2.0
NO_WORKERS_TIMEOUT_S = 600.0
"""Time for a batch system to replace the workers that it took away."""


class KilledWorkerError(Exception):
    """A task had begun on a worker that is gone."""


def borrowed(executor: object, jobs: int | None) -> Workers:
    """Any executor or Dask client. It is left running."""
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if not isinstance(executor, Executor):
        raise ArgumentError(
            "executor: expected a concurrent.futures.Executor or a Dask Client, "
            f"got {type(executor).__name__}"
        )
    # Executor has no public way to ask for its size, so `jobs` stands in where these are absent.
    client = getattr(executor, "_client", None)
    if hasattr(client, "nthreads"):
        return _DaskWorkers(executor, _ClusterSize(client, jobs))
    count = job_count(jobs or getattr(executor, "_max_workers", None))
    return Workers(executor, lambda: count)


class _DaskWorkers(Workers):
    BATCH_S = 0.3
    """Each task also costs several exchanges with the scheduler."""

    def submit(self, task: Callable[[], Result]) -> Future[Result]:
        return super().submit(partial(_run_once, f"pafcore-{uuid.uuid4().hex}", task))


def _run_once(name: str, task: Callable[[], Result]) -> Result:
    """Dask hands the task of a dead worker to three more, which it may well kill too."""
    from distributed import Event

    begun = Event(name)
    try:
        if begun.is_set():
            raise KilledWorkerError
        begun.set()
        return task()
    finally:
        begun.clear()


class _ClusterSize:
    """Follows the cluster as it changes, without asking the scheduler for every task."""

    def __init__(self, client: Any, jobs: int | None) -> None:
        self._client, self._jobs = client, jobs
        self._threads: int | None = None
        self._expires, self._deadline = 0.0, math.inf

    def __call__(self) -> int:
        # Once the scheduler is gone, its futures may never finish.
        if self._client.status != "running":
            raise WorkersError("lost the Dask scheduler")
        if time.monotonic() >= self._expires:
            self._recount()
            self._expires = time.monotonic() + RECOUNT_S
        return self._jobs or self._threads or 1

    def _recount(self) -> None:
        before = self._threads
        try:
            self._threads = sum(self._client.nthreads().values())
        except OSError as error:
            raise WorkersError(f"lost the Dask scheduler: {error}") from error
        limit = duration(NO_WORKERS_TIMEOUT_S)
        if self._threads:
            self._deadline = math.inf
            if before == 0:
                print("A Dask worker has joined.", file=sys.stderr)
        elif before is None:
            print(f"Waiting for a worker to join {self._client.scheduler.address}", file=sys.stderr)
        elif before:
            self._deadline = time.monotonic() + NO_WORKERS_TIMEOUT_S
            print(f"Lost every Dask worker. Waiting {limit} for one to join.", file=sys.stderr)
        elif time.monotonic() >= self._deadline:
            raise WorkersError(f"lost every Dask worker, and none joined within {limit}")


@contextmanager
def connect(address: str, jobs: int | None) -> Iterator[Workers]:
    """The workers of a scheduler, for the command."""
    try:
        from distributed import Client
    except ImportError:
        raise ArgumentError("--scheduler needs Dask: install pafcore[dask]") from None
    # Dask logs pages of tracebacks for failures that the command reports in a line.
    logging.disable(logging.ERROR)
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WorkersError(f"--scheduler: no Dask scheduler at {address}: {error}") from None
    try:
        workers = borrowed(client, jobs)
        workers.check()
        yield workers
    finally:
        with suppress(OSError):
            client.close(timeout=CLOSE_TIMEOUT_S)
