"""From the automatic beats and a reader's edits to the corrected beats."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pafcore._corrections.beats import corrected_beats
from pafcore._corrections.edits import BEAT_KINDS, SPAN_KINDS, Edit, changes_of
from pafcore._corrections.rhythm import corrected_events
from pafcore._data import spans
from pafcore._data.beats import Beats, nearest, settled
from pafcore._data.events import Rhythm, likely, spans_of
from pafcore._data.labels import N, Q, S, V
from pafcore._detect.observation import BeatArrays, Observed
from pafcore._util.types import Codes, Flags, Spans


def corrected(
    automatic: Beats, observed: Observed, edits: Sequence[Edit], without_af: Callable[[], Codes]
) -> Beats:
    """Nothing is detected anew: what the reader did not touch stays as it was found.

    `without_af` gives the label that each observed beat has if it is not in AF.
    """
    verdicts, of_beats = changes_of(edits, *SPAN_KINDS), changes_of(edits, *BEAT_KINDS)
    if not verdicts and not of_beats:
        return automatic
    beats = automatic
    if verdicts:
        beats = replace(beats, events=tuple(corrected_events(beats, verdicts)))
        beats = replace(beats, codes=_relabelled(automatic, beats, observed, without_af))
    has_pauses = any(change.value == "pause" for change in verdicts)
    if len(lost := _lost(beats, edits)) or of_beats or has_pauses:
        beats = corrected_beats(beats, of_beats, lost, has_ecg=observed.signal is not None)
    has_verdict = bool(changes_of(edits, "rhythm", "reject"))
    is_judged = (beats.is_rhythm_judged or has_verdict) and not beats.follows_gap.all()
    return replace(settled(beats), is_rhythm_judged=is_judged)


def _lost(beats: Beats, edits: Sequence[Edit]) -> Spans:
    """What was marked unusable or VF, and the rejected pauses: dropouts or missed beats."""
    lost = [(change.start_s, change.end_s) for change in changes_of(edits, "unusable")]
    lost += [(e.onset_s, e.end_s) for e in likely(beats.events, "vf") if e.evidence == "reviewer"]
    pauses = spans_of(event for event in beats.events if event.rhythm == "pause")
    added = np.concatenate([[], *(change.times_s for change in changes_of(edits, "add"))])
    for change in changes_of(edits, "reject"):
        start_s, end_s = change.start_s, change.end_s
        is_explained = ((added > start_s) & (added < end_s)).any()
        if change.value == "pause" and not (
            is_explained or len(spans.clip(pauses, start_s, end_s))
        ):
            at, is_beat = nearest(beats.times, np.array([start_s, end_s]))
            if is_beat.all():
                start_s, end_s = beats.times[at].tolist()
            lost.append((float(np.nextafter(start_s, np.inf)), end_s))
    return spans.union(lost)


def _relabelled(
    automatic: Beats, judged: Beats, observed: Observed, without_af: Callable[[], Codes]
) -> Codes:
    """False AF hid the PACs that it was made of, and a tachycardia is a run of them."""
    codes = automatic.codes.copy()
    if (is_freed := automatic.in_af & ~settled(judged).in_af & (codes == N)).any():
        at, is_found = nearest(observed.times, automatic.times[is_freed])
        codes[is_freed] = np.where(is_found & (without_af()[at] == S), S, N)
    was_svt, is_svt = _in_likely(automatic, "svt"), _in_likely(judged, "svt")
    was_vt = spans.contains(spans_of(e for e in automatic.events if e.rhythm == "vt"), judged.times)
    is_vt = spans.contains(spans_of(e for e in judged.events if e.rhythm == "vt"), judged.times)
    # What is no VT was conducted, if the reader names a rhythm for it, and is else unknown.
    is_renamed = spans.contains(spans_of(judged.events), judged.times)
    is_freed = was_vt & ~is_vt
    codes[is_freed] = np.where(is_renamed[is_freed], N, Q)
    codes[is_svt & ~was_svt & (codes == N)] = S
    codes[is_vt & ~was_vt] = V
    return codes


def _in_likely(beats: Beats, rhythm: Rhythm) -> Flags:
    return spans.contains(spans_of(likely(beats.events, rhythm)), beats.times)


def as_observed(beats: Beats, observed: Observed) -> Observed:
    """The corrected beats, for what takes beats one by one as they come."""
    at, is_found = nearest(observed.times, beats.times)
    matches = observed.p_wave_match
    if matches is not None:
        matches = np.where(is_found, np.append(matches, np.nan)[at], np.nan).astype(np.float32)
    arrays = BeatArrays(
        times=beats.times, follows_gap=beats.follows_gap, codes=beats.codes, p_wave_match=matches
    )
    return replace(observed, **vars(arrays), unusable=beats.unusable)
