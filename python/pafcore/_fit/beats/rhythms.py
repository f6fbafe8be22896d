"""Rhythms that the annotated ECG databases hold too seldom, as plans of when each wave comes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pafcore._data.labels import N, S, V
from pafcore._util.types import Codes, Floats

SINUS, NO_P_WAVE = 0, 1
FIRST_FOCUS, FOCI = 2, 4
"""Where a P wave may arise, besides the sinus node: this many atrial foci."""
_SHORTEST_RR_S = 0.27


@dataclass(frozen=True, eq=False)
class Plan:
    """A value per beat, which the patterns below write into."""

    cycle_s: Floats
    """The sinus cycle, whether or not the beat follows it."""
    rr_s: Floats
    codes: Codes
    origins: NDArray[np.intp]
    extra_pr_s: Floats
    aberrancy: Floats
    """From 0 for the usual QRS complex to 1 for a wholly wide one."""
    blocked_s: Floats
    """How long before the beat's own P wave one came that was not conducted; NaN for none."""
    blocked_origins: NDArray[np.intp]

    @classmethod
    def sinus(cls, cycle_s: Floats) -> Self:
        count = len(cycle_s)
        return cls(
            cycle_s=cycle_s,
            rr_s=cycle_s.copy(),
            codes=np.full(count, N, np.uint8),
            origins=np.full(count, SINUS),
            extra_pr_s=np.zeros(count),
            aberrancy=np.zeros(count),
            blocked_s=np.full(count, np.nan),
            blocked_origins=np.full(count, SINUS),
        )

    @property
    def times(self) -> Floats:
        return np.cumsum(np.maximum(self.rr_s, _SHORTEST_RR_S))

    def __len__(self) -> int:
        return len(self.rr_s)


def from_labelled_timing(rr_s: Floats, codes: Codes, rng: np.random.Generator) -> Plan:
    """A real person's intervals and labels, with P waves to match."""
    plan = Plan.sinus(rr_s)
    plan.codes[:] = codes
    plan.origins[codes == V] = NO_P_WAVE
    _mark_atrial(plan, np.flatnonzero(codes == S), rng)
    return plan


def invented(healthy_rr_s: Floats, rng: np.random.Generator) -> Plan:
    """One of `PATTERNS` on a healthy person's sinus intervals, at times with single PACs too."""
    swing = (healthy_rr_s / np.median(healthy_rr_s)) ** rng.uniform(0.15, 1.0)
    pattern, cycles_s = PATTERNS[rng.integers(len(PATTERNS))]
    plan = Plan.sinus(swing * rng.uniform(*cycles_s))
    pattern(plan, rng)
    if rng.random() < 0.3:
        _premature_atrial(plan, _undisturbed(plan, 0.015, rng), rng.uniform(0.5, 0.75), rng)
    if rng.random() < 0.2:
        _premature_ventricular(plan, _undisturbed(plan, 0.02, rng), rng)
    return plan


