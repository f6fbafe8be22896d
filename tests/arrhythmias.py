"""Seeded beat sequences of AF, flutter, and the rhythms that pass for AF.

Each function draws a heart of its own from wide ranges, and gives about `count` beats of it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pafcore._data.labels import N, S, V
from pafcore._util.types import Codes, Floats

SINUS, NO_P_WAVE = 0, -1
FOCI = 4
_SHORTEST_RR_S = 0.26


class Rhythm(NamedTuple):
    rr_s: Floats
    """The interval that ends at each beat."""
    codes: Codes
    origins: NDArray[np.intp]
    """Of each beat's P wave: `SINUS`, an atrial focus from 1 to `FOCI`, or `NO_P_WAVE`."""
    flutter_cycle_s: float = np.nan


def _conducted(rr_s: Floats, origin: int = SINUS) -> Rhythm:
    count = len(rr_s)
    return Rhythm(rr_s.clip(_SHORTEST_RR_S), np.full(count, N, np.uint8), np.full(count, origin))


def _drift(rng: Generator, count: int, beats: float) -> Floats:
    """Noise of unit size that changes over so many beats."""
    knots = rng.normal(size=int(count / beats) + 2)
    return np.interp(np.arange(count) / beats, np.arange(len(knots)), knots)


def _sinus_s(rng: Generator, count: int, swing: float, jitter: float) -> Floats:
    mean_s = np.exp(rng.uniform(np.log(0.5), np.log(1.3)))
    beats_per_breath = max(rng.uniform(2.2, 8.0) / mean_s, 2.5)
    pace = 1 + rng.uniform(0, 0.3) * _drift(rng, count, 4)
    breath = np.sin(rng.uniform(0, 7) + 2 * np.pi * np.cumsum(pace) / beats_per_breath)
    depth = swing * (1 + rng.uniform(0, 0.4) * _drift(rng, count, 8))
    slow = rng.uniform(0.005, 0.05) * _drift(rng, count, rng.uniform(5, 40))
    rr_s: Floats = mean_s * np.exp(depth * breath + slow + rng.normal(0, jitter, count))
    return rr_s


def _calm_sinus_s(rng: Generator, count: int) -> Floats:
    return _sinus_s(rng, count, rng.uniform(0, 0.05), rng.uniform(0.003, 0.025))


def sinus_arrhythmia(rng: Generator, count: int) -> Rhythm:
    """The swing of breathing, up to strong and erratic."""
    return _conducted(_sinus_s(rng, count, rng.uniform(0.04, 0.28), rng.uniform(0.005, 0.055)))


def sinus_tachycardia(rng: Generator, count: int) -> Rhythm:
    rr_s = _sinus_s(rng, count, rng.uniform(0, 0.015), 0.004)
    return _conducted(rr_s / rr_s.mean() * rng.uniform(0.36, 0.6))


def sinus_node_disease(rng: Generator, count: int) -> Rhythm:
    """Exit block and pauses, some of which a junctional beat ends."""
    rr_s = _sinus_s(rng, count, rng.uniform(0, 0.06), rng.uniform(0.01, 0.04))
    pauses = rng.random(count) < rng.uniform(0.08, 0.4)
    rr_s[pauses] *= rng.normal(rng.uniform(1.4, 2.1), rng.uniform(0.02, 0.25), pauses.sum())
    rhythm = _conducted(rr_s.clip(max=2.9))
    rhythm.origins[pauses & (rng.random(count) < rng.uniform(0, 0.6))] = NO_P_WAVE
    return rhythm


