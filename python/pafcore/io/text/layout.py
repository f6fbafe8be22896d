"""The layout of a text table: its delimiter, its headings and where its numbers begin."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from pafcore._core import decode
from pafcore._util.errors import FormatError
from pafcore._util.types import Floats
from pafcore.io import files
from pafcore.io.leads import MAX_CHANNELS
from pafcore.io.tables import title
from pafcore.io.tables.headings import UNNAMED, Heading, heading, unit_of
from pafcore.io.tables.table import Lists
from pafcore.io.text import exports, header, opensignals
from pafcore.io.text.header import BLANKS, COMMENT, ONE_COLUMN, cells_of
from pafcore.io.text.table import TextTable, first_of_each, with_cells_joined

SAMPLE_BYTES = 1 << 16
"""The numbers must begin within this many bytes."""

SAMPLE_LINES, _JUDGED_LINES = 400, 24
# A title may have this many lines that pass for rows, such as "Weight,80".
_MAX_TITLE_ROWS = 20
# A table of intervals is no wider than this.
_MAX_LISTED_COLUMNS = 16
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x19]")
_PLAIN_LIST = re.compile(rb"(?:[ \t]*-?[\d.]+(?:[eE][-+]\d+)?\r?\n){8}")
_ONE_NUMBER = re.compile(r"-?\d+(?:,\d+)?(?:[eE][-+]?\d+)?|[^,]+")
_DIGIT, _QUOTED = re.compile(r"\d"), re.compile(r'"[^"]*"|\[[^][]*\]')
_PAIR = re.compile(r"(-?\d{1,18}),(-?\d{1,18})")
_GROUPED = re.compile(r"\d{1,3}(?:[, ]\d{3}(?:[.,]\d+)?)")
_CLOCK = re.compile(r"\d:\d\d")
_UNIT_AFTER_NUMBER = re.compile(r"(?<=\d) ?((?i:m?sec|ms|[muµμ]v)|s)(?!\w)")


def is_text(start: bytes) -> bool:
    return not _BINARY.search(files.as_utf8(start[:256]))


def find_table(
    path: str, text: bytes, *, complete: bool = True, delimiter: str | None = None
) -> TextTable | None:
    """The table of numbers in a text, or in the start of one. None if there is none."""
    if not complete and (end := max(text.rfind(b"\n"), text.rfind(b"\r"))) > 0:
        text = text[: end + 1]
    plain = TextTable(
        path=path, text=text, delimiter=ONE_COLUMN, first_line=1, headings=(UNNAMED,), numeric=(0,)
    )
    if _PLAIN_LIST.match(text) and delimiter is None:
        return plain
    raw_lines = with_cells_joined(text[:SAMPLE_BYTES]).splitlines()
    if len(raw_lines) > 1 and len(text) > SAMPLE_BYTES:
        raw_lines.pop()
    del raw_lines[SAMPLE_LINES:]
    lines = [files.as_text(line).strip() for line in raw_lines]
    rows = [line for line in lines if line.strip(",;\t") and not COMMENT.match(line)]
    judged = [row.split(" #")[0] for row in rows if _DIGIT.search(row)][-_JUDGED_LINES:]
    if len(rows) == 1 and header.names_a_recording(re.sub("[;\t]", ",", rows[0]), ","):
        # A header without rows is a recording that failed.
        return replace(plain, first_line=len(lines) + 1)
    if not judged:
        return None
    delimiter = delimiter or _delimiter(judged, rows)
    width = Counter(len(cells_of(row, delimiter)) for row in judged).most_common(1)[0][0]
    if len(rows) == 1 and width > 2:
        # One long row is a list too.
        separator = rb"[ \t]+" if delimiter == BLANKS else re.escape(delimiter.encode())
        listed = re.sub(separator, b"\n", text)
        found = find_table(path, listed, complete=complete) if listed != text else None
        return found and replace(found, row_separator=separator)
    if width > MAX_CHANNELS:
        return None
    sample = replace(plain, text=b"\n".join(raw_lines), delimiter=delimiter)
    found = _laid_out(sample, lines, judged, width)
    return found and replace(found, text=text)


def _laid_out(table: TextTable, lines: list[str], body: list[str], width: int) -> TextTable | None:
    delimiter = table.delimiter
    values, numbers, listed = _first_values(table, width)
    if not (found := _numeric_part(values)):
        return None
    numeric, first_row = found
    first_line = numbers[_below_header(values, numbers, first_row, lines, delimiter)]
    preamble = lines[: first_line - 1]
    headings, header_line, strays = header.find_header(preamble, delimiter, width, body[-8:])
    if width < len(headings) <= MAX_CHANNELS:
        return _laid_out(table, lines, body, len(headings))
    stated = title.read_title(
        line for n, line in enumerate(preamble, 1) if n != header_line or title.is_statement(line)
    )
    known = opensignals.described(preamble, width) or exports.labchart(preamble, width)
    strays = [] if known else strays
    headings, stated = known or exports.r_points(headings[:width]) or (headings[:width], stated)
    warnings: tuple[str, ...] = ()
    # Text between a header and its numbers is a damaged row, or in a plain list maybe a remark.
    if strays and (width > 1 or (header_line and _has_note(lines[strays[0] - 1]))):
        first_line = strays[0]
    elif strays:
        warnings = (f"left out the text on line {strays[0]}",)
    cells = [pair for row in body for pair in enumerate(cells_of(row, delimiter))]
    n_clocks = Counter(column for column, cell in cells if _CLOCK.search(cell))
    n_filled = Counter(column for column, cell in cells if cell.strip())
    return replace(
        table,
        first_line=first_line,
        headings=_with_units_of_cells(table, headings, lines[first_line - 1 :]),
        numeric=numeric,
        clocks=tuple(column for column in numeric if 2 * n_clocks[column] > n_filled[column]),
        listed=tuple(column for column in listed if column in numeric),
        title=stated,
        warnings=warnings,
    )


def _first_values(table: TextTable, width: int) -> tuple[Floats, list[int], list[int]]:
    """Each cell's first value, the line numbers, and the columns that have cells with several."""
    arguments = table.text or b"", ord(table.delimiter), 1
    values, numbers = decode.table_numbers(*arguments, list(range(width)))
    values, listed = values.reshape(-1, width), []
    # As one number, "658 608" is far too large for an interval.
    suspect = np.asarray((values[1:] > 1e5).any(axis=0))
    for column in np.flatnonzero(suspect[:_MAX_LISTED_COLUMNS]).tolist():
        lists = Lists(*decode.table_lists(*arguments, column, False))
        if (several := lists.counts > 1).any():
            values[several, column] = first_of_each(lists)[several]
            listed.append(column)
    return values, numbers.tolist(), listed


