"""Made-up rhythms, which the annotated ECG databases hold too seldom."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pafcore._data.labels import N, S, V
from pafcore._fit.networks import truth as t
from pafcore._fit.networks.rhythm_plans import (
    FIRST_FOCUS,
    FOCI,
    NO_P_WAVE,
    SINUS,
    RhythmPlan,
    log_uniform,
    mark_atrial,
    mark_fibrillation,
    premature_atrial,
    premature_ventricular,
    spells,
    undisturbed,
)
from pafcore._util.types import Floats

Patterns: TypeAlias = tuple[
    tuple[Callable[[RhythmPlan, Generator], None], tuple[float, float], float], ...
]
"""Each pattern, with the range of its sinus cycle in seconds, and how often it is drawn."""
GLIMPSE_BEATS = (24, 40)
"""A plan of this length mostly holds one rhythm, without its onset or its end."""


def invented(healthy_rr_s: Floats, patterns: Patterns, rng: Generator) -> RhythmPlan:
    """One of the patterns on a healthy person's sinus intervals, at times with single PACs too."""
    swing = (healthy_rr_s / np.median(healthy_rr_s)) ** rng.uniform(0.05, 1.0)
    if rng.random() < 0.15:
        swing = rng.lognormal(0, log_uniform(0.001, 0.015, rng), len(swing))
    shares = np.array([share for _, _, share in patterns])
    pattern, cycles_s, _ = patterns[rng.choice(len(patterns), p=shares / shares.sum())]
    plan = RhythmPlan.sinus(swing * rng.uniform(*cycles_s))
    pattern(plan, rng)
    if rng.random() < 0.3:
        premature_atrial(plan, undisturbed(plan, 0.015, rng), rng.uniform(0.5, 0.8), rng)
    if rng.random() < 0.2:
        premature_ventricular(plan, undisturbed(plan, 0.02, rng), rng)
    return plan


def _atrial_bigeminy(plan: RhythmPlan, rng: Generator) -> None:
    beats, places = spells(len(plan), log_uniform(6, 400, rng), log_uniform(4, 80, rng), rng)
    beats = beats[places % rng.choice([2, 2, 2, 3, 4]) == 1]
    coupling = rng.uniform(0.82, 0.93) if rng.random() < 0.6 else rng.uniform(0.5, 0.82)
    premature_atrial(plan, beats, coupling, rng)
    if rng.random() < 0.3:
        plan.rr_s[beats] *= rng.lognormal(0, rng.uniform(0.02, 0.1), len(beats))
    if rng.random() < 0.25:
        wide = beats[rng.random(len(beats)) < rng.uniform(0.05, 0.4)]
        plan.codes[wide], plan.origins[wide], plan.aberrancy[wide] = V, NO_P_WAVE, 0
        plan.rr_s[wide] = plan.cycle_s[wide] * rng.uniform(0.5, 0.7)
        plan.rr_s[wide + 1] = 2 * plan.cycle_s[wide] - plan.rr_s[wide]


def _frequent_pacs(plan: RhythmPlan, rng: Generator) -> None:
    """Up to every third beat, at any coupling, and now and then in pairs."""
    beats, _ = spells(len(plan), rng.uniform(0.3, 0.8), log_uniform(1.2, 10, rng), rng, 0.6)
    latest = rng.uniform(0.7, 0.9)
    plan.rr_s[beats] *= rng.uniform(latest - rng.uniform(0.05, 0.35), latest, len(beats))
    after = np.setdiff1d(beats + 1, beats)
    plan.rr_s[after] *= rng.uniform(1.0, rng.uniform(1.03, 1.35), len(after))
    mark_atrial(plan, beats, rng)


