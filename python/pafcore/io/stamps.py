"""What the time stamps of ECG samples say about the sampling rate, and about lost samples.

A stamp is a sample's true time plus a delay: rounding, the wait for a packet, a busy phone. Delays
come and go, so the earliest stamps keep to a straight line. Lost samples raise that line for good.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pafcore._util.types import Flags, Floats

RowNumbers: TypeAlias = NDArray[np.int64]

LONGEST_PACKET_S = 2.5
"""Rows that share a stamp span no more than this, and stamps are no further out of order."""

# A delay is caught up with within this time.
_HORIZON_S = 10.0
_FLOOR_STEP_S = 0.5
# Stamps may be this much too early without anything being wrong with the samples.
_EARLY_S = 0.04
# Rows that follow each other in under this share of the usual time arrived together.
_BURST_SHARE = 0.25
_WINDOW_ROWS, _MARGIN_ROWS = 1 << 18, 1 << 15


class Breaks(NamedTuple):
    """Places where the rows do not follow on: somewhere from `rows` to `last_rows`."""

    rows: RowNumbers
    last_rows: RowNumbers
    lost_s: Floats
    """Negative where time steps back, as it does when a packet is written twice."""

    def where(self, chosen: Flags) -> "Breaks":
        return Breaks(self.rows[chosen], self.last_rows[chosen], self.lost_s[chosen])


class Timing(NamedTuple):
    period_s: float
    breaks: Breaks
    jitter_s: float
    """A loss shorter than this would not show."""


NO_BREAKS = Breaks(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


def timing(blocks: Iterable[Floats]) -> Timing | None:
    """From each row's stamp in seconds, or NaN. None if the stamps never advance."""
    found, shares = [], []
    for first, stamps_s, start, stop in _windows(blocks):
        known = np.flatnonzero(~np.isnan(stamps_s))
        if window := _window_timing(known + first, stamps_s[known]):
            own = (start <= window.breaks.rows) & (window.breaks.rows < stop)
            found.append(window._replace(breaks=window.breaks.where(own)))
            shares.append(stop - start)
    if not found:
        return None
    periods_s, breaks, jitters_s = zip(*found, strict=True)
    joined = Breaks(*map(np.concatenate, zip(*breaks, strict=True)))
    return Timing(float(np.average(periods_s, weights=shares)), joined, max(jitters_s))


def floor_ahead(values: Floats, width: int) -> Floats:
    """The least of each value and those that follow it, `width` or up to twice as many."""
    floor, reach = values.copy(), 1
    while reach < min(width, len(values)):
        floor[:-reach] = np.minimum(floor[:-reach], floor[reach:])
        reach *= 2
    return floor


def _windows(blocks: Iterable[Floats]) -> Iterator[tuple[int, Floats, int, int]]:
    """Overlapping windows: the first row, the stamps, and the rows that this window decides."""
    held, first, start = np.empty(0), 0, 0
    for block in blocks:
        held = np.concatenate([held, block])
        while len(held) >= _WINDOW_ROWS + _MARGIN_ROWS:
            stop = first + _WINDOW_ROWS - _MARGIN_ROWS
            yield first, held[:_WINDOW_ROWS], start, stop
            held, first, start = held[stop - _MARGIN_ROWS - first :], stop - _MARGIN_ROWS, stop
    yield first, held, start, first + len(held)


def _window_timing(rows: RowNumbers, stamps_s: Floats) -> Timing | None:
    if len(rows) < 2:
        return None
    stamps_s = stamps_s - stamps_s[0]
    period_s = float(stamps_s[-1] / (rows[-1] - rows[0]))
    if np.ptp(stamps_s - rows * period_s) < period_s / 3:
        return Timing(period_s, NO_BREAKS, 0.0)
    rows, stamps_s = _ends_of_bursts(rows, stamps_s)
    if len(rows) < 2 or not (period_s := _usual_period_s(np.diff(rows), np.diff(stamps_s))) > 0:
        return None
    # A period that is too long hides losses, while one that is a little short does no harm.
    floor_period_s = _floor_period_s(rows, stamps_s, period_s)
    period_s = _with_period(rows, stamps_s, min(period_s, floor_period_s), is_rough=True).period_s
    period_s = min(period_s, floor_period_s)
    return _with_period(rows, stamps_s, period_s, is_rough=False)


def _ends_of_bursts(rows: RowNumbers, stamps_s: Floats) -> tuple[RowNumbers, Floats]:
    """Of rows that were stamped together, only the last one tells the time."""
    counts, steps_s = np.diff(rows), np.diff(stamps_s)
    brief = np.abs(steps_s) <= LONGEST_PACKET_S
    pace_s = steps_s[brief].sum() / counts[brief].sum() if brief.any() else 0.0
    ends = np.abs(steps_s) > _BURST_SHARE * pace_s * counts
    # The last burst may be cut short.
    kept = np.append(ends, ends.mean() > 0.75)
    return rows[kept], stamps_s[kept]


