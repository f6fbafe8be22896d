"""The events, after a reader's verdicts on them."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from pafcore._core import rhythm as _core
from pafcore._corrections.edits import Change
from pafcore._data import spans
from pafcore._data.beats import Beats, episode_spans
from pafcore._data.events import (
    COUNTED_AS_AF,
    STRIP_SHARE,
    TRACKS,
    VENTRICULAR,
    Certainty,
    Event,
    Rhythm,
    spans_of,
    track_of,
)
from pafcore._data.labels import V

BRIDGED_S = 10.0
"""An episode goes on through an unusable stretch that is shorter than this."""
MIN_VENTRICULAR_REST_S = 2.0


def corrected_events(beats: Beats, changes: Iterable[Change]) -> list[Event]:
    """A later verdict overrules an earlier one where they overlap."""
    shortest_s = min(_core.MIN_EPISODE_S, STRIP_SHARE * beats.usable_s)
    tracks = {name: [e for e in beats.events if track_of(e.rhythm) == name] for name in TRACKS}
    for change in changes:
        if change.kind == "unusable" or (change.kind, change.value) == ("rhythm", "vf"):
            for events in tracks.values():
                if change.kind == "rhythm" or not _is_bridged(events, change):
                    _clear(events, change, shortest_s)
        if change.kind != "unusable":
            _apply(tracks[track_of(change.value)], change, beats, shortest_s)
    return sorted(event for events in tracks.values() for event in events)


def _apply(events: list[Event], verdict: Change, beats: Beats, shortest_s: float) -> None:
    spared = _spared(events, verdict)
    _clear(events, verdict, shortest_s)
    for event in spared:
        _clear(events, Change("reject", "", event.onset_s, event.end_s), shortest_s)
        insort(events, event)
    if verdict.kind == "reject" or verdict.start_s >= (end_s := min(verdict.end_s, beats.end_s)):
        return
    certainty: Certainty = "likely" if verdict.kind == "rhythm" else "possible"
    whole = Event(verdict.start_s, end_s, cast(Rhythm, verdict.value), certainty, "reviewer")
    is_short_af = whole.rhythm in COUNTED_AS_AF and whole.duration_s < shortest_s
    if not is_short_af or _episode_s(whole, events, beats) < shortest_s:
        whole = _named_by_length(whole, shortest_s)
    for onset_s, end_s in spans.complement(spans_of(spared), whole.onset_s, whole.end_s).tolist():
        insort(events, replace(whole, onset_s=onset_s, end_s=end_s))


def _spared(events: list[Event], verdict: Change) -> list[Event]:
    """A verdict on the atria leaves a ventricular rhythm alone, unless it renames that one."""
    if verdict.value in VENTRICULAR:
        return []
    return [
        event
        for event in events[overlapping(events, verdict.start_s, verdict.end_s)]
        if event.rhythm in VENTRICULAR
        and (
            verdict.kind == "reject"
            or min(event.end_s, verdict.end_s) - max(event.onset_s, verdict.start_s)
            < (verdict.end_s - verdict.start_s) / 2
        )
    ]


def _episode_s(event: Event, others: list[Event], beats: Beats) -> float:
    """The length of the episode that it is part of, through any short ventricular runs."""
    reach_s = _core.MIN_EPISODE_S + _core.MAX_BRIDGED_S
    near = others[overlapping(others, event.onset_s - reach_s, event.end_s + reach_s)]
    af = spans_of([event, *(one for one in near if one.rhythm in COUNTED_AS_AF)])
    # The beats of a run that the reader has added are not relabelled yet.
    runs = spans_of(one for one in near if one.rhythm == "vt")
    codes = np.where(spans.contains(runs, beats.times), np.uint8(V), beats.codes)
    onsets_s, ends_s = episode_spans(af, beats.times, codes).T
    return float((ends_s - onsets_s)[onsets_s <= event.onset_s][-1])


def overlapping(events: list[Event], start_s: float, end_s: float) -> slice:
    """Of sorted events that do not overlap each other."""
    first = bisect_right(events, start_s, key=lambda event: event.end_s)
    return slice(first, max(first, bisect_left(events, end_s, key=lambda event: event.onset_s)))


def _is_bridged(events: list[Event], gap: Change) -> bool:
    return gap.end_s - gap.start_s < BRIDGED_S and any(
        event.rhythm in COUNTED_AS_AF and event.onset_s < gap.start_s and gap.end_s < event.end_s
        for event in events[overlapping(events, gap.start_s, gap.end_s)]
    )


def _clear(events: list[Event], change: Change, shortest_s: float) -> None:
    hit = overlapping(events, change.start_s, change.end_s)
    events[hit] = [rest for event in events[hit] for rest in _remains(event, change, shortest_s)]


def _remains(event: Event, cut: Change, shortest_s: float) -> Iterator[Event]:
    """A sliver of an automatic event goes too: another release puts the bounds a little apart."""
    for rest in replace(event, end_s=cut.start_s), replace(event, onset_s=cut.end_s):
        if event.rhythm == "pause" or rest.duration_s <= 0:
            continue
        if event.evidence == "reviewer":
            yield _named_by_length(rest, shortest_s)
        elif rest.duration_s >= (
            MIN_VENTRICULAR_REST_S if event.rhythm in VENTRICULAR else _core.MIN_EPISODE_S
        ):
            yield rest


def _named_by_length(event: Event, shortest_s: float) -> Event:
    if event.rhythm in COUNTED_AS_AF and event.duration_s < shortest_s:
        return replace(event, rhythm="af_burst" if event.rhythm == "af" else "svt")
    if event.rhythm == "af_burst" and event.duration_s >= _core.MIN_EPISODE_S:
        return replace(event, rhythm="af")
    return event
