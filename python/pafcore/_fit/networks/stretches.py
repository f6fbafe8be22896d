"""What the sequence model learns from: stretches of beats, with inputs and right answers."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pafcore._core import ecg, sequence
from pafcore._data.labels import N, S
from pafcore._data.recording import Annotations, Recording
from pafcore._data.signal import ArraySignal, Lead
from pafcore._datasets.matching import match
from pafcore._detect.observation import Observed, observe
from pafcore._fit.networks import truth as t
from pafcore._fit.networks.truth import LabelledEcg, Truth
from pafcore._util.types import Codes, Flags, Floats

BEAT_INPUTS, LEAD_MEASURES = sequence.input_names()
LEAD_INPUTS = sequence.LEAD_SAMPLES + len(LEAD_MEASURES)
WHOLE, BROKEN = 1, 2
"""As bits of a set, like the labels and the rhythms."""

_STRETCH_BEATS = (9, 220)
"""As long as those that the gate passes. How long one is must say nothing of its rhythm."""
_STRIP_BEATS = 70
_ERRORS_AROUND = 9
_DOUBTFUL_ERRORS, _HOPELESS_ERRORS = 0.2, 0.45
"""The shares of false and missed beats from which artefact is a right answer, and the only one."""


@dataclass(frozen=True, eq=False)
class Stretch:
    subject: str
    group: str
    beats: NDArray[np.float16]
    """A row of inputs for each beat."""
    leads: NDArray[np.float16]
    """Of shape (beats, leads, inputs)."""
    answers: NDArray[np.uint8]
    """Per beat: the sets of right labels, intervals and rhythms; its label's weight in 255ths."""


def of_ecg(
    source: LabelledEcg, classifiers: ecg.Classifiers, share: float, rng: Generator
) -> list[Stretch]:
    """Of about `share` of the beats: as detected, and now and then as they might be annotated."""
    signal = ArraySignal(source.ecg, source.fs, (Lead(""),) * source.ecg.shape[1])
    recording = Recording(name="", duration_s=source.duration_s, signal=signal)
    observed, truth, draw = observe(recording, classifiers), source.truth, rng.random()
    unlabelled = replace(observed, codes=None, labelled_by="timing")
    if draw < 0.06 and truth.is_complete:
        marks_s = truth.times + rng.uniform(-0.04, 0.04) + rng.normal(0, 0.003, len(truth.times))
        annotations = Annotations(np.sort(marks_s), as_typed(truth, rng))
        observed = observe(replace(recording, annotations=annotations))
    elif draw < 0.1:
        observed = unlabelled
    found = _stretches(source.subject, source.group, observed, truth, share, rng)
    # From timing, a join cannot be told from a PAC that resets the sinus node, and is far rarer.
    if rng.random() < 0.25 and not len(truth.joins):
        blind = replace(unlabelled, signal=None)
        found += _stretches(source.subject, "detected times", blind, truth, share, rng)
    return found


def of_times(
    subject: str, group: str, times: Floats, codes: Codes | None, truth: Truth, rng: Generator
) -> list[Stretch]:
    """Of beats without an ECG, as a recorder's clock would round them."""
    tick_s = 1 / rng.choice([128, 250, 1000])
    times, first = np.unique(np.round(times / tick_s) * tick_s, return_index=True)
    if len(times) < 2:
        return []
    annotations = Annotations(times, None if codes is None else codes[first])
    observed = observe(Recording(name="", duration_s=float(times[-1]), annotations=annotations))
    return _stretches(subject, group, observed, truth, 0.55, rng)


def as_typed(truth: Truth, rng: Generator) -> Codes:
    """The labels as one database or another would give them."""
    codes, times = truth.codes, truth.times
    if len(times) > 1 and rng.random() < 0.15:
        # Most type the beats of AF alike, but a Holter program types the early ones S.
        is_early = np.diff(times, prepend=-np.inf) < 0.8 * np.diff(times).mean()
        codes[is_early & (truth.labels == t.AS_N | t.AS_S)] = S
    elif rng.random() < 0.15:
        # Others type every narrow beat N, early or not.
        codes[codes == S] = N
    return codes


def interest(times: Floats, answers: t.Sets, rhythms: t.Sets) -> Floats:
    """How much there is to learn at each beat."""
    steps = np.abs(np.diff(np.log(np.diff(times, prepend=times[0] - 1) + 1e-3), prepend=0))
    is_odd = (answers & t.AS_N == 0) * 2.0
    changes = 8.0 * (np.diff(rhythms & t.SINUS > 0, prepend=rhythms[0] & t.SINUS > 0))
    in_af = rhythms & (t.AF | t.SINUS) == t.AF
    is_fast = np.diff(times, prepend=-np.inf) < 0.55
    weights: Floats = (
        np.where(in_af, 0.15, (steps > 0.07) + 0.04 + 0.1 * is_fast) + is_odd + changes
    )
    return weights


