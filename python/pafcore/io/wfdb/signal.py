"""The signals of a WFDB record."""

import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pafcore._data.signal import Lead, Signal
from pafcore._util.errors import FormatError
from pafcore.io import encodings, files, leads
from pafcore.io.signals import FileSignal, Layout, Mosaic, Piece
from pafcore.io.sources import SignalSource
from pafcore.io.wfdb.header import GAP, Header, SignalSpec, read_header

_ENCODINGS = {
    16: encodings.INT16,
    24: encodings.INT24,
    32: encodings.INT32,
    61: encodings.INT16_BIG_ENDIAN,
    80: encodings.OFFSET_8,
    160: encodings.OFFSET_16,
    212: encodings.PACKED_12,
}
_DIFFERENCES = 8
_FLAC = (508, 516, 524)
_SAMPLES_IN_FOUR_BYTES = {_DIFFERENCES: 4, 310: 3, 311: 3}
_NULL = 0


def open_signal(header: Header, wanted: Sequence[str | int] | None) -> SignalSource:
    if header.segments:
        return _open_segments(header, wanted)
    indices, guesses = _choose(header, wanted)
    pieces, n_frames, damage = _open_leads(header, indices, range(len(indices)))
    signal = pieces[0].signal
    if len(pieces) > 1 or pieces[0].first or len(signal.leads) < len(indices):
        signal = Mosaic(header.path, pieces, n_frames, [_name(header, i) for i in indices])
    return SignalSource(signal, warnings=(*guesses, *damage))


def _choose(header: Header, wanted: Sequence[str | int] | None) -> leads.Choice:
    channels = [
        leads.Channel(spec.name, spec.unit, header.fs * spec.samples_per_frame)
        for spec in header.signals
    ]
    return leads.choose(header.path, channels, wanted)


def _name(header: Header, index: int) -> str:
    return header.signals[index].name or f"ECG{index}"


def _open_leads(
    header: Header, indices: Sequence[int], columns: Sequence[int]
) -> tuple[list[Piece], int, list[str]]:
    """A piece for each file and skew, the length in samples, and any damage."""
    groups: dict[tuple[str, int], dict[int, int]] = {}
    for column, index in zip(columns, indices, strict=True):
        spec = header.signals[index]
        groups.setdefault((spec.file_name, spec.skew), {})[column] = index
    run = header.signals[indices[0]].samples_per_frame
    pieces, damage, failures = [], {}, []
    for (file_name, skew), group in groups.items():
        try:
            signal = _open_file(header, list(group.values()))
        except FormatError as error:
            failures.append(error)
            damage[file_name] = str(error)
            continue
        if header.n_frames and signal.n_frames < header.n_frames * run:
            damage[file_name] = (
                f"{file_name} holds {signal.n_frames // run} samples per signal, "
                f"but the header declares {header.n_frames}"
            )
        first = min(skew * run, signal.n_frames)
        pieces.append(Piece(signal, tuple(group), 0, first, signal.n_frames - first))
    if not pieces:
        raise failures[0]
    return pieces, max(piece.signal.n_frames for piece in pieces), list(damage.values())


def _open_file(header: Header, indices: list[int]) -> Signal:
    """The given signals, which share a file, without their skew."""
    spec = header.signals[indices[0]]
    if spec.format == _NULL or spec.file_name == GAP:
        raise files.MissingFileError(f"{header.path}: names no signal file")
    path = os.path.join(os.path.dirname(header.path), spec.file_name)
    offsets, width = {}, 0
    for index, other in enumerate(header.signals):
        if other.file_name == spec.file_name:
            if other.format != spec.format:
                raise FormatError(f"{header.path}: gives {spec.file_name} more than one format")
            offsets[index] = width
            width += other.samples_per_frame
    first_byte = header.signals[next(iter(offsets))].byte_offset
    run, size = spec.samples_per_frame, files.size_of(path)
    layout = None
    if encoding := _ENCODINGS.get(spec.format):
        layout = Layout(path, encoding, first_byte, width, tuple(offsets[i] for i in indices), run)
        present = layout.records_in(size)
    elif spec.format in _SAMPLES_IN_FOUR_BYTES:
        present = (size - first_byte) * _SAMPLES_IN_FOUR_BYTES[spec.format] // 4 // width
    elif spec.format in _FLAC:
        present = (_flac_length(path) - first_byte) // run
    else:
        raise FormatError(f"{header.path}: {spec.format} is not a WFDB signal format")
    n_records = min(present, header.n_frames or present)
    if n_records <= 0:
        declared = f", but the header declares {header.n_frames}" if header.n_frames else ""
        raise FormatError(f"{path}: holds 0 samples{declared}")
    chosen = tuple(_lead(_name(header, i), header.signals[i]) for i in indices)
    if layout is None:
        return _RareSignal(header, indices, n_records, chosen)
    return FileSignal(layout, header.fs * run, n_records, chosen)


