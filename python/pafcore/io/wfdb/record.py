"""WFDB records: a header with signals, annotations or both."""

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from pafcore._core import decode
from pafcore._data.recording import Annotations, Recording
from pafcore._util.errors import FormatError
from pafcore.io import files
from pafcore.io.options import Options
from pafcore.io.sources import BeatSource, Sources, assemble, tells_beats_apart
from pafcore.io.wfdb.annotations import read_annotations
from pafcore.io.wfdb.header import read_header
from pafcore.io.wfdb.signal import open_signal

REVIEWED = ("atr", "ecg")
"""PhysioNet's names for reference annotations."""
DETECTORS = ("qrsc", "qrs", "gqrs", "wqrs", "sqrs", "xqrs", "ari")
"""Usual names of QRS detectors' output, best first."""

_NORMAL_BEAT = 1
_MIN_MEAN_RR_S = 0.1


def read_record(header_path: str, options: Options) -> Recording:
    header = read_header(header_path)
    base = files.split_extension(header_path)[0]
    has_signal = header.signals or header.segments
    sources = Sources(
        path=header_path,
        name=os.path.basename(base),
        signal=partial(open_signal, header, options.leads) if has_signal else None,
        duration_s=(header.n_frames or 0) / header.fs,
        start=header.start,
        warnings=header.warnings,
    )
    return assemble(with_annotations(sources, base, header.fs, options), options)


def read_annotated(path: str, options: Options) -> Recording:
    """Read the record that an annotation file belongs to, with that file's beats."""
    base, extension = files.split_extension(path)
    if options.beats in ("auto", "annotations"):
        options = replace(options, beats=extension)
    if os.path.lexists(f"{base}.hea"):
        return read_record(f"{base}.hea", options)
    sources = Sources(path=path, name=os.path.basename(base))
    return assemble(with_annotations(sources, base, options.fs, options), options)


def with_annotations(sources: Sources, base: str, fs: float | None, options: Options) -> Sources:
    """Offer the annotation files that are named `base` plus an extension."""
    return replace(
        sources,
        beats=partial(_beats, base, fs, options.beats),
        reviewed=_reviewed(base),
        unreviewed=_unreviewed(base),
    )


def looks_like_annotations(start: bytes) -> bool:
    """Whether a file that begins so may hold MIT annotations, which have no magic number."""
    try:
        decoded = decode.parse_annotations(start)
    except FormatError:
        return False
    if decoded.ending == "complete" and len(start) < files.SNIFF_BYTES:
        return len(decoded.beat_codes) + len(decoded.mark_codes) > 0
    # Text decodes too, but never as a normal beat.
    normal = int((decoded.beat_codes == _NORMAL_BEAT).sum())
    return decoded.ending != "early" and normal * 4 > len(decoded.mark_codes)


def _reviewed(base: str) -> Iterator[str]:
    if os.path.lexists(f"{base}.atr"):
        yield "atr"
    # Other formats use this extension too.
    if _holds_annotations(f"{base}.ecg"):
        yield "ecg"


def _unreviewed(base: str) -> Iterator[str]:
    yield from (extension for extension in DETECTORS if os.path.lexists(f"{base}.{extension}"))
    for extension in files.extensions_of(base):
        known = extension.lower() in ("hea", "dat") or extension in (*REVIEWED, *DETECTORS)
        if not known and _holds_annotations(f"{base}.{extension}"):
            yield extension


def _holds_annotations(path: str) -> bool:
    return os.path.isfile(path) and looks_like_annotations(
        files.read_start(path, files.SNIFF_BYTES)
    )


def _beats(base: str, fs: float | None, asked_for: str, extension: str) -> BeatSource:
    path = f"{base}.{extension}"
    found = read_annotations(path, fs)
    if extension == asked_for and not len(found.times):
        raise FormatError("; ".join([f"{path}: holds no beats", *found.warnings]))
    if len(times := found.times) > 1 and times[-1] - times[0] < _MIN_MEAN_RR_S * (len(times) - 1):
        raise FormatError(f"{path}: at {found.fs:g} Hz its beats are too close to be heartbeats")
    # Asking for a file by name vouches for its labels.
    trusted = extension.lower() in REVIEWED or (
        extension == asked_for and tells_beats_apart(found.codes)
    )
    annotations = Annotations(found.times, found.codes if trusted else None, extension)
    return BeatSource(annotations, found.unreadable(), found.warnings, found.cut_off)
