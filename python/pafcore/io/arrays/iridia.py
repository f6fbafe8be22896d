"""IRIDIA-AF, whose records are HDF5 files of about a day each, with the ECG and its intervals."""

import os
import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pafcore._data import spans
from pafcore._data.recording import Recording
from pafcore._data.signal import Lead
from pafcore._util.errors import FormatError
from pafcore._util.words import DAY_S, count
from pafcore.io import beat_lists, files, leads
from pafcore.io.arrays import hdf5
from pafcore.io.arrays.variables import Variable, as_stored
from pafcore.io.options import Options
from pafcore.io.signals import Mosaic, Piece
from pafcore.io.sources import BeatSource, SignalSource, Sources, assemble
from pafcore.io.tables.frames import Frames, FramesSignal
from pafcore.io.tables.table import as_rows

_PART = re.compile(r"(record_\d+)_(ecg|rr)_(\d\d)\.h5")
_FS = 200.0
_CALIBRATION = np.array([[0.0, 30.0]])


def main_file(path: str, find: object = None) -> str | None:
    """The path that stands for the record of which this file is a part."""
    if ".h5" not in path:  # the quickest way to tell, in a listing of 100,000 files
        return None
    folder, name = os.path.split(path)
    match = _PART.fullmatch(files.plain_name(name))
    return os.path.join(folder, match[1]) if match else None


def read(path: str, options: Options) -> Recording:
    """Any part of a record stands for the whole."""
    folder, record = os.path.dirname(path), main_file(path) or path
    parts: dict[str, dict[int, str]] = {"ecg": {}, "rr": {}}
    for name in files.names_in(folder):
        part = os.path.join(folder, name)
        if main_file(part) == record and (match := _PART.match(name)):
            parts[match[2]].setdefault(int(match[3]), part)
    sources = Sources(
        path=path,
        name=os.path.basename(record),
        signal=partial(_signal, path, parts["ecg"], options) if parts["ecg"] else None,
        beats=(lambda _: _beats(path, parts["rr"])) if parts["rr"] else None,
        unreviewed=["rr"],
    )
    recording = assemble(sources, options)
    kind, what = (
        ("rr", "R-R intervals in ms") if recording.annotations else ("ecg", "ECG at 200 Hz")
    )
    return replace(recording, read_as=f"IRIDIA-AF {what}, from {count(len(parts[kind]), 'file')}")


def _array(path: str, key: str) -> Variable:
    for variable in hdf5.contents(path):
        is_series = len(variable.shape) in (1, 2) and min(variable.shape) > 0
        if variable.name == key and is_series and variable.dtype.kind in "iuf":
            return variable
    raise FormatError(
        f"{path}: is named as a part of an IRIDIA-AF record, but has no array '{key}'"
    )


def _missing(parts: dict[int, str]) -> tuple[str, ...]:
    absent = [f"{number:02}" for number in range(max(parts)) if number not in parts]
    return (f"each missing part ({', '.join(absent)}) counts as a gap of a day",) if absent else ()


def _signal(path: str, parts: dict[int, str], options: Options) -> SignalSource:
    arrays = {number: _array(part, "ecg") for number, part in parts.items()}
    widths = {array.rows_and_width[1] for array in arrays.values()}
    if len(widths) > 1 or max(widths) > leads.MAX_CHANNELS:
        raise FormatError(f"{path}: the parts of this record do not have the same few leads")
    channels = [leads.Channel(f"ECG{index}", "mV", _FS) for index in range(widths.pop())]
    indices = list(leads.choose(path, channels, options.leads).indices)
    names = [channels[index].name for index in indices]

    def rows(array: Variable, start: int, stop: int) -> NDArray[Any]:
        return as_stored(array.rows(start, stop)[:, indices])

    pieces, at = [], 0
    for number in range(max(arrays) + 1):
        n_rows = arrays[number].rows_and_width[0] if number in arrays else round(DAY_S * _FS)
        if number in arrays:
            frames = Frames(n_rows, partial(rows, arrays[number]))
            part = FramesSignal(frames, _FS, tuple(map(Lead, names)))
            pieces.append(Piece(part, tuple(range(len(names))), at, 0, n_rows))
        at += n_rows
    signal = Mosaic(path, pieces, at, names)
    gaps = spans.clip(spans.union(signal.gaps, _CALIBRATION), 0, signal.duration_s)
    return SignalSource(signal, gaps, _missing(parts))


def _beats(path: str, parts: dict[int, str]) -> BeatSource:
    lists_s, n_beats = [], 0
    for number in range(max(parts) + 1):
        if number not in parts:
            lists_s.append(np.array([float(DAY_S)]))
            continue
        array = _array(parts[number], "rr")
        n_rows = array.rows_and_width[0]
        beat_lists.check_limits(path, n_beats := n_beats + n_rows * array.rows_and_width[1], 0)
        lists_s.append(as_rows([array.rows(0, n_rows)[:, 0]], 0).values[:, 0] / 1000)
    beats = beat_lists.from_intervals(path, np.concatenate(lists_s))
    gaps = spans.union(beats.gaps, _CALIBRATION)
    return replace(beats, gaps=gaps, warnings=(*beats.warnings, *_missing(parts)))
