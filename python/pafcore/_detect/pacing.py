"""Recognises paced beats: by their spikes, or by their shape where sampling has blunted those."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pafcore._core import ecg
from pafcore._data.signal import Signal
from pafcore._detect.detection import Digests
from pafcore._util.quantiles import order_statistic
from pafcore._util.types import Flags, Floats

_SPIKE_LEAD_S = (0.015, 0.36)
"""How long before a complex's centre its spike comes: a ventricular one, and an atrial one."""
_SAME_LEAD_S, _NEIGHBOURS, _MIN_ALIKE = 0.012, 6, 3
"""A pacemaker keeps that time, and artefacts do not: so many of the spikes around must share it."""

_MIN_WIDTH_S = 0.11
"""Only a wide complex is looked at: a paced one spreads through muscle, and is widest of all."""
_MIN_GROUP_BEATS = 5
_PLACES_READ, _BEATS_AT_A_PLACE, _MOST_READ_S = 3, 4, 8.0
_FIRST_GROUP_BEATS = 30
"""Fewer beats of one shape, in a long recording, do not show that there is a pacemaker."""
_MIN_RR_S, _MIN_RR_RATIO = 0.42, 0.9
"""A group of beats that come earlier than this is ectopic."""
_REACH_S, _QRS_REACH_S = 0.25, 0.17
_CURVE_S, _SLOPE_S = 0.008, 0.012
_MIN_STIMULUS_LEAD_S, _MIN_LATE_ENERGY, _MAX_EARLY_SLOPE = 0.03, 0.25, 0.5
"""A stimulus comes out of a quiet baseline, and ahead of the bulk of the complex."""
_MIN_STIMULUS_CURVE = 0.65
"""Of the sharpest bend of the complex, which may be its peak."""
_MIN_EVIDENCE, _MIN_EVIDENCE_AT_FIXED_RATE, _FIXED_RATE_S = 1.9, 1.3, 0.0015
"""The sharp r wave of left bundle branch block reaches 1.2 in the development records."""
_SAME_RR = 0.1


def find_paced(signal: Signal, times: Floats, spikes: Floats, digests: Digests) -> Flags:
    is_paced = np.zeros(len(times), np.bool_)
    if len(times) < _MIN_GROUP_BEATS:
        return is_paced
    is_paced[_beats_behind_spikes(times, spikes)] = True
    groups = ecg.wide_qrs_groups(digests, _MIN_WIDTH_S)
    wide = np.flatnonzero(groups)
    wide = wide[(wide > 1) & ~is_paced[wide]]
    wide = wide[np.argsort(groups[wide], kind="stable")]
    _, firsts, counts = np.unique(groups[wide], return_index=True, return_counts=True)
    for group in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts >= _MIN_GROUP_BEATS)]:
        if counts[group] < min(_FIRST_GROUP_BEATS, len(times) / 3) and not is_paced.any():
            break
        members = wide[firsts[group] :][: counts[group]]
        is_paced[members] = _is_paced_group(signal, times, members)
    return _with_strays(times, is_paced, groups > 0) if is_paced.any() else is_paced


def _beats_behind_spikes(times: Floats, spikes: Floats) -> NDArray[np.intp]:
    if len(spikes) <= _MIN_ALIKE:
        return np.empty(0, np.intp)
    beats = np.minimum(np.searchsorted(times, spikes), len(times) - 1)
    leads_s = (times[beats] - spikes).astype(np.float32)
    padded = np.pad(leads_s, _NEIGHBOURS, constant_values=np.inf)
    others = (
        sum(
            np.abs(other - leads_s) < _SAME_LEAD_S
            for other in sliding_window_view(padded, len(leads_s))
        )
        - 1
    )
    is_locked = (others >= _MIN_ALIKE) & (leads_s > _SPIKE_LEAD_S[0]) & (leads_s < _SPIKE_LEAD_S[1])
    locked: NDArray[np.intp] = beats[is_locked]
    return locked


