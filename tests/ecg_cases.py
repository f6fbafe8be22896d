"""ECG of AF, flutter and their mimics. The networks were not trained on this kind of signal."""

import numpy as np

import arrhythmias
import pafcore
from pafcore._datasets.synthetic import render_ecg

FS = 200
NO_P_WAVE = "J"


def ecg_of(*parts, leads=2, noise_mv=0.01, seed=0):
    """The samples, beat times and labels of some `arrhythmias.Rhythm`s, one after another."""
    times = 0.5 + np.cumsum(np.hstack([part.rr_s for part in parts]))
    codes, origins = (np.hstack([getattr(p, name) for p in parts]) for name in ("codes", "origins"))
    labels = np.array(list("NSV"))[codes]
    drawn = np.where((origins == arrhythmias.SINUS) | (labels == "V"), labels, NO_P_WAVE)
    ecg = render_ecg(times, drawn, fs=FS, leads=leads, noise_mv=noise_mv, seed=seed).ecg
    at_s = np.arange(len(ecg)) / FS
    rng = np.random.default_rng(seed)
    for focus in range(1, arrhythmias.FOCI + 1):
        pulses = np.zeros(len(ecg))
        pulses[((times[origins == focus] - rng.uniform(0.12, 0.18)) * FS).astype(int)] = 1
        sizes_mv = rng.choice([-1, 1], leads) * rng.uniform(0.08, 0.16, leads)
        ecg += np.outer(np.convolve(pulses, np.hanning(FS // 10), "same"), sizes_mv)
    ends = np.cumsum([len(part.rr_s) for part in parts])
    for part, end in zip(parts, ends, strict=True):
        own = (at_s > times[end - len(part.rr_s)] - 0.4) & (at_s < times[end - 1])
        if not np.isnan(part.flutter_cycle_s):
            phase = at_s[own] / part.flutter_cycle_s % 1
            ecg[own] += 0.2 * np.interp(phase, [0, 0.7, 1], [0.5, -0.5, 0.5])[:, None]
        elif (part.origins == arrhythmias.NO_P_WAVE).all() and part.rr_s.std() > 0.03:
            ecg[own] += 0.03 * np.sin(40 * at_s[own] + 3 * np.sin(2.1 * at_s[own]))[:, None]
    return ecg, times, labels


def analyze_ecg(*parts, **options):
    return pafcore.analyze(pafcore.Recording.from_ecg(ecg_of(*parts, **options)[0], FS))


def conducted(rr_ms, origin=arrhythmias.SINUS, flutter_cycle_s=np.nan):
    rr_s = np.asarray(rr_ms) / 1000
    codes, origins = np.zeros(len(rr_s), np.uint8), np.full(len(rr_s), origin)
    return arrhythmias.Rhythm(rr_s, codes, origins, flutter_cycle_s)


def without_p_waves(rr_ms):
    return conducted(rr_ms, arrhythmias.NO_P_WAVE)


def flutter(ratios, cycle_ms=200):
    return conducted(cycle_ms * np.asarray(ratios), arrhythmias.NO_P_WAVE, cycle_ms / 1000)
