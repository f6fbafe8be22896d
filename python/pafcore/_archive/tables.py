"""Writing a table as CSV, JSON Lines or Parquet."""

import json
from collections.abc import Callable, Iterable, Sequence
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

from pafcore._data.column import Column
from pafcore._util.errors import ArgumentError
from pafcore._util.files import replacing
from pafcore._util.spreadsheet import guarded, row_writer

Rows: TypeAlias = Iterable[list[Any]]

PARQUET_GROUP_CELLS = 500_000


def check_format(path: Path) -> None:
    if path.suffix.lower() not in _WRITERS:
        raise ArgumentError(f"{path}: the name must end in {', '.join(_WRITERS)}")
    if path.suffix.lower() == ".parquet" and find_spec("pyarrow") is None:
        raise ArgumentError(f"{path}: Parquet needs pyarrow: install pafcore[parquet]")


def write_table(path: Path, columns: Sequence[Column], rows: Rows) -> None:
    """Replace `path` in one step, holding only a bounded number of rows in memory."""
    with replacing(path) as partial:
        _WRITERS[path.suffix.lower()](partial, columns, rows)


def _write_csv(path: Path, columns: Sequence[Column], rows: Rows) -> None:
    texts = [i for i, column in enumerate(columns) if column.kind is str]
    with path.open("w", encoding="utf-8", newline="") as file:
        write_row = row_writer(file)
        write_row(column.name for column in columns)
        for row in rows:
            for i in texts:
                row[i] = row[i] and guarded(row[i])
            write_row(row)


def _write_jsonl(path: Path, columns: Sequence[Column], rows: Rows) -> None:
    names = [column.name for column in columns]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(json.dumps(dict(zip(names, row, strict=True))) + "\n" for row in rows)


def _write_parquet(path: Path, columns: Sequence[Column], rows: Rows) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    types = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}
    schema = pa.schema([(column.name, types[column.kind]) for column in columns])
    remaining = iter(rows)
    with path.open("wb") as file, parquet.ParquetWriter(file, schema) as writer:
        while group := list(islice(remaining, PARQUET_GROUP_CELLS // len(columns))):
            writer.write_table(pa.table(list(zip(*group, strict=True)), schema=schema))


_WRITERS: dict[str, Callable[[Path, Sequence[Column], Rows], None]] = {
    ".csv": _write_csv,
    ".jsonl": _write_jsonl,
    ".parquet": _write_parquet,
}
