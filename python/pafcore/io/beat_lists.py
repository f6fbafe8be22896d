"""From a list of R-R intervals or beat times, in seconds, to a recording."""

import os

import numpy as np
from numpy.typing import NDArray

from pafcore._data.labels import N
from pafcore._data.recording import Annotations, Recording
from pafcore._util import checks
from pafcore._util.errors import FormatError
from pafcore._util.types import Codes, Floats
from pafcore._util.words import DAY_S
from pafcore.io.options import Options
from pafcore.io.sources import BeatSource, Sources, assemble, between_beats, tells_beats_apart

_LARGEST_S = 1e12
_EXACT_CLOCK_S = 0.02
# How far a clock may run ahead of the intervals before beats must have been left out. A phone
# stamps intervals as they arrive, up to a second or two late.
_EXACT_SLACK_S, _LOOSE_SLACK_S = 0.25, 3.0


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


def from_intervals(
    path: str, rr_s: Floats, codes: Codes | None = None, clock_s: Floats | None = None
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
    start_s = 0.0
    if clock_s is not None and len(rr_s) > 1:
        start_s, after, lost_s = _left_out(rr_s, clock_s[part])
        rr_s, broken = np.insert(rr_s, after, lost_s), np.insert(broken, after, True)
        codes = None if codes is None else np.insert(codes, after + 1, N)
    # Summed in milliseconds, whole numbers of which add up exactly.
    times = start_s + np.concatenate([[0.0], np.cumsum(np.round(rr_s * 1000, 9))]) / 1000
    if not (times[1:] > times[:-1]).all():
        raise FormatError(f"{path}: holds intervals too short to be told from zero")
    return BeatSource(_annotations(path, times, codes), between_beats(times, broken), (*warnings,))


def from_times(path: str, times_s: Floats, codes: Codes | None = None) -> BeatSource:
    _check_size(path, times_s)
    known = ~np.isnan(times_s)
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
    # Times since 1970, or around an event, say nothing about where the recording began.
    if not 0 <= times[0] <= DAY_S:
        times = times - times[0]
    warnings = []
    if dropped := len(times_s) - len(times):
        warnings.append(f"left out {dropped} beat times that are missing or repeated")
    gaps = between_beats(times, np.diff(np.cumsum(~known)[keep]) > 0)
    annotations = _annotations(path, times, None if codes is None else codes[keep])
    return BeatSource(annotations, gaps, tuple(warnings))


def _annotations(path: str, times: Floats, codes: Codes | None) -> Annotations:
    trusted = codes is not None and tells_beats_apart(codes)
    return Annotations(times, codes if trusted else None, os.path.splitext(path)[1].lstrip("."))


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
    steps_s = np.diff(clock_s)
    # A row's time is that of the end of its interval, or that of the start.
    excesses_s = np.nan_to_num([steps_s - rr_s[1:], steps_s - rr_s[:-1]])
    errors_s = np.minimum(np.abs(excesses_s), _EXACT_SLACK_S).mean(axis=1)
    at_start = bool(errors_s[1] < errors_s[0])
    excess_s = excesses_s[int(at_start)]
    exact = checks.typical(np.abs(excess_s)) < _EXACT_CLOCK_S
    jumps = np.flatnonzero(excess_s > (_EXACT_SLACK_S if exact else _LOOSE_SLACK_S))
    start_s = round(float(clock_s[0] - (0 if at_start else rr_s[0])), 6)
    return start_s if exact and 0 <= start_s <= DAY_S else 0.0, jumps + 1, excess_s[jumps]
