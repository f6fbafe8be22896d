"""Altered copies of a recording, which stand for other patients and other recorders."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pafcore._fit.networks import truth as t
from pafcore._fit.networks.artefacts import ARTEFACTS, Noises, calibration_pulses
from pafcore._fit.networks.rhythm_plans import log_uniform
from pafcore._fit.networks.truth import LabelledEcg, Truth
from pafcore._util.types import Floats

MANY_LEADS = 8
_RR_RANGE_S = (60 / 250, 60 / 25)
"""The median intervals that a change of speed may lead to."""
_CHILD_RR_S = (0.28, 0.5)


def excerpt(source: LabelledEcg, length_s: float, rng: Generator) -> LabelledEcg:
    """From anywhere, but rather from around a beat that is not plainly normal."""
    truth, spare_s = source.truth, source.duration_s - length_s
    if spare_s <= 0:
        return source
    start_s = rng.uniform(0, spare_s)
    notable_s = truth.times[(truth.labels == t.AS_S) | (truth.rhythms & t.SINUS == 0)]
    if len(notable_s) and rng.random() < 0.4:
        start_s = float(np.clip(rng.choice(notable_s) - rng.uniform(0, length_s), 0, spare_s))
    first = int(start_s * source.fs)
    ecg = source.ecg[first : first + int(length_s * source.fs)]
    start_s = first / source.fs
    return replace(source, ecg=ecg, truth=truth.between(start_s, start_s + len(ecg) / source.fs))


def with_other_leads(source: LabelledEcg, rng: Generator) -> LabelledEcg:
    """One lead or two, as recorded or turned in another direction; or many, if it has them."""
    if source.ecg.shape[1] >= MANY_LEADS and rng.random() < 0.45:
        return replace(source, ecg=source.ecg[:, rng.permutation(source.ecg.shape[1])[:MANY_LEADS]])
    ecg = source.ecg[:, rng.permutation(source.ecg.shape[1])[:2]]
    if ecg.shape[1] == 2 and rng.random() < 0.6:
        angles = rng.uniform(0, np.pi) + np.array([0, rng.uniform(0.6, 2.5)])
        ecg = ecg @ np.array([np.cos(angles), np.sin(angles)], np.float32)
    return replace(source, ecg=ecg[:, :1] if rng.random() < 0.4 else ecg)


def disturbed(source: LabelledEcg, noises: Noises, rng: Generator, often: float = 1) -> LabelledEcg:
    """At another speed, and perhaps with artefacts and joins. `often` scales their chances."""
    source = _at_other_speed(source, rng)
    for artefact, share in ARTEFACTS:
        # Resting ECGs often start or end with a pulse, which is much of what there is to go by.
        is_usual = artefact is calibration_pulses and source.duration_s < 15
        if rng.random() < (0.15 if is_usual else share * often):
            source = replace(source, ecg=artefact(source, noises, rng))
    return _with_joins(source, rng) if rng.random() < 0.14 * often else source


def speed_for(truth: Truth, rng: Generator) -> float:
    """Near 1, or such that the rate is a child's or a very slow one."""
    rr_s = float(np.median(np.diff(truth.times))) if len(truth.times) > 2 else 0.8
    speed, draw = rng.uniform(0.87, 1.15), rng.random()
    if draw < 0.12:
        speed = min(rr_s / rng.uniform(*_CHILD_RR_S), 3.2)
    elif draw < 0.22:
        speed = log_uniform(0.7, 1.6, rng)
    return float(np.clip(speed, rr_s / _RR_RANGE_S[1], max(rr_s / _RR_RANGE_S[0], 1)))


def _at_other_speed(source: LabelledEcg, rng: Generator) -> LabelledEcg:
    speed = speed_for(source.truth, rng)
    # Flutter waves at another speed are none that a heart makes.
    if (source.truth.rhythms & (t.FLUTTER | t.SINUS) == t.FLUTTER).any():
        speed = rng.uniform(0.92, 1.08)
    fs = float(max(round(source.fs * speed), 80))
    return replace(source, fs=fs, truth=source.truth.retimed([0, 1e6], [0, 1e6 * source.fs / fs]))


def _cuts_s(duration_s: float, rng: Generator) -> Floats:
    """The start and end of parts to cut out, one after the other."""
    count, longest_s = int(duration_s / 8) + 1, rng.choice([3.0, 10.0, 60.0], p=[0.4, 0.45, 0.15])
    kept_s = rng.uniform(0.3, 1.7, count) * min(log_uniform(10, 45, rng), duration_s / 2)
    edges_s = np.cumsum(np.column_stack([kept_s, rng.uniform(0.1, longest_s, count)])).reshape(
        -1, 2
    )
    inside: Floats = edges_s[edges_s[:, 1] < duration_s].ravel()
    return inside


