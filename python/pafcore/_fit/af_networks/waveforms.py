"""Examples for the waveform network: windows of a few beats in one lead."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pafcore._core import af as _af
from pafcore._core import rhythm as _core
from pafcore._data.labels import V
from pafcore._data.recording import Recording
from pafcore._data.signal import Signal
from pafcore._datasets import arrhythmias
from pafcore._detect.observation import observe
from pafcore._fit.af_networks import layouts
from pafcore._fit.af_networks.examples import (
    AF,
    FLUTTER,
    NOISE,
    OTHER,
    UNKNOWN,
    Example,
    Source,
    first_pass_log_odds,
    millivolts,
    pick,
)
from pafcore._util.logistic import chance
from pafcore._util.types import Flags, Floats

SHARES = {
    "handheld other": 9,
    "handheld irregular": 13,
    "handheld af": 16,
    "handheld noise": 3,
    "resting other": 6,
    "resting af": 5,
    "resting flutter": 3,
    "holter other": 7,
    "holter irregular": 11,
    "holter af": 8,
    "holter flutter": 0.3,
    "made other": 9,
    "made af": 2,
    "made flutter": 5,
    "drawn other": 4,
    "drawn af": 1,
    "drawn flutter": 3,
    "made noise": 2,
}
"""Of a batch. Irregular rhythms are about as common as AF, so that irregularity is no clue."""
_GROUPS = {"cinc2017": "handheld", "chapman": "resting", "ludb": "resting"}
_LAID_OUT = (
    *((maker, OTHER) for maker in arrhythmias.MIMICS),
    *[(arrhythmias.multifocal_tachycardia, OTHER)] * 3,
    *[(arrhythmias.sinus_tachycardia, OTHER)] * 2,
    (arrhythmias.regular_tachycardia, OTHER),
    *[(arrhythmias.fibrillation, AF)] * 4,
    *[(arrhythmias.flutter, FLUTTER)] * 5,
)
_LIKE_FLUTTER = (
    *[(arrhythmias.sinus_tachycardia, OTHER)] * 5,
    (arrhythmias.regular_tachycardia, OTHER),
    *[(arrhythmias.flutter, FLUTTER)] * 6,
)
_LAYOUTS_PER_HEART, _DRAWN = 4, 7000
_HOLTER_WINDOWS = 24


def windows(source: Source, rng: Generator) -> Iterator[Example]:
    """Windows of each lead of a record, and rhythms laid out from its beats."""
    signal, observed = source.record.recording.signal, source.observed
    if signal is None or len(observed.times) < _af.MIN_LOOK_BEATS or observed.codes is None:
        return
    group, subject = _GROUPS.get(source.database, "holter"), source.record.subject
    rhythms, narrow = source.rhythms, observed.codes != V
    count = min(_af.WINDOW_BEATS, len(rhythms))
    beats = np.arange(0, len(rhythms) - count + 1, 4)[:, None] + np.arange(count)
    beats = beats[(np.ptp(rhythms[beats], axis=1) == 0) & (rhythms[beats[:, 0]] != UNKNOWN)]
    steps = np.abs(np.diff(np.log(np.diff(observed.times[beats]))))
    irregularity = np.quantile(steps, 0.7, axis=1)
    weights = 0.02 + irregularity.clip(max=0.2)
    if group == "holter":
        suspicion = chance(first_pass_log_odds(observed) / 2)[beats[:, -1] // _core.BLOCK_BEATS]
        weights += suspicion
    wanted = {"holter": _HOLTER_WINDOWS + int(weights.sum() / 2), "handheld": 3, "resting": 1}

    for lead in np.ascontiguousarray(millivolts(signal).T):
        chosen = pick(rng, weights, min(wanted[group], 5 * _HOLTER_WINDOWS))
        rows = _slopes(lead, signal.fs, observed.times[beats[chosen]], rng)
        for window, slopes in zip(chosen, rows, strict=True):
            rhythm = rhythms[beats[window, 0]]
            kind = _af.WAVEFORM_CLASSES[rhythm]
            if rhythm == OTHER and group != "resting" and irregularity[window] > 0.08:
                kind = "irregular"
            arrays = _window(slopes, narrow[beats[window]], rhythm)
            yield Example(subject, f"{group} {kind}", arrays)
        if source.is_sinus_strip and (heart := layouts.heart_of(lead, signal.fs, observed.times)):
            for choice in rng.integers(len(_LAID_OUT), size=_LAYOUTS_PER_HEART):
                maker, laid_out = _LAID_OUT[int(choice)]
                yield _laid_out(subject, "made", heart, maker, laid_out, rng)
    if group == "holter" and rhythms[0] == OTHER:
        yield from _too_fast(subject, signal, rng)


def drawn(rng: Generator) -> Iterator[Example]:
    """Rhythms of made-up hearts, with more of flutter and the tachycardias that resemble it."""
    rhythms = [*_LAID_OUT, *_LIKE_FLUTTER]
    for choice in rng.integers(len(rhythms), size=_DRAWN):
        maker, rhythm = rhythms[int(choice)]
        yield _laid_out("", "drawn", layouts.drawn_heart(rng), maker, rhythm, rng)


def _laid_out(
    subject: str,
    group: str,
    heart: layouts.Heart,
    maker: arrhythmias.Maker,
    rhythm: int,
    rng: Generator,
) -> Example:
    beats = maker(rng, _af.WINDOW_BEATS + 2)
    lead, times = layouts.lay_out(heart, beats, rhythm == AF, rng)
    slopes = _slopes(lead, layouts.FS, times[None, 2:], rng)[0]
    arrays = _window(slopes, beats.codes[2:] != V, rhythm)
    return Example(subject, f"{group} {_af.WAVEFORM_CLASSES[rhythm]}", arrays)


def _too_fast(subject: str, signal: Signal, rng: Generator) -> Iterator[Example]:
    """No human heart: a small animal's, or a wrong sampling rate. The detector skips beats."""
    lead = np.ascontiguousarray(millivolts(signal, 200)[:, 0])
    fs = signal.fs * rng.uniform(5.5, 9)
    times = observe(Recording.from_ecg(lead, fs)).times[: _af.WINDOW_BEATS]
    if len(times) >= _af.MIN_LOOK_BEATS:
        arrays = _window(_slopes(lead, fs, times[None], rng)[0], times >= 0, NOISE)
        yield Example(subject, "made noise", arrays)


