"""Text and CSV files: lists of R-R intervals or beat times, and ECG."""

import re
from dataclasses import replace

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import files
from pafcore.io.options import Options
from pafcore.io.tables.objections import OWN_TABLE, reason_to_skip
from pafcore.io.tables.reading import read_table
from pafcore.io.text.layout import SAMPLE_BYTES, SAMPLE_LINES, find_table
from pafcore.io.text.table import BLOCK_BYTES, TextTable

MAX_TEXT_BYTES = 64 << 30

# A list of beats that is shorter than this takes little memory, even if it is then refused.
_LARGE_BYTES = 16 << 20
_FEW_ROWS_BYTES = 256
_TELLING_ROWS, _NUMBERS = 20, re.compile(rb"[-+\d.,;:eET/\s]{2,}|\d")


def read(path: str, options: Options) -> Recording:
    return read_table(table_of(path), options)


def table_of(path: str, delimiter: str | None = None) -> TextTable:
    if (size := files.size_of(path)) > MAX_TEXT_BYTES:
        limit = f"{MAX_TEXT_BYTES >> 30} GiB"
        raise FormatError(f"{path}: has {size} bytes; the limit for a text file is {limit}")
    complete = size <= BLOCK_BYTES
    with files.open_binary(path) as stream:
        text = files.as_utf8(stream.read(min(size, BLOCK_BYTES)))
    table = find_table(path, text, complete=complete, delimiter=delimiter)
    if (table is None or table.first_line > SAMPLE_LINES) and _has_long_title(text):
        raise FormatError(
            f"{path}: its numbers begin after a title of over {SAMPLE_LINES} lines or "
            f"{SAMPLE_BYTES >> 10} KiB, which is the limit; shorten the title"
        )
    if table is None:
        raise FormatError(f"{path}: is text, but holds no list of numbers")
    return table if complete else replace(table, text=None, is_large=size > _LARGE_BYTES)


def _has_long_title(text: bytes) -> bool:
    """Of a text whose start holds no table: whether its end does."""
    lines = text.splitlines()
    if len(lines) <= SAMPLE_LINES and len(text) <= SAMPLE_BYTES:
        return False
    return all(map(_NUMBERS.fullmatch, lines[-_TELLING_ROWS:-1])) and len(lines) > _TELLING_ROWS


def objection(path: str, size: int) -> str | None:
    """Why the file is no recording, going by as little of it as will do."""
    start = files.read_start(path, files.SNIFF_BYTES)
    if b",format_version,pafcore_version," in start:
        return OWN_TABLE
    cause = "is text with no table of numbers"
    # A few rows usually settle it, but a title block can be long.
    for n_bytes in (_FEW_ROWS_BYTES, files.SNIFF_BYTES, SAMPLE_BYTES):
        text = start[:n_bytes] if n_bytes <= files.SNIFF_BYTES else files.read_start(path, n_bytes)
        try:
            table = find_table(path, files.as_utf8(text), complete=size <= n_bytes)
        except FormatError:  # reading it gives the cause
            return None
        if table and (n_bytes > _FEW_ROWS_BYTES or size <= n_bytes or table.first_line <= 2):
            if not (found := reason_to_skip(table)):
                return None
            cause = found
            if table.with_role("clinical"):
                break
        if size <= n_bytes:
            break
    if table is None and size > 2 * SAMPLE_LINES:
        return (
            None if _has_long_title(files.as_utf8(files.read_start(path, BLOCK_BYTES))) else cause
        )
    return cause
