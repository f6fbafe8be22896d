"""Rows of samples that stay on disk, and the signals made of them."""

import tempfile
import threading
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pafcore._data.signal import ArraySignal, Lead, Signal
from pafcore._util.errors import FormatError
from pafcore._util.types import Floats

_IN_MEMORY_BYTES = 32 << 20


class Frames(NamedTuple):
    n_rows: int
    read: Callable[[int, int], NDArray[Any]]
    """The rows `start:stop`, as int16, float32 or float64."""


class Spool:
    """Bytes that move to a nameless temporary file once they are many."""

    def __init__(self, path: str) -> None:
        self._path, self._lock = path, threading.Lock()
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, content: bytes) -> None:
        try:
            self._file.write(content)
            self._file.flush()
        except OSError as error:
            raise FormatError(
                f"{self._path}: its samples need a temporary file, which could not be written "
                f"({error.strerror}); set TMPDIR to a folder with room"
            ) from None

    def read(self, offset: int, n_bytes: int) -> bytes:
        with self._lock:
            self._file.seek(offset)
            return self._file.read(n_bytes)


class Collector:
    """Keeps blocks of rows: a few as they are, and many as float32 in a spool."""

    def __init__(self, path: str, width: int) -> None:
        self._path, self._width, self._n_rows = path, width, 0
        self._held: list[Floats] = []
        self._spool: Spool | None = None

    def add(self, rows: Floats) -> None:
        # For a few columns, this is several times as fast as `ascontiguousarray`.
        self._held.append(rows if rows.flags.c_contiguous else np.stack(list(rows.T), axis=1))
        self._n_rows += len(rows)
        if self._n_rows * self._width * rows.itemsize > _IN_MEMORY_BYTES:
            self._spool = self._spool or Spool(self._path)
            while self._held:
                self._spool.append(self._held.pop(0).astype(np.float32).tobytes())

    def signal(self, n_rows: int, fs: float, leads: tuple[Lead, ...]) -> Signal:
        if (spool := self._spool) is None:
            return ArraySignal(np.concatenate(self._held)[:n_rows], fs, leads)
        row_bytes = 4 * self._width

        def read(start: int, stop: int) -> NDArray[Any]:
            stored = spool.read(start * row_bytes, (stop - start) * row_bytes)
            return np.frombuffer(stored, np.float32).reshape(-1, len(leads))

        return FramesSignal(Frames(n_rows, read), fs, leads)


class FramesSignal(Signal):
    def __init__(self, frames: Frames, fs: float, leads: tuple[Lead, ...]) -> None:
        super().__init__(fs, frames.n_rows, leads)
        self._read = frames.read

    def stored(self, start: int, stop: int) -> NDArray[Any]:
        return self._read(start, stop)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process cannot reach a temporary file, so it gets the samples."""
        return ArraySignal, (self.stored(0, self.n_frames), self.fs, self.leads)


class Spread(Signal):
    """A signal with its lost samples put back: on a straight line if few, and else as missing."""

    def __init__(
        self, source: Signal, rows: NDArray[np.int64], lost: NDArray[np.int64], max_bridged: int
    ) -> None:
        """`lost[i]` frames belong before row `rows[i]` of the source."""
        names = tuple(Lead(lead.name, has_unit=lead.has_unit) for lead in source.leads)
        super().__init__(source.fs, source.n_frames + int(lost.sum()), names)
        self._source, self._max_bridged = source, max_bridged
        # For each stretch without a loss: its shift, first frame, last row and the loss after it.
        self._shifts = np.concatenate([[0], np.cumsum(lost)])
        self._starts = np.concatenate([[0], rows]) + self._shifts
        self._last_rows = np.append(rows, source.n_frames) - 1
        self._lost_after = np.append(lost, 0)

    def frames_of(self, rows: NDArray[np.int64]) -> NDArray[np.int64]:
        shifts: NDArray[np.int64] = self._shifts[np.searchsorted(self._last_rows[:-1], rows)]
        return rows + shifts

    def stored(self, start: int, stop: int) -> NDArray[Any]:
        if start == stop:
            return np.empty((0, len(self.leads)))
        frames = np.arange(start, stop)
        stretch = np.searchsorted(self._starts, frames, side="right") - 1
        rows = np.minimum(frames - self._shifts[stretch], self._last_rows[stretch])
        first = int(rows[0])
        held = self._source.millivolts(first, min(int(rows[-1]) + 2, self._source.n_frames))
        values: Floats = held[rows - first]
        into_loss = frames - self._shifts[stretch] - rows
        lost = np.flatnonzero(into_loss)
        length = self._lost_after[stretch[lost]]
        share = np.where(length <= self._max_bridged, into_loss[lost] / (length + 1), np.nan)
        with np.errstate(invalid="ignore", over="ignore"):
            values[lost] += share[:, None] * (held[rows[lost] - first + 1] - values[lost])
        return values
