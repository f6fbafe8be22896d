"""Workers that others run: a Dask cluster, or the caller's executor."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from typing import Any

from pafcore._archive.workers import Workers, WorkersError, job_count
from pafcore._util.errors import ArgumentError

RECOUNT_S = 2.0
CLOSE_TIMEOUT_S = 2.0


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
        return Workers(executor, _cluster_size(client, jobs))
    count = job_count(jobs or getattr(executor, "_max_workers", None))
    return Workers(executor, lambda: count)


def _cluster_size(client: Any, jobs: int | None) -> Callable[[], int]:
    """Follows the cluster as it grows, without asking the scheduler for every task."""
    known, expires = 1, 0.0

    def size() -> int:
        nonlocal known, expires
        # Once the scheduler is gone, its futures may never finish.
        if client.status != "running":
            raise WorkersError("lost the Dask scheduler")
        if jobs is None and time.monotonic() >= expires:
            try:
                known = max(sum(client.nthreads().values()), 1)
            except OSError as error:
                raise WorkersError(f"lost the Dask scheduler: {error}") from error
            expires = time.monotonic() + RECOUNT_S
        return jobs or known

    return size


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
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}", file=sys.stderr)
        workers = borrowed(client, jobs)
        workers.check()
        yield workers
    finally:
        with suppress(OSError):
            client.close(timeout=CLOSE_TIMEOUT_S)
