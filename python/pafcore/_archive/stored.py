"""Reading back the tables that pafcore wrote."""

import csv
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pafcore._archive.tables import check_format
from pafcore._data.column import Column, typed
from pafcore._pipeline.columns import ADDED_AFTER, FORMAT_VERSION, PROVENANCE, RECORD
from pafcore._pipeline.features import FEATURES
from pafcore._pipeline.settings import Settings
from pafcore._pipeline.tables import Table, table_columns
from pafcore._predict.alerts import Limits
from pafcore._util.errors import FormatError
from pafcore._util.spreadsheet import FORMULA
from pafcore.io import Options

if TYPE_CHECKING:
    import pandas as pd

MAX_LINE_CHARACTERS = 1 << 20


def first_row(path: Path) -> dict[str, Any] | None:
    """The first row of one of our tables, with no values if it has none. None for other files."""
    try:
        row = _peek(path)
    except (OSError, ValueError, TypeError, RecursionError, csv.Error):
        return None
    ours = {RECORD.name, *(column.name for column in PROVENANCE)}
    return row if ours <= row.keys() else None


def _peek(path: Path) -> dict[str, Any]:
    suffix = path.suffix.lower()
    if not path.is_file() or suffix not in (".csv", ".jsonl", ".parquet"):
        return {}
    if suffix == ".parquet":
        check_format(path)
        from pyarrow import parquet

        with parquet.ParquetFile(path) as table:
            first = next(table.iter_batches(batch_size=1), None)
            return dict(first.to_pylist()[0]) if first else dict.fromkeys(table.schema.names)
    with path.open(encoding="utf-8-sig", newline="") as file:
        lines = iter(lambda: file.readline(MAX_LINE_CHARACTERS), "")
        if suffix == ".jsonl":
            return dict(json.loads(next(lines, "{}")))
        reader = csv.DictReader(lines)
        return next(reader, None) or dict.fromkeys(reader.fieldnames or ())


def check_version(path: Path, row: dict[str, Any]) -> None:
    version = str(row["format_version"])
    if version.isdecimal() and int(version) > FORMAT_VERSION:
        raise FormatError(
            f"{path}: the table has format version {version}, and this pafcore reads up to "
            f"{FORMAT_VERSION}; upgrade pafcore"
        )


def features_of(row: dict[str, Any]) -> list[str]:
    return [name for name in FEATURES if f'"{name}"' in str(row["settings"])]


def settings_of(path: Path, row: dict[str, Any]) -> tuple[Settings, str | None]:
    """How a row was made, but for its model, of which only the fingerprint is known."""
    try:
        given = json.loads(row["settings"])
        reading = {name: given[name] for name in vars(Options()) if name in given}
        settings = Settings(
            Options.checked(**reading),
            alert_limits=Limits.checked(given.get("alert_limits")),
            dates=given.get("dates", True),
            corrections=tuple(given.get("corrections", ())),
        )
        return settings, given.get("model")
    except (ValueError, TypeError, AttributeError):
        raise FormatError(f"{path}: its column 'settings' is damaged") from None


def own_columns(table: Table, row: dict[str, Any]) -> list[Column]:
    """Those that the row's release wrote. A user's own column may bear the name of a later one."""
    release = str(row["pafcore_version"]).rpartition(".")[0]
    later = ADDED_AFTER.get(release, ())
    return [column for column in table_columns(table, features_of(row)) if column not in later]


def is_results(path: str | os.PathLike[str]) -> bool:
    """Whether the file is one of our tables, and so not a recording."""
    path = Path(path)
    if path.suffix.lower() == ".parquet":
        try:
            _peek(path)
        except (OSError, ValueError, TypeError):  # reading it as results gives the cause
            return True
    return first_row(path) is not None


def check_results(path: Path) -> dict[str, Any]:
    """The first row, or the reason why this is no table of results that we can read."""
    check_format(path)
    first = first_row(path)
    if first is None:
        cause = "not a table that `pafcore screen` wrote" if path.exists() else "no such file"
        raise FormatError(f"{path}: {cause}")
    check_version(path, first)
    if missing := [name for name in ("status", "finding", "paf_score") if name not in first]:
        raise FormatError(f"{path}: not a table of results: it has no column {missing[0]!r}")
    return first


def read_results(path: str | os.PathLike[str], only: Sequence[str] | None = None) -> "pd.DataFrame":
    """The results that `pafcore screen` wrote, typed as `pafcore.screen` returns them."""
    check_results(Path(path))
    return read_table(Path(path), "results", only)


def read_table(path: Path, table: Table, only: Sequence[str] | None = None) -> "pd.DataFrame":
    """Of a file that has a `first_row`."""
    first = first_row(path) or {}
    columns = [c for c in own_columns(table, first) if c.name in first]
    columns = [c for c in columns if only is None or c.name in only]
    wanted = None if only is None else [column.name for column in columns]
    try:
        return typed(_load(path, columns, wanted), columns)
    except (ValueError, TypeError) as error:
        raise FormatError(f"{path}: the table is damaged: {error}") from None


def _load(path: Path, columns: Sequence[Column], wanted: list[str] | None) -> "pd.DataFrame":
    import pandas as pd

    if path.suffix.lower() == ".parquet":
        return pd.read_parquet(path, columns=wanted)
    if path.suffix.lower() == ".jsonl":
        with path.open(encoding="utf-8-sig") as file:
            return pd.DataFrame([json.loads(line) for line in file if line.strip()], columns=wanted)
    texts = [column.name for column in columns if column.kind is str]
    table = pd.read_csv(
        path,
        usecols=wanted,
        dtype=dict.fromkeys(texts, object),
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
    )
    table[texts] = table[texts].replace(f"^'(?={FORMULA})", "", regex=True)
    return table
