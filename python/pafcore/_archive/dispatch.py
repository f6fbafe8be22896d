"""Handing recordings to workers: in batches, a bounded number at a time, and again if lost."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from pafcore._archive.workers import Workers
from pafcore._corrections.ledger import Dossier
from pafcore._util import cores

MAX_BATCH_JOBS = 256
MAX_BATCH_BYTES = 64 << 20
TASKS_PER_WORKER = 2

Result = TypeVar("Result")


class Job(NamedTuple):
    name: str
    path: str
    size: int
    """Bytes in all the recording's files."""
    dossier: Dossier = Dossier()
    """Its corrections travel with it, since workers need not see the file that holds them."""


Work: TypeAlias = Callable[[Job], Result]


class Lost(NamedTuple):
    """Stands for the result of a job that took its worker down each time."""

    cause: str


class Dispatcher(Generic[Result]):
    def __init__(
        self, workers: Workers, work: Work[Result], jobs: Sequence[Job], local_cores: int = 1
    ) -> None:
        """If there are more `local_cores` than jobs, a long recording may use several."""
        self._workers, self._work = workers, work
        self._threads = local_cores // max(len(jobs), 1)
        self._waiting = deque(jobs)
        self._running: dict[Future[tuple[list[Result], float]], list[Job]] = {}
        self._suspects: deque[Job] = deque()
        self._batch_jobs = 1

    def __iter__(self) -> Iterator[Sequence[tuple[Job, Result | Lost]]]:
        """Each job once, with its result, in batches as they finish."""
        try:
            while self._waiting or self._running or self._suspects:
                if self._suspects and not self._running:
                    job = self._suspects.popleft()
                    yield [(job, self._try_alone(job))]
                    continue
                if not self._suspects:
                    self._top_up()
                yield from self._collect()
        finally:
            for future in self._running:
                future.cancel()

    def _top_up(self) -> None:
        limit = TASKS_PER_WORKER * self._workers.count()
        while self._waiting and len(self._running) < limit:
            # Batches shrink near the end, so that the workers finish together.
            batch = self._take(min(self._batch_jobs, len(self._waiting) // limit))
            self._running[self._workers.submit(self._task(batch))] = batch

    def _task(self, batch: list[Job]) -> Callable[[], tuple[list[Result], float]]:
        # Bound, and not passed as arguments, which Dask would search for keys of other tasks.
        return partial(_run_batch, self._work, self._threads, batch)

    def _take(self, count: int) -> list[Job]:
        batch = [self._waiting.popleft()]
        size = batch[0].size
        while len(batch) < count and (size := size + self._waiting[0].size) <= MAX_BATCH_BYTES:
            batch.append(self._waiting.popleft())
        return batch

    def _collect(self) -> Iterator[list[tuple[Job, Result]]]:
        for future in self._workers.wait(self._running):
            batch = self._running.pop(future)
            if future.cancelled() or future.exception():
                self._suspects.extend(batch)
                continue
            results, elapsed_s = future.result()
            fitting = int(self._workers.BATCH_S * len(batch) / max(elapsed_s, 1e-6))
            self._batch_jobs = max(1, min(fitting, 4 * len(batch), MAX_BATCH_JOBS))
            yield list(zip(batch, results, strict=True))

    def _try_alone(self, job: Job) -> Result | Lost:
        """With nothing else running, a failure is this job's own, or else the workers'."""
        future = self._workers.run(self._task([job]))
        if not (future.cancelled() or future.exception()):
            return future.result()[0][0]
        self._workers.check()
        return Lost("cancelled" if future.cancelled() else type(future.exception()).__name__)


def _run_batch(work: Work[Result], threads: int, batch: list[Job]) -> tuple[list[Result], float]:
    started = time.perf_counter()
    with cores.limited_to(threads):
        return [work(job) for job in batch], time.perf_counter() - started
