"""Where the work runs: on this machine, on a Dask cluster, or on the caller's executor."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from numbers import Integral
from typing import Any, TypeVar

from pafcore._core import __version__
from pafcore._errors import ArgumentError, PafcoreError

Result = TypeVar("Result")

MAX_WINDOWS_PROCESSES = 61


class WorkersError(PafcoreError):
    """The workers cannot run anything, whatever the recording."""


class Workers:
    """An executor, with how many tasks it runs at a time and how to replace it once broken."""

    def __init__(
        self,
        executor: Executor,
        count: Callable[[], int],
        renew: Callable[[], Executor] | None = None,
    ) -> None:
        self.executor, self.count, self._renew = executor, count, renew

    def submit(self, task: Callable[[], Result]) -> Future[Result]:
        try:
            try:
                return self.executor.submit(task)
            except BrokenExecutor:
                if self._renew is None:
                    raise
                self.executor.shutdown()
                self.executor = self._renew()
                return self.executor.submit(task)
        except Exception as error:
            raise WorkersError(f"the workers take no more tasks: {error}") from error

    def check(self) -> None:
        """Make sure that a task which cannot fail succeeds."""
        future = self.submit(_version)
        try:
            future.result()
        except Exception as error:
            raise WorkersError(f"the workers cannot run pafcore: {error!r}") from error


def _version() -> str:
    return __version__


def job_count(jobs: int | None) -> int:
    """`jobs` checked, or for None the number of cores that this process may use."""
    if jobs is None:
        return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    if isinstance(jobs, bool) or not isinstance(jobs, Integral) or jobs < 1:
        raise ArgumentError(f"jobs: expected a whole number of at least 1, got {jobs!r}")
    return int(jobs)


def can_fork() -> bool:
    alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    return sys.platform == "linux" and alone


@contextmanager
def threads(count: int) -> Iterator[Workers]:
    with ThreadPoolExecutor(count) as executor:
        yield Workers(executor, lambda: count)


@contextmanager
def processes(count: int) -> Iterator[Workers]:
    """Unlike threads, these share no interpreter lock, and a crash costs only one recording."""
    from concurrent.futures import ProcessPoolExecutor

    if sys.platform == "win32":
        count = min(count, MAX_WINDOWS_PROCESSES)
    context = multiprocessing.get_context("fork" if can_fork() else "spawn")

    def start() -> Executor:
        return ProcessPoolExecutor(count, context, initializer=_follow_parent)

    workers = Workers(start(), lambda: count, renew=start)
    try:
        yield workers
    finally:
        workers.executor.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()


def borrowed(executor: object, jobs: int | None) -> Workers:
    """The caller's executor or Dask client, which is left running."""
    if isinstance(executor, Executor):
        count = job_count(jobs or getattr(executor, "_max_workers", None))
        client = getattr(executor, "_client", None)
        is_dask = hasattr(client, "nthreads")
        return Workers(executor, _cluster_size(client, jobs) if is_dask else lambda: count)
    if hasattr(executor, "get_executor"):
        return borrowed(executor.get_executor(pure=False), jobs)
    raise ArgumentError(
        "executor: expected a concurrent.futures.Executor or a Dask Client, "
        f"got {type(executor).__name__}"
    )


def _cluster_size(client: Any, jobs: int | None) -> Callable[[], int]:
    """Follows the cluster as it grows, without asking the scheduler for every task."""
    known, expires = 1, 0.0

    def size() -> int:
        nonlocal known, expires
        if time.monotonic() >= expires:
            try:
                known, expires = max(sum(client.nthreads().values()), 1), time.monotonic() + 2
            except Exception as error:
                raise WorkersError(f"lost the Dask scheduler: {error}") from error
        return known

    return size if jobs is None else lambda: jobs


@contextmanager
def cluster(address: str, jobs: int | None) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise ArgumentError("--scheduler needs Dask: install pafcore[dask]") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WorkersError(f"--scheduler: no Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}", file=sys.stderr)
        workers = borrowed(client, jobs)
        workers.check()
        yield workers
