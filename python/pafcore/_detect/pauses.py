"""Tells a pause of the heart from a dropout of the signal."""

import numpy as np
from numpy.typing import NDArray

from pafcore._data import spans
from pafcore._data.signal import Signal
from pafcore._util.quantiles import order_statistic
from pafcore._util.types import Floats, Spans

MIN_PAUSE_S = 3.0
MAX_PAUSE_S = 60.0
"""A longer silence that ends by itself is far more often an electrode's than a heart's."""

_CONTEXT_S = 3.0
"""The ECG on each side that shows how a complex and the baseline look."""
_QRS_S, _T_WAVE_S = 0.1, 0.6
"""How far a complex reaches from its beat's time, and its T wave after it."""
_SLOPE_S = 0.02
"""Slopes are taken between means over this time, which removes mains hum."""
_STRETCH_S = 0.1
_P_WAVE_SLOPE = 0.3
"""Of the QRS slope. The P waves that go on in AV block stay under it in at least one lead."""
_BEAT_SLOPE = 0.6
"""What is steeper than this, in any readable lead, could be a beat."""
_READABLE_SLOPE = 5.0
"""A lead is readable if its complexes are so many times steeper than its baseline."""
_LIVE_ROUGHNESS = 0.4
"""A lead on the skin keeps at least this share of the noise that it has between beats."""
_LIVE_S = 0.8
"""It is judged over this long, as a coarse converter can rest on one value for a moment."""
_MOST_DRIFT = 1.5
"""Of the QRS height. An amplifier that recovers from an overload drifts further."""


def find_pauses(signal: Signal, times: Floats, gaps: Spans) -> Spans:
    """From beat to beat, each interval of 3 s or more in which a live ECG shows no beat."""
    rr_s = times[1:] - times[:-1]
    before = np.flatnonzero(rr_s >= MIN_PAUSE_S)
    before = before[(rr_s[before] <= MAX_PAUSE_S) & (times[before + 1] < signal.duration_s)]
    intervals = np.column_stack([times[before], times[before + 1]])
    is_pause = [
        len(spans.clip(gaps, start_s, end_s)) == 0 and _is_silent(signal, times, start_s, end_s)
        for start_s, end_s in intervals.tolist()
    ]
    return intervals[np.array(is_pause, np.bool_)]


def _is_silent(signal: Signal, times: Floats, start_s: float, end_s: float) -> bool:
    fs = signal.fs
    first = max(round((start_s - _CONTEXT_S) * fs), 0)
    ecg = signal.millivolts(first, min(round((end_s + _CONTEXT_S) * fs), signal.n_frames))
    start, end = round(start_s * fs) - first, round(end_s * fs) - first
    reach = round(_QRS_S * fs)
    inside = slice(start + round(_T_WAVE_S * fs), end - reach)
    is_whole = np.isfinite(ecg[start:end]).all(axis=0)
    if not is_whole.any():
        return False
    # Sums along a lead are quicker when its samples lie together.
    ecg = np.asfortranarray(np.where(np.isfinite(ecg), ecg, ecg[start])[:, is_whole])

    slopes = _slopes(ecg, max(round(_SLOPE_S * fs), 1))
    steepest = slopes[inside].max(axis=0)
    # Most dropouts are noise, and end here.
    if (steepest >= _P_WAVE_SLOPE * slopes.max(axis=0)).all():
        return False
    near = times[slice(*np.searchsorted(times, [start_s - _CONTEXT_S, end_s + _CONTEXT_S]))]
    complexes = np.round(near * fs).astype(np.intp)[:, None] - first + np.arange(-reach, reach)
    steepest_of_each = slopes.take(complexes, axis=0, mode="clip").max(axis=1)
    # The smaller side counts, as beats that shrank out of sight come back small.
    before = np.count_nonzero(near <= start_s)
    qrs_slope = np.minimum(
        order_statistic(steepest_of_each[:before]), order_statistic(steepest_of_each[before:])
    )
    qrs_height = order_statistic(np.ptp(ecg.take(complexes, axis=0, mode="clip"), axis=1))

    steps, stretch = np.abs(ecg[1:] - ecg[:-1]), round(_STRETCH_S * fs)
    if start + len(ecg) - end <= 2 * stretch:
        return False
    baseline_slope, baseline_roughness = (
        order_statistic(_means(np.concatenate([values[:start], values[end:]]), stretch), 0.2)
        for values in (slopes, steps)
    )
    roughness = _means(steps[inside], round(_LIVE_S * fs)).min(axis=0)
    is_live = roughness > _LIVE_ROUGHNESS * baseline_roughness
    is_readable = qrs_slope > _READABLE_SLOPE * baseline_slope
    is_level = np.ptp(ecg[inside], axis=0) < _MOST_DRIFT * qrs_height
    is_still = (steepest < _P_WAVE_SLOPE * qrs_slope) & is_level
    may_beat = steepest > _BEAT_SLOPE * qrs_slope
    return bool((is_readable & is_live & is_still).any() and not (is_readable & may_beat).any())


def _slopes(ecg: NDArray[np.float64], width: int) -> NDArray[np.float64]:
    """At each sample, how far the mean of the next `width` lies from that of the last."""
    sums = np.zeros((len(ecg) + 2 * width, ecg.shape[1]), order="F")
    sums[width:-width], sums[-width:] = ecg - ecg[0], ecg[-1] - ecg[0]
    np.cumsum(sums, axis=0, out=sums)
    slopes: NDArray[np.float64] = np.abs(
        sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]
    )
    return slopes / width


def _means(values: NDArray[np.float64], width: int) -> NDArray[np.float64]:
    """Over each whole stretch of `width` samples."""
    whole = values[: len(values) // width * width]
    means: NDArray[np.float64] = whole.reshape(-1, width, values.shape[1]).mean(axis=1)
    return means
