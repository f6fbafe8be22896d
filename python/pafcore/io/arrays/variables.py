"""A file's named arrays as a table: those of one length are its columns."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pafcore._data.recording import Recording
from pafcore._util.checks import MAX_LEADS
from pafcore._util.errors import FormatError
from pafcore.io import leads
from pafcore.io.options import Options
from pafcore.io.tables.frames import Frames
from pafcore.io.tables.headings import UNNAMED, Heading, heading
from pafcore.io.tables.reading import read_table
from pafcore.io.tables.table import SAMPLE_ROWS, Rows, Table, Words, as_rows, numbered_words
from pafcore.io.tables.title import Title, read_title

MAX_VARIABLES = 4096
MAX_LOADED_BYTES = 1 << 30
"""Of an array in a format that can only load it whole."""

_BLOCK_VALUES = 1 << 18
_LARGE_ROWS = 1 << 22
# A shorter array whose name says nothing is a setting, such as the gain of each lead.
_FEW_ROWS = MAX_LEADS
_LEAD_NAMES = re.compile(r"(?i)(?:leads?|channels?|ch|sig(?:nal)?)(?:_?(?:names?|labels?))?")
_STORED_TYPES = (np.int16, np.float32, np.float64)


class Variable(NamedTuple):
    name: str
    """With the groups that it lies in, as in `sensor/ecg`."""
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[tuple[slice, ...]], NDArray[Any]]
    """Takes a slice for each dimension."""
    unit: str = ""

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


def read_variables(
    path: str,
    variables: Sequence[Variable],
    options: Options,
    *,
    statements: Iterable[str] = (),
    warnings: tuple[str, ...] = (),
) -> Recording:
    """`statements` are what else the file says, as lines of a title."""
    small = [v for v in variables if np.prod(v.shape, dtype=float) == 1 and v.dtype.itemsize < 1000]
    title = read_title([*statements, *(statement(v.name, _whole(v)) for v in small)])
    series = [
        v for v in variables if len(v.shape) in (1, 2) and min(v.shape) and v.rows_and_width[0] > 1
    ]
    groups: dict[tuple[str, int], list[Variable]] = {}
    for variable in series:
        key = variable.name.rpartition("/")[0], variable.rows_and_width[0]
        groups.setdefault(key, []).append(variable)
    group = _recorded(path, list(groups.values()), title, options)
    columns = [(v, index) for v in group for index in range(min(v.rows_and_width[1], 1 << 12))]
    if len(columns) > leads.MAX_CHANNELS:
        raise FormatError(
            f"{path}: has shape {group[0].shape}, where (samples, leads) was expected"
        )
    names = next(
        (v for v in series if v.dtype.kind in "SU" and _LEAD_NAMES.fullmatch(_leaf(v))), None
    )
    table = _ArrayTable(
        path=path,
        columns=tuple(columns),
        n_rows=group[0].rows_and_width[0],
        headings=tuple(named for variable in group for named in _headings(variable, names)),
        numeric=tuple(i for i, (v, _) in enumerate(columns) if _is_numeric(v)),
        title=title,
        warnings=warnings,
        is_large=group[0].rows_and_width[0] > _LARGE_ROWS,
    )
    return read_table(table, _within(group, options))


def statement(name: str, value: NDArray[Any]) -> str:
    """A single number or text, as a line of a title."""
    item = value.item() if value.size == 1 else ""
    shown = item.decode("latin-1") if isinstance(item, bytes) else item
    return f"{name.rpartition('/')[2]}: {shown}"


def _whole(variable: Variable) -> NDArray[Any]:
    return np.asarray(variable.read(tuple(slice(None) for _ in variable.shape)))


def _leaf(variable: Variable) -> str:
    return variable.name.rpartition("/")[2]


def _names(variable: Variable) -> set[str]:
    return {variable.name.casefold(), _leaf(variable).casefold()}


def _is_numeric(variable: Variable) -> bool:
    return variable.dtype.kind in "iuf"


def _heading(variable: Variable) -> Heading:
    """An array such as `ecg/data` takes its role from its group."""
    named = [heading(part) for part in reversed(variable.name.split("/"))]
    role = next((other for other in named if other.role in ("ecg", "rr", "other")), UNNAMED).role
    own = named[0] if named[0].role else named[0]._replace(role=role)
    return own._replace(unit=own.unit or variable.unit)


def _headings(variable: Variable, names: Variable | None) -> list[Heading]:
    own, width = _heading(variable), variable.rows_and_width[1]
    if width == 1:
        return [own]
    if names is not None and names.rows_and_width == (width, 1):
        words, indices = numbered_words(_whole(names).ravel())
        if indices.max() < len(words):
            labels = [heading(words[index]) for index in indices]
            return [named._replace(unit=named.unit or own.unit) for named in labels]
    # The name of a matrix of times and intervals is that of neither column.
    role = own.role if own.role in ("ecg", "other") else ""
    return [UNNAMED._replace(role=role, unit=own.unit if own.unit.endswith("V") else "")] * width


def _recorded(
    path: str, groups: list[list[Variable]], title: Title, options: Options
) -> list[Variable]:
    """The arrays of one length that are the recording. An ECG comes before its own beats."""
    groups = [group for group in groups if any(map(_is_numeric, group))]
    wanted = {str(name).casefold() for name in (options.column, *(options.leads or ()))}
    named = [[v for v in group if wanted & _names(v)] for group in groups]
    if any(named):
        pairs = zip(named, groups, strict=True)
        groups = [own if own[0].rows_and_width[1] > 1 else group for own, group in pairs if own]

    def rank(group: list[Variable]) -> int:
        roles = {_heading(variable).role for variable in group if _is_numeric(variable)}
        has_rate = options.fs or title.rates or "time" in roles
        order = ["ecg", "rr", "time", "samples"]
        if options.values:
            asked = {"times": "time"}.get(kind := options.values.partition("_")[0], kind)
            order = [asked]
        elif not has_rate:
            order = ["rr", "ecg", "time", "samples"]
        best = min((order.index(role) for role in roles if role in order), default=len(order))
        is_unknown = best == len(order)
        return (
            best
            + (is_unknown and "" not in roles)
            + 2 * (is_unknown and group[0].rows_and_width[0] <= _FEW_ROWS)
        )

    if not groups:
        raise FormatError(f"{path}: holds no array of real numbers of shape (samples, leads)")
    ranks = [rank(group) for group in groups]
    best = [group for group, own in zip(groups, ranks, strict=True) if own == min(ranks)]
    if len(best) > 1:
        shapes = ", ".join(str(group[0].shape) for group in best[:8])
        raise FormatError(
            f"{path}: more than one of its arrays, of shapes {shapes}, may hold a recording; "
            "name one with --column, or for ECG with --leads"
        )
    return best[0]


def _within(group: list[Variable], options: Options) -> Options:
    """Once its group is found, a name stands for one of its columns, or for a whole matrix."""
    leaves = {variable.name.casefold(): _leaf(variable) for variable in group}
    matrices = {name for v in group if v.rows_and_width[1] > 1 for name in _names(v)}

    def local(name: str | int | None) -> str | int | None:
        key = str(name).casefold()
        return None if key in matrices else leaves.get(key, name)

    named = [local(name) for name in options.leads or ()]
    return replace(
        options,
        column=local(options.column),
        leads=tuple(name for name in named if name is not None) or None,
        values=options.values or ("ecg" if None in named else None),
    )
