"""Whether a file that no header names is a recording, and why not."""

import os
import re
from typing import NamedTuple

from pafcore._util.errors import FormatError
from pafcore.io import files, formats, registry
from pafcore.io.listing import UNREADABLE, File
from pafcore.io.reader import Reader

_TABLE_EXTENSIONS = {"txt", "csv", "tsv"}
# Some of these are lists of numbers, such as the record names in RECORDS.
_PAPERWORK = re.compile(
    r"(?:RECORDS|ANNOTATORS)(?:[-_.].*)?|(?i:(?:readme|licen[cs]e|changelog|version|notes"
    r"|(?:md5|sha\d+|check)sums?)(?:\.\w+)?|.*\.(?:md|log|json|jsonl|py|html?|xml|ya?ml))"
)


class Sniffed(NamedTuple):
    format: Reader | None
    """None if the content is unknown, or holds no recording."""
    objection: str | None
    """Why the file is skipped. None for whatever may be a recording, even a damaged one."""


def sniff(file: File) -> Sniffed:
    name = files.plain_name(os.path.basename(file.path))
    extension = files.split_extension(file.path)[1].lower()
    try:
        found, objection = _by_content(file, extension)
    except FormatError:  # what cannot be opened may be a recording, or a folder of them
        found, objection = None, None
    if registry.is_recording_extension(extension) and found in (None, registry.TEXT):
        return Sniffed(None if objection else found, None)
    if found in (None, registry.TEXT) and _PAPERWORK.fullmatch(name):
        return Sniffed(None, "is, by its name, a note, list, log or script")
    return Sniffed(None if objection else found, objection)


def _by_content(file: File, extension: str) -> tuple[Reader | None, str | None]:
    if file.size == UNREADABLE:
        return None, None
    # Pipes and devices have no size either, and must not be opened.
    start = files.read_start(file.path, files.SNIFF_BYTES) if file.size else b""
    is_compressed = files.plain_name(file.path) != file.path
    found = registry.identify(start) if start else None
    if formats.is_foreign(file.path, found, start):
        found = registry.UNREAD
    if is_compressed and found in (None, registry.TEXT) and not files.is_compressed(file.path):
        return found, None  # its first bytes may be damaged
    if found is not None:
        size = formats.sniffed_size(start) if is_compressed else file.size
        return found, found.objection(file.path, size)
    if extension in _TABLE_EXTENSIONS or (is_compressed and not extension):
        return None, None  # empty, or so damaged that it no longer is text
    return None, "is of no known format" if start else "is empty"
