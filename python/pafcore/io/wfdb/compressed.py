"""The WFDB formats in which a sample has no fixed place or value of its own: 8 and FLAC."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pafcore._data.signal import BLOCK_SAMPLES, Lead, Signal
from pafcore._util.errors import FormatError
from pafcore.io import files

FLAC_BITS = {508: 8, 516: 16, 524: 24}

_BITS_OF_SUBTYPE = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}


class Summed(Signal):
    """Format 8, which stores the differences between samples."""

    def __init__(self, differences: Signal, initial: Sequence[int]) -> None:
        super().__init__(differences.fs, differences.n_frames, differences.leads)
        self._differences, self._initial = differences, initial
        self._step = BLOCK_SAMPLES // len(self.leads)

    @cached_property
    def _levels(self) -> NDArray[np.float64]:
        """The value before each block, so that reading can begin anywhere."""
        sums = [
            self._differences.stored(stop - self._step, stop).sum(axis=0)
            for stop in range(self._step, self.n_frames + 1, self._step)
        ]
        return np.cumsum(np.vstack([self._initial, *sums]), axis=0, dtype=np.float64)

    def stored(self, start: int, stop: int) -> NDArray[Any]:
        block, lead_in = divmod(start, self._step)
        values = np.cumsum(self._differences.stored(start - lead_in, stop), 0, np.float64)
        return np.asarray(values[lead_in:] + (self._levels[block] if block else self._initial))


def flac_length(path: str) -> int:
    """Samples per channel: the last 36 bits before the checksum in the first metadata block."""
    start = files.read_start(path, 26)
    if not start.startswith(b"fLaC"):
        raise FormatError(f"{path}: is not a FLAC file, as its header says")
    return int.from_bytes(start[21:]) & (1 << 36) - 1


class Flac(Signal):
    """Some channels of a FLAC file, from the sample `first`."""

    def __init__(
        self,
        file: tuple[str, str],
        *,
        bits: int,
        n_channels: int,
        channels: Sequence[int],
        first: int,
        fs: float,
        n_frames: int,
        leads: tuple[Lead, ...],
    ) -> None:
        """`file` is the path, and what messages call it."""
        super().__init__(fs, n_frames, leads)
        self._path, self._alias = file
        self._bits, self._channels, self._first = bits, list(channels), first
        with self._opened() as sound:
            self._stored_bits = _BITS_OF_SUBTYPE.get(sound.subtype, 32)
            if sound.channels != n_channels or self._stored_bits > bits:
                raise FormatError(f"{self._path}: its channels are not as its header says")

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        import soundfile

        with files.known_as(self._path, self._alias), files.open_binary(self._path) as stream:
            try:
                with soundfile.SoundFile(stream) as sound:
                    yield sound
            except RuntimeError:
                raise FormatError(f"{self._path}: the FLAC data are damaged or cut off") from None

    def stored(self, start: int, stop: int) -> NDArray[Any]:
        if start == stop:
            return np.empty((0, len(self.leads)), np.float32)
        with self._opened() as sound:
            sound.seek(self._first + start)
            scaled = sound.read(stop - start, "int32", always_2d=True)
            if len(scaled) < stop - start:
                raise FormatError(f"{self._path}: the FLAC data are cut off")
        samples = np.asarray(scaled[:, self._channels] >> 32 - self._stored_bits, np.float32)
        samples[samples == -(1 << self._bits - 1)] = np.nan
        return samples
