"""Fitting the AF detector's weights."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pafcore._core import rhythm as _core
from pafcore._data import spans
from pafcore._data.model import Section
from pafcore._datasets.cohort import CohortRecord
from pafcore._detect.beats import AF_WINDOWS
from pafcore._util.logistic import fit_logistic
from pafcore._util.types import Flags, Floats

BLOCKS_PER_RECORDING = 1500
"""Neighbouring blocks share their beats, so a sample of a day's 12,000 loses little."""
MIN_BLOCKS = 200
RIDGE = 3e-5
HEALTHY_WEIGHT = 6.0
"""One false episode changes a healthy person's finding; in a patient it changes only a number."""


class Examples(NamedTuple):
    features: Floats
    is_af: Flags
    weights: Floats


def examples(record: CohortRecord, seed: int) -> Examples:
    """A sample of the recording's blocks of beats. Flutter is left out."""
    features = _core.af_features(record.times_only)
    times = record.observed.times[_core.BLOCK_BEATS // 2 :: _core.BLOCK_BEATS]
    is_known = ~spans.contains(record.reference.atrial_flutter, times) & (
        record.known_af is not None
    )
    usable = np.flatnonzero(is_known & ~np.isnan(features[: len(times), 0]))
    chosen = np.random.default_rng(seed).permutation(usable)[:BLOCKS_PER_RECORDING]
    is_af = spans.contains(spans.no_spans() if record.known_af is None else record.known_af, times)
    weights = np.full(len(chosen), 1.0 if record.paf else HEALTHY_WEIGHT)
    return Examples(features[chosen].astype(np.float64), is_af[chosen], weights)


def fit_examples(recordings: Sequence[Examples]) -> Section | None:
    """None unless there is enough of AF, and of other rhythms."""
    if not recordings:
        return None
    rows, is_af, importance = map(np.concatenate, zip(*recordings, strict=True))
    if min(is_af.sum(), (~is_af).sum()) < MIN_BLOCKS:
        return None
    intercept, weights = fit_logistic(rows, is_af, importance, ridge=RIDGE)
    by_window = zip(AF_WINDOWS, weights.reshape(len(AF_WINDOWS), -1).tolist(), strict=True)
    return {
        "intercept": intercept,
        **{window: dict(zip(_core.MEASURES, row, strict=True)) for window, row in by_window},
    }
