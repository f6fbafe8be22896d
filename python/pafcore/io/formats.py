"""From a path to the reader of its format, and to the annotations beside it."""

import os
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import files, unread
from pafcore.io.options import Options
from pafcore.io.packed.paths import is_zip_name
from pafcore.io.reader import Reader, numbered, split_number
from pafcore.io.registry import (
    ANNOTATOR_EXTENSIONS,
    EDF,
    ISHNE,
    ISHNE_ANNOTATIONS,
    TEXT,
    UNREAD,
    WFDB_ANNOTATIONS,
    identify,
    owner,
)
from pafcore.io.text import layout
from pafcore.io.wfdb import record
from pafcore.io.wfdb.header import named_files


def read_path(path: str, options: Options) -> Recording:
    whole, (path, number) = path, split_number(path)
    base, extension = files.split_extension(path)
    if extension.lower() == "hea":
        return record.read_record(path, options)
    if not files.is_file(path) and (header := files.find(f"{path}.hea")):
        return record.read_record(header, options)
    if files.is_folder(path):
        files.names_in(path)  # raises if it is locked
        raise FormatError(f"{path}: is a folder; name one recording, or use screen")
    if not files.is_file(path):
        files.size_of(path)  # raises the cause, without opening a pipe
    if owned := owner(path):
        main = owned[1] if files.is_file(owned[1]) else path
        return read_with_beats_beside(whole, partial(_read_one, owned[0], main, number), options)
    if not (start := files.read_start(path, files.SNIFF_BYTES)):
        raise FormatError(f"{path}: the file is empty")
    found = identify(start)
    if found not in (EDF, ISHNE) and (header := _header_naming(path)):
        return record.read_record(header, options)
    if extension.lower() in ANNOTATOR_EXTENSIONS and found in (None, TEXT):
        # A few annotations can pass for text, and damaged ones for nothing.
        if found is None or not layout.find_table(path, start):
            found = WFDB_ANNOTATIONS
    elif extension.lower() == "dat" and found in (None, WFDB_ANNOTATIONS):
        raise FormatError(
            f"{path}: if this is a WFDB signal file, its header {os.path.basename(base)}.hea is "
            "missing or does not name it"
        )
    elif is_foreign(path, found, start):
        found = UNREAD
    if found is None:
        raise FormatError(f"{path}: its content is none of the formats that pafcore reads")
    # An EDF file gives x.edf.qrs its clock, and may hold no ECG of its own.
    is_edf_annotated = found is EDF and files.find(f"{files.plain_name(path)}.{options.beats}")
    if found is WFDB_ANNOTATIONS or is_edf_annotated:
        return _read_one(found, path, number, options)
    return read_with_beats_beside(whole, partial(_read_one, found, path, number), options)


def _read_one(reader: Reader, path: str, number: int | None, options: Options) -> Recording:
    found = reader.recordings(path, options)
    if number is None and len(found) > 1:
        raise FormatError(
            f"{path}: holds more than one recording ({len(found)}); use screen, or name one, such "
            f"as {numbered(path, 1)}, or name its column with --column or --leads"
        )
    if number is None:
        return found[0]()
    if number > len(found):
        raise FormatError(f"{path}: has no recording {number}, as it holds {len(found)}")
    with files.known_as(f"{path}:", f"{numbered(path, number)}:"):
        recording = found[number - 1]()
    return replace(recording, name=numbered(recording.name, number))


def is_foreign(path: str, found: Reader | None, start: bytes) -> bool:
    """Whether a file has the extension of a format that is not read, and no table belies it."""
    if found not in (None, TEXT) or not unread.has_extension(path):
        return False
    return found is None or found.objection(path, sniffed_size(start)) is not None


def _header_naming(path: str) -> str | None:
    """The header that shares a signal file's name, if it names that file."""
    header = files.find(f"{files.split_extension(path)[0]}.hea")
    named = named_files(header)[0] if header else []
    plain = os.path.normpath(files.plain_name(path)).lower()
    is_named = any(os.path.normpath(files.plain_name(n)).lower() == plain for n in named)
    return header if is_named else None


def annotation_base(path: str) -> str:
    """What a recording's annotation files are named, but for their extension.

    For `x.edf` that is `x`, unless another recording, such as `x.hea` or `x.csv`, has that name.
    """
    if not files.is_file(path):  # the name of a WFDB record
        return path
    (base, extension), plain = files.split_extension(path), files.plain_name(path)
    if extension.lower() == "hea" or not _is_whole_recording(path):
        return base
    others = [o for o in (base, *files.siblings(base)) if files.plain_name(o) != plain]
    shared = files.with_extension(others, "hea") or any(map(_is_whole_recording, others))
    return plain if shared else base


def _is_whole_recording(path: str) -> bool:
    """Not a signal or annotation file that is part of one, and not paperwork."""
    if is_zip_name(path):
        return True
    try:
        start = files.read_start(path, files.SNIFF_BYTES) if files.is_file(path) else b""
        if owned := owner(path):
            return owned[1] == path
        found = identify(start) if start else None
        if found is None or found in (WFDB_ANNOTATIONS, ISHNE_ANNOTATIONS, UNREAD):
            return False
        if found not in (EDF, ISHNE) and _header_naming(path):
            return False
        return found.objection(path, sniffed_size(start)) is None
    except FormatError:
        return False


def sniffed_size(start: bytes) -> int:
    """Stands in for a size that would take unpacking to learn: exact only for a short file."""
    return len(start) if len(start) < files.SNIFF_BYTES else sys.maxsize


def read_with_beats_beside(
    path: str, read: Callable[[Options], Recording], options: Options
) -> Recording:
    """Lets `--beats EXT` name WFDB annotations beside any file, as `annotate` writes them."""
    if options.beats in ("auto", "detect", "annotations"):
        return read(options)
    bases = (files.plain_name(path), annotation_base(path))
    beside = filter(None, (files.find(f"{base}.{options.beats}") for base in bases))
    if (annotations := next(filter(record.holds_annotations, beside), None)) is None:
        return read(options)
    return record.with_beats_from(annotations, read(replace(options, beats="auto")), options)
