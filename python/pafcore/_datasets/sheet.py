"""A user's list of recordings, from CSV, Excel or a DataFrame. Every cell stays text."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime, time
from itertools import islice, product
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from pafcore._data.column import plain_rows
from pafcore._util.errors import ArgumentError, FormatError
from pafcore._util.spreadsheet import FORMULA
from pafcore.io import extras
from pafcore.io.files import as_utf8

if TYPE_CHECKING:
    import pandas as pd

SheetSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"

_MAX_TITLE_LINES = 50
_ANSWERS = {"yes": True, "y": True, "true": True, "1": True, "1.0": True}
_ANSWERS |= {"no": False, "n": False, "false": False, "0": False, "0.0": False}
_OLD_EXCEL, _ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
_KEPT_AS_TEXT = re.compile(rf"=\"(.*)\"$|'((?={FORMULA}).*)", re.DOTALL)


@dataclass(frozen=True)
class Sheet:
    name: str
    """For messages."""
    folder: Path
    headings: list[str]
    rows: list[list[str]]
    lines: list[int]

    def has(self, column: str) -> bool:
        return _key(column) in self.headings

    def column(self, *names: str) -> list[str]:
        """The first of these that the sheet has, or else empty cells."""
        for name in filter(self.has, names):
            if self.headings.count(_key(name)) > 1:
                raise FormatError(f"{self.name}: has two columns named {name!r}")
            at = self.headings.index(_key(name))
            return [_plain(row[at]) if at < len(row) else "" for row in self.rows]
        return [""] * len(self.rows)

    def where(self, row: int) -> str:
        return f"{self.name}, line {self.lines[row]}"

    def answers(self, name: str) -> list[bool | None]:
        """A column of yes and no. None where it is empty."""
        cells = self.column(name)
        for row, cell in enumerate(cells):
            if cell and cell.lower() not in _ANSWERS:
                raise FormatError(f"{self.where(row)}: {name} must be yes or no, got {cell!r:.40}")
        return [_ANSWERS.get(cell.lower()) for cell in cells]


def read_sheet(source: SheetSource, needed: Sequence[str]) -> Sheet:
    """Its header is the line that has the needed columns, in any case. Titles may lie above it."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        name, folder, lines = str(path), path.parent, _lines_of(path, needed)
    elif hasattr(source, "itertuples"):
        name, folder, lines = "the DataFrame", Path(), _frame_lines(source)
    else:
        raise ArgumentError(f"expected a sheet's path or a DataFrame, got {type(source).__name__}")
    header = next(lines, (0, []))[1]
    headings = list(map(_key, header))
    if missing := [column for column in needed if _key(column) not in headings]:
        raise FormatError(f"{name}: its header lacks the column {missing[0]!r}")
    filled = [(line, row) for line, row in lines if "".join(row).strip()]
    if not filled:
        raise FormatError(f"{name}: lists no recording")
    for line, row in filled:
        if len(row) > len(header) and "".join(row[len(header) :]).strip():
            raise FormatError(f"{name}, line {line}: has more cells than the header")
    return Sheet(name, folder, headings, [row for _, row in filled], [line for line, _ in filled])


def _key(heading: str) -> str:
    return _plain(heading).casefold()


def _plain(cell: str) -> str:
    """Without the marks by which a spreadsheet is told to keep a cell as text."""
    cell = cell.strip()
    marked = cell.startswith(("=", "'")) and _KEPT_AS_TEXT.match(cell)
    return marked[1] or marked[2] or "" if marked else cell


def _named(row: Iterable[str], needed: Sequence[str]) -> int:
    return len({*map(_key, needed)} & {*map(_key, row)})


def _lines_of(path: Path, needed: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    """From the header on, each with its number."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise FormatError(f"{path}: cannot be read: {error.strerror}") from None
    if data.startswith(_OLD_EXCEL):
        raise FormatError(f"{path}: is an old or encrypted Excel file; save it as .xlsx or CSV")
    if data.startswith(_ZIP):
        return iter(_excel_lines(path, data, needed))
    try:
        return iter(_csv_lines(_decoded(as_utf8(data)), needed))
    except (UnicodeDecodeError, csv.Error) as error:
        raise FormatError(f"{path}: not a CSV file or an Excel workbook ({error})") from None


def _decoded(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252")  # as Excel saves CSV in western Europe and the Americas


def _csv_lines(text: str, needed: Sequence[str]) -> list[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline=None).readlines()

    def fit(place: tuple[int, str]) -> tuple[int, int, int]:
        cells = next(csv.reader([lines[place[0]]], delimiter=place[1], skipinitialspace=True), [])
        return _named(cells, needed), -place[0], len(cells)

    places = product(range(min(len(lines), _MAX_TITLE_LINES)), ",;\t|")
    skipped, delimiter = max(places, key=fit, default=(0, ","))
    # Unless it is strict, a quote that is never closed swallows the rest of the file.
    padless = (line.rstrip(" \n") + "\n" for line in lines[skipped:])
    reader = csv.reader(padless, delimiter=delimiter, skipinitialspace=True, strict=True)
    return [(skipped + reader.line_num, row) for row in reader]


def _excel_lines(path: Path, data: bytes, needed: Sequence[str]) -> list[tuple[int, list[str]]]:
    """Of the first sheet that has the columns."""
    openpyxl = extras.library(str(path), "openpyxl", "excel", "an Excel workbook")
    with extras.blaming(str(path), "Excel workbook"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        with closing(book):
            places = []
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers state the wrong size
                for at, row in enumerate(islice(sheet.values, _MAX_TITLE_LINES)):
                    places.append((_named(map(_text, row), needed), sheet, at))
            if not places:
                return []
            _, sheet, skipped = max(places, key=lambda place: place[0])
            rows = enumerate(([*map(_shown, row)] for row in sheet.rows), start=1)
            lines = list(islice(rows, skipped, None))
    # A remark beside the table shifts no cell, as it might in CSV.
    return [(line, row[: len(lines[0][1])]) for line, row in lines]


def _shown(cell: Any) -> str:
    """Excel keeps an id such as 007 as the number 7, with a format that shows the zeros."""
    text = _text(cell.value)
    is_padded = text.isdecimal() and not isinstance(cell.value, str)
    is_padded = is_padded and set(cell.number_format or "") == {"0"}
    return text.zfill(len(cell.number_format)) if is_padded else text


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return (value.date() if value.time() == time() else value).isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def _frame_lines(frame: Any) -> Iterator[tuple[int, list[str]]]:
    if any(frame.index.names) and not {*frame.index.names} & {*frame.columns}:
        frame = frame.reset_index()
    rows = [frame.columns, *plain_rows(frame)]
    return enumerate(([*map(_text, row)] for row in rows), start=1)