def _is_paced_group(signal: Signal, times: Floats, members: NDArray[np.intp]) -> bool:
    some = members[:: len(members) // 64 + 1]
    rr_s = times[some] - times[some - 1]
    usual_s = order_statistic(rr_s)
    ratio = order_statistic(rr_s / (times[some - 1] - times[some - 2]))
    if usual_s < _MIN_RR_S or ratio < _MIN_RR_RATIO:
        return False
    # Neighbours from a few places: few reads, and no one stretch of noise decides.
    parts = (part[len(part) // 3 :] for part in np.array_split(members, _PLACES_READ))
    beats = [beat for part in parts for beat in _cut_out(signal, times[part[:_BEATS_AT_A_PLACE]])]
    if len(beats) < _MIN_ALIKE:
        return False
    is_fixed = order_statistic(np.abs(rr_s - usual_s)) < _FIXED_RATE_S
    least = _MIN_EVIDENCE_AT_FIXED_RATE if is_fixed else _MIN_EVIDENCE
    return _stimulus_evidence(np.array(beats), signal.fs) >= least


def _cut_out(signal: Signal, times: Floats) -> list[Floats]:
    """The ECG around the first time, and around those that follow it closely."""
    reach = round(_REACH_S * signal.fs)
    centres = np.round(times[times < times[0] + _MOST_READ_S] * signal.fs).astype(np.intp)
    centres = centres[(centres >= reach) & (centres <= signal.n_frames - reach)].tolist()
    strip = signal.millivolts(centres[0] - reach, centres[-1] + reach) if centres else np.empty(0)
    return [strip[at - centres[0] :][: 2 * reach] for at in centres]


def _stimulus_evidence(beats: NDArray[np.float64], fs: float) -> float:
    """How much sharper a complex's start is than its body, times how steep it still is 110 ms on.

    `beats` has the shape (beats, samples, leads). The spike falls on other samples in each beat, so
    sharpness is measured beat by beat, and slope on their average.
    """
    at_s = np.arange(beats.shape[1]) / fs - _REACH_S
    span, step = max(round(_CURVE_S * fs), 1), max(round(_SLOPE_S * fs), 1)
    curves = np.nan_to_num(beats[:, 2 * span :] - 2 * beats[:, span:-span] + beats[:, : -2 * span])
    curve = np.linalg.norm(order_statistic(np.abs(curves)), axis=1)
    slopes = np.nan_to_num(beats[:, 2 * step :] - beats[:, : -2 * step])
    slope = np.linalg.norm(slopes.mean(axis=0), axis=1)
    curve, slope = (
        np.r_[np.zeros(pad), one, np.zeros(pad)] for one, pad in ((curve, span), (slope, step))
    )
    in_qrs = np.abs(at_s) < _QRS_REACH_S
    stimulus = int(np.argmax(curve * (in_qrs & (at_s < -_MIN_STIMULUS_LEAD_S))))
    since_s, steepest = at_s - at_s[stimulus], slope[in_qrs].max()

    def during(start_s: float, end_s: float) -> Flags:
        inside: Flags = (since_s > start_s) & (since_s < end_s)
        return inside

    body = during(0.035, 0.16)
    if (
        curve[stimulus] < _MIN_STIMULUS_CURVE * curve[in_qrs].max()
        or np.sum(slope[body] ** 2) <= _MIN_LATE_ENERGY * np.sum(slope[during(-0.07, 0.16)] ** 2)
        or slope[during(-0.07, -0.028)].max() > _MAX_EARLY_SLOPE * steepest
    ):
        return 0.0
    sharpness = curve[stimulus] / (order_statistic(curve[body], 0.8) + 1e-3 * curve[stimulus])
    return float(sharpness * slope[during(0.11, 0.17)].max() / steepest)


def _with_strays(times: Floats, is_paced: Flags, is_wide: Flags) -> Flags:
    """Adds the beats of other shapes that keep the pacemaker's rate: fusions, and noisy ones."""
    rr_s = np.diff(times, prepend=times[0])
    keeps_rate = np.abs(rr_s - np.roll(rr_s, 1)) < _SAME_RR * rr_s
    for _ in range(_NEIGHBOURS):
        before, after = np.r_[False, is_paced[:-1]], np.r_[is_paced[1:], False]
        is_paced = is_paced | (keeps_rate & before & (is_wide | after))
    # The first beats have no intervals to go by.
    is_paced[:2] |= is_paced[2] & is_wide[:2]
    return is_paced