def noise_windows(noise: Sequence[Signal], rng: Generator) -> NDArray[np.float16]:
    """Windows of recorded and of white noise, as if around beats."""
    leads = [(lead, signal.fs) for signal in noise for lead in millivolts(signal).T]
    rows = []
    for lead, fs in [*leads, (rng.normal(size=200_000), 128.0)]:
        times = rng.uniform(1, len(lead) / fs - 20, (600, 1))
        times = times + np.cumsum(rng.uniform(0.4, 1.1, (600, _af.WINDOW_BEATS)), 1)
        slopes = _slopes(np.ascontiguousarray(lead), fs, times, rng)
        rows.append(slopes / np.abs(slopes).mean((1, 2), keepdims=True))
    return np.concatenate(rows).astype(np.float16)


def _slopes(lead: Floats, fs: float, times: Floats, rng: Generator) -> NDArray[np.float32]:
    """For each row of beat times. Annotators differ in where they mark a QRS complex."""
    shifted = times + rng.normal(0, 0.012, (len(times), 1))
    stretch = np.exp(rng.normal(0, 0.05))
    slopes = _af.beat_slopes(lead, fs / stretch, shifted.ravel() * stretch)
    return slopes.reshape(*times.shape, slopes.shape[1])


def _window(
    slopes: NDArray[np.float32], narrow: Flags, rhythm: int
) -> tuple[NDArray[np.generic], ...]:
    """The slopes of the beats that the second pass would look at, their count, and the rhythm."""
    kept = slopes[narrow] if narrow.sum() >= _af.MIN_LOOK_BEATS else slopes
    padded = np.zeros((1, _af.WINDOW_BEATS, kept.shape[1]), np.float16)
    padded[0, : len(kept)] = kept / (np.abs(kept).mean() + 1e-30)
    return padded, np.array([len(kept)], np.int32), np.array([rhythm], np.int32)
