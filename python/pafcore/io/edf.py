"""EDF, EDF+ and BDF.

edfio parses the header. The samples are read here, a block at a time, because edfio maps an EDF
file, whose pages then stay in memory, and loads a BDF file whole.
"""

import math
import os
import re
from dataclasses import replace
from datetime import date, datetime, time
from functools import partial
from io import BytesIO
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from pafcore._data.recording import Recording
from pafcore._data.signal import Lead
from pafcore._util.checks import MAX_DURATION_S
from pafcore._util.errors import FormatError
from pafcore._util.types import Floats
from pafcore.io import encodings, files, leads
from pafcore.io.options import Options
from pafcore.io.signals import FileSignal, Layout, Mosaic, Piece
from pafcore.io.sources import SignalSource, Sources, assemble
from pafcore.io.wfdb import record

_BLOCK_BYTES = 256
"""The size of the header's fixed part, and of its part for each signal."""
_BDF_MAGIC = b"\xffBIOSEMI"
_VERSION = re.compile(rb"(?s)0 {7}|0[ \0]{7}.{160}[ \d]\d\D[ \d]\d|" + _BDF_MAGIC)
_IDENTIFICATION, _START, _KIND = slice(8, 168), slice(168, 184), slice(192, 197)
_N_RECORDS, _N_SIGNALS = slice(236, 244), slice(252, 256)
_START_FIELD = re.compile(
    rb"(?:([ \d]\d)\D([ \d]\d)\D([ \d]\d)|.{8})([ \d]\d)\D([ \d]\d)\D([ \d]\d)"
)
_TIMEKEEPING = "(timekeeping)"
_ONSET_BYTES = 32


class _Channel(NamedTuple):
    name: str
    unit: str
    run: int
    """Samples in each data record."""
    lead: Lead | None
    """Its calibration. None if the header gives no usable range."""


class _Header(NamedTuple):
    path: str
    fixed: bytes
    record_s: float
    channels: list[_Channel]

    def lead(self, index: int) -> Lead:
        channel = self.channels[index]
        position = sum(other.name != _TIMEKEEPING for other in self.channels[:index])
        return replace(
            channel.lead or Lead("", has_unit=False), name=leads.safe_name(channel.name, position)
        )

    def layout(self, indices: tuple[int, ...]) -> Layout:
        encoding = encodings.INT24 if self.fixed.startswith(_BDF_MAGIC) else encodings.INT16
        offsets = [0, *accumulate(channel.run for channel in self.channels)]
        first_byte = _BLOCK_BYTES * (len(self.channels) + 1)
        chosen = tuple(offsets[index] for index in indices)
        run = self.channels[indices[0]].run
        return Layout(self.path, encoding, first_byte, offsets[-1], chosen, run)


def matches(start: bytes) -> bool:
    # A list of numbers can begin with a padded 0 too, but it has lines.
    return bool(_VERSION.match(start)) and not re.search(rb"[\r\n].*[\r\n]", start[:_BLOCK_BYTES])


def read(path: str, options: Options) -> Recording:
    header = _read_header(path)
    sources = Sources(
        path=path,
        name=os.path.basename(path),
        signal=partial(_open_signal, header, options),
        start=_start(header.fixed),
    )
    # PhysioNet keeps the annotations of x.edf in files such as x.edf.qrs.
    rates = {c.run / header.record_s for c in header.channels if c.name != _TIMEKEEPING}
    fs = rates.pop() if len(rates) == 1 else options.fs
    return assemble(record.with_annotations(sources, files.plain_name(path), fs, options), options)