def _ectopy(rng: Generator, count: int, ventricular_share: float, escapes: bool = False) -> Rhythm:
    """Sinus cycles, many of which end in one or more early beats."""
    density = rng.uniform(0.15, 1.0) + rng.uniform(0, 0.3) * _drift(rng, count, 10)
    runs = (rng.random(count) < density) * rng.geometric(rng.uniform(0.5, 1.0), count)
    cycle = np.repeat(np.arange(count), 1 + runs)[:count]
    is_early = np.diff(cycle, prepend=-1) == 0
    is_wide = is_early & (rng.random(count) < ventricular_share)[cycle]
    focus = rng.integers(rng.integers(1, FOCI + 1), size=count)
    coupling = rng.uniform(0.5, 0.85, FOCI)[focus] + rng.normal(0, rng.uniform(0.01, 0.07), count)

    share = np.where(is_early, coupling, 1.0)
    resumes = ~is_early & np.roll(is_early, 1)
    pause = rng.uniform(1.25, 1.8) if escapes else rng.uniform(1.0, 1.25)
    reset = rng.normal(pause, rng.uniform(0.01, 0.08), count)
    share[resumes] = np.where(np.roll(is_wide, 1), 2 - np.roll(share, 1), reset)[resumes]
    origins = np.where(is_early, 1 + focus, SINUS)
    origins[is_wide | (escapes & resumes & (rng.random(count) < 0.5))] = NO_P_WAVE
    codes = np.select([is_wide, is_early], [V, S], N).astype(np.uint8)
    return Rhythm((_calm_sinus_s(rng, count) * share).clip(_SHORTEST_RR_S, 2.9), codes, origins)


def atrial_ectopy(rng: Generator, count: int) -> Rhythm:
    return _ectopy(rng, count, rng.choice([0.0, 0.0, 0.3]))


def atrial_ectopy_with_escapes(rng: Generator, count: int) -> Rhythm:
    return _ectopy(rng, count, 0.0, escapes=True)


def ventricular_ectopy(rng: Generator, count: int) -> Rhythm:
    """Up to bigeminy and couplets."""
    return _ectopy(rng, count, rng.choice([1.0, 0.9]))


def fibrillation(rng: Generator, count: int) -> Rhythm:
    mean_s = np.exp(rng.uniform(np.log(0.38), np.log(1.25)))
    shape, spread = rng.uniform(2.5, 12), rng.uniform(0.11, 0.28)
    deviation = (rng.gamma(shape, size=count) - shape) / np.sqrt(shape)
    rr_s = mean_s * (1 + spread * deviation + 0.03 * _drift(rng, count, 15))
    return _conducted(rr_s, NO_P_WAVE)


def multifocal_tachycardia(rng: Generator, count: int) -> Rhythm:
    """As irregular as AF, but each beat has a P wave, of several shapes."""
    rr_s = fibrillation(rng, count).rr_s
    rr_s = (rr_s / rr_s.mean() * rng.uniform(0.48, 0.9)).clip(0.36)
    origins = rng.integers(rng.integers(2, FOCI + 2), size=count)
    return Rhythm(rr_s, np.where(origins == SINUS, N, S).astype(np.uint8), origins)


def regular_tachycardia(rng: Generator, count: int) -> Rhythm:
    """Re-entry in the AV node, which hides the P wave in the QRS complex."""
    return _conducted(rng.uniform(0.28, 0.46) * rng.normal(1, 0.006, count), NO_P_WAVE)


def flutter(rng: Generator, count: int) -> Rhythm:
    """Conducted at 2:1, 3:1 or 4:1, steadily or not."""
    cycle_s, usual = rng.uniform(0.18, 0.28), rng.choice([2, 2, 3, 4, 4])
    varies = rng.random(count) < rng.choice([0.0, 0.0, 0.15, 0.6])
    ratios = np.where(varies, rng.integers(2, 6, count), usual)
    delays_s = rng.normal(0, rng.uniform(0.001, 0.005) + 0.02 * varies.mean(), count + 1)
    rhythm = _conducted(cycle_s * ratios + np.diff(delays_s), NO_P_WAVE)
    return rhythm._replace(flutter_cycle_s=cycle_s)


Maker = Callable[[Generator, int], Rhythm]
MIMICS: tuple[Maker, ...] = (
    sinus_arrhythmia,
    sinus_node_disease,
    atrial_ectopy,
    atrial_ectopy_with_escapes,
    ventricular_ectopy,
)
"""The irregular rhythms that timing can tell from AF."""
