"""Telling formats apart by their content, and handing each file to its reader."""

import os
import re
from collections.abc import Callable
from typing import NamedTuple

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import edf, files, ishne, npy, polar
from pafcore.io.options import Options
from pafcore.io.text import reader, table
from pafcore.io.wfdb import record
from pafcore.io.wfdb.header import named_files


class Format(NamedTuple):
    matches: Callable[[bytes], object]
    """Whether a file's first bytes are of this format."""
    read: Callable[[str, Options], Recording]


def _refuse_compressed(path: str, options: Options) -> Recording:
    raise FormatError(f"{path}: is compressed; unpack it first")


ISHNE = Format(re.compile(re.escape(ishne.SIGNAL_MAGIC)).match, ishne.read_signal)
ISHNE_ANNOTATIONS = Format(
    re.compile(re.escape(ishne.ANNOTATION_MAGIC)).match, ishne.read_annotated
)
EDF = Format(edf.matches, edf.read)
COMPRESSED = Format(
    re.compile(rb"\x1f\x8b\x08|PK\x03\x04|BZh\d|\xfd7zXZ").match, _refuse_compressed
)
WFDB_ANNOTATIONS = Format(record.looks_like_annotations, record.read_annotated)
TEXT = Format(table.is_text, reader.read)

# Formats with a magic number come first.
_FORMATS = (
    ISHNE,
    ISHNE_ANNOTATIONS,
    EDF,
    Format(re.compile(re.escape(npy.MAGIC)).match, npy.read),
    COMPRESSED,
    Format(polar.matches, polar.read),
    TEXT,
    WFDB_ANNOTATIONS,
)
ANNOTATOR_EXTENSIONS = ("atr", *record.DETECTORS)


def identify(start: bytes) -> Format | None:
    return next((known for known in _FORMATS if known.matches(start)), None)


def read_path(path: str, options: Options) -> Recording:
    base, extension = files.split_extension(path)
    if extension.lower() == "hea":
        return record.read_record(path, options)
    if not os.path.isfile(path) and os.path.lexists(f"{path}.hea"):
        return record.read_record(f"{path}.hea", options)
    if os.path.isdir(path):
        try:
            os.listdir(path)
        except OSError as error:
            raise files.failure(path, error) from None
        raise FormatError(f"{path}: is a folder; name one recording, or use screen")
    if files.size_of(path) == 0:
        raise FormatError(f"{path}: the file is empty")
    found = identify(files.read_start(path, files.SNIFF_BYTES))
    header = f"{base}.hea"
    if found not in (EDF, ISHNE) and os.path.basename(path) in named_files(header)[0]:
        return record.read_record(header, options)
    if extension.lower() in ANNOTATOR_EXTENSIONS and found in (None, TEXT):
        # A few annotations can pass for reader, and damaged ones for nothing.
        if found is None or not table.find_table(files.read_start(path, files.SNIFF_BYTES)):
            found = WFDB_ANNOTATIONS
    elif extension.lower() == "dat" and found in (None, WFDB_ANNOTATIONS):
        raise FormatError(
            f"{path}: if this is a WFDB signal file, its header {os.path.basename(header)} is "
            "missing or does not name it"
        )
    if found is None:
        raise FormatError(
            f"{path}: its content is none of WFDB, EDF, BDF, ISHNE, Polar, .npy or a text table"
        )
    return found.read(path, options)
