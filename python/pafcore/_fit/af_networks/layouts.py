"""ECG of any rhythm, laid out from the average beat of a real sinus strip.

The databases hold little flutter and hardly any multifocal tachycardia. Laying out AF from the same
beats keeps the network from learning the marks of the method.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pafcore._data.labels import V
from pafcore._datasets.arrhythmias import FOCI, SINUS, Rhythm
from pafcore._util.types import Floats

FS = 256.0
FAST_BEAT_S = 0.6
_OFFSETS_S = np.arange(-0.4, 0.56, 1 / FS)
_QRS_ONSET_S, _P_ONSET_S, _T_END_S = -0.065, -0.29, 0.45
_MIN_P_WAVE = 0.035
"""Of the QRS complex's height. A smaller one could not be told from none."""


class Heart(NamedTuple):
    """One lead's waves around the R peak, and what else the strip held."""

    p_wave: Floats
    qrst: Floats
    noise: Floats


def _between(wave: Floats, start_s: float, end_s: float) -> Floats:
    """A part of the wave, levelled so that it starts and ends at zero."""
    ends = np.interp([start_s, end_s], _OFFSETS_S, wave)
    inside = (start_s < _OFFSETS_S) & (end_s > _OFFSETS_S)
    return np.where(inside, wave - np.interp(_OFFSETS_S, [start_s, end_s], ends), 0.0)


def heart_of(lead: Floats, fs: float, times: Floats) -> Heart | None:
    """None unless the strip is slow and steady, and shows a P wave clearly."""
    rr_s = np.diff(times)
    if len(times) < 8 or rr_s.min() < 0.72 or rr_s.std() > 0.06 or np.isnan(lead).any():
        return None
    beats = np.interp((times[1:-1, None] + _OFFSETS_S) * fs, np.arange(len(lead)), lead)
    beats -= beats.mean(1, keepdims=True)
    average = np.median(beats, 0)
    p_wave = _between(average, _P_ONSET_S, _QRS_ONSET_S)
    qrst = _between(average, _QRS_ONSET_S, _T_END_S)
    # Away from the QRS complex, where a beat differs from the average by noise alone.
    steps = np.diff(beats - average)[:, np.abs(_OFFSETS_S[1:]) > 0.08].ravel()
    if not max(_MIN_P_WAVE * np.ptp(qrst), 4 * steps.std()) < np.ptp(p_wave) < np.ptp(qrst) / 3:
        return None
    return Heart(p_wave, qrst, np.cumsum(steps - steps.mean()))


def drawn_heart(rng: Generator) -> Heart:
    """One of bell-shaped waves, for the shapes and the cleanness that the real strips lack."""

    def bell(centre_s: float, width_s: float, size: float) -> Floats:
        at_s, sigma_s = (
            _OFFSETS_S - centre_s * rng.uniform(0.8, 1.2),
            width_s * rng.uniform(0.7, 1.4),
        )
        wave: Floats = size * np.exp(-0.5 * (at_s / sigma_s) ** 2)
        return wave

    qrs = bell(-0.026, 0.009, -rng.uniform(0, 0.25)) + bell(0, 0.011, 1)
    qrs += bell(0.028, 0.01, -rng.uniform(0, 0.7))
    t_wave = bell(0.26, 0.045, rng.uniform(-0.25, 0.5))
    p_wave = bell(-0.16, 0.022, rng.uniform(0.07, 0.2) * rng.choice([1, 1, -1]))
    return Heart(p_wave, qrs + t_wave, rng.normal(0, rng.uniform(0.002, 0.03), int(20 * FS)))


