"""The first pass: a recording's beats and unusable time, without hindsight."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from pafcore._core import ecg
from pafcore._core import rhythm as _core
from pafcore._data import spans
from pafcore._data.beats import LabelSource, nearest
from pafcore._data.labels import N, Q, V
from pafcore._data.recording import Annotations, Recording
from pafcore._data.signal import Signal
from pafcore._detect.detection import Digests
from pafcore._detect.parts import detect_between
from pafcore._util.types import Codes, Flags, Floats, Spans

SURE_PAUSE_S = 6.0
"""The sequence model has seen no such pause, and may take the beats at its ends for noise."""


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
    centres: Floats | None = None
    """Where the detector puts annotated beats that are labelled from the ECG."""
    gaps: Spans = field(default_factory=spans.no_spans)
    """The recording's own."""
    marked_vf: Spans = field(default_factory=spans.no_spans)

    @property
    def is_annotated(self) -> bool:
        return self.labelled_by != "ecg" or self.centres is not None


def observe(recording: Recording, classifiers: ecg.Classifiers | None = None) -> Observed:
    """The recording's beats outside its gaps and noise. This is where detection runs."""
    annotations, signal, duration_s = recording.annotations, recording.signal, recording.duration_s
    found = _first_pass(recording, classifiers)
    vf = spans.no_spans() if annotations is None else spans.clip(annotations.vf, 0.0, duration_s)
    if len(recording.gaps) and (is_lost := spans.contains(recording.gaps, found.times)).any():
        found = _taken(found, ~is_lost)
    pauses = spans.no_spans()
    if signal is not None:
        with signal.kept_open() as opened:
            unseen = spans.union(recording.gaps, vf).ravel()
            pauses = ecg.find_pauses(opened, found.times, unseen).reshape(-1, 2)
    if len(pauses):
        first, stop = np.searchsorted(found.times, pauses).T
        if found.is_annotated:
            # Annotations may end before the recording does, and their beats stand.
            pauses = pauses[(stop == first + 1) & (stop < len(found.times))]
        elif (stop > first + 1).any():
            found = _taken(found, ~spans.contains(_after_their_beats(pauses), found.times))
    unusable = spans.union(recording.gaps, found.unusable)
    return _with_unusable(
        replace(found, pauses=pauses, gaps=recording.gaps, marked_vf=vf), unusable
    )


def lacks_ectopy_labels(recording: Recording) -> bool:
    """Annotations that type every beat N say nothing of ectopy. The ECG does, if there is one."""
    beats, signal = recording.annotations, recording.signal
    if beats is None or beats.codes is None or beats.is_typed or signal is None:
        return False
    return len(beats.codes) > 0 and int(beats.codes.max()) == N and ecg.can_detect(signal.fs)


def _first_pass(recording: Recording, classifiers: ecg.Classifiers | None) -> Observed:
    """Still with the beats in gaps, and with only the detector's own unusable time."""
    annotations, signal = recording.annotations, recording.signal
    blank = Observed(
        times=np.empty(0) if annotations is None else np.ascontiguousarray(annotations.times, "f8"),
        follows_gap=np.empty(0, np.bool_),
        unusable=spans.no_spans(),
        labelled_by="timing",
        duration_s=recording.duration_s,
        signal=signal,
    )
    if annotations is not None and not lacks_ectopy_labels(recording):
        if annotations.codes is None:
            return blank
        codes, is_paced = np.ascontiguousarray(annotations.codes), _marked_paced(annotations)
        return replace(blank, codes=codes, is_paced=is_paced, labelled_by="annotations")
    assert signal is not None
    found = detect_between(recording.gaps, signal, classifiers)
    detected = replace(
        blank,
        times=found.times,
        codes=found.codes,
        p_wave_match=found.p_wave_match,
        unusable=found.unusable,
        labelled_by="ecg",
        digests=found.digests,
        spikes=found.spikes,
    )
    return detected if annotations is None else _at_marks(detected, blank.times)


def _at_marks(detected: Observed, marks_s: Floats) -> Observed:
    """The annotated beats, each with what the detector saw there. One that it missed is Q."""
    at, is_found = nearest(detected.times, marks_s)
    at[~is_found] = len(detected.times)
    assert detected.codes is not None
    assert detected.digests is not None
    assert detected.p_wave_match is not None
    centres = np.where(is_found, np.append(detected.times, 0)[at], marks_s)
    return replace(
        detected,
        times=marks_s,
        centres=centres if (np.diff(centres) > 0).all() else marks_s,
        codes=np.append(detected.codes, np.uint8(Q))[at],
        p_wave_match=np.append(detected.p_wave_match, np.float32(np.nan))[at],
        digests=np.pad(detected.digests, ((0, 1), (0, 0)))[at],
        unusable=spans.no_spans(),
    )


