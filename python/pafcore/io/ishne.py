"""ISHNE 1.0 Holter signals and annotations. The patient's fields are never unpacked."""

import binascii
import os
import struct
from datetime import date, datetime, time
from functools import partial
from typing import NamedTuple

import numpy as np

from pafcore._data import spans
from pafcore._data.labels import N, Q, S, V
from pafcore._data.recording import Annotations, Recording
from pafcore._data.signal import Lead
from pafcore._util.errors import FormatError
from pafcore.io import encodings, files, leads
from pafcore.io.options import Options
from pafcore.io.signals import FileSignal, Layout
from pafcore.io.sources import BeatSource, SignalSource, Sources, assemble, between_beats
from pafcore.io.wfdb.annotations import MAX_ANNOTATION_BYTES
from pafcore.io.wfdb.header import MAX_HEADER_BYTES

SIGNAL_MAGIC, ANNOTATION_MAGIC = b"ISHNE1.0", b"ANN  1.0"
ANNOTATION_EXTENSION = "ann"

_FIXED_BYTES = 522
_CHECKED_FROM = 10
_MAX_LEADS = 12
_LEAD_NAMES = dict(
    enumerate(
        ["X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF"]
        + [f"V{number}" for number in range(1, 7)]
        + ["ES", "AS", "AI"],
        start=2,
    )
)
_ENTRY = np.dtype([("label", "u1"), ("spare", "u1"), ("samples", "<u2")])
_NO_BEAT, _UNDEFINED = 254, 255
_LABEL_OF = np.full(256, _UNDEFINED, np.uint8)
# X is artefact, C a calibration pulse, and ! only carries time across a long gap.
_LABEL_OF[list(b"NBSVPUXC!")] = [N, N, S, V, Q, Q, _NO_BEAT, _NO_BEAT, _NO_BEAT]


class _Header(NamedTuple):
    path: str
    fixed: bytes
    fs: int
    data_offset: int

    def shorts(self, offset: int, count: int) -> tuple[int, ...]:
        return struct.unpack_from(f"<{count}h", self.fixed, offset)


def read_signal(path: str, options: Options) -> Recording:
    beside = files.find(f"{files.split_extension(path)[0]}.{ANNOTATION_EXTENSION}")
    return _read(_read_header(path, SIGNAL_MAGIC), beside, options)


def read_annotated(path: str, options: Options) -> Recording:
    """Read an annotation file, with the signal of the same name if there is one."""
    base, extension = files.split_extension(path)
    for other in files.siblings(base):
        if files.is_file(other) and files.read_start(other, 8) == SIGNAL_MAGIC:
            return _read(_read_header(other, SIGNAL_MAGIC), path, options)
    sources = Sources(
        path=path,
        name=os.path.basename(path),
        beats=partial(_beats_by_extension, base, path),
        reviewed=[extension],
        start=_start(_read_header(path, ANNOTATION_MAGIC)),
    )
    return assemble(sources, options)


def _read(header: _Header, annotations: str | None, options: Options) -> Recording:
    base = files.split_extension(header.path)[0]
    sources = Sources(
        path=header.path,
        name=os.path.basename(header.path),
        signal=partial(_open_signal, header, options),
        beats=partial(_beats_by_extension, base, annotations),
        reviewed=[files.split_extension(annotations)[1]] if annotations else [],
        start=_start(header),
    )
    return assemble(sources, options)


def _read_header(path: str, magic: bytes) -> _Header:
    fixed, size = files.read_start(path, _FIXED_BYTES), files.size_of(path)
    if not fixed.startswith(magic):
        raise FormatError(f"{path}: does not begin with {magic.decode()!r}, as ISHNE files do")
    if len(fixed) < _FIXED_BYTES:
        raise FormatError(
            f"{path}: the ISHNE header is cut off after {len(fixed)} of {_FIXED_BYTES} bytes"
        )
    variable_bytes, _, _, data_offset = struct.unpack_from("<4i", fixed, _CHECKED_FROM)
    # An annotation file copies its signal's header, whose offset may allow for padding.
    if magic == ANNOTATION_MAGIC or data_offset == 0:
        data_offset = _FIXED_BYTES + variable_bytes
    if not _FIXED_BYTES <= data_offset <= min(size, MAX_HEADER_BYTES):
        raise FormatError(
            f"{path}: the ISHNE header puts the data at byte {data_offset}, in a file of {size} "
            f"bytes; a header has {_FIXED_BYTES} bytes to {MAX_HEADER_BYTES >> 20} MiB"
        )
    (fs,) = struct.unpack_from("<h", fixed, 272)
    if fs <= 0:
        raise FormatError(f"{path}: the sampling rate is {fs} Hz")
    return _Header(path, fixed, fs, data_offset)