def _usual_period_s(counts: RowNumbers, steps_s: Floats) -> float:
    """Jitter makes as many steps short as long, while a loss only makes them long."""
    median_s = float(np.median(steps_s / counts))
    excess_s = steps_s - median_s * counts
    usual_step_s = median_s * float(np.median(counts))
    limit_s = max(usual_step_s / 2, -float(np.quantile(excess_s, 0.005)))
    # Under stamps in whole seconds, a loss is a second with fewer rows.
    if usual_step_s > 0.5 and np.mean(np.abs(excess_s) < 1.5 * median_s) > 0.7:
        limit_s = 1.5 * median_s
    # Stamps in whole milliseconds at 720 Hz step by 1 and by 2, in a regular pattern.
    spacings = np.diff(np.flatnonzero(np.abs(excess_s - median_s) < median_s / 10))
    if len(spacings) > 8 and np.mean(np.abs(spacings - np.median(spacings)) <= 1) > 0.9:
        limit_s = max(limit_s, median_s)
    usual = np.abs(excess_s) <= 1.01 * limit_s
    return float(steps_s[usual].sum() / counts[usual].sum()) if usual.any() else median_s


def _floor_period_s(rows: RowNumbers, stamps_s: Floats, period_s: float) -> float:
    """From the earliest stamp of each half second, since these have the least jitter."""
    size = max(round(_FLOOR_STEP_S / (period_s * float(np.median(np.diff(rows))))), 4)
    if (n_groups := len(rows) // size) < 16:
        return np.inf
    delays_s = (stamps_s - (rows - rows[0]) * period_s)[: n_groups * size]
    earliest = delays_s.reshape(n_groups, size).argmin(axis=1) + np.arange(n_groups) * size
    counts, steps_s = np.diff(rows[earliest]), np.diff(stamps_s[earliest])
    excess_s = steps_s - np.quantile(steps_s / counts, 0.4) * counts
    usual = np.abs(excess_s) <= -3 * np.quantile(excess_s, 0.1) + period_s / 100
    found_s = float(steps_s[usual].sum() / counts[usual].sum()) if usual.any() else 0.0
    return found_s if found_s > period_s / 2 else np.inf


def _with_period(rows: RowNumbers, stamps_s: Floats, period_s: float, *, is_rough: bool) -> Timing:
    packet_rows = float(np.median(np.diff(rows)))
    packet_s = packet_rows * period_s
    width = int(min(max(_HORIZON_S / packet_s, 8), max(len(rows) // 4, 1)))
    delays_s = stamps_s - (rows - rows[0]) * period_s
    ahead_s, behind_s = floor_ahead(delays_s, width), floor_ahead(delays_s[::-1], width)[::-1]
    rises_s, falls_s = np.diff(ahead_s), -np.diff(behind_s)
    # Near the start, a fall may only mean that the first stamps were late.
    falls_s[:width][np.diff(stamps_s[: width + 1]) > -LONGEST_PACKET_S] = 0
    lateness_s = delays_s - ahead_s
    usual_lateness_s = float(np.median(lateness_s))
    # Without losses the floor rises by no more than it falls.
    unrest_s = 2 * float(falls_s.max())
    jitter_s = 3 * usual_lateness_s
    if packet_rows > 1:
        jitter_s = min(jitter_s, max(unrest_s, usual_lateness_s, packet_s / 2))
    jitter_s = max(jitter_s, min(unrest_s, _EARLY_S))
    lost = rises_s > max(jitter_s, 0.75 * period_s)
    # Near the end, a rise may only mean that the last stamps were late.
    lost[-width:] &= rises_s[-width:] > lateness_s.max()
    at = np.flatnonzero(lost | (falls_s > max(jitter_s, _EARLY_S)))
    lost_s = np.where(lost[at], delays_s[at + 1] - delays_s[at], -falls_s[at])
    # The floors on both sides measure a loss better than two stamps do, unless they drift.
    if len(at) and not is_rough:
        since = np.maximum(np.concatenate([[0], at[:-1] + 1]), at + 1 - width)
        before_s = np.minimum.reduceat(delays_s, np.column_stack([since, at + 1]).ravel())[::2]
        lost_s = np.where(lost[at], ahead_s[at + 1] - before_s, lost_s)
    shifts_s = np.zeros(len(rows))
    shifts_s[at + 1] = lost_s
    level_s = delays_s - np.cumsum(shifts_s)
    first, last = level_s[:width].argmin(), len(rows) - width + level_s[-width:].argmin()
    drift_s = float((level_s[last] - level_s[first]) / (rows[last] - rows[first]))
    period_s = max(period_s + drift_s, period_s / 2)
    return Timing(period_s, Breaks(rows[at] + 1, rows[at + 1], lost_s), jitter_s)
