"""Delimited text as a table, which is parsed a block at a time."""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pafcore._core import decode
from pafcore._util.errors import FormatError
from pafcore._util.types import Floats
from pafcore.io import files
from pafcore.io.tables.table import Lists, Rows, Table, Words

BLOCK_BYTES = 2 << 20
# The first block is all that most questions about a table need.
_FIRST_BLOCK_BYTES = 96 << 10
_MAX_CELL_BYTES = 2000
_CELL_START = rb'(?<![^,;\t\n])"(?![,;\t\r\n])(?:[^"]|""){1,%d}+' % _MAX_CELL_BYTES
_QUOTED_CELL = re.compile(_CELL_START + rb'"(?![^,;\t\r\n])')
_OPEN_CELL = re.compile(_CELL_START + rb"\Z")
_ROW = re.compile(rb"-?\d[\d.:]*(?:[,;\t]|$)")
# Spreadsheets leave the time out at midnight.
_DATE_ALONE = re.compile(rb'(?<![\d-])\d{4}-\d\d-\d\d(?![^,;\t\r\n"])')
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


@dataclass(frozen=True, kw_only=True)
class TextTable(Table):
    text: bytes | None
    """All of it in UTF-8, or None if it is read from `path` whenever it is needed."""
    delimiter: str
    first_line: int
    row_separator: bytes = b""
    """A pattern for what stands between the values of a list that is written on one line."""
    listed: tuple[int, ...] = ()
    """The columns in which a cell holds several intervals."""

    def blocks(self, columns: Sequence[int]) -> Iterator[Rows]:
        for text, before in self._texts():
            values, lines = decode.table_numbers(text, *self._layout(before), list(columns))
            if self.clocks and np.isinf(values).any():
                text = _DATE_ALONE.sub(rb"\g<0> 00:00:00", text)
                values, lines = decode.table_numbers(text, *self._layout(before), list(columns))
            yield Rows(values.reshape(-1, len(columns)), lines + before)

    def list_blocks(self, column: int) -> Iterator[Lists]:
        later = self.headings[column + 1 :]
        # In a log, the further intervals of a row may run on past the header.
        is_last = not later or bool(self.with_role("time") and not any(h.name for h in later))
        for text, before in self._texts():
            values, counts, noted, lines = decode.table_lists(
                text, *self._layout(before), column, is_last
            )
            yield Lists(values, counts, noted, lines + before)

    def word_blocks(self, column: int) -> Iterator[Words]:
        # Past the last column only labels matter, and most lists have none of their letters.
        if (
            column == len(self.headings)
            and self.text
            and not any(c in self.text for c in b"VvAaSs")
        ):
            return
        for text, before in self._texts():
            yield decode.table_words(text, *self._layout(before), column)

    @cached_property
    def sample(self) -> dict[int, Floats]:
        sample = self.first_rows()
        for column in self.listed:
            firsts = first_of_each(next(self.list_blocks(column)))[: len(sample[column])]
            sample[column][: len(firsts)] = np.where(np.isinf(firsts), np.nan, firsts)
        return sample

    def _layout(self, lines_before: int) -> tuple[int, int]:
        return ord(self.delimiter), max(self.first_line - lines_before, 1)

    def _texts(self) -> Iterator[tuple[bytes, int]]:
        """Blocks of whole lines, each with the number of lines before it."""
        rest, before, last = b"", 0, b""
        for block in self._utf8():
            before += _count_lines(last)
            text = with_cells_joined(rest + block)
            if self.row_separator:
                text = re.sub(self.row_separator, b"\n", text)
            # A CR at the very end may be half of a CRLF.
            end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
            # A quoted cell may go on in the next block.
            if text.count(b'"', max(end - _MAX_CELL_BYTES, 0), end):
                opened = _OPEN_CELL.search(text, max(end - _MAX_CELL_BYTES, 0), end)
                end = text.rfind(b"\n", 0, opened.start()) + 1 if opened else end
            last, rest = text[:end], text[end:]
            if len(rest) > BLOCK_BYTES:
                raise FormatError(f"{self.path}: has a line of over {BLOCK_BYTES >> 20} MiB")
            if last:
                yield last, before
        if rest := rest.rstrip(b"\0\x1a"):
            yield rest, before + _count_lines(last)

    def _utf8(self) -> Iterator[bytes]:
        held = None if self.text is None else nullcontext(io.BytesIO(self.text))
        with held or files.open_binary(self.path) as stream:
            first = stream.read(_FIRST_BLOCK_BYTES)
            # Each block of UTF-16 or UTF-32 is decoded behind the bytes that tell which it is.
            is_wide = not held and (0 in first[:4] or first.startswith(_WIDE_MARKS))
            mark = first[:4] if is_wide else b""
            yield files.as_utf8(first) if is_wide else first.removeprefix(codecs.BOM_UTF8)
            while block := stream.read(BLOCK_BYTES):
                yield files.as_utf8(mark + block)[len(files.as_utf8(mark)) :] if is_wide else block


def with_cells_joined(text: bytes) -> bytes:
    """With a blank for each line break inside a quoted note."""
    if b'"' not in text:
        return text
    codes = np.frombuffer(text, np.uint8)
    quotes, breaks = (np.flatnonzero(codes == ord(mark)) for mark in '"\n')
    if not (np.searchsorted(quotes, breaks) % 2).any():
        return text
    return _QUOTED_CELL.sub(_joined, text)


def _joined(cell: re.Match[bytes]) -> bytes:
    """Two stray quotes must not swallow the rows between them."""
    lines = cell[0].splitlines()
    return cell[0] if any(map(_ROW.match, lines[1:])) else b" ".join(lines)


def first_of_each(lists: Lists) -> Floats:
    firsts: Floats = lists.values[np.cumsum(lists.counts, dtype=np.intp) - lists.counts]
    return firsts


def _count_lines(text: bytes) -> int:
    n_returns = text.count(b"\r") - text.count(b"\r\n") if b"\r" in text else 0
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n"))) + n_returns