def _start(header: _Header) -> datetime | time | None:
    (day, month, year), (hour, minute, second) = header.shorts(138, 3), header.shorts(150, 3)
    try:
        clock = time(hour, minute, second)
    except ValueError:
        return None
    try:
        return datetime.combine(date(year, month, day), clock)
    except ValueError:
        return clock


def _open_signal(header: _Header, options: Options) -> SignalSource:
    path, (n_leads,) = header.path, header.shorts(156, 1)
    if not 0 < n_leads <= _MAX_LEADS:
        raise FormatError(f"{path}: declares {n_leads} leads; ISHNE allows 1 to {_MAX_LEADS}")
    names = [_LEAD_NAMES.get(code, f"ECG{i}") for i, code in enumerate(header.shorts(158, n_leads))]
    channels = [leads.Channel(name, "mV", header.fs) for name in names]
    indices = leads.choose(path, channels, options.leads or range(n_leads)).indices
    layout = Layout(path, encodings.INT16, header.data_offset, n_leads, indices)
    n_frames = layout.records_in(files.size_of(path))
    (declared,) = struct.unpack_from("<i", header.fixed, 14)
    if n_frames == 0:
        raise FormatError(f"{path}: holds 0 samples, but the header declares {declared}")
    warnings = []
    # Writers differ on whether the count is per lead. It cannot hold more than 31 bits.
    if declared > 0 and declared not in (n_frames, n_frames * n_leads % (1 << 32)):
        warnings.append(
            f"the file holds {n_frames} samples in each of {n_leads} leads, "
            f"but the header declares {declared}"
        )
    if not _checksum_holds(header):
        warnings.append("the header's checksum is wrong")
    nv_per_unit = header.shorts(206, n_leads)
    if unscaled := [names[i] for i in indices if nv_per_unit[i] <= 0]:
        warnings.append(f"no amplitude resolution for {leads.listing(unscaled)}; took 1 µV a unit")
    chosen = tuple(Lead(names[i], (max(nv_per_unit[i], 0) or 1000) / 1e6) for i in indices)
    return SignalSource(FileSignal(layout, header.fs, n_frames, chosen), warnings=tuple(warnings))


def _checksum_holds(header: _Header) -> bool:
    stored = header.fixed[8:_CHECKED_FROM]
    if stored == b"\0\0":  # never set
        return True
    checked = files.read_start(header.path, header.data_offset)[_CHECKED_FROM:]
    checksum = binascii.crc_hqx(checked, 0xFFFF).to_bytes(2, "little")
    return stored in (checksum, checksum[::-1])


def _beats_by_extension(base: str, known: str | None, extension: str) -> BeatSource:
    if known and files.split_extension(known)[1] == extension:
        return _beats(known)
    return _beats(files.find(f"{base}.{extension}") or f"{base}.{extension}")


def _beats(path: str) -> BeatSource:
    header = _read_header(path, ANNOTATION_MAGIC)
    data = files.read_whole(path, MAX_ANNOTATION_BYTES, "an annotation file")[header.data_offset :]
    n_entries, leftover = divmod(len(data) - 4, _ENTRY.itemsize)
    if n_entries <= 0:
        raise FormatError(f"{path}: holds no annotations")
    entries = np.frombuffer(data, _ENTRY, n_entries, offset=4)
    labels = _LABEL_OF[entries["label"]]
    name, warnings = os.path.basename(path), []
    if undefined := int((labels == _UNDEFINED).sum()):
        if undefined * 2 > n_entries:
            raise FormatError(f"{path}: {undefined} of {n_entries} entries have no ISHNE label")
        warnings.append(f"{name}: {undefined} entries have no ISHNE label, and count as unknown")
    samples = int.from_bytes(data[:4], "little") + np.cumsum(entries["samples"], dtype=np.int64)
    beats = np.flatnonzero(labels != _NO_BEAT)
    beats = beats[np.diff(samples[beats], prepend=-1) > 0]
    times = samples[beats] / header.fs
    # Artefact may hide a beat, so the interval around it is no R-R interval.
    interrupted = np.diff(np.cumsum(labels == _NO_BEAT)[beats]) > 0
    gaps = between_beats(times, interrupted) if len(times) else spans.no_spans()
    if leftover:
        last_s = samples[-1] / header.fs
        warnings.append(f"{name} is cut off: any beats after {last_s:.1f} s are missing")
    codes = np.minimum(labels[beats], Q)
    is_paced = entries["label"][beats] == ord("P")
    annotations = Annotations(times, codes, files.split_extension(name)[1], is_paced)
    return BeatSource(annotations, gaps, tuple(warnings), cut_off=bool(leftover))
