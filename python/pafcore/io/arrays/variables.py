"""A file's named arrays, and the table that those of one length make."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pafcore._util.checks import MAX_LEADS
from pafcore.io import files
from pafcore.io.tables.frames import Frames
from pafcore.io.tables.headings import Heading, Role
from pafcore.io.tables.table import SAMPLE_ROWS, Rows, Table, Words, as_rows, numbered_words
from pafcore.io.tables.title import Title

MAX_VARIABLES = 4096
MAX_LOADED_BYTES = 1 << 30
"""Of an array in a format that can only load it whole."""

_BLOCK_VALUES = 1 << 18
_LARGE_ROWS = 1 << 22
_STORED_TYPES = (np.int16, np.float32, np.float64)


class Variable(NamedTuple):
    name: str
    """With the groups that it lies in, as in `sensor/ecg`."""
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[tuple[slice, ...]], NDArray[Any]]
    """Takes a slice for each dimension."""
    unit: str = ""
    """As the file spells it."""
    role: Role | None = None
    """If an attribute says what it holds."""
    gain: float = 1.0
    zero: float = 0.0
    notes: tuple[tuple[str, ...], ...] = ()
    """Its own attributes as lines of a title, and then those of each group that it lies in."""

    @property
    def is_transposed(self) -> bool:
        """Whether each row is a lead."""
        return len(self.shape) == 2 and (
            self.shape[0] == 1 or self.shape[0] <= MAX_LEADS < self.shape[1]
        )

    @property
    def rows_and_width(self) -> tuple[int, int]:
        first, second = (*self.shape, 1, 1)[:2]
        return (second, first) if self.is_transposed else (first, second)

    def rows(self, start: int, stop: int) -> NDArray[Any]:
        if len(self.shape) == 1:
            return self.read((slice(start, stop),))[:, None]
        if self.is_transposed:
            return self.read((slice(None), slice(start, stop))).T
        return self.read((slice(start, stop), slice(None)))


@dataclass(frozen=True, kw_only=True)
class _ArrayTable(Table):
    columns: tuple[tuple[Variable, int], ...]
    n_rows: int

    def blocks(self, columns: Sequence[int]) -> Iterator[Rows]:
        widest = max(self.columns[column][0].rows_and_width[1] for column in columns)
        step = max(_BLOCK_VALUES // max(widest, len(columns)), 1)
        bounds = [0, *range(min(SAMPLE_ROWS, step), self.n_rows, step), self.n_rows]
        for start, stop in pairwise(bounds):
            yield as_rows(list(self._rows(columns, start, stop).T), start)

    def word_blocks(self, column: int) -> Iterator[Words]:
        for start in range(0, self.n_rows if column < len(self.columns) else 0, _BLOCK_VALUES):
            variable, index = self.columns[column]
            stop = min(start + _BLOCK_VALUES, self.n_rows)
            yield numbered_words(variable.rows(start, stop)[:, index])

    def frames(self, columns: Sequence[int]) -> Frames:
        return Frames(self.n_rows, lambda start, stop: self._rows(columns, start, stop))

    def _rows(self, columns: Sequence[int], start: int, stop: int) -> NDArray[Any]:
        parts = []
        for _, same in groupby((self.columns[c] for c in columns), lambda pair: id(pair[0])):
            variables, indices = zip(*same, strict=True)
            rows = variables[0].rows(start, stop)
            parts.append(rows if indices == tuple(range(rows.shape[1])) else rows[:, list(indices)])
        return as_stored(parts[0] if len(parts) == 1 else np.hstack(parts))


def as_stored(rows: NDArray[Any]) -> NDArray[Any]:
    """In a type that the detector takes."""
    native = rows.dtype.newbyteorder("=")
    with np.errstate(all="ignore"):  # a signalling NaN, or a long double
        return rows.astype(native if native in _STORED_TYPES else np.float64, copy=False)


def in_memory(name: str, array: NDArray[Any]) -> Variable:
    return Variable(name, array.shape, array.dtype, array.__getitem__)


def table_of(
    path: str,
    variables: Sequence[Variable],
    headings: Sequence[Heading],
    title: Title,
    warnings: tuple[str, ...] = (),
) -> Table:
    """Of arrays of one length, with a heading for each of their columns."""
    n_rows = variables[0].rows_and_width[0]
    columns = [(v, index) for v in variables for index in range(v.rows_and_width[1])]
    return _ArrayTable(
        path=path,
        columns=tuple(columns),
        n_rows=n_rows,
        headings=tuple(headings),
        numeric=tuple(i for i, (v, _) in enumerate(columns) if v.dtype.kind in "iuf"),
        title=title,
        warnings=warnings,
        is_large=n_rows > _LARGE_ROWS,
    )


def statement(name: str, value: NDArray[Any]) -> str:
    """A single number or text, as a line of a title."""
    item = value.item() if value.size == 1 else ""
    shown = files.as_text(item) if isinstance(item, bytes) else item
    return f"{name.rpartition('/')[2]}: {shown}"
