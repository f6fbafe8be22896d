"""Executors as a run sees them, and those that it starts on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager
from numbers import Integral
from typing import TypeVar

from pafcore._core import __version__
from pafcore._util import cores
from pafcore._util.errors import ArgumentError, PafcoreError

Result = TypeVar("Result")

MAX_WINDOWS_PROCESSES = 61


class WorkersError(PafcoreError):
    """The workers cannot run anything, whatever the recording."""


class Workers:
    """An executor, with how many tasks it runs at a time and how to replace it once broken."""

    BATCH_S = 0.1
    """A task costs far more than a short recording, so each carries about this much work."""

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

    def wait(self, futures: Iterable[Future[Result]]) -> set[Future[Result]]:
        """Those that are done, as soon as one is, or none after a second.

        The timeout lets a cluster that has grown get more tasks, and Ctrl-C through on Windows.
        """
        self.count()  # raises if the workers are gone
        return wait(futures, timeout=1, return_when=FIRST_COMPLETED).done

    def run(self, task: Callable[[], Result]) -> Future[Result]:
        future = self.submit(task)
        while not self.wait([future]):
            pass
        return future

    def check(self) -> None:
        """Make sure that a task which cannot fail succeeds."""
        future = self.run(_version)
        try:
            future.result()
        except Exception as error:
            raise WorkersError(f"the workers cannot run pafcore: {error!r}") from error


def _version() -> str:
    return __version__


def job_count(jobs: int | None) -> int:
    """`jobs` checked, or for None the number of cores that this process may use."""
    if jobs is None:
        return cores.available()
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