def _below_header(
    values: Floats, numbers: list[int], first: int, lines: list[str], delimiter: str
) -> int:
    """The first row, which is a later one if those that passed for rows lie above the header."""
    rows = values[first : first + _MAX_TITLE_ROWS]
    for row in np.flatnonzero(~np.isfinite(rows).any(axis=1) & np.isinf(rows).any(axis=1)).tolist():
        is_title = not np.isfinite(rows[:row, 0]).any() and rows.shape[1] > 1
        line = lines[numbers[first + row] - 1]
        if is_title and first + row + 1 < len(values) and header.names_a_recording(line, delimiter):
            return first + row + 1
    return first


def _has_note(line: str) -> bool:
    return bool(decode.table_lists(line.encode(), ord(ONE_COLUMN), 1, 0, False)[2].any())


def _with_units_of_cells(
    table: TextTable, headings: tuple[Heading, ...], rows: list[str]
) -> tuple[Heading, ...]:
    if table.delimiter == BLANKS or not _UNIT_AFTER_NUMBER.search("\n".join(rows)):
        return headings
    units: list[set[str]] = [set() for _ in headings]
    for row in rows:
        for found, cell in zip(units, cells_of(row, table.delimiter), strict=False):
            if match := re.fullmatch(rf"[-\d.,]+{_UNIT_AFTER_NUMBER.pattern}", cell.strip()):
                found.add(unit_of(match[1]))
    for column, (named, found) in enumerate(zip(headings, units, strict=True)):
        if found and len(every := (found | {named.unit}) - {""}) > 1:
            listed = " and ".join(sorted(every))
            raise FormatError(f"{table.path}: column {column} mixes {listed}; give it one unit")
    pairs = zip(headings, units, strict=True)
    return tuple(named._replace(unit=found.pop()) if found else named for named, found in pairs)