def _atrial_runs(plan: RhythmPlan, rng: Generator) -> None:
    """From couplets to tachycardias of minutes, atrial or junctional."""
    length = log_uniform(*((2, 12), (2, 100), (30, 300))[rng.integers(3)], rng)
    beats, places = spells(len(plan), length, max(min(length, 60), log_uniform(8, 80, rng)), rng)
    rr_s = np.median(plan.cycle_s) * rng.uniform(0.35, 0.78)
    warm_up = 1 + rng.uniform(-0.12, 0.15) * np.exp(-places / rng.uniform(1, 6))
    if rng.random() < 0.4:
        # A focus drifts, and may slow down before it stops.
        warm_up *= 1 + rng.uniform(0, 0.1) * np.sin(beats / rng.uniform(3, 20))
    jitter = log_uniform(0.004, 0.12 if length < 12 else 0.04, rng)
    plan.rr_s[beats] = rr_s * warm_up * rng.lognormal(0, jitter, len(beats))
    after = np.setdiff1d(beats + 1, beats)
    plan.rr_s[after] *= rng.uniform(0.85, rng.uniform(1.0, 1.7), len(after))
    mark_atrial(plan, beats, rng)
    if rng.random() < 0.3:
        plan.origins[beats] = NO_P_WAVE


def _bradycardia_with_runs(plan: RhythmPlan, rng: Generator) -> None:
    """A sick sinus node, which is heard only between the runs of an atrial focus."""
    beats, _ = spells(len(plan), log_uniform(1.5, 20, rng), log_uniform(0.4, 5, rng), rng)
    plan.rr_s[:] *= rng.lognormal(0, rng.uniform(0.02, 0.15), len(plan))
    rr_s = min(rng.uniform(0.5, 0.9), 0.65 * np.median(plan.cycle_s))
    plan.rr_s[beats] = rr_s * rng.lognormal(0, log_uniform(0.01, 0.08, rng), len(beats))
    after = np.setdiff1d(beats + 1, beats)
    plan.rr_s[after] *= rng.lognormal(rng.uniform(0, 0.25), rng.uniform(0.03, 0.25), len(after))
    mark_atrial(plan, beats, rng)
    plan.origins[after[rng.random(len(after)) < rng.choice([0, 0.1, 0.6])]] = NO_P_WAVE


def _two_to_one_block(plan: RhythmPlan, rng: Generator) -> None:
    on, off = log_uniform(0.5, 100, rng), log_uniform(2, 100, rng)
    beats, _ = spells(len(plan), on, off, rng)
    plan.rr_s[beats] *= rng.uniform(1.88, 2.04)
    # The cycle that holds a QRS complex is a little the shorter.
    plan.blocked_s[beats] = plan.rr_s[beats] * rng.uniform(0.5, 0.53)
    plan.extra_pr_s[beats] = rng.uniform(-0.025, 0.005)
    plan.rhythms[beats] = t.BLOCK
    if rng.random() < 0.3:
        # A diseased bundle branch recovers only in the long cycles.
        plan.aberrancy[:] = rng.uniform(0.2, 0.7)
        plan.aberrancy[beats] = 0


def _wenckebach(plan: RhythmPlan, rng: Generator) -> None:
    off = 0.5 if rng.random() < 0.7 else log_uniform(1, 20, rng)
    beats, places = spells(len(plan), rng.uniform(1, 6), off, rng, rng.uniform(0.1, 0.6))
    plan.extra_pr_s[beats] = rng.uniform(0.05, 0.25) * (1 - 0.55 ** (places + 1))
    after = np.setdiff1d(beats + 1, beats)
    plan.rr_s[after] *= 2
    plan.blocked_s[after] = plan.cycle_s[after]
    plan.rr_s[1:] += np.diff(plan.extra_pr_s)
    plan.rhythms[beats] = plan.rhythms[after] = t.BLOCK


def _blocked_pacs(plan: RhythmPlan, rng: Generator) -> None:
    beats, _ = spells(len(plan), log_uniform(0.3, 15, rng), log_uniform(3, 40, rng), rng)
    coupling_s = rng.uniform(0.32, 0.45)
    plan.rr_s[beats] = coupling_s + plan.cycle_s[beats] * rng.uniform(1.0, 1.25)
    plan.blocked_s[beats], plan.blocked_origins[beats] = plan.rr_s[beats] - coupling_s, FIRST_FOCUS


