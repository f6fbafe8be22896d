"""Pairs detected beats with reference beats, and counts the outcomes."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pafcore._data import spans as _spans
from pafcore._data.labels import Q, S, V
from pafcore._datasets.reference import Reference
from pafcore._util.types import Codes, Floats

WINDOW_S = 0.150
NO_BEAT = 4
"""The row of false detections, and the column of missed beats, in a confusion matrix."""
BXB_LEARNING_S = 300.0
_ESCAPES = ("j", "e", "n")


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
    counted = (partner >= 0) | ~_spans.contains(reference.ventricular_flutter, times)
    counts = np.zeros((NO_BEAT + 1, NO_BEAT + 1), np.int64)
    np.add.at(counts, (truth[counted], codes[counted]), 1)
    totals = np.bincount(reference.codes, minlength=NO_BEAT + 1)
    counts[:NO_BEAT, NO_BEAT] = (totals - counts.sum(axis=1))[:NO_BEAT]
    return counts


def by_bxb(times: Floats, codes: Codes, reference: Reference) -> NDArray[np.int64]:
    """The same counts by the rules of bxb.

    The first five minutes are left out, escape beats are S, and a fusion or unknown beat may be
    called V.
    """
    first, first_marked = (
        np.searchsorted(some, BXB_LEARNING_S) for some in (times, reference.times)
    )
    # A beat on the boundary is scored, or left out, together with its partner.
    partner = match(times, reference.times)
    is_scored = np.where(partner >= 0, partner >= first_marked, np.arange(len(times)) >= first)
    classes = np.where(np.isin(reference.symbols, _ESCAPES), np.uint8(S), reference.codes)
    marked = replace(reference, times=reference.times[first_marked:], codes=classes[first_marked:])
    counts = confusion(times[is_scored], codes[is_scored], marked)
    counts[Q, Q] += counts[Q, V]
    counts[Q, V] = 0
    return counts


def _nearest(among: Floats, times: Floats) -> NDArray[np.intp]:
    return np.searchsorted((among[1:] + among[:-1]) / 2, times)
