"""What an evaluation hands back, and how it is printed and saved."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pafcore._util.errors import ArgumentError
from pafcore._util.files import check_replaceable, replacing
from pafcore._util.spreadsheet import guarded, row_writer
from pafcore._util.types import Cell


@dataclass(frozen=True)
class Table:
    """Printed as Markdown, so that it can go into a document as it is."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    """Cells print through `str`; None and NaN print as a dash."""
    notes: Sequence[str] = ()

    def __str__(self) -> str:
        lines = [[_text(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        grid = "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
        return "\n\n".join(filter(None, [self.title, grid, "\n".join(self.notes)]))


@dataclass(frozen=True)
class Result:
    tables: Sequence[Table]
    records: Sequence[Mapping[str, Cell]]
    """The figures behind the tables, a row per record or subject."""


def check_records_path(path: Path, *, overwrite: bool) -> None:
    """Refuses, before a long evaluation, a path where the rows would be lost or do harm."""
    if path.suffix.lower() != ".csv":
        raise ArgumentError(f"{path}: the name must end in .csv")
    check_replaceable(path, _is_records, overwrite=overwrite)


def _is_records(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(5) == b"task,"


def write_records(results: Mapping[str, Result], path: Path) -> None:
    """Save the rows of every task as one CSV file."""
    rows = [{"task": task, **row} for task, result in results.items() for row in result.records]
    with replacing(path) as partial, partial.open("w", newline="", encoding="utf-8") as file:
        write_row = row_writer(file)
        write_row(names := list(dict.fromkeys(name for row in rows for name in row)))
        for row in rows:
            write_row(_csv_cell(row.get(name)) for name in names)


def _is_missing(cell: object) -> bool:
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def _text(cell: object) -> str:
    return "-" if _is_missing(cell) else str(cell)


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return guarded(cell)
    return None if _is_missing(cell) else cell
