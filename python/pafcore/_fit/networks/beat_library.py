"""Cuts a patient's beats into P waves and complexes, and lays them out again in any rhythm."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pafcore._core.ecg import Classifiers
from pafcore._data.labels import V
from pafcore._data.signal import ArraySignal, Lead
from pafcore._datasets.matching import match
from pafcore._detect.detection import detect
from pafcore._fit.networks import drawn_waves
from pafcore._fit.networks import truth as t
from pafcore._fit.networks.artefacts import Noises
from pafcore._fit.networks.rhythm_plans import (
    FIRST_FOCUS,
    FOCI,
    NO_P_WAVE,
    SINUS,
    RhythmPlan,
    log_uniform,
)
from pafcore._fit.networks.truth import Ecg, LabelledEcg
from pafcore._util.types import Floats

FS = 256
"""Waves are cut and placed at twice the detector's working rate, so that intervals stay fine."""
_P_AT_S = np.arange(-84, -4) / FS
_QRST_AT_S = np.arange(-28, 124) / FS
"""The times of the samples of each kind of piece, from the centre of the complex."""
_ST_S = 0.08
"""From here on a complex stretches with the rate."""
_MIN_RR_S = 0.68
"""At faster rates the P wave cannot be cut from the T wave before it."""
_MIN_P_MATCH = 0.5
_FEWEST_BEATS, _MOST_BEATS = 6, 200


