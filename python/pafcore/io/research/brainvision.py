"""BrainVision: a text header, a file of samples, and a file of markers."""

import os
import re
from functools import partial

import numpy as np

from pafcore._data import spans
from pafcore._data.recording import Recording
from pafcore._data.signal import Lead, Signal
from pafcore._util.errors import FormatError
from pafcore.io import encodings, extras, files, leads, tracks
from pafcore.io.options import Options
from pafcore.io.reader import Finder
from pafcore.io.signals import FileSignal, Layout, Mosaic, Piece
from pafcore.io.tracks import Track

_WHAT = "BrainVision header"
_MAX_TEXT_BYTES = 16 << 20
_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_SETTING = re.compile(r"(?m)^(\w+) ?=(.*)")
_SEGMENT = re.compile(r"(?m)^Mk\d+=New Segment,[^,]*,(\d{1,12}),[^,]*,[^,]*,?(\d{14})?")
# Where the recording was paused, so much counts as a gap, so that no interval spans the pause.
_JOIN_S = 0.1


def main_file(path: str, find: Finder) -> str | None:
    base, extension = files.split_extension(path)
    if extension.lower() == "vhdr":
        return path
    return find(f"{base}.vhdr") if extension.lower() in ("eeg", "vmrk", "dat") else None


def read(path: str, options: Options) -> Recording:
    # The first of each counts, as the comments at the end hold tables of other settings.
    settings = {key: value.strip() for key, value in reversed(_SETTING.findall(_text(path)))}
    if settings.get("DataFormat", "").upper() == "ASCII":
        raise FormatError(f"{path}: its samples are text; export them from BrainVision as binary")
    with extras.blaming(path, _WHAT):
        fs, width = 1e6 / float(settings["SamplingInterval"]), int(settings["NumberOfChannels"])
        count = min(width, leads.MAX_CHANNELS + 1)
        found = [_track(settings[f"Ch{number + 1}"], fs) for number in range(count)]
        order = ">" if settings.get("UseBigEndianOrder", "").upper() == "YES" else "<"
        encoding = encodings.converted(np.dtype(order + _TYPES[settings["BinaryFormat"]]))
    if not (data := _beside(path, settings.get("DataFile", ""), "eeg")):
        raise files.MissingFileError(f"{path}: its file of samples is missing")
    alias = f"{path} (its file of samples)"
    markers = _beside(path, settings.get("MarkerFile", ""), "vmrk")
    with files.known_as(markers or path, path):
        segments = _SEGMENT.findall(_text(markers)) if markers and files.size_of(markers) else []
    joins_s = np.array([(int(point) - 1) / fs for point, _ in segments if int(point) > 1])
    is_by_channel = settings.get("DataOrientation", "").upper() == "VECTORIZED"
    return tracks.recording(
        path,
        "BrainVision",
        found,
        options,
        on_disk=partial(_signal, Layout(data, encoding, 0, width, (), alias=alias), is_by_channel),
        start=tracks.moment(segments[0][1], "%Y%m%d%H%M%S") if segments else None,
        gaps=spans.union(np.column_stack([joins_s, joins_s + _JOIN_S])),
        warnings=["it was paused; its parts follow each other across a gap"] * bool(len(joins_s)),
    )


def _text(path: str) -> str:
    return files.as_text(files.as_utf8(files.read_whole(path, _MAX_TEXT_BYTES, f"a {_WHAT}")))


def _track(setting: str, fs: float) -> Track:
    name, _reference, gain, unit, *_ = [*setting.split(","), "", "", ""]
    return Track(name, unit or "uV", fs, float(gain or 1))


def _beside(path: str, named: str, extension: str) -> str | None:
    """Recordings are often renamed, and their headers left as they were, so its own name wins."""
    name = re.split(r"[/\\]", named.replace("\0", ""))[-1]
    own = f"{files.split_extension(path)[0]}.{files.split_extension(name)[1] or extension}"
    found = map(files.find, (own, os.path.join(os.path.dirname(path), name)))
    return next((one for one in found if one and files.is_file(one)), None)


def _signal(
    whole: Layout,
    is_by_channel: bool,
    indices: tuple[int, ...],
    fs: float,
    chosen: tuple[Lead, ...],
) -> Signal:
    with files.known_as(whole.path, whole.shown):
        n_frames = whole.records_in(files.size_of(whole.path))

    def signal(first: int, width: int, offsets: tuple[int, ...], own: tuple[Lead, ...]) -> Signal:
        first_byte = whole.encoding.bytes_for(first)
        layout = Layout(whole.path, whole.encoding, first_byte, width, offsets, alias=whole.alias)
        return FileSignal(layout, fs, n_frames, own)

    if not is_by_channel:
        return signal(0, whole.record_samples, indices, chosen)
    pieces = [
        Piece(signal(index * n_frames, 1, (0,), (lead,)), (column,), 0, 0, n_frames)
        for column, (index, lead) in enumerate(zip(indices, chosen, strict=True))
    ]
    return Mosaic(whole.shown, pieces, n_frames, [lead.name for lead in chosen])
