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
    """What `classify_rr` found: a value for each interval, about the beat that ends it.

    Attributes:
        prevalent_ms: The median of the last five sinus intervals before this one. It is NaN
            until there is one.
        run: The beat's place in its run of PACs, from 1; 0 if it is no PAC.
        category: For a single PAC: 1 sinus reset, 2 interpolated, 3 delayed reset, 4 full
            compensatory pause. For any other beat, 0.
        isolated: Whether the beat has a category, and two sinus cycles lie on each side of its
            two intervals.

    Examples:
        >>> classes = pafcore.kernels.classify_rr([800, 800, 800, 500, 1100, 800, 800])
        >>> classes.run.tolist()
        [0, 0, 0, 1, 0, 0, 0]
    """

    prevalent_ms: NDArray[np.float32]
    run: NDArray[np.uint16]
    category: Codes
    isolated: Flags


@dataclass(frozen=True, eq=False)
class Bigeminy:
    """What `bigeminy` found.

    Attributes:
        levels: The boxcar's output at each interval: how many recent R-R changes were large.
        global_power: The mean of the squared levels.
        local_power: The largest such mean in a segment. A short last segment counts as if the
            rest of it were regular.
        end_level: The last of the levels.

    Examples:
        >>> pafcore.kernels.bigeminy([800, 800, 500, 1100, 800]).levels.tolist()
        [0, 0, 1, 2, 3]
    """

    levels: NDArray[np.uint8]
    global_power: float
    local_power: float
    end_level: int


@dataclass(frozen=True, eq=False)
class Footprints:
    """What `footprints` found.

    Attributes:
        codes: 0 to 728 for the seven intervals that end at each one; -1 where there are not yet
            seven.
        histogram: How often each of the 729 codes occurs.

    Examples:
        >>> int(pafcore.kernels.footprints([800] * 10).histogram[0])  # four steady patterns
        4
    """

    codes: NDArray[np.int16]
    histogram: NDArray[np.int64]


def classify_rr(
    rr_ms: ArrayLike,
    labels: ArrayLike | None = None,
    *,
    tolerance_ms: float = 100.0,
    prematurity: float = 0.15,
    nan_is_gap: bool = False,
) -> RRClasses:
    """Find the prevalent interval, and the category, isolation and runs of PACs (Thong 2004).

    Args:
        rr_ms: R-R intervals in milliseconds.
        labels: N, S, V or Q (or their codes 0 to 3) for the beat that ends each interval. The S
            beats are the PACs. Without labels, timing decides, and ventricular beats count too.
        tolerance_ms: Intervals that differ by no more than this are taken as equal.
        prematurity: Without labels, a PAC is a beat that is early by this fraction against both
            the prevalent and the previous interval, or as early within a run.
        nan_is_gap: Whether NaN marks a break that no pattern spans, as in `Beats.rr_ms`.
            Otherwise NaN is refused.

    Examples:
        >>> classes = pafcore.kernels.classify_rr([800, 800, 800, 500, 1100, 800, 800])
        >>> int(classes.category[3])  # a full compensatory pause
        4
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
    """Measure bigeminy by counting the large R-R changes in a moving boxcar (Thong 2004).

    Args:
        rr_ms: R-R intervals in milliseconds.
        is_pac: A flag for the beat that ends each interval. With it, only changes into or out of
            an interval next to a PAC count. Without it, the paper's formula is taken literally,
            and also fires on sinus arrhythmia.
        change_ms: A change between successive intervals counts if it is larger than this.
        boxcar: The number of intervals over which changes are counted.
        segment: The number of intervals over which the local power is taken.
        nan_is_gap: Whether NaN marks a break that no pattern spans, as in `Beats.rr_ms`.
            Otherwise NaN is refused.

    Examples:
        >>> pafcore.kernels.bigeminy([500, 1100] * 20).end_level
        10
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
    """Flag the intervals that end at an atrial premature complex, by the rule of Zong 2001.

    Args:
        rr_ms: R-R intervals in milliseconds.
        labels: N, S, V or Q (or their codes 0 to 3) for the beat that ends each interval. If they
            are given, the beat must also have the normal shape: N or S.
        prematurity: The interval must be at least this fraction shorter than the running average
            of those before it.
        weight: The weight of each new interval in the running average.
        initial_ms: The value at which the running average starts.
        nan_is_gap: Whether NaN marks a break that no pattern spans, as in `Beats.rr_ms`.
            Otherwise NaN is refused.

    Examples:
        >>> pafcore.kernels.zong_apcs([800, 800, 500, 1100, 800]).tolist()
        [False, False, True, False, False]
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
    """Compute Zong's weighted sum of the recent atrial premature complexes (APCs).

    Each time in `at_s` is taken as the end of a 30-minute segment, so an APC at that moment weighs
    exp(30 / `tau_min`), which is 114, however long the recording is.

    Args:
        apc_times_s: The times of the APCs in seconds, in increasing order.
        at_s: The time, or increasing times, at which to take the sum.
        tau_min: The time constant, in minutes, with which an APC's weight fades.
        window_min: APCs that are more than this many minutes old do not count.

    Examples:
        >>> pafcore.kernels.wsum([1800], at_s=[1800, 2100, 3000]).round().tolist()
        [114.0, 52.0, 0.0]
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

    Each change is a digit: 0 equal, 1 shorter, 2 longer. The first change is the lowest digit.

    Args:
        rr_ms: R-R intervals in milliseconds.
        equal_ms: Successive intervals that differ by no more than this are taken as equal.
        nan_is_gap: Whether NaN marks a break that no pattern spans, as in `Beats.rr_ms`.
            Otherwise NaN is refused.

    Examples:
        >>> found = pafcore.kernels.footprints([800, 500, 1100, 800, 800, 800, 800])
        >>> int(found.codes[-1])  # 1 + 2 * 3 + 1 * 9
        16
    """
    rr = _intervals(rr_ms, nan_is_gap)
    return Footprints(*beat_loop.footprints(rr, checks.positive("equal_ms", equal_ms)))


def _intervals(rr_ms: ArrayLike, nan_is_gap: bool) -> Floats:
    rr = np.require(checks.numeric("rr_ms", rr_ms), np.float64, ["C", "A"])
    # One quick pass clears ordinary input; the full checks would cost as much as the kernel.
    low, high = checks.MEDIAN_RR_RANGE_MS
    if rr.ndim == 1 and rr.size and beat_loop.all_within(rr, low, high, bool(nan_is_gap)):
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
