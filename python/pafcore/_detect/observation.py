"""The first pass: a recording's beats and unusable time, without hindsight."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pafcore._core import ecg
from pafcore._core import rhythm as _core
from pafcore._data import spans
from pafcore._data.beats import LabelSource
from pafcore._data.recording import Recording
from pafcore._data.signal import Signal
from pafcore._detect.detection import detect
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
    """For the second pass, whether or not the beats were detected in it."""


def observe(recording: Recording, classifiers: ecg.Classifiers | None = None) -> Observed:
    """The recording's beats outside its gaps and noise. This is where detection runs."""
    source: LabelSource
    if recording.annotations is not None:
        times, codes, matches = recording.annotations.times, recording.annotations.codes, None
        source, unusable = "timing" if codes is None else "annotations", recording.gaps
    else:
        assert recording.signal is not None
        found = detect(recording.signal, classifiers)
        times, codes, matches = found.times, found.codes, found.p_wave_match
        source, unusable = "ecg", spans.union(recording.gaps, found.unusable)

    kept = ~spans.contains(unusable, times) if len(unusable) else slice(None)
    times = np.ascontiguousarray(times[kept], np.float64)
    unusable = spans.union(unusable, _dropouts(times, recording.duration_s))
    follows_gap = np.zeros(len(times) + 1, np.bool_)
    follows_gap[0] = follows_gap[np.searchsorted(times, unusable[:, 0])] = True
    return Observed(
        times=times,
        follows_gap=follows_gap[:-1],
        codes=None if codes is None else np.ascontiguousarray(codes[kept]),
        p_wave_match=None if matches is None else np.ascontiguousarray(matches[kept]),
        unusable=spans.clip(unusable, 0.0, recording.duration_s),
        labelled_by=source,
        duration_s=recording.duration_s,
        signal=recording.signal,
    )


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
