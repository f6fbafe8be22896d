"""The beat loop on plain arrays. Contiguous float64 input is borrowed, never copied."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pafcore._core import beat_loop
from pafcore._data import labels as _labels
from pafcore._util import checks
from pafcore._util.errors import ArgumentError
from pafcore._util.types import Codes, Flags, Floats

# exp(30 / tau) must stay well inside the range of a float.
MIN_TAU_MIN = 0.1


@dataclass(frozen=True, eq=False)
class RRClasses:
    """What `classify_rr` found: a value for each interval, about the beat that ends it."""

    prevalent_ms: NDArray[np.float32]
    """The median of the last five sinus intervals before this one; NaN until there is one."""
    run: NDArray[np.uint16]
    """The beat's place in its run of PACs, from 1; 0 if it is no PAC."""
    category: Codes
    """For a single PAC: 1 sinus reset, 2 interpolated, 3 delayed reset, 4 full pause. Else 0."""
    isolated: Flags
    """The beat has a category, and two sinus cycles lie on each side of its two intervals."""


@dataclass(frozen=True, eq=False)
class Bigeminy:
    """What `bigeminy` found."""

    levels: NDArray[np.uint8]
    """The boxcar's output at each interval."""
    global_power: float
    """The mean of the squared levels."""
    local_power: float
    """The largest such mean in a segment. A short last one counts as if the rest were regular."""
    end_level: int


@dataclass(frozen=True, eq=False)
class Footprints:
    """What `footprints` found."""

    codes: NDArray[np.int16]
    """0 to 728 for the seven intervals that end at each one; -1 where there are not yet seven."""
    histogram: NDArray[np.int64]
    """How often each of the 729 codes occurs."""


def classify_rr(
    rr_ms: ArrayLike,
    labels: ArrayLike | None = None,
    *,
    tolerance_ms: float = 100.0,
    prematurity: float = 0.15,
    nan_is_gap: bool = False,
) -> RRClasses:
    """The prevalent interval, and the category, isolation and runs of PACs (Thong 2004).

    `labels` has one of N, S, V, Q (or their codes 0 to 3) for the beat that ends each interval,
    and the S beats are the PACs. Without labels, a PAC is any beat that is `prematurity` early
    against both the prevalent and the previous interval, or as early within a run; ventricular
    beats then count too. Intervals within `tolerance_ms` are equal.

    With `nan_is_gap`, NaN marks a break that no pattern spans, as in `Beats.rr_ms`.
    """
    rr = _intervals(rr_ms, nan_is_gap)
    tolerance_ms = checks.positive("tolerance_ms", tolerance_ms)
    prematurity = _fraction("prematurity", prematurity)
    return RRClasses(*beat_loop.classify(rr, _codes(labels, len(rr)), tolerance_ms, prematurity))


def bigeminy(
    rr_ms: ArrayLike,
    is_pac: ArrayLike | None = None,
    *,
    change_ms: float = 70.0,
    boxcar: int = 10,
    segment: int = 100,
    nan_is_gap: bool = False,
) -> Bigeminy:
    """Count the R-R changes over `change_ms` in the last `boxcar` intervals (Thong 2004).

    Taken literally, this also fires on sinus arrhythmia. With `is_pac`, a flag for the beat that
    ends each interval, only changes into or out of an interval next to a PAC count.
    """
    rr = _intervals(rr_ms, nan_is_gap)
    levels, global_power, local_power = beat_loop.bigeminy(
        rr,
        None if is_pac is None else _flags("is_pac", is_pac),
        checks.positive("change_ms", change_ms),
        _count("boxcar", boxcar),
        _count("segment", segment),
    )
    return Bigeminy(levels, global_power, local_power, int(levels[-1]))


def zong_apcs(
    rr_ms: ArrayLike,
    labels: ArrayLike | None = None,
    *,
    prematurity: float = 0.15,
    weight: float = 0.1,
    initial_ms: float = 800.0,
    nan_is_gap: bool = False,
) -> Flags:
    """Which intervals end at an atrial premature complex, by the rule of Zong 2001.

    Such an interval is at least `prematurity` shorter than the running average of those before
    it. If there are `labels`, its beat must also have the normal shape: N or S.
    """
    rr = _intervals(rr_ms, nan_is_gap)
    return beat_loop.apcs(
        rr,
        _codes(labels, len(rr)),
        _fraction("prematurity", prematurity),
        _fraction("weight", weight),
        checks.positive("initial_ms", initial_ms),
    )


