"""ECG whose P waves are given as functions of time, so that every index has a known value."""

import numpy as np

from pafcore import Recording

TWELVE = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
QRS_ONSET_S = -0.04


def arch(duration_s=0.1, mv=0.15, delay_s=0.0):
    """Half a sine wave, as a function of the time from the P onset."""

    def wave(t):
        phase = (t - delay_s) / duration_s
        return np.where((phase >= 0) & (phase <= 1), mv * np.sin(np.pi * phase), 0)

    return wave


def polyline(*corners):
    """Straight lines through (seconds, mV) corners."""
    return lambda t: np.interp(t, *np.transpose(corners), left=0, right=0)


def burst(hz, mv, start_s, end_s, phase=0.0):
    return lambda t: np.where(
        (t >= start_s) & (t < end_s), mv * np.sin(2 * np.pi * hz * t + phase), 0
    )


def summed(*waves):
    return lambda t: sum(wave(t) for wave in waves)


QRST = summed(
    polyline((QRS_ONSET_S, 0), (-0.025, -0.12), (0, 1.2), (0.025, -0.25), (0.045, 0)),
    arch(0.17, 0.3, 0.14),
)


def beat_times(count=60, rr_s=0.9):
    """They fall between samples, as real beats do."""
    return 1 + np.cumsum(rr_s + 0.015 * np.sin(np.arange(count))) - rr_s


def ecg(waves, times, *, fs=1000, pr_s=0.2, noise_mv=0.002, seed=0):
    """`waves` has a P wave per lead, or a list of those per beat. `pr_s` may differ by beat."""
    t = np.arange(round((times[-1] + 0.8) * fs)) / fs
    by_beat = waves if isinstance(waves[0], list) else [waves] * len(times)
    samples = np.random.default_rng(seed).normal(0, noise_mv, (len(t), len(by_beat[0])))
    for time, pr, leads in zip(times, np.broadcast_to(pr_s, len(times)), by_beat, strict=True):
        near = slice(*np.searchsorted(t, [time - 0.6, time + 0.6]))
        for lead, wave in enumerate(leads):
            samples[near, lead] += QRST(t[near] - time) + wave(t[near] - time - QRS_ONSET_S + pr)
    return samples


def recording(waves, times=None, *, leads=None, fs=1000, **options):
    times = beat_times() if times is None else times
    return Recording.from_ecg(ecg(waves, times, fs=fs, **options), fs, leads=leads)