def _without(truth: Truth, edges_s: Floats) -> Truth:
    """What is left once some parts are cut out, and the rest is joined."""
    part, removed_s = np.searchsorted(edges_s, truth.times), np.cumsum(np.diff(edges_s)[::2])
    shifts_s = np.append(0, removed_s)
    kept = replace(truth, times=truth.times - shifts_s[part // 2]).take(part % 2 == 0)
    return replace(kept, joins=edges_s[1::2] - removed_s)


def _with_joins(source: LabelledEcg, rng: Generator) -> LabelledEcg:
    edges = (_cuts_s(source.duration_s, rng) * source.fs).astype(np.intp)
    ecg = np.concatenate(np.split(source.ecg, edges)[::2])
    return replace(source, ecg=ecg, truth=_without(source.truth, edges / source.fs))


def with_sinus_arrhythmia(source: LabelledEcg, healthy_rr_s: Floats, rng: Generator) -> LabelledEcg:
    """Stretches the diastole before each normal beat, after a healthy person's intervals."""
    times, is_normal = source.truth.times, source.truth.labels == t.AS_N
    rr_s = np.diff(times)
    if not 2 < len(rr_s) < len(healthy_rr_s):
        return source
    starts = rng.integers(len(healthy_rr_s) - len(rr_s), size=12)
    swings = [healthy_rr_s[start : start + len(rr_s)] for start in starts]
    swing = max(swings, key=lambda intervals: float(np.median(np.abs(np.diff(intervals)))))
    extra_s = np.maximum(swing - np.quantile(swing, 0.05), 0) * rng.uniform(1, 1.8)
    t_end, p_start = times[:-1] + 0.42 * np.sqrt(rr_s), times[1:] - 0.26
    has_room = (p_start - t_end > 0.02) & is_normal[1:]
    if has_room.sum() < 0.7 * np.count_nonzero(is_normal) or not has_room.any():
        return source
    added = np.repeat(np.cumsum(np.r_[0, extra_s[has_room]]), 2)
    old = np.r_[0, np.column_stack([t_end, p_start])[has_room].ravel(), source.duration_s]
    new = old + added
    frames = np.interp(np.arange(new[-1] * source.fs), new * source.fs, old * source.fs)
    # Whole samples keep the complexes sharp.
    ecg = source.ecg.take(frames.round().astype(np.intp), axis=0, mode="clip")
    return replace(source, ecg=ecg, truth=source.truth.retimed(old, new))


def with_interpolated_beats(source: LabelledEcg, rng: Generator) -> LabelledEcg:
    """Repeats a few ventricular beats between two normal ones, where artefacts also fall."""
    truth, fs, ecg = source.truth, source.fs, source.ecg.copy()
    times, is_normal = truth.times, truth.labels == t.AS_N
    rr_s = np.diff(times)
    originals_s = times[1:-1][(truth.labels[1:-1] == t.AS_V) & (rr_s[1:] > 0.6)]
    slots = np.flatnonzero(is_normal[:-1] & is_normal[1:] & (rr_s > 0.75))[1:-1:40]
    if len(originals_s) == 0:
        return source
    added_s = times[slots] + rr_s[slots] * rng.uniform(0.42, 0.55, len(slots))
    offsets = np.arange(-int(0.1 * fs), int(0.4 * fs))
    for time_s, original_s in zip(added_s, rng.choice(originals_s, len(slots)), strict=True):
        wave = source.ecg[int(original_s * fs) + offsets]
        ecg[int(time_s * fs) + offsets] += wave - np.linspace(wave[0], wave[-1], len(wave))
    truth = truth.take(np.insert(np.arange(len(times)), slots + 1, slots))
    added = slots + 1 + np.arange(len(slots))
    truth.times[added], truth.labels[added] = added_s, t.AS_V
    return replace(source, ecg=ecg, truth=truth)


def with_dropout(truth: Truth, rng: Generator) -> Truth:
    """With seconds in which no beat was recorded, and after which the rate is another."""
    at_s, lost_s = rng.choice(truth.times) + 0.01, log_uniform(3.2, 30, rng)
    pace = log_uniform(0.55, 1.6, rng)
    return truth.retimed([0, at_s, at_s + 0.01, 1e6], [0, at_s, at_s + lost_s, 1e6 * pace])


def with_detector_errors(times: Floats, rng: Generator) -> Floats:
    """Beat times as a poor detector gives them: missed, doubled, misplaced and unsteady."""
    count = len(times)
    # Errors come in spells, or throughout.
    spell = np.repeat(rng.random(count) < 0.3, rng.integers(3, 30))[:count] * 3.0
    proneness = spell if rng.random() < 0.5 else np.ones(count)

    def struck(chance: float, most: float) -> Floats:
        share = log_uniform(0.005, most, rng) * (rng.random() < chance)
        return (rng.random(count) < share * proneness).astype(np.float64)

    rr_s = np.diff(times, append=times[-1] + 0.8)
    is_split = struck(0.55, 0.06) > 0
    extra_s = (times + rr_s * rng.uniform(0.15, 0.85, count))[is_split]
    times = times + struck(0.3, 0.04) * rng.uniform(-0.12, 0.12, count)
    times += rng.normal(0, log_uniform(0.002, 0.016, rng), count) * (rng.random() < 0.3)
    is_missed = struck(0.7, 0.15) > 0
    if rng.random() < 0.15:
        # Every other beat is lost for a while.
        is_missed[rng.integers(count) :][: rng.integers(4, 20) : 2] = True
    return np.sort(np.concatenate([times[~is_missed], extra_s]))