def _lead(name: str, spec: SignalSpec) -> Lead:
    return Lead(name, leads.mv_per(spec.unit) / spec.gain, spec.baseline)


def _flac_length(path: str) -> int:
    """Samples per channel: the last 36 bits before the checksum in the first metadata block."""
    start = files.read_start(path, 26)
    if not start.startswith(b"fLaC"):
        raise FormatError(f"{path}: is not a FLAC file, as its header says")
    return int.from_bytes(start[21:]) & (1 << 36) - 1


class _RareSignal(Signal):
    """Signals in a format that is left to wfdb. They come in mV."""

    def __init__(
        self, header: Header, indices: list[int], n_records: int, chosen: tuple[Lead, ...]
    ):
        specs = [header.signals[index] for index in indices]
        self._run, self._skew = specs[0].samples_per_frame, specs[0].skew
        self._scales = [leads.mv_per(spec.unit) for spec in specs]
        self._differences = specs[0].format == _DIFFERENCES
        self._header, self._indices = header, indices
        names = tuple(Lead(lead.name) for lead in chosen)
        super().__init__(header.fs * self._run, n_records * self._run, names)

    def stored(self, start: int, stop: int) -> NDArray[Any]:
        # wfdb applies the skew, and so does the caller.
        start, stop = start - self._skew * self._run, stop - self._skew * self._run
        if stop <= max(start, 0):
            return np.empty((0, len(self.leads)))
        if self._differences:
            return self._whole[start:stop]
        first = start // self._run
        return self._read(first, -(-stop // self._run))[start - first * self._run :][: stop - start]

    @cached_property
    def _whole(self) -> NDArray[np.float64]:
        """Each sample of format 8 depends on all before it."""
        return self._read(0, self.n_frames // self._run)

    def _read(self, first: int, last: int) -> NDArray[np.float64]:
        import wfdb

        # wfdb takes a relative path that looks like a URL for one.
        name = files.split_extension(os.path.abspath(self._header.path))[0]
        try:
            record = wfdb.rdrecord(name, first, last, self._indices, smooth_frames=False)
        except Exception as error:  # wfdb and libsndfile have no error type for bad input
            raise FormatError(f"{self._header.path}: wfdb cannot read it: {error}") from None
        return np.asarray(np.column_stack(record.e_p_signal) * self._scales)


def _open_segments(header: Header, wanted: Sequence[str | int] | None) -> SignalSource:
    folder = os.path.dirname(header.path)
    parts: dict[str, Header] = {}
    damage: dict[str, str] = {}
    for name in dict.fromkeys(name for name, _ in header.segments if name != GAP):
        try:
            parts[name] = read_header(os.path.join(folder, f"{name}.hea"))
        except FormatError as error:
            damage[name] = str(error)
    if not parts:
        raise files.MissingFileError(f"{header.path}: none of its segments can be read")
    # A first segment without length lists the signals, of which the others may have any.
    variable = header.segments[0].n_frames == 0
    montage = next(iter(parts.values()))._replace(path=header.path, fs=header.fs)
    indices, guesses = _choose(montage, wanted)
    run = montage.signals[indices[0]].samples_per_frame

    pieces: list[Piece] = []
    at = 0
    for name, n_frames in header.segments:
        if n_frames and name in parts:
            part = parts[name]._replace(n_frames=n_frames)
            try:
                found, notes = _segment_pieces(part, montage, indices, by_name=variable)
            except FormatError as error:
                found, notes = [], [str(error)]
            pieces += [piece._replace(at=at) for piece in found]
            if notes:
                damage[name] = notes[0]
        at += n_frames * run
    summary = [
        f"{len(damage)} of {len(header.segments)} segments are missing or damaged, first: {note}"
        for note in list(damage.values())[:1]
    ]
    if not pieces:
        raise FormatError("; ".join([f"{header.path}: no segment holds any ECG", *summary]))
    if at >= 1 << 62:
        raise FormatError(f"{header.path}: its segments add up to {at} samples")
    present = sorted({column for piece in pieces for column in piece.columns})
    pieces = [p._replace(columns=tuple(map(present.index, p.columns))) for p in pieces]
    signal = Mosaic(header.path, pieces, at, [_name(montage, indices[i]) for i in present])
    return SignalSource(signal, signal.gaps, (*guesses, *summary))


def _segment_pieces(
    part: Header, montage: Header, indices: Sequence[int], *, by_name: bool
) -> tuple[list[Piece], list[str]]:
    names = [spec.name for spec in part.signals]
    found = {}
    for column, index in enumerate(indices):
        spec = montage.signals[index]
        if by_name and spec.name not in names:
            continue
        found[column] = own = names.index(spec.name) if by_name else index
        if own >= len(names) or (part.fs, part.signals[own].samples_per_frame) != (
            montage.fs,
            spec.samples_per_frame,
        ):
            raise FormatError(f"{part.path}: its signals differ from those of the record")
    if not found:
        return [], []
    pieces, _, damage = _open_leads(part, list(found.values()), list(found))
    return pieces, damage
