"""A rhythm as a plan of when each wave comes, and the steps that patterns are made of."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pafcore._data.labels import N, S, V
from pafcore._fit.networks import truth as t
from pafcore._fit.networks.truth import Sets, Truth
from pafcore._util.types import Codes, Floats

SINUS, NO_P_WAVE = 0, 1
FIRST_FOCUS, FOCI = 2, 4
"""Where a P wave may arise, besides the sinus node: this many atrial foci."""
_SHORTEST_RR_S = 0.195


@dataclass(frozen=True, eq=False)
class RhythmPlan:
    """A value per beat, which patterns write into."""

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
    rhythms: Sets
    """0 where the labels give the rhythm."""
    flutter_cycle_s: Floats
    """Of the flutter waves before the beat; 0 for none."""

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
            rhythms=np.zeros(count, np.uint8),
            flutter_cycle_s=np.zeros(count),
        )

    @property
    def times(self) -> Floats:
        return np.cumsum(np.maximum(self.rr_s, _SHORTEST_RR_S))

    def truth(self, times: Floats) -> Truth:
        truth = Truth.of_codes(times, self.codes)
        for rhythms in np.unique(self.rhythms[self.rhythms > 0]).tolist():
            truth = truth.with_rhythm(self.rhythms == rhythms, rhythms)
        return truth

    def __len__(self) -> int:
        return len(self.rr_s)


def from_labelled_timing(truth: Truth, rng: Generator) -> RhythmPlan:
    """A real person's intervals, labels and AF, with atrial waves to match."""
    plan, codes = RhythmPlan.sinus(np.diff(truth.times)), truth.codes[1:]
    plan.codes[:] = codes
    plan.origins[codes == V] = NO_P_WAVE
    mark_atrial(plan, np.flatnonzero(codes == S), rng)
    mark_fibrillation(plan, np.flatnonzero(truth.rhythms[1:] & t.AF), rng)
    return plan


def log_uniform(low: float, high: float, rng: Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def spells(
    count: int, on: float, off: float, rng: Generator, spread: float = 0.8
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The beats in stretches of about `on` beats, `off` apart, and each one's place in its own."""
    lengths = np.ceil(rng.lognormal(np.log([off, on]), spread, (count, 2))).astype(np.intp).ravel()
    lengths[0] *= rng.random() < 0.8
    ends = np.cumsum(lengths)
    beats = np.arange(1, count - 1)
    stretch = np.searchsorted(ends, beats, side="right")
    inside = stretch % 2 == 1
    return beats[inside], (beats - (ends - lengths)[stretch])[inside]


def undisturbed(plan: RhythmPlan, share: float, rng: Generator) -> NDArray[np.intp]:
    """Some beats that lie between plain sinus beats."""
    is_plain = (plan.rr_s == plan.cycle_s) & (plan.codes == N)
    beats = np.flatnonzero(is_plain[:-2] & is_plain[1:-1] & is_plain[2:])[::3] + 1
    return beats[rng.random(len(beats)) < 3 * share]


def mark_atrial(plan: RhythmPlan, beats: NDArray[np.intp], rng: Generator) -> None:
    """Most come from one focus. The earliest are conducted aberrantly in some people."""
    is_other = rng.random(len(beats)) < rng.choice([0, 0, 0.15, 0.7])
    plan.codes[beats] = S
    plan.origins[beats] = FIRST_FOCUS + is_other * rng.integers(1, FOCI, len(beats))
    if len(beats) and rng.random() < 0.2:
        earliness = plan.rr_s[beats] / plan.rr_s[beats - 1] + rng.normal(0, 0.03, len(beats))
        aberrant = beats[earliness < min(np.quantile(earliness, rng.uniform(0.1, 0.7)), 0.72)]
        plan.aberrancy[aberrant] = rng.uniform(0.1, rng.uniform(0.3, 0.9), len(aberrant))
        plan.extra_pr_s[aberrant] = rng.uniform(0, 0.04)


def premature_atrial(
    plan: RhythmPlan, beats: NDArray[np.intp], coupling: float, rng: Generator
) -> None:
    """Beats at this share of the cycle, each of which resets the sinus node."""
    cycle_s = np.sqrt(plan.cycle_s[beats] * np.median(plan.cycle_s))
    plan.rr_s[beats] = cycle_s * coupling * rng.normal(1, rng.uniform(0.005, 0.04), len(beats))
    plan.rr_s[beats + 1] *= rng.uniform(1.0, min(2 - coupling, 1.3))
    mark_atrial(plan, beats, rng)


def premature_ventricular(plan: RhythmPlan, beats: NDArray[np.intp], rng: Generator) -> None:
    """Beats that leave the sinus node alone."""
    plan.rr_s[beats] *= rng.uniform(0.5, 0.85) * rng.normal(1, 0.03, len(beats))
    plan.rr_s[beats + 1] += plan.cycle_s[beats] - plan.rr_s[beats]
    plan.codes[beats], plan.origins[beats] = V, NO_P_WAVE
    plan.blocked_s[beats + 1] = plan.cycle_s[beats + 1]


def mark_fibrillation(plan: RhythmPlan, beats: NDArray[np.intp], rng: Generator) -> None:
    """A short cycle after a long one is conducted aberrantly in some people."""
    plan.rhythms[beats], plan.origins[beats] = t.AF, NO_P_WAVE
    if rng.random() < 0.2:
        aberrant = beats[plan.rr_s[beats] < 0.6 * plan.rr_s[beats - 1]]
        plan.aberrancy[aberrant] = rng.uniform(0.1, 0.6, len(aberrant))
