"""The layout of a text table: its delimiter, its headings and where its numbers begin."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pafcore._core import decode
from pafcore._util.types import Floats
from pafcore.io import files, meaning
from pafcore.io.leads import MAX_CHANNELS
from pafcore.io.meaning import Heading

SAMPLE_BYTES = 1 << 16
"""The numbers must begin within this many bytes."""
ONE_COLUMN, BLANKS = "\n", " "

_JUDGED_LINES = 24
_HEADER_REACH = 6
_RECORDED = {"rr", "time", "ecg"}
_COMMENT = re.compile(r"(?:#(?!N/A)|%|//|`)+")
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x19]")
_PLAIN_LIST = re.compile(rb"(?:[ \t]*-?[\d.]+(?:[eE][-+]\d+)?\r?\n){8}")
_ONE_NUMBER = re.compile(r"-?\d+(?:,\d+)?(?:[eE][-+]?\d+)?|[^,]+")
_DIGIT, _QUOTED = re.compile(r"\d"), re.compile(r'"[^"]*"')
_MEASUREMENT = re.compile(r"-?\d+[.,]\d+|\d{3,}")
_EMPTY = re.compile(r'(?i)[-,;\t=_`" ]*|nan?|n/a')
_PAIR = re.compile(r"(-?\d{1,18}),(-?\d{1,18})")
_GROUPED = re.compile(r"\d{1,3}(?:[, ]\d{3}(?:[.,]\d+)?)")
_CLOCK = re.compile(r"\d:\d\d")
_UNIT_CELL = re.compile(r"(?i)['\"(\[]*(?:|m?s|m?sec|seconds|[muµ]?v|bpm|-|[hms:.]{5,})[)\]'\"]*")


@dataclass(frozen=True)
class Table:
    text: bytes
    delimiter: str
    first_line: int
    headings: tuple[Heading, ...]
    """One for each column, unnamed if the table has no header."""
    numeric: tuple[int, ...]
    clocks: tuple[int, ...] = ()
    """The numeric columns that are written as h:m:s."""
    warnings: tuple[str, ...] = ()

    def numbers(self, columns: list[int]) -> tuple[Floats, NDArray[np.uint32]]:
        """A row for each line, with NaN for an empty cell and infinity for text; line numbers."""
        values, lines = decode.table_numbers(
            self.text, ord(self.delimiter), self.first_line, columns
        )
        return values.reshape(-1, len(columns)), lines

    def words(self, column: int) -> tuple[list[str], NDArray[np.uint8]]:
        return decode.table_words(self.text, ord(self.delimiter), self.first_line, column)

    def with_role(self, *roles: meaning.Role) -> list[int]:
        return [column for column, named in enumerate(self.headings) if named.role in roles]


def is_text(start: bytes) -> bool:
    return not _BINARY.search(files.as_utf8(start[:256]))


def find_table(text: bytes, *, complete: bool = True) -> Table | None:
    """The table of numbers in a text, or in the start of one. None if there is none."""
    if _PLAIN_LIST.match(text):
        return Table(text, ONE_COLUMN, 1, (meaning.UNNAMED,), (0,))
    raw_lines = text[:SAMPLE_BYTES].splitlines()
    if len(raw_lines) > 1 and not (complete and len(text) <= SAMPLE_BYTES):
        raw_lines.pop()
    # Title blocks are short, so there is no need to look far into a long list.
    lines = [files.as_text(line).strip() for line in raw_lines[:400]]
    rows = [line for line in lines if line.strip(",;\t") and not _COMMENT.match(line)]
    judged = [row.split(" #")[0] for row in rows if _DIGIT.search(row)][-_JUDGED_LINES:]
    if len(rows) == 1 and _RECORDED & {
        meaning.heading(c).role for c in re.split("[,;\t]", rows[0])
    }:
        # A header without rows is a recording that failed.
        return Table(text, ONE_COLUMN, len(lines) + 1, (meaning.UNNAMED,), (0,))
    if not judged:
        return None
    delimiter = _delimiter(judged, rows)
    width = Counter(len(_cells(row, delimiter)) for row in judged).most_common(1)[0][0]
    if len(rows) == 1 and width > 2:
        # One long row is a list too.
        separator = rb"[ \t]+" if delimiter == BLANKS else re.escape(delimiter.encode())
        listed = re.sub(separator, b"\n", text)
        return find_table(listed, complete=complete) if listed != text else None
    if width > MAX_CHANNELS:
        return None
    sample = b"\n".join(raw_lines[: len(lines)])
    values, numbers = decode.table_numbers(sample, ord(delimiter), 1, list(range(width)))
    values = values.reshape(-1, width)
    if not (found := _numeric_part(values)):
        return None
    numeric, first_row = found
    first_line = int(numbers[first_row])
    last_cells = _cells(judged[len(judged) // 2], delimiter)
    clocks = [i for i, cell in enumerate(last_cells) if i in numeric and _CLOCK.search(cell)]
    headings, strays = _headings(lines[: first_line - 1], delimiter, width)
    warnings: tuple[str, ...] = ()
    # Text between a header and its numbers is a damaged row, or in a plain list maybe a remark.
    if strays and width > 1:
        first_line = strays[0]
    elif strays:
        warnings = (f"left out the text on line {strays[0]}",)
    return Table(text, delimiter, first_line, headings, numeric, tuple(clocks), warnings)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == ONE_COLUMN:
        return [line]
    if delimiter == BLANKS:
        return re.findall(r'"[^"]*"|\S+', line)
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _delimiter(judged: list[str], rows: list[str]) -> str:
    unquoted = [_QUOTED.sub("q", row) for row in judged]

    def usual(character: str) -> bool:
        return sum(character in row for row in unquoted) * 2 > len(unquoted)

    for delimiter in ";\t|":
        if usual(delimiter):
            # Columns lined up with a mixture of tabs and spaces.
            aligned = delimiter == "\t" and any(re.search(r"\t\t|\d +-?\d+\.", r) for r in unquoted)
            return BLANKS if aligned and not usual(":") else delimiter
    if usual(",") and _commas_separate(unquoted, rows):
        return ","
    grouped = all(_GROUPED.fullmatch(row) and row[1:2] == " " for row in unquoted if " " in row)
    dated = all(re.fullmatch(r"[\d/.-]{8,10} [\d:.,]+", row) for row in unquoted if " " in row)
    one_number = (grouped and len({row[0] for row in unquoted if " " in row}) <= 2) or dated
    return BLANKS if usual(" ") and not one_number else ONE_COLUMN


def _commas_separate(judged: list[str], rows: list[str]) -> bool:
    """Whether commas are delimiters, rather than decimal or thousands marks."""
    with_comma = [row for row in judged if "," in row]
    if all(re.fullmatch(r"1,\d{3}\.\d+", row) for row in with_comma):
        return False
    plain = [row for row in with_comma if all(map(_ONE_NUMBER.fullmatch, row.split()))]
    if len(plain) * 2 <= len(with_comma):
        return True
    if not all(map(_PAIR.fullmatch, plain)):
        return False
    # Each row is two whole numbers, or one with a decimal comma.
    titles = [row for row in rows if not re.match(r"-?\d", row)]
    pairs = [match.groups() for row in rows if (match := _PAIR.fullmatch(row))]
    if len(pairs) + len(titles) + 1 < len(rows) or any(
        left == "-0" or re.match(r"0\d", right) for left, right in pairs
    ):
        return False
    if titles and len(cells := _cells(titles[-1], ",")) == 2:
        second = meaning.heading(cells[1])
        if second.role or (second.name and " " not in titles[-1]):
            return True
    return _are_two_series(*np.array(pairs, np.float64).reshape(-1, 2).T)


def _are_two_series(left: Floats, right: Floats) -> bool:
    if len(left) < 3:
        return False
    steps = np.diff(left)
    if (steps >= 0).all() and left[-1] > 1:
        numbered = (steps == 1).all() and right.min() >= 100
        return bool(numbered or (steps == right[1:]).all() or (steps == right[:-1]).all())
    # A second lead changes slowly, while the digits of a fraction jump all over their range.
    digits = len(f"{right.max():.0f}")
    smooth = digits > 1 and np.abs(np.diff(right)).mean() < 10**digits / 10
    return bool(right.min() < 0 or (smooth and np.abs(left).max() > 3))


def _numeric_part(values: Floats) -> tuple[tuple[int, ...], int] | None:
    """The columns that hold numbers, and the first row that belongs to them."""
    is_number, is_text = np.isfinite(values), np.isinf(values)
    with_numbers = np.flatnonzero(is_number.any(axis=1))
    if not len(with_numbers):
        return None
    body = with_numbers[len(with_numbers) // 2 :]
    numeric = np.flatnonzero(is_number[body].sum(axis=0) > 2 * is_text[body].sum(axis=0))
    clean = is_number[:, numeric].any(axis=1) & ~is_text[:, numeric].any(axis=1)
    if not clean.any():
        return None
    first = int(clean.argmax())
    # pandas heads unnamed columns with their numbers.
    heads = values[first, int(np.isnan(values[first, 0])) :]
    if len(heads) > 1 and first + 1 < len(values) and (heads == np.arange(len(heads))).all():
        first += 1
    # Prose has a number here and there.
    if np.count_nonzero(clean) < is_text[first:, numeric].any(axis=1).sum():
        return None
    return tuple(numeric.tolist()), first


def _headings(
    preamble: list[str], delimiter: str, width: int
) -> tuple[tuple[Heading, ...], list[int]]:
    """The headings, and the numbers of any lines between them and the first good row."""
    units = [""] * width
    nearest, strays = None, list[int]()
    filled = [(n, line) for n, line in enumerate(preamble, 1) if not _EMPTY.fullmatch(line)]
    for number, line in reversed(filled[-_HEADER_REACH:]):
        comment = _COMMENT.match(line)
        cells = _heading_cells(line[comment.end() :].strip() if comment else line, delimiter, width)
        # A row with a label N or V, but also with a measurement, is no header.
        if cells is not None and not any(map(_MEASUREMENT.fullmatch, cells)):
            if all(map(_UNIT_CELL.fullmatch, cells)) and not any(units):
                units = [cell.strip("'\"()[]") for cell in cells]
                continue
            named = tuple(_heading(cell, unit) for cell, unit in zip(cells, units, strict=True))
            if {heading.role for heading in named} - {""} or (width == 1 and named[0].unit):
                return named, strays
            if width > 1 and not comment:
                nearest = nearest or named
        if not comment and (width == 1 or cells) and (width > 1 or not re.search("[:=]", line)):
            strays.insert(0, number)
    # Without a header, only a line that begins as a number does is taken for a damaged one.
    damaged = [n for n, line in filled[-1:] if re.match(r"\d[\d.,]*[^\s\d:/.,-]\S*$", line)]
    unnamed = tuple(_heading("", unit) for unit in units)
    return (unnamed, damaged) if damaged or not nearest else (nearest, [])


def _heading(cell: str, unit: str) -> Heading:
    named = meaning.heading(cell)
    return named._replace(unit=named.unit or meaning.heading(f"({unit})").unit)


def _heading_cells(line: str, delimiter: str, width: int) -> list[str] | None:
    cells = _cells(line, delimiter)
    if delimiter == BLANKS:
        # A unit in brackets, or the # of "Sample #", belongs to the word before it.
        cells = re.findall(r'"[^"]*"|\S+(?: [(\[#]\S*)?', line)
        if len(spaced := re.split(r"\s{2,}|\t", line)) == width:
            cells = spaced
    while len(cells) > width and (not cells[-1].strip() or cells[-1] == "Aux"):
        cells.pop()
    # R and pandas leave the row numbers without a heading.
    if len(cells) == width - 1 and delimiter in (BLANKS, "\t") and meaning.heading(cells[-1]).role:
        cells.insert(0, "")
    return [cell.strip() for cell in cells] if len(cells) == width else None
