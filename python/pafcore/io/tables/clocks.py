"""A table's time column: its unit, and whether it agrees with what the rows are taken for."""

from collections.abc import Iterable, Iterator

import numpy as np

from pafcore._util import checks
from pafcore._util.errors import FormatError
from pafcore._util.types import Floats
from pafcore._util.words import DAY_S, duration
from pafcore.io.tables import behaviour
from pafcore.io.tables.headings import TICKS_PER_S
from pafcore.io.tables.table import Table

_HOUR_S = 3600
_DECIMAL_UNITS = (1.0, 1e3, 1e6, 1e9)
# Seconds since 1970 lie in this range from 2001 to 2096.
_EPOCH_S = (1e9, 4e9)
# A unit that has to be guessed must not turn 4 rows a second into 4,000.
_MAX_GUESSED_FS = 2100
# How far intervals and a clock may disagree in pace, and drift apart while the clock is even.
_PACE_TOLERANCE, _MAX_DRIFT_S = 0.15, 3.0


class ConflictError(FormatError):
    """The time column shows that the rows are no beats."""


def unwrapped(blocks: Iterable[Floats], *, is_counter: bool = False) -> Iterator[Floats]:
    """Times of day run on past midnight, m:s past the hour, and a counter past its last value."""
    previous, offset, highest = np.nan, 0.0, 0.0
    for block in blocks:
        known = ~np.isnan(block)
        if known.any():
            values = block[known]
            steps = np.diff(values, prepend=previous)
            previous, highest = values[-1], max(highest, float(values.max()))
            if is_counter:
                turns = np.where(steps < 0, highest + 1, 0.0)
            elif highest <= _HOUR_S:
                turns = np.where(steps < 100 - _HOUR_S, _HOUR_S, 0.0)
            else:
                turns = np.where((steps < -_HOUR_S) & (highest <= DAY_S), DAY_S, 0.0)
            offsets = offset + np.cumsum(turns)
            block = block.copy()
            block[known], offset = values + offsets, float(offsets[-1])
        yield block


def stated_ticks_per_s(table: Table, column: int) -> float | None:
    """From the heading, from h:m:s, or from the size of a time since 1970."""
    if column in table.clocks:
        return 1.0
    if (unit := table.headings[column].unit) in TICKS_PER_S:
        return TICKS_PER_S[unit]
    first = behaviour.finite(table.sample[column])[:1].sum()
    # A device's own clock in microseconds passes through the range of seconds since 1970.
    for ticks in _DECIMAL_UNITS[1:]:
        if _EPOCH_S[0] < first / ticks < _EPOCH_S[1]:
            is_plausible = 1 / checks.MAX_FS < _pace(table.sample[column]) / ticks < 10
            return ticks if is_plausible else None
    return None


def ticks_per_s_of_samples(table: Table, column: int, fs: float | None) -> float | None:
    """The unit of a clock that stamps ECG samples. None if it never advances."""
    if not (pace := _pace(table.sample[column])) > 0:
        return None
    if stated := stated_ticks_per_s(table, column):
        return stated
    for ticks in _DECIMAL_UNITS:
        highest = checks.MAX_FS if ticks == 1 else max(_MAX_GUESSED_FS, fs or 0)
        if checks.MIN_FS / 2 < ticks / pace < 1.1 * highest:
            return ticks
    raise ConflictError(
        f"{table.path}: its time column steps by {pace:.3g}, which in no usual unit is the time "
        "between ECG samples; to go by the rate alone, give --fs with --values ecg"
    )


def seconds_of_beats(
    table: Table, column: int, clock: Floats, rr_s: Floats, fs: float | None
) -> Floats | None:
    """The clock in seconds, given the intervals of each row. None if it says too little."""
    known = (rr_s > 0) & ~np.isnan(clock)
    times, sums_s = clock[known], np.cumsum(np.where(rr_s > 0, rr_s, 0))[known]
    if len(times) < 2 or times[0] == times[-1] or not (np.diff(sums_s) > 0).all():
        return None
    stated = stated_ticks_per_s(table, column)
    units = [stated] if stated else [*_DECIMAL_UNITS, fs or 1, 1 / 60, 1 / _HOUR_S, 1 / DAY_S]
    steps, rr_s = np.diff(times), rr_s[known]
    for ticks in units:
        # An exact clock may leave out any number of beats between those that it confirms.
        errors_s = np.minimum(abs(steps / ticks - rr_s[1:]), abs(steps / ticks - rr_s[:-1]))
        if np.mean(errors_s < 0.003) > 0.5:
            return clock / ticks
    lag = min(32, max(len(times) // 4, 1))
    pace = checks.typical((times[lag:] - times[:-lag]) / (sums_s[lag:] - sums_s[:-lag]))
    overall = (times[-1] - times[0]) / (sums_s[-1] - sums_s[0])
    is_coarse = np.count_nonzero(steps) < len(steps) / 20
    # A time such as 10:31 is read as m:s, but may be h:m.
    if is_coarse and not 0 < overall < 0.7 * min(units[0], 1 / 60):
        return None
    fitting = [ticks for ticks in units if abs(pace / ticks - 1) < _PACE_TOLERANCE]
    if fitting and len(times) <= 20:
        return clock / fitting[0]
    is_even = behaviour.is_even(times)
    if fitting and not (is_even and np.ptp(times / fitting[0] - sums_s) > _MAX_DRIFT_S):
        return clock / fitting[0]
    if len(times) <= 20 or (pace > 0 and np.mean(abs(steps / pace - rr_s[1:]) < 0.01) > 0.9):
        return None
    if not is_even and table.headings[column].role != "time" and column not in table.clocks:
        return None
    span = f" and spans {duration(abs(times[-1] - times[0]) / stated)}" if stated else ""
    raise ConflictError(
        f"{table.path}: its intervals add up to {duration(sums_s[-1])}, but its time column "
        f"{'is evenly spaced' if is_even else 'keeps another pace'}{span}, so the rows are not one "
        "beat each. Export the beats themselves; or if they are, say so with --values rr_ms|rr_s"
    )


def _pace(stamps: Floats) -> float:
    """The usual advance from row to row, over enough rows to span packets."""
    rows = np.flatnonzero(~np.isnan(stamps))
    if len(rows) < 2:
        return 0.0
    lag = max(min(len(rows) // 4, 512 * len(rows) // len(stamps)), 1)
    paces = (stamps[rows[lag:]] - stamps[rows[:-lag]]) / (rows[lag:] - rows[:-lag])
    return checks.typical(paces) or float(paces.mean())
