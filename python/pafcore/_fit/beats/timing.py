"""Excerpts of the databases that have labelled beats but no signal."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pafcore._data import spans
from pafcore._data.labels import Q, S
from pafcore._datasets.databases import database
from pafcore._datasets.rhythms import read_database
from pafcore._util.types import Codes, Floats

EXCERPTS = {"ltafdb": 12, "chf2db": 8, "nsr2db_labelled": 4, "nsrdb": 14, "vitaldb": 1}
"""How many are taken of each record. nsrdb's young subjects have the deepest sinus arrhythmia."""
BEATS = 320
_RR_RANGE_S = (0.27, 4.0)


@dataclass(frozen=True, eq=False)
class Excerpt:
    database: str
    rr_s: Floats
    codes: Codes


def excerpts(data: Path, rng: np.random.Generator) -> Iterator[Excerpt]:
    """Unbroken stretches outside AF, drawn the more often the more their intervals vary."""
    for name, count in EXCERPTS.items():
        for record in read_database(name, database(data, name)):
            beats = record.recording.annotations
            if beats is None or beats.codes is None:
                continue
            rr_s, codes = np.diff(beats.times), beats.codes[1:]
            unknown = spans.union(record.af_or_flutter, record.unlabelled, record.recording.gaps)
            is_bad = spans.contains(unknown, beats.times[1:]) | (codes == Q)
            is_bad |= (rr_s < _RR_RANGE_S[0]) | (rr_s > _RR_RANGE_S[1])
            whole = len(rr_s) // BEATS * BEATS
            rr_s, codes = rr_s[:whole].reshape(-1, BEATS), codes[:whole].reshape(-1, BEATS)
            is_step = np.abs(np.diff(np.log(rr_s))) > 0.08
            interest = np.sqrt(is_step.sum(axis=1) + 4 * np.sum(codes == S, axis=1))
            interest[is_bad[:whole].reshape(-1, BEATS).any(axis=1)] = 0
            if size := min(count, int(np.count_nonzero(interest))):
                for row in rng.choice(len(rr_s), size, replace=False, p=interest / interest.sum()):
                    yield Excerpt(name, rr_s[row], codes[row])