def _read_header(path: str) -> _Header:
    import edfio

    fixed = files.read_start(path, _BLOCK_BYTES)
    n_signals = _integer(fixed[_N_SIGNALS])
    if len(fixed) < _BLOCK_BYTES:
        raise FormatError(f"{path}: the EDF header is cut off after {len(fixed)} bytes")
    if n_signals is None or not 0 < n_signals <= leads.MAX_CHANNELS:
        raise FormatError(
            f"{path}: the EDF header's number of signals is not one of 1 to {leads.MAX_CHANNELS}"
        )
    size = _BLOCK_BYTES * (n_signals + 1)
    raw = bytearray(files.read_start(path, size).replace(b"\0", b" "))
    if len(raw) < size:
        raise FormatError(f"{path}: the EDF header is cut off after {len(raw)} of {size} bytes")
    # edfio gets a file with no patient and no data records. It hides annotation channels, whose
    # sizes are needed here, so they get another name.
    raw[_IDENTIFICATION], raw[_N_RECORDS] = b" " * 160, b"0".ljust(8)
    # Some writers use a decimal comma in the duration of a record and in the signals' ranges.
    for field in (slice(244, 252), slice(256 + 104 * n_signals, 256 + 136 * n_signals)):
        raw[field] = raw[field].replace(b",", b".")
    text = re.sub(rb"[EB]DF Annotations", _TIMEKEEPING.encode().ljust(15), raw)
    try:
        if (record_s := float(text[244:252])) == 0:
            raise FormatError(f"{path}: has annotations only, and no ECG channel")
        edf = edfio.read_edf(BytesIO(b"0".ljust(8) + text[8:]), header_encoding="latin-1")
        channels = []
        for signal in edf.signals:
            name = files.as_text(signal.label.encode("latin-1")).strip()
            unit = files.as_text(signal.physical_dimension.encode("latin-1"))
            try:
                lead = _calibrated(unit, signal.physical_range, signal.digital_range)
            except (ValueError, ZeroDivisionError):
                lead = None
            channels.append(_Channel(name, unit, signal.samples_per_data_record, lead))
    except FormatError:
        raise
    except (ValueError, ArithmeticError):
        channels = []
    if not channels or min(channel.run for channel in channels) < 0 or not 0 < record_s < 1e9:
        raise FormatError(
            f"{path}: the EDF header gives no valid duration or size for a data record"
        )
    return _Header(path, fixed, record_s, channels)


def _calibrated(
    unit: str, physical: tuple[float, float], digital: tuple[float, float]
) -> Lead | None:
    gain = (physical[1] - physical[0]) / (digital[1] - digital[0])
    zero = digital[1] - physical[1] / gain
    usable = math.isfinite(zero) and 1e-30 < abs(gain) < 1e30
    return leads.calibrated("", unit, gain, zero) if usable else None


def _integer(field: bytes) -> int | None:
    try:
        return int(field.strip(b"\0 "))
    except ValueError:
        return None


def _start(fixed: bytes) -> datetime | time | None:
    if not (match := _START_FIELD.match(fixed[_START])):
        return None
    day, month, year, hour, minute, second = (int(field) for field in match.groups(b"0"))
    try:
        clock = time(hour, minute, second)
    except ValueError:
        return None
    # EDF+ marks a date as withheld, and then stores a dummy.
    if b"Startdate X" in fixed[_IDENTIFICATION]:
        return clock
    try:
        return datetime.combine(date(year + (1900 if year >= 85 else 2000), month, day), clock)
    except ValueError:
        return clock


def _open_signal(header: _Header, options: Options) -> SignalSource:
    indices, warnings = _choose(header, options)
    layout = header.layout(indices)
    size = files.size_of(header.path)
    n_records, declared = layout.records_in(size), _integer(header.fixed[_N_RECORDS])
    if n_records != declared:
        stated = "gives no number" if declared in (None, -1) else f"declares {declared}"
        warnings.append(f"the file holds {n_records} data records, and the header {stated}")
    if n_records == 0:
        raise FormatError("; ".join([f"{header.path}: holds no whole data record", *warnings]))
    used = layout.first_byte + layout.encoding.bytes_for(n_records * layout.record_samples)
    if size > used:
        warnings.append(f"left out a partial last data record of {size - used} bytes")
    chosen = tuple(header.lead(index) for index in indices)
    signal = FileSignal(layout, layout.run / header.record_s, n_records, chosen)
    if header.fixed[_KIND] not in (b"EDF+D", b"BDF+D"):
        return SignalSource(signal, warnings=tuple(warnings))
    placed = _placed_in_time(header, signal, n_records)
    return SignalSource(placed, placed.gaps, tuple(warnings))


