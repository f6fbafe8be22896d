"""From a list of R-R intervals or beat times, in seconds, to a recording."""

import os

import numpy as np
from numpy.typing import NDArray

from pafcore._data.labels import N, Q
from pafcore._data.recording import Annotations, Recording
from pafcore._util import checks
from pafcore._util.errors import FormatError
from pafcore._util.types import Codes, Flags, Floats
from pafcore._util.words import DAY_S, count, duration
from pafcore.io import stamps
from pafcore.io.options import Options
from pafcore.io.sources import BeatSource, Sources, assemble, between_beats, tells_beats_apart

MAX_BEATS = 1 << 26
PACED = Q + 1
"""A code that a list may use for paced beats, which become Q."""

_LARGEST_S = 1e12
# A list that starts later is an excerpt, or keeps the time of day: what came before is unknown.
_LATEST_START_S = 60.0
_EXACT_CLOCK_S = 0.02
# How far a clock may run ahead of the intervals before beats must have been left out. A phone
# stamps intervals as they arrive, up to a second or two late.
_EXACT_SLACK_S, _LOOSE_SLACK_S = 0.25, 3.0
# Late stamps are caught up with within this many beats.
_CATCH_UP_BEATS = 16
# Intervals that add up to less than this share of the clock's time lack some beats.
_LEAST_SHARE = 0.97


def recording(
    path: str, beats: BeatSource, options: Options, warnings: tuple[str, ...] = ()
) -> Recording:
    """A file that is nothing but a list of beats has no other annotations to choose."""
    sources = Sources(
        path=path,
        name=os.path.basename(path),
        beats=lambda _: beats,
        reviewed=[""],
        warnings=warnings,
    )
    return assemble(sources, options if options.beats == "detect" else Options())


def check_limits(path: str, n_beats: int, duration_s: float) -> None:
    """For a list that is still being read."""
    if n_beats > MAX_BEATS:
        raise FormatError(f"{path}: lists more than the limit of {MAX_BEATS} beats")
    if duration_s > checks.MAX_DURATION_S:
        limit_days = checks.MAX_DURATION_S / DAY_S
        raise FormatError(
            f"{path}: lasts over {limit_days:.0f} days; the limit is {limit_days:.0f}"
        )


def from_intervals(
    path: str,
    rr_s: Floats,
    codes: Codes | None = None,
    clock_s: Floats | None = None,
    unreadable: Flags | None = None,
) -> BeatSource:
    """`codes` label the beat that ends each interval. `clock_s`, if any, reveals left-out beats."""
    _check_size(path, rr_s)
    known = rr_s > 0
    if not known.any():
        raise FormatError(f"{path}: holds no R-R intervals")
    # The first beat has no interval, and some exports pad the end with zeros.
    part = slice(int(known.argmax()), len(known) - int(known[::-1].argmax()))
    first_code = N if codes is None or part.start == 0 else codes[part.start - 1]
    rr_s, broken = rr_s[part], ~known[part]
    codes = None if codes is None else np.insert(codes[part], 0, first_code)
    typical_s = _plausible(path, rr_s[~broken])
    warnings = []
    if broken.any():
        warnings.append(f"{broken.sum()} intervals are missing or not positive, and count as gaps")
        rr_s = np.where(broken, typical_s, rr_s)
    if unreadable is not None:
        broken |= unreadable[part]
    start_s = 0.0
    if clock_s is not None and np.count_nonzero(~np.isnan(clock_s[part])) > 1:
        start_s, after, lost_s = _left_out(rr_s, clock_s[part])
        rr_s, broken = np.insert(rr_s, after, lost_s), np.insert(broken, after, True)
        codes = None if codes is None else np.insert(codes, after + 1, N)
        warnings += _shortfalls(rr_s, clock_s[part], lost_s)
    # Summed in milliseconds, whole numbers of which add up exactly.
    times = start_s + np.concatenate([[0.0], np.cumsum(np.round(rr_s * 1000, 9))]) / 1000
    if not (times[1:] > times[:-1]).all():
        raise FormatError(f"{path}: holds intervals too short to be told from zero")
    return BeatSource(_annotations(path, times, codes), between_beats(times, broken), (*warnings,))