def _sinus_pauses(plan: RhythmPlan, rng: Generator) -> None:
    """Exit block, which drops whole cycles, or arrest, which an escape beat may end."""
    beats, _ = spells(len(plan), log_uniform(0.3, 2, rng), log_uniform(5, 60, rng), rng)
    if rng.random() < 0.5:
        plan.rr_s[beats] *= rng.normal(1.97, 0.04, len(beats))
    else:
        plan.rr_s[beats] *= rng.uniform(1.25, rng.uniform(1.5, 4), len(beats))
        plan.origins[beats[rng.random(len(beats)) < rng.random()]] = NO_P_WAVE


def _sinus_arrhythmia(plan: RhythmPlan, rng: Generator) -> None:
    """The swing of breathing, in which the heart slows more suddenly than it speeds up."""
    count, depth = len(plan), rng.uniform(0.06, 0.25)
    phase = np.cumsum(rng.normal(1, 0.12, count)) * 2 * np.pi / log_uniform(3.2, 10, rng)
    wave = np.sin(phase + rng.uniform(0, 0.7) * np.sin(phase))
    waxing = 1 + rng.uniform(0, 0.5) * np.sin(np.arange(count) / rng.uniform(4, 20))
    factor = np.exp(depth * wave * waxing + rng.normal(0, rng.uniform(0.005, 0.04), count))
    plan.cycle_s[:] *= factor
    plan.rr_s[:] = plan.cycle_s


def _sinus_surges(plan: RhythmPlan, rng: Generator) -> None:
    """Arousals and effort: the rate climbs for some beats, and may fall back at once."""
    beats, places = spells(len(plan), log_uniform(6, 80, rng), log_uniform(10, 80, rng), rng)
    plan.cycle_s[beats] *= 1 - rng.uniform(0.15, 0.42) * -np.expm1(
        -(places + 1) / rng.uniform(2.5, 10)
    )
    recovery = np.ones(rng.integers(1, 8))
    plan.cycle_s[:] = np.convolve(
        np.pad(plan.cycle_s, (len(recovery) - 1, 0), "edge"), recovery, "valid"
    ) / len(recovery)
    plan.rr_s[:] = plan.cycle_s


def _exertion(plan: RhythmPlan, rng: Generator) -> None:
    """The rate climbs to a plateau of up to 200 a minute, and in time falls again."""
    beats, usual_s = np.arange(len(plan)), float(np.median(plan.cycle_s))
    depth = np.log(usual_s / rng.uniform(0.3, 0.52))
    start, length = rng.uniform(-0.2, 0.5) * len(plan), rng.uniform(0.3, 1.5) * len(plan)
    rise, fall = log_uniform(0.008, 0.05, rng), log_uniform(0.005, 0.04, rng)
    effort = np.minimum(rise * (beats - start), fall * (start + length - beats) + depth).clip(
        0, depth
    )
    # The swing fades as the rate rises.
    swing = (plan.cycle_s / usual_s) ** (1 - rng.uniform(0.5, 1) * effort / depth)
    plan.cycle_s[:] = plan.rr_s[:] = usual_s * swing * np.exp(-effort)


def _ventricular_bigeminy(plan: RhythmPlan, rng: Generator) -> None:
    beats, places = spells(len(plan), log_uniform(4, 200, rng), log_uniform(4, 80, rng), rng)
    premature_ventricular(plan, beats[places % rng.choice([2, 3]) == 1], rng)


def _single_pacs(plan: RhythmPlan, rng: Generator) -> None:
    beats = undisturbed(plan, log_uniform(0.01, 0.15, rng), rng)
    premature_atrial(plan, beats, rng.uniform(0.45, 0.85), rng)


def _mixed_ectopy(plan: RhythmPlan, rng: Generator) -> None:
    _frequent_pacs(plan, rng)
    premature_ventricular(plan, undisturbed(plan, 0.25, rng), rng)


