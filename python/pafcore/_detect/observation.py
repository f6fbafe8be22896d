"""The first pass: a recording's beats and unusable time, without hindsight."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from pafcore._core import ecg
from pafcore._core import rhythm as _core
from pafcore._data import spans
from pafcore._data.beats import LabelSource
from pafcore._data.labels import Q
from pafcore._data.recording import Annotations, Recording
from pafcore._data.signal import Signal
from pafcore._detect.detection import Digests, detect
from pafcore._util.types import Codes, Flags, Floats, Spans


@dataclass(frozen=True, eq=False, kw_only=True)
class BeatArrays:
    """Contiguous arrays with a value per beat, as the core borrows them."""

    times: Floats
    follows_gap: Flags
    codes: Codes | None = None
    p_wave_match: NDArray[np.float32] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Observed(BeatArrays):
    """Beats as they were annotated or detected, without the hindsight of knowing the rhythm."""

    unusable: Spans
    labelled_by: LabelSource
    duration_s: float
    signal: Signal | None = None
    """For the sequence model, whether or not the beats were detected in it."""
    pauses: Spans = field(default_factory=spans.no_spans)
    """Long intervals in which the signal shows that the heart did not beat."""
    is_paced: Flags | None = None
    """By the annotations. For detected beats, it is found with hindsight."""
    digests: Digests | None = None
    spikes: Floats = field(default_factory=lambda: np.empty(0))
    """Of detected beats, as in `FirstPass`."""


def observe(recording: Recording, classifiers: ecg.Classifiers | None = None) -> Observed:
    """The recording's beats outside its gaps and noise. This is where detection runs."""
    source: LabelSource
    annotations, signal, duration_s = recording.annotations, recording.signal, recording.duration_s
    if annotations is not None:
        times, codes, is_paced = annotations.times, annotations.codes, _marked_paced(annotations)
        source, noise = "timing" if codes is None else "annotations", spans.no_spans()
        matches, digests, spikes = None, None, np.empty(0)
    else:
        assert signal is not None
        found = detect(signal, classifiers)
        times, codes, is_paced, source, noise = (
            found.times,
            found.codes,
            None,
            "ecg",
            found.unusable,
        )
        matches, digests, spikes = found.p_wave_match, found.digests, found.spikes

    is_lost = spans.contains(recording.gaps, times) if len(recording.gaps) else None
    kept = ~is_lost if is_lost is not None and is_lost.any() else slice(None)
    times = np.ascontiguousarray(times[kept], np.float64)
    unusable = spans.union(recording.gaps, noise, _dropouts(times, duration_s))
    pauses = spans.no_spans()
    if signal is not None:
        with signal.kept_open() as opened:
            pauses = ecg.find_pauses(opened, times, recording.gaps.ravel()).reshape(-1, 2)
    unusable = _outside(pauses, unusable)
    return Observed(
        times=times,
        follows_gap=_follows_gap(times, unusable),
        codes=None if codes is None else np.ascontiguousarray(codes[kept]),
        p_wave_match=None if matches is None else matches[kept],
        unusable=spans.clip(unusable, 0.0, duration_s),
        labelled_by=source,
        duration_s=duration_s,
        signal=signal,
        pauses=pauses,
        is_paced=None if is_paced is None else is_paced[kept],
        digests=None if digests is None else digests[kept],
        spikes=spikes,
    )


def without_beats(
    observed: Observed, removed: NDArray[np.int64], noise: Spans, *, broken_at_s: Floats
) -> Observed:
    """Without some beats, whose intervals merge, and without those in noise, which is unusable.

    The intervals that end at `broken_at_s` become gaps, though their time stays usable.
    """
    found = observed
    if len(removed) or len(noise):
        kept = ~spans.contains(noise, observed.times)
        kept[removed] = False
        times = observed.times[kept]
        pauses = observed.pauses[kept[np.searchsorted(observed.times, observed.pauses)].all(axis=1)]
        unusable = spans.union(observed.unusable, noise, _dropouts(times, observed.duration_s))
        unusable = spans.clip(_outside(pauses, unusable), 0.0, observed.duration_s)
        found = replace(
            observed,
            times=times,
            follows_gap=_follows_gap(times, unusable),
            codes=None if observed.codes is None else observed.codes[kept],
            is_paced=None if observed.is_paced is None else observed.is_paced[kept],
            p_wave_match=None,
            digests=None,
            unusable=unusable,
            pauses=pauses,
        )
    if len(broken_at_s):
        follows_gap = np.append(found.follows_gap, True)
        follows_gap[np.searchsorted(found.times, np.setdiff1d(broken_at_s, found.pauses[:, 1]))] = (
            True
        )
        found = replace(found, follows_gap=follows_gap[:-1])
    return found


def _outside(pauses: Spans, unusable: Spans) -> Spans:
    """Unusable time never spans a beat, so each stretch is wholly in a pause or outside all."""
    return unusable[~spans.contains(pauses, unusable[:, 0])] if len(pauses) else unusable


def _follows_gap(times: Floats, unusable: Spans) -> Flags:
    follows_gap = np.zeros(len(times) + 1, np.bool_)
    follows_gap[0] = follows_gap[np.searchsorted(times, unusable[:, 0])] = True
    return follows_gap[:-1]


def _marked_paced(annotations: Annotations) -> Flags | None:
    """Where the source does not mark pacing, only labels without any Q rule it out."""
    if annotations.codes is None:
        return None
    if annotations.is_paced is None and not (annotations.codes == Q).any():
        return np.zeros(len(annotations.codes), np.bool_)
    return annotations.is_paced


def _dropouts(times: Floats, duration_s: float) -> Spans:
    """The stretches without a beat that are too long to be R-R intervals."""
    if len(times) == 0:
        return np.array([[0.0, duration_s]])
    last = np.flatnonzero(times[1:] - times[:-1] > _core.MAX_RR_S)
    # A span includes its start, and the beat before a dropout is a good one.
    starts = np.concatenate(
        [[0.0], np.nextafter(times[last], np.inf), [np.nextafter(times[-1], np.inf)]]
    )
    ends = np.concatenate([times[:1], times[last + 1], [duration_s]])
    is_long = np.ones(len(starts), np.bool_)
    is_long[[0, -1]] = times[0] > _core.MAX_RR_S, duration_s - times[-1] > _core.MAX_RR_S
    return np.column_stack([starts, ends])[is_long]
