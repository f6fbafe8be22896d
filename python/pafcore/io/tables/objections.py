"""Tables that are no recording: lists of subjects, results and other measurements."""

import numpy as np

from pafcore._util import checks
from pafcore._util.types import Floats
from pafcore.io import leads
from pafcore.io.tables import behaviour
from pafcore.io.tables.table import Table

UNKNOWN_HEADINGS = "has no column named as R-R intervals, beat times or ECG"
OWN_TABLE = "is a table that pafcore wrote"

_SUBJECTS = "is a table of subjects or results"
# A table of other things is seldom this long, and made of numbers only.
_MANY_ROWS = 100


def objection(table: Table) -> str | None:
    """Why the table is no recording, going by its headings and first rows."""
    if any(named.name == "pafcore_version" for named in table.headings):
        return OWN_TABLE
    if table.with_role("clinical"):
        return _SUBJECTS
    roles = {table.headings[column].role for column in table.numeric}
    if "rr" in roles:
        return None
    subjects = [table.sample[c][:100] for c in table.with_role("subject") if c in table.numeric]
    if any(len(np.unique(numbers)) > max(len(numbers) / 2, 1) for numbers in subjects):
        return _SUBJECTS
    wordy = [column for column in table.with_role("", "subject") if column not in table.numeric]
    if any(_names_each_row(table, column) for column in wordy):
        return "is a list of names or remarks"
    if "ecg" in roles or table.with_role("rr"):
        return None
    if table.with_role("rate"):
        return "holds heart rates, which cannot be analysed, and no R-R intervals"
    if len(table.numeric) == 1:
        return None
    unknown = [column for column in table.with_role("") if column in table.numeric]
    if "other" in roles and not (unknown or table.with_role("label")):
        return "holds signals other than ECG, and no R-R intervals"
    if table.with_role("time", "samples") and (len(unknown) <= 1 or table.with_role("label")):
        return None
    names = [table.headings[column].name for column in unknown]
    if all(map(leads.is_numbered, names)) or _times_and_intervals(table):
        return None
    return UNKNOWN_HEADINGS


def reason_to_skip(table: Table) -> str | None:
    """As `objection`, but a table that an option could make a recording of is not skipped."""
    cause = objection(table)
    if cause != UNKNOWN_HEADINGS:
        return cause
    columns = [behaviour.finite(table.sample[c]) for c in table.with_role("") if c in table.numeric]
    return None if any(map(may_be_recorded, columns)) else cause


def proportional(first: Floats, second: Floats) -> bool:
    """Whether two columns are the same intervals, in seconds or milliseconds."""
    return len(first) == len(second) and any(
        np.allclose(first * scale, second, rtol=0.005) for scale in (1e-3, 1, 1e3)
    )


def may_be_recorded(values: Floats) -> bool:
    if len(values) < _MANY_ROWS:
        return False
    if behaviour.rises(values):
        return checks.typical(np.diff(values)) <= 1 / checks.MIN_FS
    is_interval = behaviour.interval_unit(values) and not behaviour.is_marker(values)
    return bool(is_interval) or behaviour.is_waveform(values)


def _names_each_row(table: Table, column: int) -> bool:
    words, rows = next(table.word_blocks(column), ([], np.empty(0)))
    rows = rows[:100]
    words = words[: int(rows.max()) + 1] if len(rows) else []
    worded = sum(
        any(map(str.isalpha, word)) and len(word) > 2 and ":" not in word for word in words
    )
    return worded > 1 and worded * 2 > len(rows)


def _times_and_intervals(table: Table) -> bool:
    """Whether one column holds the steps of another, whatever they are called."""
    rows = np.column_stack([table.sample[column][:100] for column in table.numeric[:8]])[:-1]
    if len(rows) < 4 or not np.isfinite(rows).all():
        return False
    return any(
        proportional(steps, intervals)
        for intervals in rows[1:].T
        if behaviour.interval_unit(intervals) and intervals.min() < intervals.max()
        for steps in np.diff(rows, axis=0).T
    )