def _multifocal_rhythm(plan: RhythmPlan, rng: Generator) -> None:
    """As irregular as AF, but each beat has a P wave, of several shapes."""
    plan.rr_s[:] = _fibrillation_rr_s(len(plan), float(np.median(plan.cycle_s)), rng).clip(0.36)
    is_ectopic = plan.rr_s < np.median(plan.rr_s) * rng.uniform(0.9, 1.3)
    foci = FIRST_FOCUS + rng.integers(rng.integers(2, FOCI + 1), size=len(plan))
    plan.codes[is_ectopic], plan.origins[is_ectopic] = S, foci[is_ectopic]
    plan.rhythms[:] = t.SINUS | t.SVT


def _erratic_sinus_rhythm(plan: RhythmPlan, rng: Generator) -> None:
    """Unpatterned, as in infants and the very old, but always with the sinus P wave."""
    spread = log_uniform(0.015, rng.choice([0.06, 0.06, 0.06, 0.15]), rng)
    plan.cycle_s[:] *= rng.lognormal(0, spread, len(plan))
    plan.rr_s[:] = plan.cycle_s


def _plain_sinus_rhythm(plan: RhythmPlan, _: Generator) -> None:
    """At any rate. The faster it is, the less it varies."""
    usual_s = np.median(plan.cycle_s)
    plan.cycle_s[:] = plan.rr_s[:] = usual_s * (plan.cycle_s / usual_s) ** min(1.5 * usual_s, 1)


def _junctional_rhythm(plan: RhythmPlan, rng: Generator) -> None:
    """An escape rhythm without P waves, which is regular."""
    beats, _ = spells(len(plan), log_uniform(5, 300, rng), log_uniform(5, 60, rng), rng)
    plan.rr_s[beats] = np.median(plan.cycle_s) * rng.normal(rng.uniform(1, 1.3), 0.015, len(beats))
    plan.origins[beats] = NO_P_WAVE


def _complete_block(plan: RhythmPlan, rng: Generator) -> None:
    """Spells of a slow escape rhythm. The sinus rhythm between them is no run of PACs."""
    beats, _ = spells(len(plan), log_uniform(6, 60, rng), log_uniform(30, 200, rng), rng, 0.4)
    plan.rr_s[beats] = rng.uniform(1.5, 2.9) * rng.normal(
        1, log_uniform(0.003, 0.04, rng), len(beats)
    )
    plan.origins[beats], plan.rhythms[beats] = rng.choice([SINUS, NO_P_WAVE]), t.BLOCK | t.SINUS
    plan.blocked_s[beats] = plan.cycle_s[beats] * rng.uniform(0.1, 1.5, len(beats))


def _paroxysms(plan: RhythmPlan, shortest: float, rng: Generator) -> NDArray[np.intp]:
    """The beats of episodes of any length, or all beats. The sinus node recovers after a pause."""
    if rng.random() < (0.85 if len(plan) <= GLIMPSE_BEATS[1] else 0.25):
        return np.arange(len(plan))
    length = log_uniform(shortest, 200, rng)
    beats, _ = spells(len(plan), length, log_uniform(15, 100, rng), rng, spread=0.4)
    after = np.setdiff1d(beats + 1, beats)
    plan.rr_s[after] *= rng.uniform(0.95, rng.choice([1.0, 1.3, 1.9]), len(after))
    return beats


def _fibrillation_rr_s(count: int, mean_s: float, rng: Generator) -> Floats:
    shape, spread = rng.uniform(2.5, 12), rng.uniform(0.1, 0.3)
    deviation = (rng.gamma(shape, size=count) - shape) / np.sqrt(shape)
    rr_s: Floats = np.clip(mean_s * (1 + spread * deviation), 0.26, 2.9)
    return rr_s


def _fibrillation(plan: RhythmPlan, rng: Generator) -> None:
    beats = _paroxysms(plan, 10, rng)
    mean_s = max(float(np.median(plan.cycle_s)) * rng.uniform(0.42, 1.1), 0.33)
    plan.rr_s[beats] = _fibrillation_rr_s(len(beats), mean_s, rng)
    mark_fibrillation(plan, beats, rng)
    wide = beats[rng.random(len(beats)) < rng.choice([0, 0, 0, 0.03, 0.15])]
    plan.codes[wide], plan.rr_s[wide] = V, mean_s * rng.normal(0.75, 0.03, len(wide))