def _choose(header: _Header, options: Options) -> tuple[tuple[int, ...], list[str]]:
    ordinary = [i for i, channel in enumerate(header.channels) if channel.name != _TIMEKEEPING]
    channels = [header.channels[i] for i in ordinary]
    offered = [leads.Channel(c.name, c.unit, c.run / header.record_s) for c in channels]
    in_use = [
        offer if channel.lead else offer._replace(unit="unused")
        for offer, channel in zip(offered, channels, strict=True)
    ]
    try:
        choice = leads.choose(header.path, in_use, options.leads)
    except FormatError:
        choice = leads.choose(header.path, offered, options.leads)
    warnings = list(choice.warnings)
    if unused := [channel.name for channel in channels if channel.lead is None]:
        warnings.append(f"no calibration (minimum equal to maximum) for {leads.listing(unused)}")
    return tuple(ordinary[i] for i in choice.indices), warnings


def _placed_in_time(header: _Header, signal: FileSignal, n_records: int) -> Mosaic:
    """The records of a discontinuous file, each at the time that it states."""
    onsets_s = _record_onsets_s(header, n_records)
    excess_s = np.diff(onsets_s) - header.record_s
    if (overlaps := excess_s < -header.record_s / 2).any():
        raise FormatError(
            f"{header.path}: data record {overlaps.argmax() + 2} starts before the last one ends"
        )
    run, columns = signal.n_frames // n_records, tuple(range(len(signal.leads)))
    breaks = [0, *(np.flatnonzero(excess_s * signal.fs > 1) + 1).tolist(), n_records]
    pieces = [
        Piece(
            signal, columns, round(onsets_s[first] * signal.fs), first * run, (last - first) * run
        )
        for first, last in pairwise(breaks)
    ]
    n_frames = max(piece.at + piece.length for piece in pieces)
    return Mosaic(header.path, pieces, n_frames, [lead.name for lead in signal.leads])


def _record_onsets_s(header: _Header, n_records: int) -> Floats:
    """Each record's annotations begin with its time, as text that a byte 20 ends."""
    found = [i for i, c in enumerate(header.channels) if c.name == _TIMEKEEPING and c.run]
    if not found:
        raise FormatError(
            f"{header.path}: is discontinuous, but has no annotations that give times"
        )
    layout = header.layout((found[0],))
    size = layout.encoding.group_bytes
    length = min(layout.run * size, _ONSET_BYTES)
    as_bytes = Layout(
        header.path,
        encodings.converted(np.dtype(np.uint8)),
        layout.first_byte,
        layout.record_samples * size,
        (layout.lead_offsets[0] * size,),
        length,
    )
    parts = []
    for block in FileSignal(as_bytes, 1, n_records, (Lead(_TIMEKEEPING),)).blocks():
        text = block.astype(np.uint8).reshape(-1, length)
        text[np.logical_or.accumulate(text == 20, axis=1)] = 0
        try:
            parts.append(text.view(f"S{length}").ravel().astype(np.float64))
        except ValueError:
            raise FormatError(f"{header.path}: a data record does not state its time") from None
    onsets_s = np.concatenate(parts)
    if not (np.abs(onsets_s) <= MAX_DURATION_S).all():
        raise FormatError(
            f"{header.path}: a data record's time is beyond the limit of "
            f"{MAX_DURATION_S / 86_400:.0f} days"
        )
    return np.maximum(onsets_s - min(onsets_s[0], 0), 0)
