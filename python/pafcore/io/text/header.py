"""The lines above a text table's numbers: which is the header, and which are damaged rows."""

import csv
import re
from typing import NamedTuple

from pafcore.io.tables import headings, title
from pafcore.io.tables.headings import Heading

ONE_COLUMN, BLANKS = "\n", " "
COMMENT = re.compile(r"(?:#(?!N/A)|%|//|`)+")
RECORDED = {"rr", "time", "ecg"}

_HEADER_REACH = 6
_MEASUREMENT = re.compile(r"-?\d+[.,]\d+|\d{3,}")
_EMPTY = re.compile(r'(?i)[-,;\t=_`" ]*|nan?|n/a')
_UNIT_CELL = re.compile(
    r"(?i)['\"(\[]*(?:|[mn]?s|m?sec|seconds|[muµ]?v(?:olts)?|bpm|-|[hms:.]{5,}|no_units)[)\]'\"]*"
)
_SIGNAL_KEY = re.compile(r"(?i)^(?:signal|labels?|sensor|channel) ?(?::=|[:=])\s*(?=\w+$)")
_DAMAGED_NUMBER = re.compile(r"\d[\d.,]*[^\s\d:/.,-]\S*$|(?:\d{3,4}|\d[.,]\d+)\s+\D+$")


class Header(NamedTuple):
    headings: tuple[Heading, ...]
    line: int
    """Its number, or 0 if there is none."""
    strays: list[int]
    """The numbers of the lines before the first good row that are rows too."""


def cells_of(line: str, delimiter: str) -> list[str]:
    if delimiter == ONE_COLUMN:
        return [line]
    if delimiter == BLANKS:
        return re.findall(r'"[^"]*"|\S+', line)
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def find_header(preamble: list[str], delimiter: str, width: int, body: list[str]) -> Header:
    """`body` is some rows of the table, whose words tell a damaged row from a header."""
    units = [""] * width
    nearest, strays = None, list[int]()
    filled = [(n, line) for n, line in enumerate(preamble, 1) if not _EMPTY.fullmatch(line)]
    filled = filled[-_HEADER_REACH:]
    stated = {n: line for n, line in filled if title.is_statement(line)}
    # A line such as "Unit,uV" belongs to a title, and so does whatever is above it.
    title_end = max((n for n, line in stated.items() if not COMMENT.match(line)), default=0)
    filled = [
        (n, line)
        for n, line in filled
        if (n > title_end and n not in stated) or is_all_known(line, delimiter)
    ]
    damaged = [n for n, line in filled[-1:] if _DAMAGED_NUMBER.match(line)]
    for number, line in reversed(filled):
        comment = COMMENT.match(line)
        cells = _heading_cells(line[comment.end() :].strip() if comment else line, delimiter, width)
        if cells is not None and not comment and _is_row(cells, delimiter, body):
            damaged = [number] if number == len(preamble) - len(damaged) else damaged
        elif cells is not None:
            if all(map(_UNIT_CELL.fullmatch, cells)) and not any(units):
                units = [*cells, *units[len(cells) :]]
                continue
            padded = zip(cells, [*units, *[""] * len(cells)], strict=False)
            named = tuple(_heading(cell, unit) for cell, unit in padded)
            if _is_header(named, line):
                return Header(named, number, strays)
            if width > 1 and not comment:
                nearest = nearest or Header(named, number, [])
        is_row_shaped = width == 1 or cells or line[0].isdigit()
        if not comment and is_row_shaped and (width > 1 or not re.search("[:=]", line)):
            strays.insert(0, number)
    unnamed = tuple(_heading("", unit) for unit in units[:width])
    return Header(unnamed, 0, damaged) if damaged or not nearest else nearest


def names_a_recording(line: str, delimiter: str) -> bool:
    return any(headings.heading(cell).role in RECORDED for cell in cells_of(line, delimiter))


def is_all_known(line: str, delimiter: str) -> bool:
    """Whether a line is several headings, each of which has a role."""
    names = [headings.heading(cell) for cell in cells_of(line, delimiter)]
    return len(names) > 1 and all(named.quotable and named.role and named.name for named in names)


def _is_header(named: tuple[Heading, ...], line: str) -> bool:
    if len(named) > 1:
        return any(heading.role for heading in named)
    # Above a lone column, a sentence or "Sex: F" belongs to the title.
    (lone,) = named
    is_title = not lone.quotable and (re.search(r"[:=,;\t]", lone.name) or line.count(" ") > 2)
    return bool(lone.role or lone.unit) and not is_title


def _is_row(cells: list[str], delimiter: str, body: list[str]) -> bool:
    """Whether a line has a measurement, or a label that the rows below it have."""
    # Empatica heads its time column with the time of the start.
    if any(headings.heading(cell).role == "rr" for cell in cells):
        return False
    if any(map(_MEASUREMENT.fullmatch, cells)):
        return len(cells) > 1 or not cells[0].isdigit()
    words = {pair for row in body for pair in enumerate(map(str.strip, cells_of(row, delimiter)))}
    return any(pair[1].isalpha() and pair in words for pair in enumerate(cells))


def _heading(cell: str, unit: str) -> Heading:
    named = headings.heading(cell)
    unit = named.unit or headings.unit_of(unit.strip("'\"").replace("mVolts", "mV"))
    return named._replace(unit=unit)


def _heading_cells(line: str, delimiter: str, width: int) -> list[str] | None:
    cells = cells_of(_SIGNAL_KEY.sub("", line) if width == 1 else line, delimiter)
    if delimiter == BLANKS:
        # A unit in brackets, or the # of "Sample #", belongs to the word before it.
        cells = re.findall(r'"[^"]*"|\S+(?: [(\[#]\S*)?', line)
        if len(spaced := re.split(r"\s{2,}|\t", line)) == width:
            cells = spaced
    while len(cells) > width and (not cells[-1].strip() or cells[-1] == "Aux"):
        cells.pop()
    cells = [cell.strip() for cell in cells]
    if len(cells) == width:
        return cells
    roles = [headings.heading(cell).role for cell in cells[:64]]
    return _fitted(cells, roles, delimiter, width) if any(roles) else None


def _fitted(
    cells: list[str], roles: list[headings.Role], delimiter: str, width: int
) -> list[str] | None:
    """A header with more or fewer cells than most rows have."""
    if len(cells) > width:
        # Loggers end a row after its last filled cell.
        return cells if delimiter != BLANKS and RECORDED & set(roles[:width]) else None
    # R and pandas leave the row numbers without a heading.
    if len(cells) == width - 1 and delimiter in (BLANKS, "\t") and roles[-1]:
        return ["", *cells]
    is_header = roles == ["rr"] or (len(cells) > 1 and all(roles))
    return [*cells, *[""] * (width - len(cells))] if is_header else None
