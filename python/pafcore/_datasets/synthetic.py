"""Seeded synthetic ECG with known beats, for the demo and the tests.

The heart is a dipole, each wave is a Gaussian in time with a direction in space, and each lead
sees the projection on its own axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pafcore._data import spans
from pafcore._data.recording import Recording
from pafcore._util.types import Floats, Spans

Labels: TypeAlias = NDArray[np.str_]
Stretches: TypeAlias = Sequence[tuple[float, float]]

# Axes are left, down and forward.
LEAD_AXES = {
    "II": (0.5, 0.87, 0.0),
    "V5": (0.95, 0.2, 0.2),
    "V1": (-0.45, 0.0, 0.85),
    "I": (1.0, 0.0, 0.0),
    "III": (-0.5, 0.87, 0.0),
    "aVR": (-0.75, -0.43, 0.0),
    "aVL": (0.75, -0.43, 0.0),
    "aVF": (0.0, 0.87, 0.0),
    "V2": (0.0, 0.0, 1.0),
    "V3": (0.4, 0.1, 0.9),
    "V4": (0.75, 0.2, 0.6),
    "V6": (1.0, 0.1, -0.1),
    "X": (1.0, 0.0, 0.0),
    "Y": (0.0, 1.0, 0.0),
    "Z": (0.0, 0.0, -1.0),
}


class _Wave(NamedTuple):
    after_r_s: float
    sigma_s: float
    dipole_mv: tuple[float, float, float]


_SINUS_P = (_Wave(-0.175, 0.016, (0.03, 0.10, 0.06)), _Wave(-0.14, 0.016, (0.08, 0.06, -0.04)))
_ECTOPIC_P = (_Wave(-0.125, 0.016, (-0.04, -0.12, 0.05)),)
_NARROW_QRS = (
    _Wave(-0.024, 0.008, (-0.10, -0.06, 0.12)),
    _Wave(0.0, 0.011, (1.05, 0.85, -0.45)),
    _Wave(0.026, 0.009, (-0.22, -0.20, -0.30)),
)
_NARROW_T = (_Wave(0.21, 0.050, (0.12, 0.10, 0.06)), _Wave(0.26, 0.034, (0.15, 0.12, 0.07)))
_WIDE_QRS = (_Wave(0.0, 0.026, (-0.9, -1.1, 0.8)), _Wave(0.06, 0.022, (0.30, 0.25, -0.1)))
_WIDE_T = (_Wave(0.27, 0.055, (0.30, 0.35, -0.25)),)
_F_WAVE_MV, _F_WAVE_HZ = (0.015, 0.04, 0.06), 6.0
_VF_MV = 0.16
_BREATHING_HZ = 0.25

# The interval before a premature beat and the one after it, as shares of the sinus interval.
_PAC_TIMING, _PVC_TIMING = (0.66, 1.1), (0.62, 1.38)
_RUN_SHARE, _AF_SHARE = 0.55, 0.72
_SHORTEST_RR_S = 0.3
_MARGIN_S = 0.5


@dataclass(frozen=True, eq=False)
class Rhythm:
    """True beats: R-peak times in seconds, labels N, S or V, and the spans of AF."""

    times: Floats
    labels: Labels
    af_spans: Spans


@dataclass(frozen=True, eq=False)
class SyntheticEcg(Rhythm):
    ecg: Floats
    """Millivolts, of shape (samples, leads)."""
    fs: float
    leads: tuple[str, ...]

    def recording(self, name: str = "synthetic") -> Recording:
        return Recording.from_ecg(self.ecg, self.fs, leads=self.leads, name=name)


def synthetic_rhythm(
    duration_s: float,
    *,
    seed: int = 0,
    heart_rate_bpm: float = 70.0,
    pacs_per_hour: float = 0.0,
    pvcs_per_hour: float = 0.0,
    bigeminy: Stretches = (),
    atrial_runs: Sequence[tuple[float, int]] = (),
    af: Stretches = (),
    ventricular_runs: Sequence[tuple[float, int]] = (),
    vt_bpm: float = 180.0,
    pauses: Stretches = (),
) -> Rhythm:
    """Sinus rhythm with isolated premature beats, and stretches that must not overlap.

    `bigeminy`, `af` and `pauses` hold (start_s, end_s), and the runs hold (start_s, beats).
    """
    rng = np.random.default_rng(seed)
    mean_rr_s = 60 / heart_rate_bpm
    run_rr_s = max(_RUN_SHARE * mean_rr_s, _SHORTEST_RR_S)
    stretches = sorted(
        [(start, end, "af") for start, end in af]
        + [(start, end, "bigeminy") for start, end in bigeminy]
        + [(start, beats, "run") for start, beats in atrial_runs]
        + [(start, beats, "vt") for start, beats in ventricular_runs]
        + [(start, end, "pause") for start, end in pauses]
    )
    times, labels = [np.array([_MARGIN_S])], [np.array(["N"])]

    def extend(rr_s: Floats, kinds: Labels, until_s: float) -> None:
        new = times[-1][-1] + np.cumsum(rr_s)
        if count := int(np.searchsorted(new, until_s)):
            times.append(new[:count])
            labels.append(kinds[:count])

    def sinus(until_s: float) -> tuple[Floats, Labels]:
        now_s = times[-1][-1]
        count = int(max(until_s - now_s, 0) / mean_rr_s * 2) + 2
        rr_s = mean_rr_s * _sinus_variation(now_s + mean_rr_s * np.arange(count), rng)
        if labels[-1][-1] == "S":
            rr_s[0] *= _PAC_TIMING[1]
        return rr_s, np.full(count, "N")

    for start_s, extent, kind in [*stretches, (duration_s, 0, "end")]:
        rr_s, kinds = sinus(start_s)
        # Every fifth beat at most, so that each stays isolated; none at the stretch's end.
        slots = np.flatnonzero(times[-1][-1] + np.cumsum(rr_s) < start_s - 4 * mean_rr_s)[4::5]
        slots = rng.permutation(slots)
        hours = max(start_s - times[-1][-1], 0) / 3600
        n_pacs, n_pvcs = round(pacs_per_hour * hours), round(pvcs_per_hour * hours)
        _make_premature(rr_s, kinds, slots[:n_pacs], "S", rng)
        _make_premature(rr_s, kinds, slots[n_pacs : n_pacs + n_pvcs], "V", rng)
        extend(rr_s, kinds, start_s)
        if kind == "run":
            beats = int(extent)
            extend(run_rr_s * rng.normal(1, 0.02, beats), np.full(beats, "S"), np.inf)
        elif kind == "vt":
            rr_s = np.append(60 / vt_bpm * rng.normal(1, 0.015, int(extent)), 1.3 * mean_rr_s)
            rr_s[0] = max(rr_s[0], _PVC_TIMING[0] * mean_rr_s)
            extend(rr_s, np.array([*"V" * int(extent), "N"]), np.inf)
        elif kind == "pause":
            extend(np.array([extent - times[-1][-1]]), np.array(["N"]), np.inf)
        elif kind == "bigeminy":
            rr_s, kinds = sinus(extent)
            _make_premature(rr_s, kinds, np.arange(0, len(rr_s) - 1, 2), "S", rng)
            extend(rr_s, kinds, extent)
        elif kind == "af":
            count = int((extent - start_s) / _SHORTEST_RR_S) + 4
            spread_s = max(_AF_SHARE * mean_rr_s - _SHORTEST_RR_S, 0.15)
            extend(_SHORTEST_RR_S + rng.gamma(4, spread_s / 4, count), np.full(count, "N"), extent)

    all_times = np.concatenate(times)
    inside = all_times < duration_s - _MARGIN_S
    af_spans = spans.clip(spans.union(af), 0, duration_s)
    return Rhythm(all_times[inside], np.concatenate(labels)[inside], af_spans)


def _sinus_variation(at_s: Floats, rng: np.random.Generator) -> Floats:
    """Breathing, the baroreflex, slow drift and a little jitter, as a factor near 1."""
    turns = 2 * np.pi * at_s
    factor: Floats = (
        rng.normal(1, 0.008, len(at_s))
        + 0.025 * np.sin(_BREATHING_HZ * turns)
        + 0.02 * np.sin(0.1 * turns + 1)
        + 0.02 * np.sin(turns / 47)
        + 0.04 * np.sin(turns / 410)
    )
    return factor


def _make_premature(
    rr_s: Floats, labels: Labels, at: NDArray[np.intp], label: str, rng: np.random.Generator
) -> None:
    before, after = _PAC_TIMING if label == "S" else _PVC_TIMING
    rr_s[at] *= before + rng.uniform(-0.03, 0.03, len(at))
    rr_s[at + 1] *= after
    labels[at] = label


def render_ecg(
    times: ArrayLike,
    labels: ArrayLike | None = None,
    *,
    af: ArrayLike = (),
    vf: ArrayLike = (),
    duration_s: float | None = None,
    fs: float = 128.0,
    leads: int | Sequence[str] = 2,
    noise_mv: float = 0.01,
    wander_mv: float = 0.05,
    seed: int = 0,
) -> SyntheticEcg:
    """The ECG of given beats. `leads` is a count, or names out of `LEAD_AXES`.

    The waves of `vf` are added to whatever beats lie in its spans.
    """
    rng = np.random.default_rng([seed, 1])
    beat_s = np.asarray(times, dtype=np.float64)
    kinds = np.full(len(beat_s), "N") if labels is None else np.asarray(labels, dtype=np.str_)
    af_spans = spans.union(af)
    names = tuple(LEAD_AXES)[:leads] if isinstance(leads, int) else tuple(leads)
    axes = np.array([LEAD_AXES[name] for name in names])
    n_samples = round((beat_s[-1] + 1 if duration_s is None else duration_s) * fs)

    ecg = rng.normal(0, noise_mv, (n_samples, len(names)))
    gain = 1 + 0.05 * np.sin(2 * np.pi * _BREATHING_HZ * beat_s)
    # Repolarisation shortens with the interval before the beat.
    t_stretch = np.cbrt(np.clip(np.diff(beat_s, prepend=-np.inf), 0.25, 1.0) / 0.85)
    unstretched = np.ones(len(beat_s))
    outside_af, wide = ~spans.contains(af_spans, beat_s), kinds == "V"
    for waves, chosen, stretch in (
        (_SINUS_P, outside_af & (kinds == "N"), unstretched),
        (_ECTOPIC_P, outside_af & (kinds == "S"), unstretched),
        (_NARROW_QRS, ~wide, unstretched),
        (_NARROW_T, ~wide, t_stretch),
        (_WIDE_QRS, wide, unstretched),
        (_WIDE_T, wide, unstretched),
    ):
        for wave in waves:
            centres = (beat_s + wave.after_r_s * stretch)[chosen] * fs
            _add_gaussians(ecg, centres, wave.sigma_s * fs, gain[chosen], axes @ wave.dipole_mv)

    turns = 2 * np.pi * np.arange(n_samples) / fs
    for first, last in np.round(af_spans * fs).astype(np.intp):
        phase = _F_WAVE_HZ * turns[first:last] + 2 * np.sin(0.13 * turns[first:last])
        ecg[first:last] += np.outer(np.sin(phase) + 0.3 * np.sin(2 * phase), axes @ _F_WAVE_MV)
    for first, last in np.round(spans.union(vf) * fs).astype(np.intp):
        ecg[first:last] += _ventricular_fibrillation(turns[first:last], rng) @ axes.T
    wander = 0.4 * np.sin(_BREATHING_HZ * turns) + np.sin(0.043 * turns)
    ecg += np.outer(wander, wander_mv * rng.uniform(0.6, 1, len(names)))
    return SyntheticEcg(beat_s, kinds, af_spans, ecg, fs, names)


def _ventricular_fibrillation(turns: Floats, rng: np.random.Generator) -> Floats:
    """The dipole: a few waves near 5 Hz, each in a direction of its own."""
    waves = np.sin(turns[:, None] * rng.uniform(3.8, 6.5, 8) + rng.uniform(0, 7, 8))
    return waves @ rng.normal(0, _VF_MV, (8, 3))


def _add_gaussians(
    ecg: Floats, centres: Floats, sigma: float, gains: Floats, lead_mv: Floats
) -> None:
    reach = int(4.5 * sigma) + 1
    at = np.round(centres).astype(np.intp)[:, None] + np.arange(-reach, reach + 1)
    shape = gains[:, None] * np.exp(-0.5 * ((at - centres[:, None]) / sigma) ** 2)
    inside = (at >= 0) & (at < len(ecg))
    at, shape = at[inside], shape[inside]
    for lead, mv in enumerate(lead_mv):
        np.add.at(ecg[:, lead], at, mv * shape)


def synthetic_ecg(
    duration_s: float,
    *,
    fs: float = 128.0,
    leads: int | Sequence[str] = 2,
    noise_mv: float = 0.01,
    wander_mv: float = 0.05,
    seed: int = 0,
    vf: Stretches = (),
    **rhythm_options: Any,
) -> SyntheticEcg:
    """The ECG of a `synthetic_rhythm`, which takes the remaining options."""
    # No beat comes in VF, nor for a moment after it.
    pauses = [*rhythm_options.pop("pauses", ()), *((start, end + 1) for start, end in vf)]
    rhythm = synthetic_rhythm(duration_s, seed=seed, pauses=pauses, **rhythm_options)
    return render_ecg(
        rhythm.times,
        rhythm.labels,
        af=rhythm.af_spans,
        vf=vf,
        duration_s=duration_s,
        fs=fs,
        leads=leads,
        noise_mv=noise_mv,
        wander_mv=wander_mv,
        seed=seed,
    )
