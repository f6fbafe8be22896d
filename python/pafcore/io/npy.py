"""NumPy .npy arrays: ECG with a given sampling rate, or a list of beats."""

import os
import re
from typing import Any

import numpy as np

from pafcore._data.recording import Recording
from pafcore._data.signal import Lead, Signal
from pafcore._util.checks import MAX_LEADS
from pafcore._util.errors import FormatError
from pafcore._util.types import Floats
from pafcore.io import beat_lists, encodings, files, leads, meaning
from pafcore.io.options import Options
from pafcore.io.signals import FileSignal, Layout, Mosaic, Piece
from pafcore.io.sources import SignalSource, Sources, assemble

MAGIC = b"\x93NUMPY"

_MAX_BEATS = 1 << 26
_FIELDS = (
    re.compile(rb"'descr': *'([<>|=](?:[iu][1248]|f[248]))'"),
    re.compile(rb"'fortran_order': *(True|False)"),
    re.compile(rb"'shape': *\(([\d, L]{0,80})\)"),
)


def read(path: str, options: Options) -> Recording:
    shape, by_column, dtype, first_byte = _read_header(path)
    n_frames, n_leads = (*shape, 1)[:2]
    if n_frames <= MAX_LEADS < n_leads or n_frames == 1:
        n_frames, n_leads, by_column = n_leads, n_frames, not by_column
    if n_leads > leads.MAX_CHANNELS:
        raise FormatError(f"{path}: has shape {shape}, where (samples, leads) was expected")
    encoding = encodings.converted(dtype)
    held = encoding.samples_in(files.size_of(path) - first_byte)
    present = min(n_frames, held - n_frames * (n_leads - 1) if by_column else held // n_leads)
    damage = f"holds {max(present, 0)} samples per lead, but its header declares {n_frames}"
    if present <= 0:
        raise FormatError(f"{path}: {damage}")
    warnings = [f"the file {damage}"] if present < n_frames else []

    def signal(indices: tuple[int, ...], fs: float) -> Signal:
        chosen = tuple(Lead(f"ECG{index}") for index in indices)
        if n_leads == 1 or not by_column:
            layout = Layout(path, encoding, first_byte, n_leads, indices)
            return FileSignal(layout, fs, present, chosen)
        pieces = []
        for column, index in enumerate(indices):
            layout = Layout(path, encoding, first_byte + index * n_frames * dtype.itemsize, 1, (0,))
            lead = FileSignal(layout, fs, present, (chosen[column],))
            pieces.append(Piece(lead, (column,), 0, 0, present))
        return Mosaic(path, pieces, present, [lead.name for lead in chosen])

    if n_leads == 1:
        values = signal((0,), 1)
        sample = _floats(values, min(present, meaning.SAMPLE_ROWS))
        kind, doubts = meaning.of_values(path, sample, meaning.UNNAMED, options)
        if kind != "ecg":
            if present > _MAX_BEATS:
                raise FormatError(f"{path}: lists {present} beats; the limit is {_MAX_BEATS}")
            seconds = meaning.in_seconds(path, _floats(values, present), kind, options)
            build = beat_lists.from_intervals if kind.startswith("rr") else beat_lists.from_times
            return beat_lists.recording(path, build(path, seconds), options, (*warnings, *doubts))
        warnings += doubts
    elif options.values not in (None, "ecg"):
        raise FormatError(f"{path}: has shape {shape}, but a list of beats has one column")
    fs = meaning.required_rate(path, options)
    channels = [leads.Channel(f"ECG{index}", "mV", fs) for index in range(n_leads)]
    source = SignalSource(signal(leads.choose(path, channels, options.leads).indices, fs))
    name = os.path.basename(path)
    return assemble(
        Sources(path=path, name=name, signal=lambda: source, warnings=(*warnings,)), options
    )


def _floats(column: Signal, count: int) -> Floats:
    with np.errstate(invalid="ignore"):  # arithmetic turns a signalling NaN into a quiet one
        return column.millivolts(0, count)[:, 0]


def _read_header(path: str) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    """numpy's reader evaluates the header as Python, and reads as much as it claims to hold."""
    start = files.read_start(path, files.SNIFF_BYTES)
    text_at = 10 if start[6:7] == b"\x01" else 12
    first_byte = text_at + int.from_bytes(start[8:text_at], "little")
    stored, order, sizes = (field.search(start, text_at, first_byte) for field in _FIELDS)
    if not (order and sizes):
        raise FormatError(f"{path}: the .npy header is damaged")
    if not stored:
        raise FormatError(f"{path}: holds something other than an array of real numbers")
    shape = tuple(map(int, re.findall(rb"\d+", sizes[1])))
    if len(shape) not in (1, 2) or min(shape) <= 0:
        raise FormatError(f"{path}: has shape {shape}, not (samples,) or (samples, leads)")
    return shape, order[1] == b"True", np.dtype(stored[1].decode()), first_byte
