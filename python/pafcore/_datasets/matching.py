"""Pairs detected beats with reference beats, and counts the outcomes."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pafcore._data import spans as _spans
from pafcore._util.types import Codes, Floats, Spans
from pafcore.io.wfdb.annotations import read_annotations

WINDOW_S = 0.150
NO_BEAT = 4
"""The row of false detections, and the column of missed beats, in a confusion matrix."""


@dataclass(frozen=True, eq=False)
class Reference:
    """A record's reviewed beats."""

    times: Floats
    codes: Codes
    symbols: NDArray[np.str_]
    af: Spans
    flutter: Spans
    """Ventricular flutter, in which no beat is annotated."""

    @classmethod
    def empty(cls) -> Self:
        spans = _spans.no_spans()
        return cls(np.empty(0), np.empty(0, np.uint8), np.empty(0, np.str_), spans, spans)

    @classmethod
    def read(cls, record: Path, duration_s: float) -> Self:
        found = read_annotations(record.with_name(f"{record.name}.atr"))
        starts = found.mark_times[found.mark_symbols == "["]
        ends = np.append(found.mark_times[found.mark_symbols == "]"], duration_s)
        flutter = _spans.union(np.column_stack([starts, ends[np.searchsorted(ends, starts)]]))
        af = found.rhythm_spans(("AFIB", "AFL"), duration_s)
        return cls(found.times, found.codes, found.symbols, af, flutter)


def patient_of(record: str) -> str:
    """cpsc2021's `data_8_2` is patient 8's second record; nstdb's `118e06` is mitdb's 118."""
    return re.sub(r"[_e]\d+$", "", record)


def match(times: Floats, reference: Floats) -> NDArray[np.intp]:
    """Each time's reference beat, or -1. A pair are each other's nearest, and within 150 ms."""
    if len(times) == 0 or len(reference) == 0:
        return np.full(len(times), -1)
    nearest = _nearest(reference, times)
    is_mutual = _nearest(times, reference)[nearest] == np.arange(len(times))
    return np.where(is_mutual & (np.abs(reference[nearest] - times) <= WINDOW_S), nearest, -1)


def confusion(times: Floats, codes: Codes, reference: Reference) -> NDArray[np.int64]:
    """Counts by reference class (rows) and by ours (columns): N, S, V, Q, no beat.

    Detections in ventricular flutter are left out, as nothing there can be matched.
    """
    partner = match(times, reference.times)
    truth = np.append(reference.codes, NO_BEAT)[partner]
    counted = (partner >= 0) | ~_spans.contains(reference.flutter, times)
    counts = np.zeros((NO_BEAT + 1, NO_BEAT + 1), np.int64)
    np.add.at(counts, (truth[counted], codes[counted]), 1)
    totals = np.bincount(reference.codes, minlength=NO_BEAT + 1)
    counts[:NO_BEAT, NO_BEAT] = (totals - counts.sum(axis=1))[:NO_BEAT]
    return counts


def _nearest(among: Floats, times: Floats) -> NDArray[np.intp]:
    return np.searchsorted((among[1:] + among[:-1]) / 2, times)