def _delimiter(judged: list[str], rows: list[str]) -> str:
    unquoted = [_UNIT_AFTER_NUMBER.sub("", _QUOTED.sub("q", row)) for row in judged]

    def usual(character: str) -> bool:
        return sum(character in row for row in unquoted) * 2 > len(unquoted)

    # A cell may list its intervals with another of these marks than the header has.
    titles = [row for row in rows[:_MAX_TITLE_ROWS] if not row[0].isdigit()]
    if titles and usual(",") and header.is_all_known(titles[-1], ","):
        return ","
    for delimiter in ";\t|":
        if usual(delimiter):
            # Columns lined up with a mixture of tabs and spaces.
            aligned = delimiter == "\t" and not usual(":") and _is_aligned(unquoted)
            return BLANKS if aligned else delimiter
    beside_quotes = any(re.search(r',\s*"|"\s*,', _QUOTED.sub('""', row)) for row in judged)
    if usual(",") and (beside_quotes or _commas_separate(unquoted, rows)):
        return ","
    grouped = all(_GROUPED.fullmatch(row) and row[1:2] == " " for row in unquoted if " " in row)
    dated = all(re.fullmatch(r"[\d/.-]{8,10} [\d:.,]+", row) for row in unquoted if " " in row)
    one_number = (grouped and len({row[0] for row in unquoted if " " in row}) <= 2) or dated
    if usual(" ") and not one_number:
        return BLANKS
    # Most rows of "ecg,rr" end after their first cell.
    for delimiter in ",;\t":
        if (
            header.is_all_known(rows[0], delimiter)
            and heading(cells_of(rows[0], delimiter)[0]).role == "ecg"
        ):
            return delimiter
    return ONE_COLUMN


def _is_aligned(rows: list[str]) -> bool:
    """Two tabs in a row are padding if all rows then have as many cells, and else an empty cell."""
    if any(re.search(r"\d +-?\d+\.", row) for row in rows):
        return True
    return any("\t\t" in row for row in rows) and len({len(row.split()) for row in rows}) == 1


def _commas_separate(judged: list[str], rows: list[str]) -> bool:
    """Whether commas are delimiters, rather than decimal or thousands marks."""
    rows = [_UNIT_AFTER_NUMBER.sub("", row) for row in rows]
    titles = [row for row in rows if not re.match(r"-?\d", row)]
    names = [heading(cell) for cell in cells_of(titles[-1], ",")] if titles else []
    with_comma = [row for row in judged if "," in row]
    if all(re.fullmatch(r"1,\d{3}\.\d+", row) for row in with_comma):
        return False
    plain = [row for row in with_comma if all(map(_ONE_NUMBER.fullmatch, row.split()))]
    if len(plain) * 2 <= len(with_comma):
        return True
    if not all(map(_PAIR.fullmatch, plain)):
        return False
    # Each row is two whole numbers, or one with a decimal comma.
    pairs = [match.groups() for row in rows if (match := _PAIR.fullmatch(row))]
    if len(pairs) + len(titles) + 1 < len(rows) or any(
        left == "-0" or re.match(r"0\d", right) for left, right in pairs
    ):
        return False
    if len(names) == 2:
        second = names[1]
        is_header = second.role or (second.name and " " not in titles[-1])
        if is_header and not title.is_statement(titles[-1]):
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
