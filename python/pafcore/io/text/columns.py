"""Which columns of a text table are the recording."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pafcore._util import checks
from pafcore._util.errors import FormatError
from pafcore._util.types import Floats
from pafcore.io import leads, meaning
from pafcore.io.options import Options
from pafcore.io.text.table import SAMPLE_BYTES, Table

_USUAL_CELL_BYTES = 6


class Plan(NamedTuple):
    kind: str
    """One of the choices of `--values`."""
    columns: tuple[int, ...]
    clock: int | None = None
    """The column that gives the time of each interval or sample."""
    names: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def objection(table: Table) -> str | None:
    """Why the table is no recording, going by its headings and words alone."""
    if table.with_role("clinical"):
        return "is a table of subjects or results"
    if any(column in table.numeric for column in table.with_role("rr")):
        return None
    wordy = [column for column in table.with_role("", "subject") if column not in table.numeric]
    if any(_names_each_row(table, column) for column in wordy):
        return "is a list of names or remarks"
    if any(column in table.numeric for column in table.with_role("ecg")):
        return None
    if table.with_role("rate"):
        return "holds heart rates, which cannot be analysed, and no R-R intervals"
    unknown = [column for column in table.with_role("") if column in table.numeric]
    if table.with_role("time", "samples") and (len(unknown) <= 1 or table.with_role("label")):
        return None
    names = [table.headings[column].name for column in unknown]
    if len(table.numeric) == 1 or all(map(leads.is_numbered, names)) or _times_and_intervals(table):
        return None
    return "has no column named as R-R intervals, beat times or ECG"


def plan_columns(path: str, table: Table, options: Options) -> Plan:
    size = SAMPLE_BYTES + meaning.SAMPLE_ROWS * _USUAL_CELL_BYTES * min(len(table.headings), 16)
    end = max(table.text.rfind(b"\n", 0, size), table.text.rfind(b"\r", 0, size))
    start = table if len(table.text) <= size else replace(table, text=table.text[:end])
    sample = start.numbers(list(table.numeric))[0]
    values = {c: meaning.finite(sample[:, i]) for i, c in enumerate(table.numeric)}
    clock = _clock_column(table, values)
    measured = [
        column
        for column in table.with_role("", "rr", "ecg")
        if column in values and not (len(values) > 1 and _keeps_count(values[column]))
    ]
    if options.column is not None:
        column = _position(path, table, options.column)[0]
    elif len(values) == 1:
        column = table.numeric[0]
    elif _holds_ecg(table, values, measured, clock, options):
        return _plan_ecg(path, table, measured, clock, options)
    else:
        column = _beat_column(path, table, values, measured, clock, options)
    if column in table.clocks and not options.values:
        return Plan("times_s" if table.headings[column].role != "rr" else "rr_s", (column,))
    listed = meaning.with_thousands(values[column])
    kind, doubts = meaning.of_values(path, listed, table.headings[column], options)
    if kind == "ecg":
        names = (_name(table, column),)
        return Plan(kind, (column,), None if clock == column else clock, names, doubts)
    timed = kind.startswith("rr") and clock != column
    return Plan(kind, (column,), clock if timed else None, warnings=doubts)


def _names_each_row(table: Table, column: int) -> bool:
    words, rows = replace(table, text=table.text[:4096]).words(column)
    worded = sum(
        any(map(str.isalpha, word)) and len(word) > 2 and ":" not in word for word in words
    )
    return worded > 1 and worded * 2 > len(rows)


def _times_and_intervals(table: Table) -> bool:
    """Whether one column holds the steps of another, whatever they are called."""
    rows = replace(table, text=table.text[:4096]).numbers(list(table.numeric[:8]))[0][:-1]
    if len(rows) < 4 or not np.isfinite(rows).all():
        return False
    return any(
        _proportional(steps, intervals)
        for intervals in rows[1:].T
        if meaning.interval_unit(intervals) and intervals.min() < intervals.max()
        for steps in np.diff(rows, axis=0).T
    )


def _keeps_count(values: Floats) -> bool:
    """Whether a column numbers or times the rows."""
    return len(values) > 2 and bool((np.diff(values) >= 0).all()) and meaning.rises(values)


def _clock_column(table: Table, values: dict[int, Floats]) -> int | None:
    named = [*table.clocks, *(column for column in table.with_role("time") if column in values)]
    rising = [
        column
        for column in table.with_role("")
        if column in values
        and _keeps_count(values[column])
        and not meaning.counts_rows(values[column])
    ]
    return next(iter(named or rising), None)


def _holds_ecg(
    table: Table,
    values: dict[int, Floats],
    measured: list[int],
    clock: int | None,
    options: Options,
) -> bool:
    if options.values:
        return options.values == "ecg"
    roles = {table.headings[column].role for column in measured}
    if "rr" in roles or not measured:
        return False
    if "ecg" in roles or any(meaning.is_waveform(values[column]) for column in measured):
        return True
    if clock is not None and len(values[clock]) > 1:
        return checks.typical(np.diff(values[clock])) <= 1 / checks.MIN_FS
    intervals = [column for column in measured if meaning.interval_unit(values[column])]
    return options.fs is not None and len(intervals) != 1 and not table.with_role("label")


def _plan_ecg(
    path: str, table: Table, measured: list[int], clock: int | None, options: Options
) -> Plan:
    if options.leads is not None:
        # Positions count the leads, as in the other formats, and not the time column.
        chosen = [
            column
            for lead in options.leads
            for column in _position(path, table, lead, among=measured)
        ]
    else:
        named = [column for column in measured if table.headings[column].role == "ecg"]
        chosen = named or [column for column in measured if not table.headings[column].role]
    if not chosen:
        raise FormatError(f"{path}: no ECG column among {_listing(table)}; name one with --leads")
    columns = tuple(dict.fromkeys(chosen))
    names = tuple(_name(table, column, i) for i, column in enumerate(columns))
    return Plan("ecg", columns, clock, names)


def _beat_column(
    path: str,
    table: Table,
    values: dict[int, Floats],
    measured: list[int],
    clock: int | None,
    options: Options,
) -> int:
    counted = [column for column in table.with_role("samples") if column in values]
    if options.values == "samples" and counted:
        return counted[0]
    if (options.values or "rr").startswith("rr"):
        named = [column for column in measured if table.headings[column].role == "rr"]
        found = named or [column for column in measured if meaning.interval_unit(values[column])]
        if found and all(_proportional(values[found[0]], values[other]) for other in found[1:]):
            return max(found, key=lambda column: len(np.unique(values[column])))
        if found:
            raise FormatError(
                f"{path}: more than one of its columns ({_listing(table)}) may hold R-R intervals; "
                "choose with --column, or for ECG give --fs"
            )
    if clock is not None or counted:
        return counted[0] if clock is None else clock
    raise FormatError(
        f"{path}: none of its columns ({_listing(table)}) clearly holds R-R intervals or beat "
        "times; choose with --column, or for ECG give --fs"
    )


def _proportional(first: Floats, second: Floats) -> bool:
    """Whether two columns are the same intervals, in seconds or milliseconds."""
    return len(first) == len(second) and any(
        np.allclose(first * scale, second, rtol=0.005) for scale in (1e-3, 1, 1e3)
    )


def _position(
    path: str, table: Table, wanted: str | int, among: list[int] | None = None
) -> list[int]:
    columns = list(range(len(table.headings))) if among is None else among
    names = [table.headings[column].name for column in columns]
    name = meaning.heading(wanted).name if isinstance(wanted, str) else wanted
    found = [columns[i] for i in leads.positions(names, name or wanted)]
    if not found or found[0] not in table.numeric:
        raise FormatError(f"{path}: has no column {wanted!r} of numbers, among {_listing(table)}")
    return found


def _name(table: Table, column: int, position: int = 0) -> str:
    named = table.headings[column]
    return named.name if leads.is_ecg_name(named.name) else f"ECG{position}"


def _listing(table: Table) -> str:
    """Only known headings are quoted: a title that names the patient can pass for a header."""
    return ", ".join(
        f"{column} {named.name!r}" if named.role not in ("", "clinical") else str(column)
        for column, named in enumerate(table.headings[:32])
    )
