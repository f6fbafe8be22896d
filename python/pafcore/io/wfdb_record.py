"""WFDB records: a header with signals, annotations or both."""

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from pafcore._errors import FormatError
from pafcore._labels import S, V
from pafcore._recording import Annotations, Recording
from pafcore.io import files
from pafcore.io.options import Options
from pafcore.io.sources import BeatSource, Sources, assemble
from pafcore.io.wfdb_annotations import read_annotations
from pafcore.io.wfdb_header import read_header
from pafcore.io.wfdb_signal import open_signal

REVIEWED = ("atr", "ecg")
"""PhysioNet's names for reference annotations."""
DETECTORS = ("qrsc", "qrs", "gqrs", "wqrs", "sqrs", "xqrs", "ari")
"""Usual names of QRS detectors' output, best first."""

_SNIFF_BYTES = 4096


def read(path: str, options: Options) -> Recording:
    """Read the record that a header, a signal file or an annotation file belongs to."""
    base, extension = files.split_extension(path)
    header_path = path if extension.lower() == "hea" else f"{base}.hea"
    if header_path == path or os.path.lexists(header_path):
        header = read_header(header_path)
        own = {extension.lower()} & {"hea"} or {os.path.basename(path)} & {
            spec.file_name for spec in header.signals
        }
        has_signal = header.signals or header.segments
        sources = Sources(
            path=header_path,
            name=os.path.basename(base),
            signal=partial(open_signal, header, options.leads) if has_signal else None,
            duration_s=(header.n_frames or 0) / header.fs,
            start=header.start,
            warnings=header.warnings,
        )
        if not own and options.beats in ("auto", "annotations"):
            options = replace(options, beats=extension)
        return assemble(with_annotations(sources, base, header.fs, options), options)
    if extension.lower() == "dat":
        raise FormatError(
            f"{path}: if this is a WFDB signal file, its header "
            f"{os.path.basename(header_path)} is missing"
        )
    if options.beats in ("auto", "annotations"):
        options = replace(options, beats=extension)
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
    from pafcore._core import decode

    try:
        decoded = decode.parse_annotations(start)
    except FormatError:
        return False
    if len(start) < _SNIFF_BYTES:
        return decoded.ending == "complete"
    # Text decodes too, but as marks of every kind.
    common = (decoded.beat_codes == 1).sum()
    return decoded.ending == "cut off" and bool(common * 2 > len(decoded.mark_codes))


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
    return os.path.isfile(path) and looks_like_annotations(files.read_start(path, _SNIFF_BYTES))


def _beats(base: str, fs: float | None, asked_for: str, extension: str) -> BeatSource:
    path = f"{base}.{extension}"
    found = read_annotations(path, fs)
    if extension == asked_for and not len(found.times):
        raise FormatError("; ".join([f"{path}: holds no beats", *found.warnings]))
    # Asking for a file by name vouches for its labels, unless it calls every beat normal.
    trusted = extension.lower() in REVIEWED or (
        extension == asked_for and bool(((found.codes == S) | (found.codes == V)).any())
    )
    annotations = Annotations(found.times, found.codes if trusted else None, extension)
    return BeatSource(annotations, found.unreadable(), found.warnings, found.cut_off)
