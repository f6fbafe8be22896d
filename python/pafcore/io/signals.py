"""Signals that stay on disk, and are read a block at a time."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from io import BufferedIOBase, FileIO
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pafcore._data import spans
from pafcore._data.signal import BLOCK_SAMPLES, MISSING_INT16, Lead, OnDisk, Signal
from pafcore._util.errors import FormatError
from pafcore._util.types import Spans
from pafcore.io import files
from pafcore.io.encodings import PACKED_12, Encoding, converted
from pafcore.io.packed.paths import may_be_packed

MAX_RECORD_SAMPLES = 1 << 26
MAX_GAP_SAMPLES = 1 << 32
_NATIVE_INT16 = converted(np.dtype(np.int16))


@dataclass(frozen=True)
class Layout:
    """A file of equal records, in each of which every lead has `run` consecutive samples.

    An EDF data record and a WFDB frame are both such records.
    """

    path: str
    encoding: Encoding
    first_byte: int
    record_samples: int
    lead_offsets: tuple[int, ...]
    run: int = 1
    alias: str = ""
    """What messages call the file, if not by its path."""

    @property
    def shown(self) -> str:
        return self.alias or self.path

    @property
    def is_interleaved(self) -> bool:
        """Whether each record is one frame of these leads, in order."""
        in_order = tuple(range(len(self.lead_offsets)))
        return self.record_samples == len(in_order) and self.lead_offsets == in_order

    def records_in(self, file_bytes: int) -> int:
        return self.encoding.samples_in(file_bytes - self.first_byte) // self.record_samples


class FileSignal(Signal):
    """Leads read from one file. It is read rather than mapped, as mapped pages stay resident."""

    def __init__(self, layout: Layout, fs: float, n_records: int, leads: tuple[Lead, ...]) -> None:
        if layout.record_samples > MAX_RECORD_SAMPLES:
            raise FormatError(
                f"{layout.shown}: has data records of {layout.record_samples} samples; "
                f"the limit is {MAX_RECORD_SAMPLES}"
            )
        super().__init__(fs, n_records * layout.run, leads)
        self._layout = layout
        self._is_as_on_disk = layout.encoding.unpack is None and layout.is_interleaved
        self.is_random_access = not may_be_packed(layout.path)
        is_212 = layout.encoding == PACKED_12
        if self.is_random_access and (is_212 or layout.encoding == _NATIVE_INT16):
            where = layout.first_byte, layout.record_samples, layout.lead_offsets, layout.run
            self.on_disk = OnDisk(layout.path, *where, is_212)

    def stored(self, start: int, stop: int) -> NDArray[Any]:
        run = self._layout.run
        first, last = start // run, -(-stop // run)
        frames = np.empty(((last - first) * run, len(self.leads)), self._layout.encoding.dtype)
        filled = 0
        for block in self._read(first, last):
            frames[filled : filled + len(block)] = block
            filled += len(block)
        return frames[start - first * run : stop - first * run]

    @contextmanager
    def kept_open(self) -> Iterator[Signal]:
        layout = self._layout
        file = files.open_if_plain(layout.path) if self._is_as_on_disk else None
        with file or nullcontext():
            yield _OpenSignal(self, layout, file) if file else self

    def blocks(self) -> Iterator[NDArray[Any]]:
        if self._is_as_on_disk:
            return self._read_as_on_disk()
        return self._read(0, self.n_frames // self._layout.run)

    def _read_as_on_disk(self) -> Iterator[NDArray[Any]]:
        """A block costs so little here that a smaller one pays, by sparing the cache."""
        layout, n_leads = self._layout, len(self.leads)
        step = max(min(BLOCK_SAMPLES // 2 // n_leads, self.n_frames), 1)
        block = np.empty((step, n_leads), layout.encoding.dtype)
        with files.known_as(layout.path, layout.shown), files.open_binary(layout.path) as file:
            file.seek(layout.first_byte)
            for left in range(self.n_frames, 0, -step):
                block = block if left >= step else block[:left]
                _fill(block, file)
                yield block

    def _read(self, first: int, last: int) -> Iterator[NDArray[Any]]:
        """The records `first:last`, in blocks that share their memory."""
        layout, encoding = self._layout, self._layout.encoding
        width, run, n_leads = layout.record_samples, layout.run, len(self.leads)
        step = max(min(BLOCK_SAMPLES // width, last - first), 1)
        samples = np.empty(step * width + encoding.group_samples, encoding.dtype)
        packed = samples.view(np.uint8)
        if encoding.unpack is not None:
            packed = np.empty(encoding.bytes_for(len(samples)), np.uint8)
        interleaved = layout.is_interleaved
        gathered = np.empty(0 if interleaved else step * run * n_leads, encoding.dtype)
        with files.known_as(layout.path, layout.shown), files.open_binary(layout.path) as file:
            for record in range(first, last, step):
                count = min(step, last - record)
                # A record may begin inside a group of packed samples.
                lead_in = record * width % encoding.group_samples
                n_samples = lead_in + count * width
                if record == first or encoding.group_samples > 1:
                    file.seek(layout.first_byte + encoding.bytes_for(record * width - lead_in))
                source = packed[: encoding.bytes_for(n_samples)]
                _fill(source, file)
                if encoding.unpack is not None:
                    encoding.unpack(source, samples[:n_samples])
                records = samples[lead_in:n_samples].reshape(count, width)
                yield records if interleaved else self._gather(records, gathered)

    def _gather(self, records: NDArray[Any], buffer: NDArray[Any]) -> NDArray[Any]:
        """Our leads out of whole records, each lead contiguous."""
        run, n_leads = self._layout.run, len(self.leads)
        leads = buffer[: n_leads * len(records) * run].reshape(n_leads, len(records), run)
        for lead, offset in zip(leads, self._layout.lead_offsets, strict=True):
            lead[:] = records[:, offset : offset + run]
        return leads.reshape(n_leads, -1).T


def _fill(array: NDArray[Any], file: BufferedIOBase) -> None:
    if file.readinto(array.data) < array.nbytes:
        raise OSError("the file shrank while it was being read")


class _OpenSignal(Signal):
    """Frames that lie in an open file as they do in memory, so that a read costs little."""

    def __init__(self, signal: FileSignal, layout: Layout, file: FileIO) -> None:
        super().__init__(signal.fs, signal.n_frames, signal.leads)
        self._signal, self._file, self._lock = signal, file, threading.Lock()
        self.on_disk = signal.on_disk
        self._first_byte, self._dtype = layout.first_byte, layout.encoding.dtype

    def stored(self, start: int, stop: int) -> NDArray[Any]:
        frames = np.empty((stop - start, len(self.leads)), self._dtype)
        try:
            with self._lock:
                self._file.seek(self._first_byte + start * frames.itemsize * len(self.leads))
                is_read = self._file.readinto(frames.data) == frames.nbytes
        except OSError:
            is_read = False
        # The ordinary way will do it, or say why not.
        return frames if is_read else self._signal.stored(start, stop)


class Piece(NamedTuple):
    """The frames `first:first + length` of a signal, placed at frame `at` of the given leads."""

    signal: Signal
    columns: tuple[int, ...]
    at: int
    first: int
    length: int


class Mosaic(Signal):
    """A signal put together from pieces. What no piece covers is missing."""

    def __init__(self, path: str, pieces: Sequence[Piece], n_frames: int, names: Sequence[str]):
        if n_frames * len(names) - sum(p.length * len(p.columns) for p in pieces) > MAX_GAP_SAMPLES:
            raise FormatError(f"{path}: its gaps exceed the limit of {MAX_GAP_SAMPLES} samples")
        sources = {(piece.signal, piece.columns) for piece in pieces}
        scales = {
            (column, lead.mv_per_unit, lead.zero)
            for signal, columns in sources
            for column, lead in zip(columns, signal.leads, strict=True)
        }
        scale_of = {column: (mv_per_unit, zero) for column, mv_per_unit, zero in scales}
        # Stored integers can pass through only if each lead keeps one calibration throughout.
        self._as_stored = len(scales) == len(scale_of) and all(
            signal.stored(0, 0).dtype == np.int16 for signal, _ in sources
        )
        if not self._as_stored:
            scale_of = {}
        has_unit = all(lead.has_unit for signal, _ in sources for lead in signal.leads)
        leads = tuple(
            Lead(name, *scale_of.get(i, (1.0, 0.0)), has_unit) for i, name in enumerate(names)
        )
        super().__init__(pieces[0].signal.fs, n_frames, leads)
        self._pieces = pieces
        self.is_random_access = all(signal.is_random_access for signal, _ in sources)
        self._bounds = np.array([(piece.at, piece.at + piece.length) for piece in pieces])

    @property
    def gaps(self) -> Spans:
        """The stretches in which no lead was recorded."""
        return spans.complement(spans.union(self._bounds / self.fs), 0, self.duration_s)

    def stored(self, start: int, stop: int) -> NDArray[Any]:
        missing = np.int16(MISSING_INT16) if self._as_stored else np.float64(np.nan)
        frames = np.full((stop - start, len(self.leads)), missing, order="F")
        for index in np.flatnonzero(
            (self._bounds[:, 0] < stop) & (self._bounds[:, 1] > start)
        ).tolist():
            signal, columns, at, first, length = self._pieces[index]
            low, high = max(start, at), min(stop, at + length)
            read = signal.stored if self._as_stored else signal.millivolts
            source = read(first + low - at, first + high - at)
            for column, lead in zip(columns, source.T, strict=True):
                frames[low - start : high - start, column] = lead
        return frames