def _stretches(
    subject: str, group: str, observed: Observed, truth: Truth, share: float, rng: Generator
) -> list[Stretch]:
    if (count := len(observed.times)) < 3:
        return []
    answers, bounds = _answers(observed, truth), [(0, count)]
    if count > _STRIP_BEATS:
        weights = interest(observed.times, answers[:, 0], answers[:, 2])
        if observed.labelled_by == "ecg":
            weights += observed.codes != N
        low, high = np.log(_STRETCH_BEATS)
        lengths = np.exp(rng.uniform(low, high, count // 4)).astype(np.intp)
        lengths = lengths[: np.searchsorted(np.cumsum(lengths), share * count) + 1]
        centres = rng.choice(count, len(lengths), p=weights / weights.sum())
        firsts = (centres - rng.integers(4, lengths - 4)).clip(0, (count - lengths).clip(0))
        bounds = list(
            zip(firsts.tolist(), (firsts + lengths).clip(max=count).tolist(), strict=True)
        )
    return [
        Stretch(
            subject,
            group,
            beats.astype(np.float16).reshape(end - first, -1),
            leads.astype(np.float16).reshape(-1, end - first, LEAD_INPUTS).transpose(1, 0, 2),
            answers[first:end],
        )
        for (first, end), (beats, leads) in zip(
            bounds, sequence.inputs(observed, bounds), strict=True
        )
    ]


def _answers(observed: Observed, truth: Truth) -> NDArray[np.uint8]:
    times, count = observed.times, len(observed.times)
    if len(truth.times) == 0:
        return np.tile(
            np.array([t.AS_FALSE, WHOLE | BROKEN, t.ARTEFACT, 255], np.uint8), (count, 1)
        )
    partner = match(times, truth.times)
    nearest = np.searchsorted((truth.times[1:] + truth.times[:-1]) / 2, times)
    rhythms, is_true = truth.rhythms[nearest], partner >= 0
    is_unsure = rhythms & t.ARTEFACT > 0
    labels = np.where(is_true, truth.labels[partner], np.where(is_unsure, t.ANY_LABEL, t.AS_FALSE))
    weights = np.where(is_true, truth.weights[partner], 1.0)

    # An interval reaches back to the last true beat.
    true = np.flatnonzero(is_true)
    is_missed, is_joined = np.zeros((2, count), np.bool_)
    is_missed[true[1:]] = np.diff(partner[true]) > 1
    is_joined[true[1:]] = np.diff(np.searchsorted(truth.joins, times[true])) > 0
    intervals = np.where(is_missed | is_joined, BROKEN, WHOLE)
    # After a join or a missed beat, nothing shows whether a beat was early.
    labels = np.where((intervals == BROKEN) & (labels == t.AS_S), t.AS_N | t.AS_S, labels)
    rr_s = np.diff(times, prepend=-np.inf)
    around_s = np.maximum(np.roll(rr_s, 2), np.roll(rr_s, -1))
    shortest_s = np.minimum(np.roll(rr_s, 2), np.roll(rr_s, -1))
    may_hide_a_beat = (
        (rr_s > 1.7 * shortest_s) & (rhythms & t.SINUS > 0) & (np.roll(labels, 1) & t.AS_N > 0)
    )
    is_blind = observed.signal is None
    is_open = ~is_true | is_unsure | observed.follows_gap
    is_open |= may_hide_a_beat & (intervals == WHOLE) & (is_blind or not truth.is_complete)
    intervals[is_open] = WHOLE | BROKEN
    # A join that leaves the interval as it was does no harm.
    intervals[is_joined & ~is_missed & (np.abs(rr_s - around_s) < 0.05)] = WHOLE | BROKEN

    errors = _share_around((~is_true & ~is_unsure) | (is_missed & (not is_blind)))
    rhythms = np.where(errors >= _DOUBTFUL_ERRORS, rhythms | t.ARTEFACT, rhythms)
    rhythms = np.where(errors >= _HOPELESS_ERRORS, t.ARTEFACT, rhythms)
    if observed.labelled_by == "annotations":
        labels, intervals = np.full(count, t.ANY_LABEL), np.full(count, WHOLE | BROKEN)
    elif observed.labelled_by == "timing":
        labels = _as_timing_shows(labels, rr_s)
    if is_blind:
        rhythms = np.where(rhythms & (t.SVT | t.VT), rhythms | t.SVT | t.VT, rhythms)
        rhythms = np.where(rhythms & (t.SINUS | t.BLOCK), rhythms | t.SINUS | t.BLOCK, rhythms)
        rhythms = np.where(rhythms & t.FLUTTER, rhythms | t.NOT_AF | t.AF, rhythms)
    return np.column_stack([labels, intervals, rhythms, 255 * weights]).astype(np.uint8)


def _share_around(flags: Flags) -> Floats:
    padded = np.pad(flags, _ERRORS_AROUND // 2)
    return np.convolve(padded, np.full(_ERRORS_AROUND, 1 / _ERRORS_AROUND), "valid")


def _as_timing_shows(labels: NDArray[np.integer], rr_s: Floats) -> NDArray[np.integer]:
    """S and V are one class. A V that is on time looks normal, and an interpolated one false."""
    usual_s, is_ventricular = np.median(rr_s), labels == t.AS_V
    labels = np.where(labels & (t.AS_S | t.AS_V), labels | t.AS_S | t.AS_V, labels)
    labels[is_ventricular & (rr_s > 0.9 * usual_s)] |= t.AS_N
    labels[is_ventricular & (rr_s + np.roll(rr_s, -1) < 1.25 * usual_s)] |= t.AS_FALSE
    return labels
