"""Columns of numbers under headings, which are read a block at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pafcore._util.errors import FormatError
from pafcore._util.types import Flags, Floats
from pafcore.io.tables.frames import Frames
from pafcore.io.tables.headings import Heading, Role
from pafcore.io.tables.title import Title

SAMPLE_ROWS = 10_000
"""Enough values to tell what they are."""
MAX_WORDS = 255

_MAX_SAMPLE_VALUES = 1 << 20
_MAX_FOOTER_ROWS = 8
_LARGEST = 1e30

Words: TypeAlias = tuple[list[str], NDArray[np.uint8]]
"""The distinct words of a column, and which one each row has: `MAX_WORDS` for any further one."""


class Rows(NamedTuple):
    values: Floats
    """Of shape (rows, columns), with NaN for an empty cell and infinity for text."""
    lines: NDArray[Any]


class Lists(NamedTuple):
    """A column whose cells may hold several R-R intervals, or a value with a note."""

    values: Floats
    counts: NDArray[Any]
    """How many of the values each row has: at least one."""
    noted: Flags
    lines: NDArray[Any]


@dataclass(frozen=True, kw_only=True)
class Table(ABC):
    path: str
    headings: tuple[Heading, ...]
    """One for each column, unnamed if the table has no header."""
    numeric: tuple[int, ...]
    clocks: tuple[int, ...] = ()
    """The numeric columns that are dates or h:m:s, and are read as seconds."""
    title: Title = field(default_factory=Title)
    warnings: tuple[str, ...] = ()
    is_large: bool = False
    """Whether limits are worth a pass of their own before a column is held in memory."""

    @abstractmethod
    def blocks(self, columns: Sequence[int]) -> Iterator[Rows]: ...

    @abstractmethod
    def word_blocks(self, column: int) -> Iterator[Words]:
        """Column `len(headings)` has whatever follows the last one."""

    def list_blocks(self, column: int) -> Iterator[Lists]:
        for values, lines in self.blocks([column]):
            yield Lists(
                values[:, 0], np.ones(len(lines), np.uint32), np.zeros(len(lines), bool), lines
            )

    def frames(self, columns: Sequence[int]) -> Frames | None:
        """The columns where they are stored, if the format can read any stretch of them."""
        return None

    @cached_property
    def sample(self) -> dict[int, Floats]:
        """The first rows of each numeric column, with NaN for whatever is no number."""
        return self.first_rows()

    def first_rows(self) -> dict[int, Floats]:
        wanted = min(SAMPLE_ROWS, _MAX_SAMPLE_VALUES // len(self.numeric))
        parts = [np.empty((0, len(self.numeric)))]
        for values, _ in self.blocks(self.numeric):
            parts.append(values[:wanted])
            if (wanted := wanted - len(values)) <= 0:
                break
        rows = np.concatenate(parts)
        rows[np.isinf(rows)] = np.nan
        return dict(zip(self.numeric, np.ascontiguousarray(rows.T), strict=True))

    def words(self, column: int) -> Words:
        known: dict[str, int] = {}
        parts = [np.empty(0, np.uint8)]
        for words, indices in self.word_blocks(column):
            renumbered = np.full(MAX_WORDS + 1, MAX_WORDS, np.uint8)
            for index, word in enumerate(words):
                if word in known or len(known) < MAX_WORDS:
                    renumbered[index] = known.setdefault(word, len(known))
            parts.append(renumbered[indices])
        return list(known), np.concatenate(parts)

    def with_role(self, *roles: Role) -> list[int]:
        return [column for column, named in enumerate(self.headings) if named.role in roles]

    def listing(self, columns: Iterable[int] | None = None) -> str:
        """Columns by position, and by name where that is safe to show."""
        chosen = list(range(len(self.headings)) if columns is None else columns)[:32]
        names = [self.headings[c].name if self.headings[c].quotable else "" for c in chosen]
        return ", ".join(f"{c} {n!r}" if n else str(c) for c, n in zip(chosen, names, strict=True))

    def place(self, columns: Sequence[int]) -> str:
        """Where values came from, for `Recording.read_as`. A lone column needs no words."""
        if len(self.headings) == 1:
            return ""
        return f" from column{'s' * (len(columns) > 1)} {self.listing(columns)}"

    def without_footer(
        self, blocks: Iterable[Rows], columns: Sequence[int], warnings: list[str]
    ) -> Iterator[Floats]:
        """The rows up to a few last ones with text, which add a warning. Other text is an error."""
        line, column, n_text = 0, 0, 0
        for values, lines in blocks:
            if not line and not np.isinf(values).any():
                yield values
                continue
            with_text = np.asarray(np.isinf(values).any(axis=1))
            first = 0 if line else int(with_text.argmax())
            if not line:
                line, column = int(lines[first]), columns[int(np.isinf(values[first]).argmax())]
            n_text += int(with_text.sum())
            good_after = np.isfinite(values[first:]).any(axis=1) & ~with_text[first:]
            if good_after.any() or n_text > _MAX_FOOTER_ROWS:
                where = f" in column {column}" if len(self.headings) > 1 else ""
                raise FormatError(
                    f"{self.path}: line {line} has text{where} where a number belongs"
                )
            yield values[:first]
        if line:
            warnings.append(f"left out the text from line {line} to the end")


def as_rows(columns: Sequence[NDArray[Any]], first_row: int) -> Rows:
    """Stored numbers as a block. One that is too large to be a measurement is missing."""
    values = np.empty((len(columns[0]), len(columns)), order="F")
    with np.errstate(invalid="ignore"):  # a signalling NaN
        for column, stored in zip(values.T, columns, strict=True):
            column[:] = stored
        values[~(np.abs(values) <= _LARGEST)] = np.nan
    return Rows(values, np.arange(first_row + 1, first_row + 1 + len(values)))


def numbered_words(cells: NDArray[Any]) -> Words:
    words, indices = np.unique(cells, return_inverse=True)
    shown = [
        word.decode("latin-1") if isinstance(word, bytes) else str(word)
        for word in words[:MAX_WORDS].tolist()
    ]
    return [word.strip() for word in shown], np.minimum(indices, MAX_WORDS).astype(np.uint8)
