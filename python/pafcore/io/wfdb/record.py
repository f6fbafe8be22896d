"""WFDB records: a header with signals, annotations or both."""

import math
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
from pafcore.io.wfdb.annotations import MAX_ANNOTATION_BYTES, read_annotations
from pafcore.io.wfdb.header import read_header
from pafcore.io.wfdb.segments import open_segments
from pafcore.io.wfdb.signal import open_signal

REVIEWED = ("atr", "ecg")
"""PhysioNet's names for reference annotations."""
DETECTORS = ("qrsc", "qrs", "gqrs", "wqrs", "sqrs", "xqrs", "ari")
"""Usual names of QRS detectors' output, best first."""

_NORMAL_BEAT = 1
_MIN_MEAN_RR_S = 0.1


def read_record(header_path: str, options: Options, named: str | None = None) -> Recording:
    """`named` is the annotation file that the user gave as the path, if any."""
    header = read_header(header_path)
    base = files.split_extension(header_path)[0]
    opener = open_segments if header.segments else open_signal
    has_signal = header.signals or header.segments
    sources = Sources(
        path=header_path,
        name=header.record,
        signal=partial(opener, header, options.leads) if has_signal else None,
        duration_s=(header.n_frames or 0) / header.fs,
        start=header.start,
        warnings=header.warnings,
    )
    return assemble(with_annotations(sources, base, header.fs, options, named), options)


def read_annotated(path: str, options: Options) -> Recording:
    """Read the record that an annotation file belongs to, with that file's beats."""
    base, extension = files.split_extension(path)
    if options.beats in ("auto", "annotations"):
        options = replace(options, beats=extension)
    if header := files.find(f"{base}.hea"):
        return read_record(header, options, path)
    sources = Sources(path=path, name=os.path.basename(base))
    return assemble(with_annotations(sources, base, options.fs, options, path), options)


def with_annotations(
    sources: Sources, base: str, fs: float | None, options: Options, named: str | None = None
) -> Sources:
    """Offer the annotation files that are named `base` plus an extension."""
    beside = files.siblings(base)

    def beats(extension: str) -> BeatSource:
        if named and files.split_extension(named)[1] == extension:
            return read_beats(named, fs, asked_for=True)
        path, *others = files.with_extension(beside, extension) or [f"{base}.{extension}"]
        found = read_beats(path, fs, asked_for=extension == options.beats)
        return replace(found, warnings=(*found.warnings, *_passed_over(path, others)))

    return replace(sources, beats=beats, reviewed=_reviewed(beside), unreviewed=_unreviewed(beside))


def with_beats_from(path: str, recording: Recording, options: Options) -> Recording:
    """A recording of another format, with the beats of an annotation file."""
    signal = recording.signal
    found = read_beats(path, signal.fs if signal else options.fs, asked_for=True)
    sources = Sources(
        path=path,
        name=recording.name,
        beats=lambda _: found,
        duration_s=recording.duration_s,
        warnings=recording.warnings,
    )
    beats = assemble(sources, options)
    return replace(
        recording,
        duration_s=beats.duration_s,
        annotations=beats.annotations,
        gaps=beats.gaps,
        warnings=beats.warnings,
    )


def _passed_over(used: str, others: list[str]) -> Iterator[str]:
    """Warns of x.ATR or x.atr.gz beside x.atr, unless it is a copy."""
    for other in others:
        try:
            differs = _content(other) != _content(used)
        except FormatError:
            differs = True
        if differs:
            first, second = os.path.basename(used), os.path.basename(other)
            yield f"{first} and {second} differ; used {first}. Name the other file to use it"


def _content(path: str) -> bytes:
    return files.read_whole(path, MAX_ANNOTATION_BYTES, "an annotation file")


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


def _reviewed(beside: list[str]) -> Iterator[str]:
    if files.with_extension(beside, "atr"):
        yield "atr"
    # Other formats use this extension too.
    if any(map(holds_annotations, files.with_extension(beside, "ecg")[:1])):
        yield "ecg"


def _unreviewed(beside: list[str]) -> Iterator[str]:
    present = {files.split_extension(path)[1].lower() for path in beside}
    yield from (extension for extension in DETECTORS if extension in present)
    for path in beside:
        extension = files.split_extension(path)[1]
        known = extension.lower() in ("hea", "dat", *REVIEWED, *DETECTORS)
        if not known and holds_annotations(path):
            yield extension


def holds_annotations(path: str) -> bool:
    return files.is_file(path) and looks_like_annotations(files.read_start(path, files.SNIFF_BYTES))


def read_beats(path: str, fs: float | None, *, asked_for: bool) -> BeatSource:
    extension, found = files.split_extension(path)[1], read_annotations(path, fs)
    if asked_for and not len(found.times):
        cause = "holds no beats" + (", only rhythm marks" if found.rhythms else "")
        raise FormatError("; ".join([f"{path}: {cause}", *found.warnings]))
    if len(times := found.times) > 1 and times[-1] - times[0] < _MIN_MEAN_RR_S * (len(times) - 1):
        raise FormatError(f"{path}: at {found.fs:g} Hz its beats are too close to be heartbeats")
    # Asking for a file by name vouches for its labels.
    is_typed = found.is_typed or tells_beats_apart(found.codes)
    trusted = extension.lower() in REVIEWED or (asked_for and is_typed)
    codes, is_paced = (found.codes, found.is_paced) if trusted else (None, None)
    vf = found.ventricular_fibrillation(math.inf)
    annotations = Annotations(
        found.times, codes, extension, is_paced, vf, found.is_typed, found.review
    )
    return BeatSource(annotations, found.unreadable(), found.warnings, found.cut_off)
