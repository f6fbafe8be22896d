"""Keeping text in a CSV file from being taken for a formula."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TextIO

from pafcore._util.files import write_text

# A spreadsheet runs such a cell as a formula, unless an apostrophe comes first. Text that already
# has apostrophes there gets one more, so that taking one off always gives the original.
FORMULA = r"'*(?:\s*[=+\-@]|[\t\r])"
_is_formula = re.compile(FORMULA).match
_QUOTED, _LINE_END = ";\t", "\r\n"


def guarded(text: str) -> str:
    return f"'{text}" if _is_formula(text) else text


def row_writer(file: TextIO) -> Callable[[Iterable[object]], object]:
    """Writes rows of CSV, and also quotes cells with a semicolon or a tab.

    Many spreadsheets split at those, and would run what follows one as a formula.
    """
    return csv.writer(_Lines(file), lineterminator=_QUOTED + _LINE_END).writerow


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    write_row = row_writer(text := io.StringIO())
    for row in rows:
        write_row(guarded(cell) if isinstance(cell, str) else cell for cell in row)
    return text.getvalue()


def write_csv(path: Path, rows: Iterable[Iterable[object]]) -> None:
    write_text(path, csv_text(rows), newline="")


class _Lines:
    """csv quotes cells that hold a character of the line ending, so ours has more, dropped here."""

    def __init__(self, file: TextIO) -> None:
        self._file = file

    def write(self, line: str) -> int:
        return self._file.write(line.removesuffix(_QUOTED + _LINE_END) + _LINE_END)