def _stretches(
    count: int, on: float, off: float, rng: np.random.Generator, spread: float = 0.8
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The beats in stretches of about `on` beats, `off` apart, and each one's place in its own."""
    lengths = np.ceil(rng.lognormal(np.log([off, on]), spread, (count, 2))).astype(np.intp).ravel()
    lengths[0] *= rng.random() < 0.8
    ends = np.cumsum(lengths)
    beats = np.arange(1, count - 1)
    stretch = np.searchsorted(ends, beats, side="right")
    inside = stretch % 2 == 1
    return beats[inside], (beats - (ends - lengths)[stretch])[inside]


def _log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _undisturbed(plan: Plan, share: float, rng: np.random.Generator) -> NDArray[np.intp]:
    """Some beats that lie between plain sinus beats."""
    is_plain = (plan.rr_s == plan.cycle_s) & (plan.codes == N)
    beats = np.flatnonzero(is_plain[:-2] & is_plain[1:-1] & is_plain[2:])[::3] + 1
    return beats[rng.random(len(beats)) < 3 * share]


def _mark_atrial(plan: Plan, beats: NDArray[np.intp], rng: np.random.Generator) -> None:
    """Most come from one focus. The earliest are conducted aberrantly in some people."""
    is_other = rng.random(len(beats)) < rng.choice([0, 0, 0.15, 0.7])
    plan.codes[beats] = S
    plan.origins[beats] = FIRST_FOCUS + is_other * rng.integers(1, FOCI, len(beats))
    if len(beats) and rng.random() < 0.25:
        earliness = plan.rr_s[beats] / plan.rr_s[beats - 1] + rng.normal(0, 0.03, len(beats))
        aberrant = beats[earliness < min(np.quantile(earliness, rng.uniform(0.1, 0.7)), 0.72)]
        plan.aberrancy[aberrant] = rng.uniform(0.1, rng.uniform(0.3, 0.9), len(aberrant))
        plan.extra_pr_s[aberrant] = rng.uniform(0, 0.04)


def _premature_atrial(
    plan: Plan, beats: NDArray[np.intp], coupling: float, rng: np.random.Generator
) -> None:
    """Beats at this share of the cycle, each of which resets the sinus node."""
    cycle_s = np.sqrt(plan.cycle_s[beats] * np.median(plan.cycle_s))
    plan.rr_s[beats] = cycle_s * coupling * rng.normal(1, rng.uniform(0.005, 0.04), len(beats))
    plan.rr_s[beats + 1] *= rng.uniform(1.0, min(2 - coupling, 1.3))
    _mark_atrial(plan, beats, rng)


def _premature_ventricular(plan: Plan, beats: NDArray[np.intp], rng: np.random.Generator) -> None:
    """Beats that leave the sinus node alone."""
    plan.rr_s[beats] *= rng.uniform(0.5, 0.85) * rng.normal(1, 0.03, len(beats))
    plan.rr_s[beats + 1] += plan.cycle_s[beats] - plan.rr_s[beats]
    plan.codes[beats], plan.origins[beats] = V, NO_P_WAVE
    plan.blocked_s[beats + 1] = plan.cycle_s[beats + 1]


def _atrial_bigeminy(plan: Plan, rng: np.random.Generator) -> None:
    beats, places = _stretches(len(plan), _log_uniform(6, 400, rng), _log_uniform(4, 80, rng), rng)
    beats = beats[places % rng.choice([2, 2, 2, 3, 4]) == 1]
    coupling = rng.uniform(0.82, 0.93) if rng.random() < 0.6 else rng.uniform(0.5, 0.82)
    _premature_atrial(plan, beats, coupling, rng)


def _frequent_pacs(plan: Plan, rng: np.random.Generator) -> None:
    """Up to every third beat, at any coupling, and now and then in pairs."""
    beats, _ = _stretches(len(plan), rng.uniform(0.3, 0.8), _log_uniform(1.2, 10, rng), rng, 0.6)
    latest = rng.uniform(0.7, 0.9)
    plan.rr_s[beats] *= rng.uniform(latest - rng.uniform(0.05, 0.35), latest, len(beats))
    after = np.setdiff1d(beats + 1, beats)
    plan.rr_s[after] *= rng.uniform(1.0, rng.uniform(1.03, 1.35), len(after))
    _mark_atrial(plan, beats, rng)


def _atrial_runs(plan: Plan, rng: np.random.Generator) -> None:
    """From couplets to tachycardias of minutes, atrial or junctional."""
    length = _log_uniform(2, 200, rng)
    beats, places = _stretches(len(plan), length, max(length, _log_uniform(8, 80, rng)), rng)
    rr_s = np.median(plan.cycle_s) * rng.uniform(0.42, 0.78)
    warm_up = 1 + rng.uniform(-0.12, 0.15) * np.exp(-places / rng.uniform(1, 6))
    jitter = _log_uniform(0.004, 0.12 if length < 12 else 0.04, rng)
    plan.rr_s[beats] = rr_s * warm_up * rng.lognormal(0, jitter, len(beats))
    after = np.setdiff1d(beats + 1, beats)
    plan.rr_s[after] *= rng.uniform(1.0, rng.uniform(1.05, 1.7), len(after))
    _mark_atrial(plan, beats, rng)
    if rng.random() < 0.3:
        plan.origins[beats] = NO_P_WAVE


def _bradycardia_with_runs(plan: Plan, rng: np.random.Generator) -> None:
    """A sick sinus node, which is heard only between the runs of an atrial focus."""
    beats, _ = _stretches(len(plan), _log_uniform(1.5, 20, rng), _log_uniform(0.4, 5, rng), rng)
    plan.rr_s[:] *= rng.lognormal(0, rng.uniform(0.02, 0.15), len(plan))
    rr_s = min(rng.uniform(0.5, 0.9), 0.65 * np.median(plan.cycle_s))
    plan.rr_s[beats] = rr_s * rng.lognormal(0, _log_uniform(0.01, 0.08, rng), len(beats))
    after = np.setdiff1d(beats + 1, beats)
    plan.rr_s[after] *= rng.lognormal(rng.uniform(0, 0.25), rng.uniform(0.03, 0.25), len(after))
    _mark_atrial(plan, beats, rng)
    plan.origins[after[rng.random(len(after)) < rng.choice([0, 0.1, 0.6])]] = NO_P_WAVE


def _sawtooth_block(plan: Plan, rng: np.random.Generator) -> None:
    on, off = _log_uniform(0.5, 100, rng), _log_uniform(2, 100, rng)
    beats, _ = _stretches(len(plan), on, off, rng)
    plan.rr_s[beats] *= rng.uniform(1.88, 2.04)
    # The cycle that holds a QRS complex is a little the shorter.
    plan.blocked_s[beats] = plan.rr_s[beats] * rng.uniform(0.5, 0.53)
    plan.extra_pr_s[beats] = rng.uniform(-0.025, 0.005)
    if rng.random() < 0.3:
        # A diseased bundle branch recovers only in the long cycles.
        plan.aberrancy[:] = rng.uniform(0.2, 0.7)
        plan.aberrancy[beats] = 0


def _wenckebach(plan: Plan, rng: np.random.Generator) -> None:
    beats, places = _stretches(len(plan), rng.uniform(1, 6), 0.5, rng, spread=0.35)
    plan.extra_pr_s[beats] = rng.uniform(0.05, 0.16) * (1 - 0.55 ** (places + 1))
    after = np.setdiff1d(beats + 1, beats)
    plan.rr_s[after] *= 2
    plan.blocked_s[after] = plan.cycle_s[after]
    plan.rr_s[1:] += np.diff(plan.extra_pr_s)


def _blocked_pacs(plan: Plan, rng: np.random.Generator) -> None:
    beats, _ = _stretches(len(plan), _log_uniform(0.3, 15, rng), _log_uniform(3, 40, rng), rng)
    coupling_s = rng.uniform(0.32, 0.45)
    plan.rr_s[beats] = coupling_s + plan.cycle_s[beats] * rng.uniform(1.0, 1.25)
    plan.blocked_s[beats], plan.blocked_origins[beats] = plan.rr_s[beats] - coupling_s, FIRST_FOCUS


def _sinus_pauses(plan: Plan, rng: np.random.Generator) -> None:
    """Exit block, which drops whole cycles, or arrest, which an escape beat may end."""
    beats, _ = _stretches(len(plan), _log_uniform(0.3, 2, rng), _log_uniform(5, 60, rng), rng)
    if rng.random() < 0.5:
        plan.rr_s[beats] *= rng.normal(1.97, 0.04, len(beats))
    else:
        plan.rr_s[beats] *= rng.uniform(1.25, rng.uniform(1.5, 3), len(beats))
        plan.origins[beats[rng.random(len(beats)) < rng.random()]] = NO_P_WAVE


def _sinus_arrhythmia(plan: Plan, rng: np.random.Generator) -> None:
    """The swing of breathing, in which the heart slows more suddenly than it speeds up."""
    count, depth = len(plan), rng.uniform(0.06, 0.25)
    phase = np.cumsum(rng.normal(1, 0.12, count)) * 2 * np.pi / _log_uniform(3.2, 10, rng)
    wave = np.sin(phase + rng.uniform(0, 0.7) * np.sin(phase))
    waxing = 1 + rng.uniform(0, 0.5) * np.sin(np.arange(count) / rng.uniform(4, 20))
    factor = np.exp(depth * wave * waxing + rng.normal(0, rng.uniform(0.005, 0.04), count))
    plan.cycle_s[:] *= factor
    plan.rr_s[:] = plan.cycle_s


def _sinus_surges(plan: Plan, rng: np.random.Generator) -> None:
    """Arousals and effort: the rate climbs for some beats, and may fall back at once."""
    beats, places = _stretches(len(plan), _log_uniform(6, 80, rng), _log_uniform(10, 80, rng), rng)
    plan.cycle_s[beats] *= 1 - rng.uniform(0.15, 0.42) * -np.expm1(
        -(places + 1) / rng.uniform(2.5, 10)
    )
    recovery = np.ones(rng.integers(1, 8))
    plan.cycle_s[:] = np.convolve(
        np.pad(plan.cycle_s, (len(recovery) - 1, 0), "edge"), recovery, "valid"
    ) / len(recovery)
    plan.rr_s[:] = plan.cycle_s


def _ventricular_bigeminy(plan: Plan, rng: np.random.Generator) -> None:
    beats, places = _stretches(len(plan), _log_uniform(4, 200, rng), _log_uniform(4, 80, rng), rng)
    _premature_ventricular(plan, beats[places % rng.choice([2, 3]) == 1], rng)


PATTERNS: tuple[tuple[Callable[[Plan, np.random.Generator], None], tuple[float, float]], ...] = (
    (_atrial_bigeminy, (0.55, 1.25)),
    (_atrial_bigeminy, (0.55, 1.25)),
    (_frequent_pacs, (0.6, 1.2)),
    (_frequent_pacs, (0.6, 1.2)),
    (_atrial_runs, (0.6, 1.25)),
    (_atrial_runs, (0.6, 1.25)),
    (_bradycardia_with_runs, (1.1, 2.1)),
    (_bradycardia_with_runs, (1.4, 2.3)),
    (_sawtooth_block, (0.55, 1.05)),
    (_wenckebach, (0.6, 1.0)),
    (_blocked_pacs, (0.65, 1.1)),
    (_sinus_pauses, (0.65, 1.15)),
    (_sinus_arrhythmia, (0.62, 1.2)),
    (_sinus_arrhythmia, (0.62, 1.2)),
    (_sinus_surges, (0.65, 1.3)),
    (_ventricular_bigeminy, (0.6, 1.2)),
)
"""Each pattern, as often as it is drawn, with the range of its sinus cycle in seconds."""
