"""Fitting the AF detector's weights."""

from collections.abc import Sequence

import numpy as np

from pafcore import _spans
from pafcore._core import rhythm as _core
from pafcore._fit._logistic import fit_logistic
from pafcore._fit.labelled import Labelled
from pafcore._fit.reference import Reference, read_references
from pafcore._model import Section
from pafcore._rhythm import AF_WINDOWS
from pafcore._types import Flags, Floats

BLOCKS_PER_RECORDING = 1500
"""Neighbouring blocks share their beats, so a sample of a day's 12,000 loses little."""
MIN_BLOCKS = 200
RIDGE = 1e-4


def fit(recordings: Sequence[Labelled], *, seed: int) -> Section | None:
    return fit_examples([examples(found, seed) for found in read_references(recordings)])


def examples(reference: Reference, seed: int) -> tuple[Floats, Flags]:
    """A sample of the recording's blocks of beats, and which are AF. Flutter is left out."""
    features = _core.af_features(reference.times_only)
    if reference.af is None:
        return features[:0].astype(np.float64), np.zeros(0, np.bool_)
    times = reference.observed.times[_core.BLOCK_BEATS // 2 :: _core.BLOCK_BEATS]
    fit_for_use = ~np.isnan(features[: len(times), 0]) & ~_spans.contains(reference.flutter, times)
    chosen = np.random.default_rng(seed).permutation(np.flatnonzero(fit_for_use))
    chosen = chosen[:BLOCKS_PER_RECORDING]
    return features[chosen].astype(np.float64), _spans.contains(reference.af, times)[chosen]


def fit_examples(recordings: Sequence[tuple[Floats, Flags]]) -> Section | None:
    """None unless there is enough of AF, and of other rhythms."""
    if not recordings:
        return None
    rows = np.vstack([rows for rows, _ in recordings])
    is_af = np.concatenate([is_af for _, is_af in recordings])
    if min(is_af.sum(), (~is_af).sum()) < MIN_BLOCKS:
        return None
    intercept, weights = fit_logistic(rows, is_af, np.ones(len(rows)), ridge=RIDGE)
    by_window = zip(AF_WINDOWS, weights.reshape(len(AF_WINDOWS), -1).tolist(), strict=True)
    return {
        "intercept": intercept,
        **{window: dict(zip(_core.MEASURES, row, strict=True)) for window, row in by_window},
    }
