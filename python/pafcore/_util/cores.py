"""How many cores there are, and how many of them one recording may use."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

MAX_THREADS = 8
"""More would gain little, since some of the work on a recording is serial."""

_limit: ContextVar[int | None] = ContextVar("threads", default=None)


def available() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def threads_per_recording() -> int:
    return min(_limit.get() or available(), MAX_THREADS)


@contextmanager
def limited_to(threads: int) -> Iterator[None]:
    """For work that shares the machine with other recordings."""
    token = _limit.set(max(threads, 1))
    try:
        yield
    finally:
        _limit.reset(token)