def wsum(
    apc_times_s: ArrayLike, at_s: ArrayLike, *, tau_min: float = 6.33, window_min: float = 10.0
) -> Floats:
    """Zong's weighted sum of the APCs of the last `window_min`, at each of the times `at_s`.

    Each time is taken as the end of a 30-minute segment, so an APC at that moment weighs
    exp(30 / `tau_min`), which is 114, however long the recording is.
    """
    if checks.positive("tau_min", tau_min) < MIN_TAU_MIN:
        raise ArgumentError(f"tau_min: must be at least {MIN_TAU_MIN}, got {tau_min}")
    moments = checks.numeric("at_s", at_s)
    return beat_loop.wsum(
        checks.increasing("apc_times_s", apc_times_s, allow_empty=True),
        checks.increasing("at_s", np.atleast_1d(moments)),
        60 * float(tau_min),
        60 * checks.positive("window_min", window_min),
    )


def footprints(rr_ms: ArrayLike, *, equal_ms: float = 50.0, nan_is_gap: bool = False) -> Footprints:
    """Code each seven intervals as a number in base 3, and count the codes (Yang 2001).

    Each change is a digit: 0 within `equal_ms`, 1 shorter, 2 longer. The first is the lowest.
    """
    rr = _intervals(rr_ms, nan_is_gap)
    return Footprints(*beat_loop.footprints(rr, checks.positive("equal_ms", equal_ms)))


def _intervals(rr_ms: ArrayLike, nan_is_gap: bool) -> Floats:
    rr = np.require(checks.numeric("rr_ms", rr_ms), np.float64, ["C", "A"])
    # Two quick passes clear ordinary input; the full checks would cost as much as the kernel.
    least, most = (np.fmin, np.fmax) if nan_is_gap else (np.minimum, np.maximum)
    low, high = checks.MEDIAN_RR_RANGE_MS
    if rr.ndim == 1 and rr.size and low <= least.reduce(rr) and most.reduce(rr) <= high:
        return rr
    if not nan_is_gap:
        return checks.intervals_ms("rr_ms", rr)
    is_gap = np.isnan(rr)
    # Filling the gaps, unlike dropping them, keeps the shape and the positions that errors quote.
    filler = 1000.0 if is_gap.all() else checks.typical(rr[~is_gap])
    checks.intervals_ms("rr_ms", np.where(is_gap, filler, rr))
    return rr


def _codes(labels: ArrayLike | None, count: int) -> Codes | None:
    if labels is None:
        return None
    codes = np.asarray(labels)
    if codes.dtype.kind not in "iu":
        return _labels.to_codes(labels, count)
    if codes.shape != (count,):
        raise ArgumentError(f"labels: expected one for each of {count} beats, got {codes.shape}")
    if codes.max() > _labels.Q or (codes.dtype.kind == "i" and codes.min() < 0):
        raise ArgumentError("labels: codes must be 0 to 3, for N, S, V and Q")
    return np.ascontiguousarray(codes, np.uint8)


def _flags(name: str, values: ArrayLike) -> Flags:
    flags = np.asarray(values)
    if flags.dtype != np.bool_ or flags.ndim != 1:
        raise ArgumentError(
            f"{name}: expected a 1-D array of booleans, got {flags.dtype} of shape {flags.shape}"
        )
    return np.ascontiguousarray(flags)


def _fraction(name: str, value: float) -> float:
    if (fraction := checks.positive(name, value)) >= 1:
        raise ArgumentError(f"{name}: expected a fraction below 1, got {value}")
    return fraction


def _count(name: str, value: object) -> int:
    if not isinstance(value, Integral) or not 0 < int(value) < 2**32:
        raise ArgumentError(f"{name}: expected a positive whole number, got {value!r}")
    return int(value)
