"""Parquet tables, which are read a batch of rows at a time."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore._util.types import Floats
from pafcore.io import extras, files
from pafcore.io.leads import MAX_CHANNELS
from pafcore.io.options import Options
from pafcore.io.tables.headings import TICKS_PER_S, heading, with_unit
from pafcore.io.tables.objections import OWN_TABLE, reason_to_skip
from pafcore.io.tables.reading import read_table
from pafcore.io.tables.table import Rows, Table, Words, as_rows, numbered_words
from pafcore.io.tables.title import read_title

MAGIC = b"PAR1"

_WHAT = "Parquet table"
_BATCH_VALUES = 1 << 18
_MAX_ROWS, _LARGE_ROWS = 1 << 32, 1 << 22
_UNIT_KEYS = ("unit", "units")
_FOOTER_BYTES = 1 << 18


@dataclass(frozen=True, kw_only=True)
class _ParquetTable(Table):
    names: tuple[str, ...]

    def blocks(self, columns: Sequence[int]) -> Iterator[Rows]:
        first = 0
        for arrays in self._batches(columns):
            with extras.blaming(self.path, _WHAT):
                rows = as_rows([_numbers(array) for array in arrays], first)
            first += len(rows.lines)
            yield rows

    def word_blocks(self, column: int) -> Iterator[Words]:
        for (array,) in self._batches([column]) if column < len(self.names) else ():
            with extras.blaming(self.path, _WHAT):
                is_flat = not array.type.num_fields
                cells = array.cast("string").fill_null("") if is_flat else [""] * len(array)
                words = numbered_words(np.asarray(cells, object))
            yield words

    def _batches(self, columns: Sequence[int]) -> Iterator[list[Any]]:
        names = [self.names[column] for column in columns]
        with files.open_binary(self.path) as stream:
            with extras.blaming(self.path, _WHAT):
                batches = _opened(self.path, stream).iter_batches(
                    _BATCH_VALUES // len(names), columns=list(set(names)), use_threads=False
                )
            while True:
                with extras.blaming(self.path, _WHAT):
                    if (batch := next(batches, None)) is None:
                        return
                    arrays = [batch.column(name) for name in names]
                yield arrays


def read(path: str, options: Options) -> Recording:
    table = _table(path)
    if not table.numeric:
        raise FormatError(f"{path}: has no column of numbers")
    return read_table(table, options)


def objection(path: str, size: int) -> str | None:
    try:
        # This needs no pyarrow, so that results are skipped wherever they are copied to.
        with files.open_binary(path) as stream:
            stream.seek(max(stream.seek(0, 2) - _FOOTER_BYTES, 0))
            if b"pafcore_version" in stream.read():
                return OWN_TABLE
        table = _table(path)
        if table.numeric:
            return reason_to_skip(table)
    except FormatError:  # reading it gives the cause
        return None
    return None if table.with_role("rr", "ecg") else "has no column of numbers"


def _opened(path: str, stream: Any) -> Any:
    parquet = extras.library(path, "pyarrow.parquet", "parquet", f"a {_WHAT}")
    return parquet.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)


def _table(path: str) -> _ParquetTable:
    types = extras.library(path, "pyarrow.types", "parquet", f"a {_WHAT}")
    with files.open_binary(path) as stream, extras.blaming(path, _WHAT):
        file = _opened(path, stream)
        schema, n_rows = file.schema_arrow, file.metadata.num_rows
        names, kinds = tuple(schema.names), schema.types
        lines, units = _stated(schema)
    if n_rows > _MAX_ROWS or len(names) > MAX_CHANNELS:
        raise FormatError(
            f"{path}: is over the limit of {_MAX_ROWS} rows or {MAX_CHANNELS} columns"
        )
    is_number = (types.is_integer, types.is_floating, types.is_decimal)
    is_clock = (types.is_timestamp, types.is_duration, types.is_time)
    clocks = [i for i, kind in enumerate(kinds) if any(test(kind) for test in is_clock)]
    numeric = [i for i, kind in enumerate(kinds) if any(test(kind) for test in is_number)]
    return _ParquetTable(
        path=path,
        names=names,
        headings=tuple(map(with_unit, map(heading, names), units)),
        numeric=tuple(sorted(numeric + clocks)),
        clocks=tuple(clocks),
        title=read_title(lines),
        is_large=n_rows > _LARGE_ROWS,
    )


def _stated(schema: Any) -> tuple[list[str], list[str]]:
    """What the metadata say, as lines of a title, and each column's unit."""
    stated: dict[str, Any] = {
        files.as_text(k): files.as_text(v) for k, v in (schema.metadata or {}).items()
    }
    stated.pop("pandas", None)
    stated |= json.loads(stated.pop("PANDAS_ATTRS", "{}"))
    by_column: dict[str, Any] = next(
        (v for k, v in stated.items() if k in _UNIT_KEYS and isinstance(v, dict)), {}
    )
    units = []
    for field in schema:
        own = {
            files.as_text(k).lower(): files.as_text(v) for k, v in (field.metadata or {}).items()
        }
        units.append(str(own.get("unit") or own.get("units") or by_column.get(field.name, "")))
    return [f"{key}: {value}" for key, value in stated.items() if value is not by_column], units


def _numbers(array: Any) -> Floats:
    """Times are in seconds, and a null is NaN."""
    if unit := getattr(array.type, "unit", None):
        array = array.view(f"int{array.type.bit_width}")
    values: Floats = array.cast("float64", safe=False).to_numpy(zero_copy_only=False)
    return values / TICKS_PER_S[unit] if unit else values
