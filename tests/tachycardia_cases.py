"""ECG of regular rhythms, drawn with other shapes than any that the networks were trained on."""

import numpy as np
from scipy.interpolate import PchipInterpolator

import pafcore

FS = 200


class Heart:
    """A seeded person, whose recording grows by a rhythm at a time."""

    def __init__(self, seed, leads=2):
        self.rng, self.leads = np.random.default_rng(seed), leads
        self.parts = []

    @property
    def duration_s(self):
        return sum(rr_s.sum() for rr_s, _, _ in self.parts)

    def sinus(self, duration_s, bpm=70):
        """Breathing and a slow drift move the rate, the less the faster it is."""
        beat = np.arange(round(duration_s * bpm / 60))
        breath = 0.03 * (70 / bpm) ** 2 * np.sin(2 * np.pi * beat * 60 / bpm / 3.7)
        drift = self.rng.uniform(0.005, 0.04) * np.sin(beat / 90 + self.rng.uniform(0, 7))
        return self._add(60 / bpm * (1 + breath + drift), has_p_waves=True)

    def svt(self, duration_s, bpm):
        return self._add(np.full(round(duration_s * bpm / 60), 60 / bpm))

    def flutter(self, duration_s, ratio, cycle_s=0.2):
        return self._add(np.full(round(duration_s / ratio / cycle_s), ratio * cycle_s), ratio=ratio)

    def _add(self, rr_s, has_p_waves=False, ratio=0):
        self.parts.append((rr_s, has_p_waves, ratio))
        return self

    def ecg(self):
        rng, counts = self.rng, [len(part[0]) for part in self.parts]
        rr_s = np.hstack([part[0] for part in self.parts])
        has_p, ratio = (np.repeat([part[i] for part in self.parts], counts) for i in (1, 2))
        due_s = np.cumsum(rr_s)
        times = due_s + rng.normal(0, 0.002, len(rr_s))
        at_s = np.arange(int((due_s[-1] + 0.25) * FS)) / FS
        coming = np.searchsorted(times, at_s).clip(max=len(times) - 1)
        until_s = at_s - times[coming]
        since_s = at_s - np.append(-9, times)[np.searchsorted(times, at_s)]
        qt_s = rng.uniform(0.37, 0.43) * np.sqrt(rr_s[coming])
        pr_s = rng.uniform(0.13, 0.18) * rr_s[coming] ** 0.2
        cycles = (at_s - due_s[coming]) / rr_s[coming] * ratio[coming] + rng.uniform()
        fall = rng.uniform(0.6, 0.8)
        sawtooth = np.interp(cycles % 1, [0, fall, 1], [0.5, -0.5, 0.5]) * (ratio[coming] > 0)
        p_wave = _wave((until_s + pr_s + 0.035) / 0.1, [0, 0.55, 1], [0, 1, 0]) * has_p[coming]
        t_wave = _wave((since_s + 0.035) / qt_s, [0.3, 0.55, 0.76, 1], [0, 0.35, 1, 0])
        from_r_s = np.where(since_s < np.abs(until_s), since_s, until_s)
        leads = []
        for _ in range(self.leads):
            heights = [0, -rng.uniform(0, 0.15), rng.uniform(0.8, 1.6), -rng.uniform(0.1, 0.5), 0]
            lead = np.interp(from_r_s, [-0.04, -0.025, 0, 0.025, 0.045], heights)
            lead += rng.uniform(0.08, 0.35) * t_wave + rng.uniform(0.08, 0.2) * p_wave
            lead += rng.uniform(0.15, 0.35) * rng.choice([-1, 1]) * sawtooth
            leads.append(lead + 0.05 * np.sin(1.5 * at_s) + rng.normal(0, 0.015, len(at_s)))
        return np.column_stack(leads)

    def analyze(self):
        return pafcore.analyze(pafcore.Recording.from_ecg(self.ecg(), FS))


def _wave(at, knots, heights):
    return np.nan_to_num(PchipInterpolator(knots, heights, extrapolate=False)(at))
