"""NumPy .npy arrays: ECG with a given sampling rate, or a list of beats."""

import os
import tokenize
from typing import Any

import numpy as np
from numpy.lib import format as npy_format

from pafcore._checks import MAX_LEADS
from pafcore._errors import FormatError
from pafcore._recording import Recording
from pafcore._signal import Lead, Signal
from pafcore.io import beat_lists, encodings, files, leads, meaning
from pafcore.io.options import Options
from pafcore.io.signals import FileSignal, Layout, Mosaic, Piece
from pafcore.io.sources import SignalSource, Sources, assemble

MAGIC = npy_format.MAGIC_PREFIX

_MAX_BEATS = 1 << 26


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
        sample = values.millivolts(0, min(present, meaning.SAMPLE_ROWS))[:, 0]
        kind, doubts = meaning.of_values(path, sample, meaning.UNNAMED, options)
        if kind != "ecg":
            if present > _MAX_BEATS:
                raise FormatError(f"{path}: lists {present} beats; the limit is {_MAX_BEATS}")
            seconds = meaning.in_seconds(path, values.millivolts(0, present)[:, 0], kind, options)
            build = beat_lists.from_intervals if kind.startswith("rr") else beat_lists.from_times
            return beat_lists.recording(path, build(path, seconds), options, (*warnings, *doubts))
    elif options.values not in (None, "ecg"):
        raise FormatError(f"{path}: has shape {shape}, but a list of beats has one column")
    fs = meaning.required_rate(path, options)
    channels = [leads.Channel(f"ECG{index}", "mV", fs) for index in range(n_leads)]
    source = SignalSource(signal(leads.choose(path, channels, options.leads).indices, fs))
    name = os.path.basename(path)
    return assemble(
        Sources(path=path, name=name, signal=lambda: source, warnings=(*warnings,)), options
    )


def _read_header(path: str) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    try:
        with open(path, "rb") as file:
            if npy_format.read_magic(file) == (1, 0):
                shape, by_column, dtype = npy_format.read_array_header_1_0(file)
            else:
                # numpy would read as many bytes as the header's length field claims.
                if int.from_bytes(file.peek(4)[:4], "little") > 1 << 16:
                    raise ValueError("oversized header")
                shape, by_column, dtype = npy_format.read_array_header_2_0(file)
            first_byte = file.tell()
    except OSError as error:
        raise files.failure(path, error) from None
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise FormatError(f"{path}: the .npy header is damaged") from None
    if dtype.kind not in "iuf":
        raise FormatError(f"{path}: holds values of type {dtype.name}, not real numbers")
    if len(shape) not in (1, 2) or min(shape) <= 0:
        raise FormatError(f"{path}: has shape {shape}, not (samples,) or (samples, leads)")
    return shape, by_column, dtype, first_byte