def lay_out(heart: Heart, rhythm: Rhythm, is_af: bool, rng: Generator) -> tuple[Floats, Floats]:
    """One lead at `FS`, and its beat times."""
    times = 1 + np.cumsum(rhythm.rr_s)
    at_s = np.arange(int((times[-1] + 1) * FS)) / FS
    ecg = np.resize(heart.noise, len(at_s)) * rng.uniform(0.3, 1.2)

    def add(wave: Floats, beats_s: Floats, squeeze: Floats | float = 1.0) -> None:
        where = np.round((beats_s[:, None] + _OFFSETS_S) * FS).astype(np.intp)
        offsets_s = where / FS - beats_s[:, None]
        # The T wave comes sooner after a short interval.
        offsets_s += (offsets_s - 0.06).clip(0) * (np.reshape(squeeze, (-1, 1)) - 1)
        gains = rng.normal(1, 0.04, (len(beats_s), 1))
        np.add.at(ecg, where, gains * np.interp(offsets_s, _OFFSETS_S, wave))

    is_wide = rhythm.codes == V
    squeeze = np.sqrt(0.9 / (0.75 * rhythm.rr_s.mean() + 0.25 * rhythm.rr_s)).clip(0.9)
    add(heart.qrst, times[~is_wide], squeeze[~is_wide])
    wide = np.interp(_OFFSETS_S / 2.2, _OFFSETS_S, heart.qrst) * (_OFFSETS_S < 0.15)
    repolarisation = np.exp(-(((_OFFSETS_S - 0.27) / 0.08) ** 2)) * wide.sum() / -30
    add((wide + repolarisation) * rng.uniform(-1.5, 1.5), times[is_wide])

    size = np.ptp(heart.p_wave)
    first_degree_block_s = rng.choice([0.0, 0.0, rng.uniform(0, 0.14)]) * (squeeze.mean() < 1.2)
    add(heart.p_wave, times[rhythm.origins == SINUS] - first_degree_block_s)
    for focus in range(1, FOCI + 1):
        turn, slope = rng.uniform(0, 2 * np.pi), np.gradient(heart.p_wave)
        shape = np.cos(turn) * heart.p_wave + np.sin(turn) * _smooth(slope, size)
        beats_s = times[rhythm.origins == focus] + rng.uniform(-0.05, 0.03)
        add(shape * rng.uniform(0.7, 1.5), beats_s)
    if is_af:
        ecg += size * rng.uniform(0, 0.9) * _fibrillatory_waves(at_s, rng)
    elif not np.isnan(rhythm.flutter_cycle_s):
        ecg += size * rng.uniform(0.7, 2.2) * _flutter_waves(at_s / rhythm.flutter_cycle_s, rng)
    return ecg, times


def lay_out_fast(heart: Heart, rr_s: float, flutter_waves: int, rng: Generator) -> Floats:
    """One lead at `FS` of a fast and steady rhythm, around a beat at `FAST_BEAT_S`.

    It stands for the median of several beats, so it has little noise. `flutter_waves` counts
    those of a cycle, and is 0 for any other rhythm.
    """
    at_s = np.arange(-FAST_BEAT_S, 0.2, 1 / FS)
    offsets_s = at_s - rr_s * np.arange(-3, 2)[:, None] - rng.normal(0, 0.006)
    narrowing, squeeze = rng.uniform(0.75, 1.15), np.sqrt(0.9 / rr_s) * rng.uniform(0.8, 1.25)
    in_qrs_s, after_s = offsets_s.clip(max=0.06), (offsets_s - 0.06).clip(0)
    qrst = heart.qrst * np.interp(_OFFSETS_S, [0.04, 0.12], [1, rng.uniform(0.4, 1.4)])
    st_shift = np.interp(_OFFSETS_S, [0, 0.05, rng.uniform(0.2, 0.4)], [0, 1, 0])
    qrst += st_shift * np.ptp(qrst) * rng.normal(0, 0.04) * rng.integers(2)
    ecg: Floats = np.interp(in_qrs_s * narrowing + after_s * squeeze, _OFFSETS_S, qrst).sum(0)

    size = np.ptp(heart.p_wave)
    if flutter_waves:
        ecg += size * rng.uniform(1.0, 3.0) * _flutter_waves(flutter_waves * at_s / rr_s, rng)
    elif rng.random() < 0.75:
        # A sinus P wave, or an ectopic or retrograde one anywhere in the cycle.
        is_sinus = rng.random() < 0.8
        early_s = rng.uniform(-0.04, 0.03) if is_sinus else rng.uniform(0, rr_s)
        gain = rng.uniform(0.7, 1.8) if is_sinus else rng.uniform(-1.3, 1.3)
        ecg += gain * np.interp(offsets_s + early_s, _OFFSETS_S, heart.p_wave).sum(0)
    first = rng.integers(len(heart.noise) - len(at_s))
    return ecg + heart.noise[first : first + len(at_s)] * rng.uniform(0, 0.6)


def _smooth(wave: Floats, size: float) -> Floats:
    smoothed: Floats = np.convolve(wave, np.hanning(13), "same")
    return smoothed * (size / np.ptp(smoothed))


def _fibrillatory_waves(at_s: Floats, rng: Generator) -> Floats:
    """About 1 from peak to peak, with a wandering rate and size."""
    knots_s = np.arange(0, at_s[-1] + 1, 0.25)
    pace, size = (np.interp(at_s, knots_s, rng.normal(1, sd, len(knots_s))) for sd in (0.18, 0.4))
    turns = 2 * np.pi * rng.uniform(4.5, 8.5) * np.cumsum(pace) / FS
    waves: Floats = size * (np.sin(turns) + rng.uniform(0, 0.4) * np.sin(2 * turns)) / 2
    return waves


def _flutter_waves(cycles: Floats, rng: Generator) -> Floats:
    """1 from peak to peak: from a sine to a sawtooth or a row of humps."""
    turns = 2 * np.pi * cycles + rng.uniform(0, 7)
    fading, skew = rng.uniform(0.1, 0.55), rng.uniform(0, 7)
    waves: Floats = np.sum([fading**k * np.sin((k + 1) * turns + k * skew) for k in range(4)], 0)
    return waves / np.ptp(waves)
