"""Knowing a recording by what it holds, wherever it lies and whatever it is called.

Stored corrections name these digests, so the way that they are made is part of that format.
"""

import hashlib
import zlib
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pafcore._data.beats import Beats
from pafcore._data.recording import Recording
from pafcore._data.signal import Signal
from pafcore._util.errors import PafcoreError
from pafcore.io import Options, read

SKETCH_ROWS = 256
_DIGITS = 32


class Content:
    """The samples of the ECG or, without one, the times of the beats."""

    def __init__(
        self, recording: Recording, path: str | None = None, reading: Options | None = None
    ) -> None:
        self._given, self.path, self._reading = recording, path, reading or Options()

    @cached_property
    def sketch(self) -> str:
        """From the length and a few rows of the middle: cheap enough for every recording."""
        signal = self._signal
        if signal is None:
            times = self._beat_times()
            return self._sketch_of(_milliseconds(times[len(times) // 2 :][:SKETCH_ROWS]))
        middle = signal.n_frames // 2
        try:
            return self._sketch_of(
                signal.stored(middle, min(middle + SKETCH_ROWS, signal.n_frames))
            )
        except (PafcoreError, OSError):  # annotated beats are analysed even if the ECG is damaged
            return self._sketch_of(np.empty(0))

    @cached_property
    def digest(self) -> str:
        """From all of it. Needed only where the sketch is that of a corrected recording."""
        signal = self._signal
        checksum = 0
        # Against accidents, a CRC is enough, and takes a tenth of SHA-256's time on two weeks.
        for block in signal.blocks() if signal else [_milliseconds(self._beat_times())]:
            checksum = zlib.crc32(_portable(block), checksum)
        return f"{checksum:08x}"

    def identity(self, beats: Beats) -> str:
        """As cheap as the sketch. The beats tell apart two recordings whose middles are flat."""
        checksum = zlib.crc32(_portable(beats.codes), zlib.crc32(_portable(beats.times, "<f8")))
        return f"{self.sketch[:12]}-{checksum:08x}"

    @cached_property
    def _whole(self) -> Recording:
        """With its usual leads, so that another choice of leads is the same recording."""
        if self.path is not None and self._reading.leads is not None:
            with suppress(PafcoreError):
                return read(self.path, **vars(replace(self._reading, leads=None)))
        return self._given

    @property
    def _signal(self) -> Signal | None:
        signal = self._whole.signal
        return signal and (signal.as_first_read or signal)

    def _beat_times(self) -> NDArray[np.float64]:
        return self._whole.annotations.times if self._whole.annotations else np.empty(0)

    def _sketch_of(self, rows: NDArray[Any]) -> str:
        signal = self._signal
        size = f"{signal.n_frames} at {signal.fs:.6g}" if signal else len(self._beat_times())
        return hashlib.sha256(str(size).encode() + _portable(rows)).hexdigest()[:_DIGITS]


def _portable(block: NDArray[Any], floats: str = "<f4") -> memoryview:
    """The same bytes, whatever the machine and the order in memory."""
    kind = floats if block.dtype.kind == "f" else block.dtype.newbyteorder("<")
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(block, kind).reshape(-1).view(np.uint8).data


def _milliseconds(times: NDArray[np.float64]) -> NDArray[np.int64]:
    # Many beats fall on a half or whole millisecond, where the last bit must not decide.
    return np.floor(times * 1000 + 0.01).astype(np.int64)