def _flutter(plan: RhythmPlan, rng: Generator) -> None:
    """Conducted at 2:1, 3:1 or 4:1, steadily or not."""
    beats, cycle_s = _paroxysms(plan, 25, rng), rng.uniform(0.18, 0.27)
    varies = rng.random(len(beats)) < rng.choice([0.0, 0.0, 0.0, 0.0, 0.15, 0.4, 0.8])
    ratios = np.where(
        varies, rng.integers(2, rng.integers(4, 8), len(beats)), rng.choice([2, 2, 2, 3, 3, 4, 4])
    )
    if rng.random() < 0.15:
        ratios = np.resize(ratios[: rng.integers(2, 7)], len(beats))
    delays_s = rng.normal(
        0, rng.uniform(0.001, 0.005) + rng.uniform(0, 0.04) * varies.any(), len(beats) + 1
    )
    plan.rr_s[beats] = cycle_s * ratios + np.diff(delays_s)
    plan.rhythms[beats], plan.origins[beats] = t.FLUTTER, NO_P_WAVE
    plan.flutter_cycle_s[beats] = cycle_s


def with_organised_spells(plan: RhythmPlan, rng: Generator) -> None:
    """Fast AF turns into flutter at 2:1 and back. Its rate shows that it has not ended."""
    in_af = plan.rhythms == t.AF
    if in_af.sum() > 60 and (rr_s := float(np.quantile(plan.rr_s[in_af], 0.35))) < 0.56:
        beats, _ = spells(len(plan), log_uniform(8, 80, rng), log_uniform(10, 60, rng), rng)
        beats = beats[in_af[beats] & (rng.random(len(beats)) > rng.uniform(0, 0.2))]
        plan.rr_s[beats] = rr_s * rng.lognormal(0, log_uniform(0.005, 0.03, rng), len(beats))


def _reentrant_tachycardia(plan: RhythmPlan, rng: Generator) -> None:
    """Rigid, with the P wave hidden in the complex or anywhere after it."""
    beats, rr_s = _paroxysms(plan, 6, rng), rng.uniform(0.2, 0.48)
    plan.rr_s[beats] = rr_s * rng.lognormal(0, log_uniform(0.002, 0.015, rng), len(beats))
    plan.codes[beats], plan.origins[beats] = S, rng.choice([NO_P_WAVE, NO_P_WAVE, FIRST_FOCUS])
    plan.extra_pr_s[beats] = rng.uniform(0, max(rr_s - 0.22, 0))
    if len(beats) == len(plan) and plan.origins[0] != NO_P_WAVE:
        # Without its onset or its end, nothing tells it from a sinus tachycardia.
        plan.codes[:], plan.rhythms[:] = N, t.SINUS | t.SVT


def _atrial_tachycardia(plan: RhythmPlan, rng: Generator) -> None:
    """With just the timing of flutter at 2:1, so that only the waves tell the two apart."""
    beats, rr_s = _paroxysms(plan, 25, rng), rng.uniform(0.36, 0.56)
    plan.rr_s[beats] = rr_s + np.diff(rng.normal(0, rng.uniform(0.001, 0.005), len(beats) + 1))
    if len(beats) == len(plan):
        plan.cycle_s[:] = plan.rr_s
        return
    plan.rr_s[beats] *= 1 + rng.choice([0, 0.02]) * np.sin(beats / rng.uniform(10, 90))
    plan.codes[beats], plan.origins[beats] = S, FIRST_FOCUS


def _short_runs(plan: RhythmPlan, rng: Generator) -> None:
    """Couplets and triplets. Some are as fast as a cycle that a false detection has split."""
    beats, _ = spells(len(plan), rng.uniform(1.3, 3), log_uniform(10, 60, rng), rng, spread=0.3)
    jitter = rng.lognormal(0, log_uniform(0.002, 0.1, rng), len(beats))
    plan.rr_s[beats] = np.median(plan.cycle_s) * rng.uniform(0.48, 0.72) * jitter
    after = np.setdiff1d(beats + 1, beats)
    plan.rr_s[after] *= rng.uniform(1.05, 1.4, len(after))
    mark_atrial(plan, beats, rng)


