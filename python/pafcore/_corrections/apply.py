"""From the automatic beats and a reader's edits to the corrected beats."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from pafcore._corrections.beats import corrected_beats
from pafcore._corrections.disputes import ruling
from pafcore._corrections.edits import BEAT_KINDS, Change, Edit, changes_of
from pafcore._corrections.rhythm import corrected_events
from pafcore._data import spans
from pafcore._data.beats import Beats, fibrillating, nearest, settled
from pafcore._data.events import Event, likely, spans_of
from pafcore._data.labels import N, Q, S, V
from pafcore._detect.observation import BeatArrays, Observed
from pafcore._util.types import Codes, Flags, Floats, Spans

WithoutAf: TypeAlias = Callable[[Floats], Codes]
"""Gives the label that the beat at each of these times has if it is not in AF."""


def corrected(
    automatic: Beats, edits: Sequence[Edit], without_af: WithoutAf, *, has_ecg: bool
) -> Beats:
    """Nothing is detected anew: what the reader did not touch stays as it was found."""
    verdicts, of_beats = ruling(edits).changes, changes_of(edits, *BEAT_KINDS)
    if not verdicts and not of_beats:
        return automatic
    beats = automatic
    if verdicts:
        beats = replace(beats, events=tuple(corrected_events(beats, verdicts)))
        beats = replace(beats, codes=_relabelled(automatic, beats, without_af))
    has_pauses = any(change.value == "pause" for change in verdicts)
    if len(lost := _lost(beats, verdicts + of_beats)) or of_beats or has_pauses:
        beats = corrected_beats(beats, of_beats, lost, has_ecg=has_ecg)
    has_verdict = any(change.kind != "unusable" for change in verdicts)
    is_judged = (beats.is_rhythm_judged or has_verdict) and not beats.follows_gap.all()
    return replace(settled(beats), is_rhythm_judged=is_judged)


def _lost(beats: Beats, changes: Sequence[Change]) -> Spans:
    """What was marked unusable or VF, and the rejected pauses: dropouts or missed beats."""
    lost = [(change.start_s, change.end_s) for change in changes if change.kind == "unusable"]
    lost += [(e.onset_s, e.end_s) for e in likely(beats.events, "vf") if e.evidence == "reviewer"]
    pauses = spans_of(event for event in beats.events if event.rhythm == "pause")
    added = np.concatenate([[], *(change.times_s for change in changes if change.kind == "add")])
    for change in (one for one in changes if one.kind == "reject"):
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


def _relabelled(automatic: Beats, judged: Beats, without_af: WithoutAf) -> Codes:
    """False AF hid the PACs that it was made of, and a tachycardia is a run of them."""
    codes, before, now = automatic.codes.copy(), set(automatic.events), set(judged.events)
    # Only where an event has changed, so that a verdict costs no more in two weeks than in an hour.
    edges_s = spans_of(before ^ now)
    if len(edges_s) and edges_s[-1, 1] >= automatic.end_s:  # an R-R list ends on a beat
        edges_s[-1, 1] = np.inf
    at = np.flatnonzero(spans.contains(edges_s, automatic.times))
    times, own = automatic.times[at], codes[at]

    def within(events: Iterable[Event]) -> Flags:
        return spans.contains(spans_of(events), times)

    still_af = fibrillating(judged)
    if len(still_af) and still_af[-1, 1] >= automatic.end_s:
        still_af[-1, 1] = np.inf
    if (is_freed := automatic.in_af[at] & ~spans.contains(still_af, times) & (own == N)).any():
        own[is_freed] = np.where(without_af(times[is_freed]) == S, S, N)
    was_svt, is_svt = (within(likely(events, "svt")) for events in (before, now))
    was_vt, is_vt = (within(e for e in events if e.rhythm == "vt") for events in (before, now))
    # What is no VT was conducted, if the reader names a rhythm for it, and is else unknown.
    is_freed = was_vt & ~is_vt
    own[is_freed] = np.where(within(now)[is_freed], N, Q)
    own[is_svt & ~was_svt & (own == N)] = S
    own[is_vt & ~was_vt] = V
    codes[at] = own
    return codes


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