def from_times(
    path: str, times_s: Floats, codes: Codes | None = None, unreadable: Flags | None = None
) -> BeatSource:
    """A time that is missing or `unreadable` is no beat, and makes a gap."""
    _check_size(path, times_s)
    known = ~np.isnan(times_s)
    n_unreadable = 0 if unreadable is None else np.count_nonzero(unreadable)
    known = known if unreadable is None else known & ~unreadable
    steps_s = np.diff(times_s[known], prepend=-np.inf)
    if (backwards := steps_s < 0).any():
        at = np.flatnonzero(known)[backwards.argmax()]
        raise FormatError(
            f"{path}: beat times must increase, but value {at + 1} is earlier than the one before"
        )
    keep = np.flatnonzero(known)[steps_s > 0]
    if not len(keep):
        raise FormatError(f"{path}: holds no beat times")
    times = times_s[keep]
    if len(times) > 1:
        _plausible(path, np.diff(times))
    if not 0 <= times[0] <= _LATEST_START_S:
        times = times - times[0]
    warnings = []
    if dropped := len(times_s) - len(times) - n_unreadable:
        warnings.append(f"left out {dropped} beat times that are missing or repeated")
    gaps = between_beats(times, np.diff(np.cumsum(~known)[keep]) > 0)
    annotations = _annotations(path, times, None if codes is None else codes[keep])
    return BeatSource(annotations, gaps, tuple(warnings))


def _annotations(path: str, times: Floats, codes: Codes | None) -> Annotations:
    origin = os.path.splitext(path)[1].lstrip(".")
    if codes is None or not (tells_beats_apart(codes) or PACED in codes):
        return Annotations(times, None, origin)
    return Annotations(times, np.minimum(codes, Q), origin, codes == PACED)


def _check_size(path: str, seconds: Floats) -> None:
    if (np.abs(seconds) > _LARGEST_S).any():
        raise FormatError(f"{path}: holds a value that is too large to be a time")


def _plausible(path: str, rr_s: Floats) -> float:
    typical_s = checks.typical(rr_s)
    low_ms, high_ms = checks.MEDIAN_RR_RANGE_MS
    if not low_ms <= typical_s * 1000 <= high_ms:
        raise FormatError(
            f"{path}: read so, the median interval is {typical_s * 1000:g} ms, which is no heart "
            "rate; say what the numbers are with --values"
        )
    return typical_s


def _left_out(rr_s: Floats, clock_s: Floats) -> tuple[float, NDArray[np.intp], Floats]:
    """The first beat's time, where beats were left out of the list, and for how long."""
    timed = np.flatnonzero(~np.isnan(clock_s))
    ends_s = np.cumsum(rr_s)[timed]
    # A row's time is that of the end of its interval, or that of the start.
    offsets_s = clock_s[timed] - [ends_s, ends_s - rr_s[timed]]
    excesses_s = np.diff(offsets_s)
    errors_s = np.minimum(np.abs(excesses_s), _EXACT_SLACK_S).mean(axis=1)
    at_start = bool(errors_s[1] < errors_s[0])
    excess_s = excesses_s[int(at_start)]
    exact = checks.typical(np.abs(excess_s)) < _EXACT_CLOCK_S
    if not exact:
        excess_s = np.diff(stamps.floor_ahead(offsets_s[int(at_start)], _CATCH_UP_BEATS))
    jumps = np.flatnonzero(excess_s > (_EXACT_SLACK_S if exact else _LOOSE_SLACK_S))
    start_s = round(float(offsets_s[int(at_start), 0]), 6)
    is_placed = exact and 0 <= start_s <= _LATEST_START_S
    return start_s if is_placed else 0.0, timed[jumps] + 1, excess_s[jumps]


def _shortfalls(rr_s: Floats, clock_s: Floats, lost_s: Floats) -> list[str]:
    """Warnings about the time that the clock has and the listed intervals lack."""
    warnings = []
    if len(lost_s):
        places = count(len(lost_s), "gap")
        warnings.append(f"beats are left out: {duration(lost_s.sum())} in {places}")
    known_s = clock_s[~np.isnan(clock_s)]
    if len(known_s) and rr_s.sum() + _LOOSE_SLACK_S < _LEAST_SHARE * (known_s[-1] - known_s[0]):
        warnings.append(
            f"the intervals add up to {duration(rr_s.sum())} of the time column's "
            f"{duration(known_s[-1] - known_s[0])}, so beats are missing in unknown places"
        )
    return warnings
