"""Waves that are drawn and not recorded: whole beats, and the atrial waves of AF and flutter."""

import numpy as np
from numpy.random import Generator

from pafcore._fit.networks import truth as t
from pafcore._fit.networks.rhythm_plans import RhythmPlan, log_uniform
from pafcore._util.types import Floats

LEADS = 2


def sinus_and_ventricular(
    p_at_s: Floats, qrst_at_s: Floats, rng: Generator
) -> tuple[Floats, Floats, Floats]:
    """A P wave, a narrow complex and a wide one, each of shape (samples, leads)."""
    pointedness, pace = rng.uniform(1.4, 2.6), rng.uniform(0.75, 1.3)

    def bump(at_s: Floats, centre_s: float, width_s: float, low: float, high: float) -> Floats:
        places = (at_s - centre_s) / (width_s * rng.uniform(0.75, 1.3))
        return np.outer(np.exp(-0.5 * np.abs(places) ** pointedness), rng.uniform(low, high, LEADS))

    pr_s, qt_s, p_size = rng.uniform(0.12, 0.2), rng.uniform(0.2, 0.3), log_uniform(0.06, 0.22, rng)
    p_wave = p_size * bump(p_at_s, -pr_s, 0.02, 0.6, 1.2)
    p_wave += p_size * bump(p_at_s, 0.035 - pr_s, 0.015, -0.7, 0.7) * rng.integers(2)
    narrow = bump(qrst_at_s, -0.025 * pace, 0.008 * pace, -0.25, 0)
    narrow += bump(qrst_at_s, 0, 0.011 * pace, 0.6, 1.3) * rng.choice([1, 1, 1, -1], LEADS)
    narrow += bump(qrst_at_s, 0.027 * pace, 0.009 * pace, -0.6, 0)
    t_wave = bump(qrst_at_s, qt_s, 0.04, -0.15, 0.4) + bump(qrst_at_s, qt_s - 0.05, 0.05, 0, 0.15)
    narrow += t_wave * rng.choice([1, 1, 1, 1, 3])
    wide = bump(qrst_at_s, 0, 0.027, 0.7, 1.8) + bump(qrst_at_s, 0.06, 0.022, -0.6, 0.1)
    wide = (wide + bump(qrst_at_s, 0.27, 0.055, -0.6, -0.15)) * rng.choice([-1, 1], LEADS)
    return p_wave, narrow, wide


def atrial_waves(
    plan: RhythmPlan, times: Floats, at_s: Floats, p_sizes: Floats, rng: Generator
) -> Floats:
    """Those of a plan's AF and flutter, of shape (samples, leads), and else zeros."""
    waves = np.zeros((len(at_s), len(p_sizes)))
    if not (plan.rhythms & (t.AF | t.FLUTTER)).any():
        return waves
    coming = np.searchsorted(times, at_s).clip(max=len(times) - 1)
    in_af, cycle_s = plan.rhythms[coming] == t.AF, plan.flutter_cycle_s.max()
    coarseness, strength = rng.uniform(0, 1.1) ** 1.5, log_uniform(1.2, 4.0, rng)
    for lead, size in enumerate(p_sizes):
        if cycle_s:
            flutter = _flutter(at_s / cycle_s, rng) * (plan.flutter_cycle_s[coming] > 0)
            waves[:, lead] = size * strength * rng.lognormal(0, 0.3) * flutter
        else:
            fibrillation = _fibrillation(at_s, rng) * in_af
            waves[:, lead] = size * coarseness * rng.uniform(0.3, 1.3) * fibrillation
    return waves


def oscillations(at_s: Floats, leads: int, rng: Generator) -> Floats:
    """From a sine at 3 to 8 Hz to a band of noise there, about 1 from peak to peak."""
    knots_s, hz = np.arange(0, at_s[-1] + 2, log_uniform(0.2, 1.0, rng)), log_uniform(3, 8, rng)
    unrest = rng.random()
    parts: list[Floats] = []
    for _ in range(rng.integers(1, 4)):
        pace, size = (
            np.interp(at_s, knots_s, rng.normal(1, unrest * spread, len(knots_s)))
            for spread in (0.2, 0.5)
        )
        turns = 2 * np.pi * hz * rng.lognormal(0, 0.2 * len(parts)) * np.cumsum(pace) * at_s[1]
        turns = turns[:, None] + rng.uniform(0, 7, leads)
        parts.append(size[:, None] * (np.sin(turns) + rng.uniform(0, 0.3) * np.sin(2 * turns)))
    waves: Floats = np.sum(parts, axis=0) / (2 * np.sqrt(len(parts))) * rng.uniform(0.6, 1.2, leads)
    return waves


def _fibrillation(at_s: Floats, rng: Generator) -> Floats:
    """About 1 from peak to peak, with a wandering rate and size."""
    knots_s, unrest = np.arange(0, at_s[-1] + 1, 0.25), rng.uniform(0.2, 1.2)
    pace, size = (
        np.interp(at_s, knots_s, rng.normal(1, unrest * spread, len(knots_s)))
        for spread in (0.18, 0.4)
    )
    turns = 2 * np.pi * rng.uniform(4.8, 8.5) * np.cumsum(pace) * at_s[1]
    waves: Floats = size * (np.sin(turns) + rng.uniform(0, 0.4) * np.sin(2 * turns)) / 2
    return waves


def _flutter(cycles: Floats, rng: Generator) -> Floats:
    """1 from peak to peak: from a sine to a sawtooth or a row of humps."""
    phases = np.linspace(0, 1, 65)
    fading, skew = rng.uniform(0.1, 0.55), rng.uniform(0, 7)
    shape = np.sum(
        [fading**k * np.sin((k + 1) * 2 * np.pi * phases + k * skew) for k in range(4)], 0
    )
    if rng.random() < 0.35:
        shape = np.interp(phases, [0, rng.uniform(0.5, 0.85), 1], [0.5, -0.5, 0.5])
    shape *= rng.choice([-1, 1]) / np.ptp(shape)
    waves: Floats = np.interp((cycles + rng.random()) % 1, phases, shape)
    return waves