def between(observed: Observed, start_s: float, end_s: float) -> Observed:
    """Some of the beats, at their own times."""
    part = slice(*np.searchsorted(observed.times, [start_s, end_s]))
    follows_gap = observed.follows_gap[part].copy()
    follows_gap[:1] = True
    return replace(_taken(observed, part), follows_gap=follows_gap)


def _taken(observed: Observed, kept: Flags | slice) -> Observed:
    names = ("times", "codes", "p_wave_match", "is_paced", "digests", "centres")
    arrays = {name: getattr(observed, name) for name in names}
    return replace(observed, **{name: a[kept] for name, a in arrays.items() if a is not None})


def _with_unusable(observed: Observed, unusable: Spans) -> Observed:
    """To which the dropouts are added. No pause is unusable."""
    times, duration_s = observed.times, observed.duration_s
    unusable = spans.union(unusable, _dropouts(times, duration_s))
    unusable = spans.clip(spans.without(unusable, observed.pauses), 0.0, duration_s)
    return replace(observed, unusable=unusable, follows_gap=_follows_gap(times, unusable))


def _after_their_beats(pauses: Spans) -> Spans:
    return np.column_stack([np.nextafter(pauses[:, 0], np.inf), pauses[:, 1]])


def without_beats(
    observed: Observed, removed: NDArray[np.int64], noise: Spans, *, broken_at_s: Floats
) -> Observed:
    """Without some beats, whose intervals merge, and without those in noise, which is unusable.

    The intervals that end at `broken_at_s` become gaps, though their time stays usable.
    """
    found = replace(observed, p_wave_match=None, digests=None)
    if len(removed) or len(noise) or len(observed.pauses):
        kept = ~spans.contains(noise, observed.times)
        kept[removed] = False
        pauses = observed.pauses[_are_vouched_for(observed, kept)]
        kept[np.searchsorted(observed.times, pauses[:, 0])] = True
        noise = spans.without(noise, pauses)
        found = replace(_taken(found, kept), pauses=pauses)
        found = _with_unusable(found, spans.union(observed.unusable, noise))
    return _with_broken(found, broken_at_s)


def _are_vouched_for(observed: Observed, kept: Flags) -> Flags:
    """Which pauses lie between beats that are kept, or are long and follow a known complex."""
    assert observed.codes is not None
    first, stop = np.searchsorted(observed.times, observed.pauses).T
    is_closed = np.append(observed.times, np.inf)[stop] == observed.pauses[:, 1]
    is_between = kept[first] & np.append(kept, False)[stop] & is_closed
    is_known = observed.codes[first] != Q
    if observed.is_paced is not None:
        is_known |= observed.is_paced[first]
    is_long = observed.pauses[:, 1] - observed.pauses[:, 0] >= SURE_PAUSE_S
    vouched: Flags = is_between | (is_known & (is_long | (kept[first] & ~is_closed)))
    return vouched


def with_spans_replaced(
    observed: Observed, replaced: Spans, times: Floats, *, lost: Spans
) -> Observed:
    """With ventricular beats at these times in place of all in `replaced`, and none in `lost`."""
    assert observed.codes is not None
    times = times[~spans.contains(lost, times)]
    changed = spans.union(replaced, lost)
    kept = ~spans.contains(changed, observed.times)
    found, broken_at_s = _taken(observed, kept), observed.times[kept & observed.follows_gap]
    assert found.codes is not None
    at = np.searchsorted(found.times, times)
    found = replace(
        found,
        times=np.insert(found.times, at, times),
        codes=np.insert(found.codes, at, V),
        is_paced=None if found.is_paced is None else np.insert(found.is_paced, at, False),
        centres=None,
        pauses=found.pauses[[not len(spans.clip(changed, *pause)) for pause in found.pauses]],
    )
    unusable = spans.union(spans.without(observed.unusable, replaced), lost)
    return _with_broken(_with_unusable(found, unusable), broken_at_s)


def _with_broken(observed: Observed, ends_s: Floats) -> Observed:
    if not len(ends_s):
        return observed
    follows_gap = np.append(observed.follows_gap, True)
    follows_gap[np.searchsorted(observed.times, np.setdiff1d(ends_s, observed.pauses[:, 1]))] = True
    return replace(observed, follows_gap=follows_gap[:-1])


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
    last = _core.before_dropouts(times)
    # A span includes its start, and the beat before a dropout is a good one.
    starts = np.concatenate(
        [[0.0], np.nextafter(times[last], np.inf), [np.nextafter(times[-1], np.inf)]]
    )
    ends = np.concatenate([times[:1], times[last + 1], [duration_s]])
    is_long = np.ones(len(starts), np.bool_)
    is_long[[0, -1]] = times[0] > _core.MAX_RR_S, duration_s - times[-1] > _core.MAX_RR_S
    return np.column_stack([starts, ends])[is_long]