@dataclass(frozen=True, eq=False)
class BeatLibrary:
    """Pieces of shape (beats, samples, leads), each of which starts and ends at zero."""

    subject: str
    p_waves: Ecg
    complexes: Ecg
    ventricular: Ecg
    rr_s: float
    onset_s: float

    @classmethod
    def cut(cls, source: LabelledEcg, classifiers: Classifiers) -> Self | None:
        """None if the record has too little sinus rhythm that is slow enough."""
        truth, leads = source.truth, (Lead(""),) * source.ecg.shape[1]
        # The detector's times are finer than the annotations.
        found = detect(ArraySignal(source.ecg, source.fs, leads), classifiers)
        known = np.where(truth.rhythms & (t.AF | t.FLUTTER), 0, truth.labels)
        labels = np.append(known, 0)[match(found.times, truth.times)][1:-1]
        times, rr_s = found.times[1:-1], np.diff(found.times)
        is_sinus = (labels & t.AS_N > 0) & (found.codes[1:-1] == 0)
        is_sinus &= np.roll(is_sinus, 1) & np.roll(is_sinus, -1)
        is_sinus &= (np.minimum(rr_s[:-1], rr_s[1:]) > _MIN_RR_S) & (times > 1)
        chosen = np.flatnonzero(is_sinus)[-_MOST_BEATS:]
        if (
            len(chosen) < _FEWEST_BEATS
            or np.median(np.nan_to_num(found.p_wave_match[chosen + 1])) < _MIN_P_MATCH
        ):
            return None
        complexes = _pieces(source, times[chosen], _QRST_AT_S)
        slope = np.abs(np.diff(complexes.mean(axis=0), axis=0)).sum(axis=1)
        onset_s = float(_QRST_AT_S[np.argmax(slope > 0.12 * slope.max())]) - 0.015
        p_waves = _pieces(source, times[chosen], _P_AT_S)
        ventricular = _pieces(source, times[(labels == t.AS_V) & (rr_s[1:] > 0.7)][:60], _QRST_AT_S)
        return cls(
            source.subject,
            _isolated(p_waves, _P_AT_S, _P_AT_S[0], onset_s),
            _isolated(complexes, _QRST_AT_S, onset_s, _QRST_AT_S[-1]),
            _isolated(ventricular, _QRST_AT_S, _QRST_AT_S[0], _QRST_AT_S[-1]),
            float(np.median(rr_s[chosen])),
            onset_s,
        )

    @classmethod
    def drawn(cls, rng: Generator) -> Self:
        """Of simple shapes, for the forms and the cleanness that real recordings lack."""
        p_wave, complex_, wide = drawn_waves.sinus_and_ventricular(_P_AT_S, _QRST_AT_S, rng)
        breath = 1 + rng.uniform(0, 0.08) * np.sin(np.arange(_MOST_BEATS) * rng.uniform(0.8, 2))
        pieces = (p_wave[None], complex_ * breath[:, None, None], wide[None])
        p_waves, complexes, ventricular = (some.astype(np.float32) for some in pieces)
        return cls("", p_waves, complexes, ventricular, rng.uniform(0.75, 1.0), -0.05)

    def lay_out(self, plan: RhythmPlan, noises: Noises, rng: Generator) -> LabelledEcg:
        """The ECG of a plan in this patient's waves, with their own noise and a little more."""
        times = np.round((plan.times + 0.3) * FS) / FS
        ecg = np.zeros((round((times[-1] + 0.6) * FS), self.p_waves.shape[2]), np.float32)
        own = np.arange(len(plan)) + rng.integers(_MOST_BEATS)
        if len(self.complexes) < _MOST_BEATS / 4:
            # In order, so few beats would repeat as no noise does.
            own = rng.permutation(own)

        usual_p, origins = self.p_waves.mean(axis=0), self._origins(rng)
        # The pacemaker shifts a little within the node as the rate changes.
        swing = np.log(plan.cycle_s / np.median(plan.cycle_s)).clip(-0.3, 0.3)[:, None, None]
        # Some people's P waves hardly show.
        origins *= rng.uniform(0.25, 1) if rng.random() < 0.25 else 1
        p_waves = origins[plan.origins] * (1 - rng.uniform(0, 1.0) * swing)
        p_waves += origins[-1] * (
            rng.uniform(-0.5, 0.5) * swing * (plan.origins == SINUS)[:, None, None]
        )
        pr_s = plan.extra_pr_s + rng.uniform(0, 0.16) * rng.random() * (rng.random() < 0.2)
        # The AV node conducts more slowly after a short rest.
        pr_s = pr_s - rng.uniform(0, 0.03) * np.log(plan.rr_s / np.median(plan.rr_s)).clip(
            -0.7, 0.7
        )
        _add(
            ecg,
            times - pr_s + _P_AT_S[0],
            p_waves + (self.p_waves[own % len(self.p_waves)] - usual_p),
        )
        blocked = np.flatnonzero(plan.blocked_s > 0)
        blocked_s = (times - pr_s - plan.blocked_s)[blocked]
        _add(ecg, blocked_s + _P_AT_S[0], origins[plan.blocked_origins[blocked]])
        _add(ecg, times + _QRST_AT_S[0], self._complexes(plan, own, rng))

        heights = np.ptp(self.complexes.mean(axis=0), axis=0)
        sizes = np.maximum(np.ptp(usual_p, axis=0), 0.04 * heights)
        ecg += drawn_waves.atrial_waves(plan, times, np.arange(len(ecg)) / FS, sizes, rng)

        # A recording may start or stop in the middle of a run, or of a beat.
        first, step = int(rng.uniform(0, times[2]) * FS), rng.choice([1, 2, 2])
        ecg = ecg[first : round((times[-3] + 0.25) * FS) : step].copy()
        fs, level = FS / step, log_uniform(0.002, 0.04, rng) * (rng.random() < 0.97)
        for lead, height in enumerate(heights):
            ecg[:, lead] += height * level * rng.lognormal(0, 0.4) * noises.draw(len(ecg), fs, rng)
        truth = plan.truth(times).between(first / FS, first / FS + len(ecg) / fs)
        return LabelledEcg(self.subject, "laid out", ecg, fs, truth)

    def _origins(self, rng: Generator) -> Ecg:
        """The P wave of each origin. A focus near the sinus node has nearly the sinus one."""
        sinus = self.p_waves.mean(axis=0)
        origins = np.zeros((FIRST_FOCUS + FOCI, *sinus.shape), np.float32)
        origins[SINUS], origins[NO_P_WAVE] = sinus, 0
        sizes = np.sqrt(np.mean(sinus**2, axis=0) * 0.7 + np.mean(sinus**2) * 0.3)
        for focus in origins[FIRST_FOCUS:]:
            unlikeness = rng.uniform(0, 0.35) if rng.random() < 0.35 else rng.uniform(0.35, 1)
            centre_s = self.onset_s - rng.uniform(0.04, 0.14)
            places = (_P_AT_S - centre_s) / rng.uniform(0.014, 0.026)
            shapes = (
                np.column_stack([np.ones(len(places)), places]) * np.exp(-(places**2) / 2)[:, None]
            )
            other = shapes @ rng.normal(0, [[2.0], [1.2]], (2, len(sizes))) * sizes
            shift = round(rng.normal(0, 0.02 * unlikeness) * FS)
            focus[:] = (1 - unlikeness) * np.roll(sinus, shift, axis=0) + unlikeness * other
        return origins

    def _complexes(self, plan: RhythmPlan, own: NDArray[np.intp], rng: Generator) -> Ecg:
        usual = self.complexes.mean(axis=0)
        widened = _sampled(usual[None], (_QRST_AT_S[None] - _QRST_AT_S[0]) * FS / 1.9 + 10)[0]
        leads = usual.shape[1]
        turned = widened @ rng.normal(0, 0.8, (leads, leads))
        turned -= np.outer(
            np.exp(-(((_QRST_AT_S - 0.28) / 0.08) ** 2)), 3 * turned[:56].mean(axis=0) / 2
        )
        made_up = _isolated(
            turned[None].astype(np.float32), _QRST_AT_S, _QRST_AT_S[0], _QRST_AT_S[-1]
        )
        wide = self.ventricular if len(self.ventricular) and rng.random() < 0.7 else made_up
        if rng.random() < 0.35:
            # A focus near the conducting tissue gives nearly the usual complex.
            wide = usual + np.float32(rng.uniform(0.25, 0.8)) * (wide - usual)
        complexes = self.complexes[own % len(self.complexes)]
        ventricular = np.flatnonzero(plan.codes == V)
        # A run may have one shape or several, and its complexes may wax and wane.
        shapes = ventricular if rng.random() < 0.5 else np.full_like(ventricular, own[0])
        waxing = 1 + rng.choice([0, 0.15, 0.5]) * np.sin(ventricular * rng.uniform(0.3, 1.5))
        complexes[ventricular] = wide[shapes % len(wide)] * waxing[:, None, None]
        # A blocked bundle branch spares the start of the complex.
        aberrant = np.flatnonzero(plan.aberrancy)
        share = plan.aberrancy[aberrant, None] * np.clip((_QRST_AT_S + 0.02) / 0.04, 0, 1)
        complexes[aberrant] += share[..., None] * (np.roll(made_up[0], 5, axis=0) - 0.6 * usual)
        # Repolarisation follows the mean rate, and the last interval a little.
        mean_s = np.convolve(np.pad(plan.rr_s, (19, 0), "mean"), np.ones(20) / 20, "valid")
        stretch = (mean_s / self.rr_s) ** 0.35 * (plan.rr_s / mean_s) ** rng.uniform(0.03, 0.2)
        late_s = np.maximum(_QRST_AT_S - _ST_S, 0)
        at_s = _QRST_AT_S - late_s * (1 - 1 / np.minimum(stretch, 1.0)[:, None])
        return _sampled(complexes, (at_s - _QRST_AT_S[0]) * FS)