def _ventricular_runs(plan: RhythmPlan, rng: Generator) -> None:
    """From couplets to a tachycardia of minutes, at up to 300 a minute."""
    length = log_uniform(*((2, 6), (3, 20), (10, 200))[rng.integers(3)], rng)
    beats, places = spells(len(plan), length, log_uniform(12, 70, rng), rng, spread=0.5)
    rr_s = min(log_uniform(0.2, 0.62, rng), 0.8 * np.median(plan.cycle_s))
    jitter = log_uniform(0.005, 0.12 if length < 10 else 0.04, rng)
    plan.rr_s[beats] = rr_s * rng.lognormal(0, jitter, len(beats))
    first = beats[places == 0]
    plan.rr_s[first] = np.maximum(plan.cycle_s[first] * rng.uniform(0.45, 0.9), plan.rr_s[first])
    plan.rr_s[np.setdiff1d(beats + 1, beats)] *= rng.uniform(0.9, 1.5)
    plan.codes[beats], plan.origins[beats] = V, NO_P_WAVE


PATTERNS: Patterns = (
    (_single_pacs, (0.45, 1.4), 2),
    (_atrial_bigeminy, (0.55, 1.25), 2.5),
    (_frequent_pacs, (0.6, 1.2), 2),
    (_mixed_ectopy, (0.6, 1.2), 0.7),
    (_atrial_runs, (0.55, 1.25), 3.5),
    (_bradycardia_with_runs, (1.1, 2.3), 2),
    (_multifocal_rhythm, (0.48, 0.95), 0.6),
    (_reentrant_tachycardia, (0.6, 1.1), 1.5),
    (_atrial_tachycardia, (0.65, 1.1), 2),
    (_short_runs, (0.6, 1.2), 1.3),
    (_two_to_one_block, (0.55, 1.05), 1),
    (_wenckebach, (0.55, 1.05), 1.3),
    (_blocked_pacs, (0.65, 1.1), 1),
    (_sinus_pauses, (0.65, 1.25), 1.3),
    (_sinus_arrhythmia, (0.45, 1.25), 2),
    (_sinus_surges, (0.6, 1.3), 1),
    (_exertion, (0.6, 1.0), 1.3),
    (_erratic_sinus_rhythm, (0.3, 0.5), 0.8),
    (_erratic_sinus_rhythm, (0.33, 1.1), 1),
    (_plain_sinus_rhythm, (0.24, 0.6), 1.3),
    (_plain_sinus_rhythm, (0.6, 2.4), 0.5),
    (_junctional_rhythm, (0.8, 1.6), 0.4),
    (_complete_block, (0.6, 1.05), 0.8),
    (_ventricular_bigeminy, (0.6, 1.2), 1),
    (_ventricular_runs, (0.6, 1.1), 1.8),
    (_fibrillation, (0.65, 1.25), 5),
    (_flutter, (0.65, 1.1), 3.7),
)
TACHYCARDIAS: Patterns = (
    (_ventricular_runs, (0.6, 1.1), 2),
    (_reentrant_tachycardia, (0.6, 1.1), 1),
)
"""Faster than the beats of any annotated record."""
GLIMPSES: Patterns = (
    (_flutter, (0.65, 1.1), 7),
    (_fibrillation, (0.65, 1.25), 4),
    (_atrial_tachycardia, (0.65, 1.1), 2.5),
    (_reentrant_tachycardia, (0.6, 1.1), 1),
    (_plain_sinus_rhythm, (0.3, 1.1), 2.5),
    (_erratic_sinus_rhythm, (0.3, 0.6), 2.5),
    (_junctional_rhythm, (0.8, 1.6), 0.4),
    (_frequent_pacs, (0.6, 1.2), 1),
)
"""The rhythms that only their atrial waves tell apart. Every beat of a steady one shows the
same, so these need many hearts, and few beats of each."""
FAST_OR_ANY: Patterns = (*PATTERNS, *GLIMPSES, (_reentrant_tachycardia, (0.6, 1.1), 15))
