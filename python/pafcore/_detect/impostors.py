"""Whether the signal in which beats were found is an ECG at all, whatever its file calls it."""

import numpy as np

from pafcore._data.signal import Signal
from pafcore._util.types import Floats

_BEATS, _FEWEST_BEATS, _REACH_S = 12, 4, 0.25
_SHARP_HZ, _SLOW_HZ = (12.0, 30.0), (2.0, 6.0)
MIN_SHARPNESS = 0.1
"""The power of a beat's slope in the first of these bands, over that in the second."""
MAX_WIDTH = 0.36
"""The share of the time around a beat that is spent on the far side of half its height."""
MIN_LIKENESS = 0.8
"""Noise and fibrillation have a smooth mean too, but do not repeat it."""
_SAME_LEVEL, _PEAK_LEVEL = 0.1, 0.04
MAX_SQUARENESS = 6.0
"""The time that a beat spends at its peak, over that between its peak and its baseline."""


def impostor(signal: Signal, times: Floats, *, has_vt: bool) -> str | None:
    """What the signal looks like, if every lead shows something other than complexes."""
    reach = round(_REACH_S * signal.fs)
    centres = np.rint(times * signal.fs).astype(np.int64)
    centres = centres[(centres >= reach) & (centres + reach < signal.n_frames)]
    if len(centres) < _FEWEST_BEATS:
        return None
    with signal.kept_open() as opened:
        chosen = centres[np.linspace(0, len(centres) - 1, _BEATS).astype(np.intp)].tolist()
        beats = np.stack([opened.millivolts(at - reach, at + reach + 1) for at in chosen])
    beats = np.nan_to_num(beats, posinf=0, neginf=0).transpose(2, 0, 1)
    sizes = np.ptp(beats, axis=2, keepdims=True)
    if not (is_live := (sizes > 0).mean(axis=(1, 2)) > 0.5).any():
        return None
    beats = beats[is_live] / np.where(sizes > 0, sizes, 1)[is_live]
    if (squareness(beats) > MAX_SQUARENESS).all():
        return "rectangular test pulses"
    is_smooth = (sharpness(beats, signal.fs) < MIN_SHARPNESS) & (width(beats) > MAX_WIDTH)
    # A ventricular tachycardia can be as smooth, and must not be lost as a pulse wave.
    if is_smooth.all() and not has_vt and likeness(beats).max() > MIN_LIKENESS:
        return "a pulse, pressure or breathing wave"
    return None


def sharpness(beats: Floats, fs: float) -> Floats:
    """For each lead, from its beats' mean, which is nearly free of noise."""
    slopes = np.diff(beats.mean(axis=1))
    power = np.abs(np.fft.rfft(slopes * np.hanning(slopes.shape[1]))) ** 2
    hz = np.fft.rfftfreq(slopes.shape[1], 1 / fs)
    sharp, slow = (
        power[:, (hz >= low) & (hz <= high)].mean(axis=1) for low, high in (_SHARP_HZ, _SLOW_HZ)
    )
    ratios: Floats = sharp / (slow + 1e-30)
    return ratios


def width(beats: Floats) -> Floats:
    mean = beats.mean(axis=1)
    middle = (mean.max(axis=1, keepdims=True) + mean.min(axis=1, keepdims=True)) / 2
    above: Floats = (mean > middle).mean(axis=1)
    return np.minimum(above, 1 - above)


def squareness(beats: Floats) -> Floats:
    """For each lead, from beats that are 1 tall. Rectangles have levels, and little between."""
    is_off_baseline = np.abs(beats - np.median(beats, axis=2, keepdims=True)) > _SAME_LEVEL
    heights = beats - beats.min(axis=2, keepdims=True)
    is_at_peak = (heights < _PEAK_LEVEL) | (heights > 1 - _PEAK_LEVEL)
    at_peak, between = (
        (is_off_baseline & own).sum(axis=(1, 2)) for own in (is_at_peak, ~is_at_peak)
    )
    ratios: Floats = at_peak / (between + 1)
    return ratios


def likeness(beats: Floats) -> Floats:
    """For each lead, the correlation with their mean that five in six of its beats reach."""
    centred = beats - beats.mean(axis=2, keepdims=True)
    mean = centred.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(centred, axis=2) * np.linalg.norm(mean, axis=2)
    least: Floats = np.sort((centred * mean).sum(axis=2) / (sizes + 1e-30))[:, _BEATS // 6]
    return least
