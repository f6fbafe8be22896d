"""R-R series with known rhythms, for the tests of labels, AF, screening and risk."""

import numpy as np

import pafcore


def sinus(count, *, mean_ms=800.0, breathing=0.03, period=4.3, seed=0):
    """Intervals with the swings of breathing and of blood pressure, and a little noise."""
    beat = np.arange(count)
    swing = breathing * np.sin(2 * np.pi * beat / period) + 0.03 * np.sin(2 * np.pi * beat / 23)
    return mean_ms * (1 + swing) + np.random.default_rng(seed).normal(0, 5, count)


def fibrillation(count, *, mean_ms=600.0, seed=0):
    return 250 + np.random.default_rng(seed).gamma(7, (mean_ms - 250) / 7, count)


def with_pacs(rr_ms, at, *, coupling=0.62, pause=1.12):
    """The intervals `at` end early, so beats `at + 1` are premature."""
    rr_ms, at = rr_ms.copy(), np.asarray(at)
    rr_ms[at] *= coupling
    rr_ms[at + 1] *= pause
    return rr_ms


def analyze_rr(*parts):
    return pafcore.analyze(pafcore.Recording.from_rr(np.hstack(parts)))


def labelled(analysis, label):
    return np.flatnonzero(analysis.beats.labels == label).tolist()


def kinds(analysis):
    return [(event.rhythm, event.certainty, event.evidence) for event in analysis.beats.events]
