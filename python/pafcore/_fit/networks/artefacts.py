"""What is not the heart: noise, spikes, calibration pulses, dropouts and changes of gain."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.random import Generator

from pafcore import io
from pafcore._core.ecg import Classifiers
from pafcore._data.recording import Recording
from pafcore._data.signal import ArraySignal, Lead
from pafcore._detect.detection import detect
from pafcore._fit.networks.corpus import samples
from pafcore._fit.networks.drawn_waves import oscillations
from pafcore._fit.networks.rhythm_plans import log_uniform
from pafcore._fit.networks.truth import Ecg, LabelledEcg
from pafcore._util.types import Floats

_MIN_ARTEFACT_S = 2.5


@dataclass(frozen=True, eq=False)
class Noises:
    """Recorded noise: single leads with a standard deviation of 1, each with its rate."""

    leads: tuple[tuple[Ecg, float], ...]

    @classmethod
    def read(cls, nstdb: Path) -> Self:
        """The first half of nstdb's noise records; the second half stays unseen."""
        records = (
            samples(io.read(nstdb / name, beats="detect")) for name in ("em", "em", "ma", "bw")
        )
        halves = [(lead[: len(lead) // 2], fs) for ecg, fs in records for lead in ecg.T]
        return cls(tuple((lead / lead.std(), fs) for lead, fs in halves))

    def with_false_alarms(self, alarms: Iterable[Recording], classifiers: Classifiers) -> Self:
        """Adds the stretches of their leads in which the detector can tell no beats."""
        pieces, fs = [], 0.0
        for ecg, fs in map(samples, alarms):
            for lead in ecg.T:
                found = detect(ArraySignal(lead[:, None], fs, (Lead(""),)), classifiers)
                for first, end in (found.unusable * fs).astype(np.intp):
                    piece = lead[first:end]
                    if len(piece) > _MIN_ARTEFACT_S * fs and np.diff(piece).std() > 0.01:
                        piece = piece - np.linspace(piece[0], piece[-1], len(piece), dtype="f4")
                        pieces.append(piece / piece.std())
        return type(self)((*self.leads, *[(np.concatenate(pieces), fs)] * 3)) if pieces else self

    def draw(self, frames: int, fs: float, rng: Generator) -> Ecg:
        """One lead of one kind of noise, which may be white."""
        if rng.random() < 0.2:
            return rng.standard_normal(frames, np.float32) * np.float32(0.5)
        source, source_fs = self.leads[rng.integers(len(self.leads))]
        steps = np.arange(frames) * (source_fs / fs * rng.uniform(0.8, 1.4))
        return source.take(steps.astype(np.intp) + rng.integers(len(source)), mode="wrap")


def qrs_heights(source: LabelledEcg) -> Floats:
    """Each lead's usual one."""
    if len(source.truth.times) == 0:
        return np.asarray(np.ptp(source.ecg, axis=0), np.float64)
    beats = (source.truth.times[:60, None] * source.fs).astype(np.intp)
    around = beats + np.arange(-int(0.06 * source.fs), int(0.06 * source.fs))
    heights: Floats = np.median(
        np.ptp(source.ecg.take(around, axis=0, mode="clip"), axis=1), axis=0
    )
    return heights


def steady_noise(source: LabelledEcg, noises: Noises, rng: Generator) -> Ecg:
    ecg, level = source.ecg.copy(), log_uniform(0.01, 0.2, rng)
    for lead, height in enumerate(qrs_heights(source)):
        ecg[:, lead] += (
            height * level * rng.uniform(0.3, 1.3) * noises.draw(len(ecg), source.fs, rng)
        )
    return ecg


def noise_bursts(source: LabelledEcg, noises: Noises, rng: Generator) -> Ecg:
    """Of every strength, in one lead or in all."""
    ecg, fs, count = source.ecg.copy(), source.fs, int(source.duration_s / 2) + 4
    edges = np.cumsum(rng.lognormal(1.3, 1.2, count)) * fs
    shared = rng.random(count) < 0.3
    for lead, height in enumerate(qrs_heights(source)):
        is_on = shared | (rng.random(count) < 0.2)
        strength = is_on * np.exp(rng.uniform(np.log(0.05), np.log(0.8), count)) * height
        ecg[:, lead] += _steps(edges, strength, len(ecg), 0.1 * fs) * noises.draw(len(ecg), fs, rng)
        if rng.random() < 0.35:
            # A loose electrode makes steps.
            knots = np.cumsum(rng.lognormal(0, 1.8, count)) * fs
            levels = rng.normal(0, 2 * height, count)
            ecg[:, lead] += _steps(knots, levels, len(ecg), rng.uniform(0.005, 0.04) * fs)
        if rng.random() < 0.5:
            # Some swings drive the amplifier into its limit.
            knots = np.arange(0, len(ecg), 0.7 * fs)
            swings = (rng.random(len(knots)) < 0.02) * rng.normal(0, 10 * height, len(knots))
            swung = ecg[:, lead] + np.interp(np.arange(len(ecg)), knots, swings)
            ecg[:, lead] = np.clip(swung, -4 * height, 4 * height)
    return ecg


def electrode_spikes(source: LabelledEcg, _: Noises, rng: Generator) -> Ecg:
    """Bursts of pops, as dry electrodes and static give: some as tall and as wide as a complex."""
    ecg, fs, heights = source.ecg.copy(), source.fs, qrs_heights(source)
    at_s, width_s = np.arange(int(-0.1 * fs), int(0.4 * fs)) / fs, log_uniform(0.003, 0.02, rng)
    bursts_s = rng.uniform(
        0, source.duration_s, int(source.duration_s / log_uniform(4, 30, rng)) + 1
    )
    starts_s = np.repeat(bursts_s, rng.integers(1, 4, len(bursts_s)))
    starts_s += rng.uniform(0, 1.2, len(starts_s))
    places = at_s / (width_s * rng.lognormal(0, 0.35, (len(starts_s), 1)))
    bell = np.exp(-(places**2) / 2)
    decay = np.where(places < 0, bell, np.exp(-np.abs(places) / log_uniform(1, 10, rng)))
    ringing = bell * np.sin(rng.uniform(0.5, 2.5) * places + rng.uniform(0, 7))
    shapes = (bell, decay, 1.5 * ringing)[rng.integers(3)]
    sizes = rng.choice([-1, 1], len(starts_s)) * rng.lognormal(0, 0.6, len(starts_s))
    frames = ((starts_s[:, None] + at_s) * fs).round().astype(np.intp).clip(0, len(ecg) - 1)
    for lead, height in enumerate(heights):
        gain = height * rng.uniform(0.3, 1.3) * rng.choice([-1, 1, 1, lead == 0])
        np.add.at(ecg[:, lead], frames, gain * sizes[:, None] * shapes)
    return ecg


def tremor(source: LabelledEcg, _: Noises, rng: Generator) -> Ecg:
    """A spell of waves that are larger than those of flutter, and heed no beat."""
    ecg, heights = source.ecg.copy(), qrs_heights(source)
    part = ecg[rng.integers(len(ecg) - 1) :][: int(log_uniform(4, 90, rng) * source.fs)]
    waves = oscillations(np.arange(len(part)) / source.fs, len(heights), rng)
    part += waves * heights * log_uniform(0.5, 1.8, rng)
    return ecg


def calibration_pulses(source: LabelledEcg, _: Noises, rng: Generator) -> Ecg:
    """Square pulses on a flat line: at the start, at the end, and anywhere in a long recording."""
    ecg, fs = source.ecg.copy(), source.fs
    size = qrs_heights(source).mean() * log_uniform(0.4, 2.5, rng)
    for place in (0, 1, *rng.random(int(source.duration_s / 60))):
        before, width, after = (rng.uniform([0.03, 0.08, 0.03], [0.3, 0.3, 0.4]) * fs).astype(int)
        train = np.tile(np.repeat([0, size, 0], [before, width, after]), rng.choice([1, 1, 1, 4]))
        if rng.random() < 0.6 and len(train) < len(ecg) / 3:
            first = int(place * (len(ecg) - len(train)))
            level = ecg[first] * rng.integers(2)
            ecg[first : first + len(train)] = level + train[:, None]
    return ecg


def dropouts(source: LabelledEcg, _: Noises, rng: Generator) -> Ecg:
    """Lost packets, during which a value is held or is zero. They are too short to be unusable."""
    ecg, is_held = source.ecg.copy(), rng.random() < 0.7
    for first in rng.integers(len(ecg), size=int(source.duration_s / log_uniform(6, 40, rng)) + 1):
        ecg[first : first + int(log_uniform(0.1, 1.8, rng) * source.fs)] = ecg[first] * is_held
    return ecg


def gain_changes(source: LabelledEcg, _: Noises, rng: Generator) -> Ecg:
    """The polarity turns or the gain jumps, in all leads or in one, or the leads change places."""
    ecg = source.ecg.copy()
    for first in rng.integers(len(ecg), size=int(source.duration_s / 120) + 1):
        gains = rng.choice([-1, -1, 1]) * np.exp(rng.normal(0, 0.7) * rng.integers(2))
        if rng.random() < 0.35:
            gains = rng.choice([-1, 1], ecg.shape[1]) * rng.lognormal(0, 0.5, ecg.shape[1])
        ecg[first:] = ecg[first:, :: rng.choice([1, 1, 1, -1])] * gains
    return ecg


def failed_lead(source: LabelledEcg, noises: Noises, rng: Generator) -> Ecg:
    """From some moment on, one of several leads is flat, flickers, or holds nothing but noise."""
    ecg = source.ecg.copy()
    if ecg.shape[1] == 1:
        return steady_noise(source, noises, rng)
    lead = ecg[rng.integers(len(ecg)) * rng.integers(2) :, rng.integers(ecg.shape[1])]
    flicker = rng.random(len(lead)) < log_uniform(0.001, 0.2, rng)
    left = (0, flicker, noises.draw(len(lead), source.fs, rng))[rng.integers(3)]
    lead[:] = log_uniform(0.003, 1, rng) * left
    return ecg


def saturated(source: LabelledEcg, rng: Generator) -> Ecg:
    """The amplifier's range is too small for the largest swings."""
    limits = np.quantile(source.ecg[::7], rng.uniform([0, 0.88], [0.12, 1]), axis=0)
    clipped: Ecg = source.ecg.clip(*limits.astype(np.float32))
    return clipped


def _steps(edges: Floats, levels: Floats, frames: int, ramp: float) -> Floats:
    """A level from each edge on, reached within `ramp` frames."""
    knots = np.column_stack([edges, np.minimum(edges + ramp, np.r_[edges[1:], np.inf])]).ravel()
    return np.interp(np.arange(frames), knots, np.r_[0, np.repeat(levels, 2)[:-1]])


ARTEFACTS = (
    (steady_noise, 0.13),
    (noise_bursts, 0.25),
    (electrode_spikes, 0.15),
    (tremor, 0.025),
    (failed_lead, 0.05),
    (calibration_pulses, 0.06),
    (dropouts, 0.04),
    (gain_changes, 0.1),
)
"""Each kind, with the share of the altered copies that get it."""
MILD = ((steady_noise, 0.25), (failed_lead, 0.08), (gain_changes, 0.05), (electrode_spikes, 0.05))
"""Those that leave a rhythm plain to see."""
