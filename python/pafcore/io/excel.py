"""Excel workbooks. A sheet is read as the CSV file that it would be saved as."""

import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import extras, files
from pafcore.io.leads import MAX_CHANNELS
from pafcore.io.options import Options
from pafcore.io.reader import Opener
from pafcore.io.tables.behaviour import finite
from pafcore.io.tables.objections import may_be_recorded, reason_to_skip
from pafcore.io.tables.reading import read_table
from pafcore.io.text.layout import find_table
from pafcore.io.text.table import TextTable

_WHAT = "Excel workbook"
# The name of a zip archive's member begins at byte 30 of its header.
_MEMBER = re.compile(rb"(?s)PK\x03\x04.{26}(?:\[Content_Types\]|_rels/|docProps/|xl/)")
_MAX_SHEET_BYTES = 1 << 30
# All parts but the sheets are loaded whole.
_MAX_OTHER_BYTES = 64 << 20
MAX_ROWS, _SAMPLE_ROWS = 1 << 20, 400
_LAST_ERA = 1904
_NO_TABLE = "is a workbook with no table of numbers"


def matches(start: bytes) -> bool:
    is_document = start.startswith(b"PK") and _MEMBER.search(start)
    return bool(is_document) and not re.search(rb"(?:word|ppt)/[\w/]+\.xml", start)


def recordings(path: str, options: Options) -> list[Opener]:
    tables = dict(_tables(path, _SAMPLE_ROWS))
    if not tables:
        raise FormatError(f"{path}: {_NO_TABLE}")
    found = [index for index, table in tables.items() if not reason_to_skip(table)] or list(tables)
    wanted = {str(name).casefold() for name in (options.column, *(options.leads or ()))}
    named = [i for i in tables if wanted & {h.name.casefold() for h in tables[i].headings}]
    recorded = [i for i in found if tables[i].with_role("rr", "ecg")]
    # Beside sheets with headings, one without counts only if it is long enough to be a recording.
    likely = [i for i in found if i in recorded or _is_long_recording(tables[i])]
    return [
        partial(_read, path, i, tables[i], options)
        for i in named or (likely if recorded else found)
    ]


def _is_long_recording(table: TextTable) -> bool:
    return any(may_be_recorded(finite(values)) for values in table.sample.values())


def _read(path: str, sheet: int, start: TextTable, options: Options) -> Recording:
    table = dict(_tables(path, MAX_ROWS + 1, sheet)).get(sheet, start)
    if (n_rows := (table.text or b"").rstrip(b";\n").count(b"\n") + 1) > MAX_ROWS:
        raise FormatError(f"{path}: a sheet has over {MAX_ROWS} rows, which is Excel's limit")
    if n_rows == MAX_ROWS:
        cut_off = "the sheet is full to Excel's last row, so the recording is probably cut off"
        table = replace(table, warnings=(*table.warnings, cut_off))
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
    # A time of day that is counted on past midnight becomes a date at the start of Excel's era.
    if isinstance(value, datetime) and value.year <= _LAST_ERA:
        value = value.time()
    if isinstance(value, datetime | time):
        return value.isoformat()
    return "" if value is None else str(value)