def _pieces(source: LabelledEcg, times: Floats, at_s: Floats) -> Ecg:
    """The signal around each time, by cubic interpolation."""
    places = (times[:, None] + at_s) * source.fs
    whole = np.floor(places).astype(np.intp)
    near = (places - whole)[..., None]
    far = 1 - near
    taps = (
        -near * far**2 / 2,
        1 + near**2 * (1.5 * near - 2.5),
        1 + far**2 * (1.5 * far - 2.5),
        -far * near**2 / 2,
    )
    parts = [
        tap * source.ecg.take(whole + at, axis=0, mode="clip") for at, tap in enumerate(taps, -1)
    ]
    pieces: Ecg = np.sum(parts, axis=0, dtype=np.float32)
    return pieces


def _sampled(pieces: Ecg, places: Floats) -> Ecg:
    """Each piece at its own row of places, to the nearest sample."""
    count, samples, leads = pieces.shape
    index = np.minimum(places + 0.5, samples - 1).astype(np.intp)
    index += samples * np.arange(count)[:, None]
    sampled: Ecg = pieces.reshape(-1, leads).take(index, axis=0)
    return sampled


def _isolated(pieces: Ecg, at_s: Floats, start_s: float, end_s: float) -> Ecg:
    """What lies between two times, less the line that joins its ends, and faded out there."""
    first, last = np.searchsorted(at_s, [start_s, end_s]).clip(1, len(at_s) - 2)
    start, end = (pieces[:, at - 1 : at + 2].mean(axis=1, keepdims=True) for at in (first, last))
    samples = np.arange(len(at_s))[:, None]
    line = start + (end - start) * (samples - first) / (last - first)
    fade = np.clip(np.minimum(samples - first, last - samples) / 3, 0, 1)
    isolated: Ecg = ((pieces - line) * fade).astype(np.float32)
    return isolated


def _add(ecg: Ecg, starts_s: Floats, pieces: Ecg) -> None:
    at = np.round(starts_s * FS).astype(np.intp)[:, None] + np.arange(pieces.shape[1])
    at = at.clip(0, len(ecg) - 1).ravel()
    for lead in range(ecg.shape[1]):
        ecg[:, lead] += np.bincount(at, pieces[..., lead].ravel(), len(ecg))
