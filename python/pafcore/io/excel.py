"""Excel workbooks. A sheet is read as the CSV file that it would be saved as."""

import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import datetime, time, timedelta
from itertools import islice

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import extras, files
from pafcore.io.leads import MAX_CHANNELS
from pafcore.io.options import Options
from pafcore.io.tables.objections import reason_to_skip
from pafcore.io.tables.reading import read_table
from pafcore.io.text.layout import find_table
from pafcore.io.text.table import TextTable

_WHAT = "Excel workbook"
# The name of a zip archive's member begins at byte 30 of its header.
_MEMBER = re.compile(rb"(?s)PK\x03\x04.{26}(?:\[Content_Types\]|_rels/|docProps/|xl/)")
_MAX_SHEET_BYTES = 1 << 30
# All parts but the sheets are loaded whole.
_MAX_OTHER_BYTES = 64 << 20
_MAX_ROWS, _SAMPLE_ROWS = 1 << 20, 400
_NO_TABLE = "is a workbook with no table of numbers"


def matches(start: bytes) -> bool:
    is_document = start.startswith(b"PK") and _MEMBER.search(start)
    return bool(is_document) and not re.search(rb"(?:word|ppt)/[\w/]+\.xml", start)


def read(path: str, options: Options) -> Recording:
    tables = dict(_tables(path, _SAMPLE_ROWS))
    if not tables:
        raise FormatError(f"{path}: {_NO_TABLE}")
    found = [index for index, table in tables.items() if not reason_to_skip(table)] or list(tables)
    wanted = {str(name).casefold() for name in (options.column, *(options.leads or ()))}
    named = [i for i in tables if wanted & {h.name.casefold() for h in tables[i].headings}]
    recorded = [i for i in found if tables[i].with_role("rr", "ecg")]
    if len(found := named or recorded or found) > 1:
        sheets = ", ".join(str(index + 1) for index in found[:32])
        raise FormatError(
            f"{path}: more than one sheet ({sheets}) may hold a recording; name a heading that "
            "only one has with --column or --leads, or save each as a file of its own"
        )
    table = dict(_tables(path, _MAX_ROWS, found[0])).get(found[0], tables[found[0]])
    return read_table(table, options)


def objection(path: str, size: int) -> str | None:
    try:
        if not _is_workbook(path):
            return "is a document"
        causes = [reason_to_skip(table) for _, table in _tables(path, _SAMPLE_ROWS)]
    except FormatError:  # reading it gives the cause
        return None
    return None if None in causes else next(iter(causes), _NO_TABLE)


def _is_workbook(path: str) -> bool:
    with files.open_binary(path) as stream, extras.blaming(path, _WHAT):
        members = zipfile.ZipFile(stream).infolist()
    for member in members:
        is_sheet = member.filename.startswith(("xl/worksheets/", "xl/media/"))
        limit = _MAX_SHEET_BYTES if is_sheet else _MAX_OTHER_BYTES
        if member.file_size > limit:
            raise FormatError(f"{path}: has a part that is over the limit of {limit >> 20} MiB")
    return any(member.filename.startswith("xl/") for member in members)


def _tables(path: str, n_rows: int, only: int | None = None) -> Iterator[tuple[int, TextTable]]:
    if not _is_workbook(path):
        raise FormatError(f"{path}: is a document, and no workbook")
    openpyxl = extras.library(path, "openpyxl", "excel", f"an {_WHAT}")
    texts = {}
    with files.open_binary(path) as stream, extras.blaming(path, _WHAT):
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            for index, sheet in enumerate(book.worksheets):
                if only in (None, index):
                    sheet.reset_dimensions()  # some writers state the wrong size
                    texts[index] = _as_csv(islice(sheet.values, n_rows))
    for index, text in texts.items():
        if table := find_table(path, text, delimiter=";"):
            yield index, table


def _as_csv(rows: Iterable[tuple[object, ...]]) -> bytes:
    return b"\n".join(";".join(map(_cell, row[:MAX_CHANNELS])).encode() for row in rows)


def _cell(value: object) -> str:
    if isinstance(value, str):
        text = re.sub(r'["\x00-\x1f]', " ", value[:2000])
        return f'"{text}"' if ";" in text else text
    if isinstance(value, timedelta):
        return f"0:00:{value.total_seconds():09.6f}"
    if isinstance(value, datetime | time):
        return value.isoformat()
    return "" if value is None else str(value)
