"""ECG samples, read on demand and in the type that they are stored in."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

MISSING_INT16 = -32768
"""Marks a missing sample in int16 blocks. Float blocks use NaN."""

BLOCK_SAMPLES = 1 << 18
"""Samples in a block, over all leads: few enough to stay in the processor's cache."""


@dataclass(frozen=True)
class Lead:
    name: str
    mv_per_unit: float = 1.0
    zero: float = 0.0
    """The stored value of 0 mV."""
    has_unit: bool = True
    """False if the file gives counts, or a unit that is not known."""


@dataclass(frozen=True)
class OnDisk:
    """Where the core finds the samples itself: equal records, each with `run` for every lead."""

    path: str
    first_byte: int
    record_samples: int
    lead_offsets: tuple[int, ...]
    run: int
    is_212: bool
    """Whether they are packed as in WFDB's format 212, and not as int16."""


class Signal(ABC):
    """ECG leads at one sampling rate.

    Samples come as arrays of shape (frames, leads), of int16, float32 or float64, in any memory
    order. A signal holds no open file between calls, so threads may share it.
    """

    as_first_read: "Signal | None" = None
    """What release 0.2.0 made of the same file, if that differs. Corrections know it by that."""
    on_disk: OnDisk | None = None
    is_random_access = False
    """Whether a read costs as little in one place as in another."""

    def __init__(self, fs: float, n_frames: int, leads: tuple[Lead, ...]) -> None:
        self.fs = fs
        self.n_frames = n_frames
        self.leads = leads

    @property
    def duration_s(self) -> float:
        return self.n_frames / self.fs

    @abstractmethod
    def stored(self, start: int, stop: int) -> NDArray[Any]:
        """The frames `start:stop` as stored, for `0 <= start <= stop <= n_frames`."""

    @contextmanager
    def kept_open(self) -> Iterator["Signal"]:
        """The same signal, to be read in many places."""
        yield self

    def blocks(self) -> Iterator[NDArray[Any]]:
        """The whole signal in order. A block may be overwritten by the next one."""
        step = BLOCK_SAMPLES // len(self.leads)
        for start in range(0, self.n_frames, step):
            yield self.stored(start, min(start + step, self.n_frames))

    def millivolts(self, start: int, stop: int) -> NDArray[np.float64]:
        """The frames `start:stop` in mV, with NaN where a sample is missing."""
        stored = self.stored(start, stop)
        values = stored.astype(np.float64)
        if stored.dtype == np.int16:
            values[stored == MISSING_INT16] = np.nan
        values -= [lead.zero for lead in self.leads]
        values *= [lead.mv_per_unit for lead in self.leads]
        return values


class ArraySignal(Signal):
    """A signal that is already in memory, or mapped into it."""

    is_random_access = True

    def __init__(self, samples: NDArray[Any], fs: float, leads: tuple[Lead, ...]) -> None:
        super().__init__(fs, len(samples), leads)
        self._samples = samples

    def stored(self, start: int, stop: int) -> NDArray[Any]:
        return self._samples[start:stop]


class Excerpt(Signal):
    """The frames `first:stop` of another signal."""

    def __init__(self, source: Signal, first: int, stop: int) -> None:
        super().__init__(source.fs, stop - first, source.leads)
        self._source, self._first = source, first

    def stored(self, start: int, stop: int) -> NDArray[Any]:
        return self._source.stored(self._first + start, self._first + stop)
