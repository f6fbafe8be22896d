"""The events, after a reader's verdicts on them."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import cast

from pafcore._core import rhythm as _core
from pafcore._corrections.edits import Change
from pafcore._data.beats import Beats
from pafcore._data.events import COUNTED_AS_AF, STRIP_SHARE, Event, Rhythm

BRIDGED_S = 10.0
"""An episode goes on through an unusable stretch that is shorter than this."""


def corrected_events(beats: Beats, changes: Iterable[Change]) -> list[Event]:
    """A later verdict overrules an earlier one where they overlap."""
    shortest_s = min(_core.MIN_EPISODE_S, STRIP_SHARE * beats.usable_s)
    pauses = [event for event in beats.events if event.rhythm == "pause"]
    rhythms = [event for event in beats.events if event.rhythm != "pause"]
    for change in changes:
        if change.kind == "unusable":
            _clear(pauses, change, shortest_s)
            if not _is_bridged(rhythms, change):
                _clear(rhythms, change, shortest_s)
            continue
        events = pauses if change.value == "pause" else rhythms
        _clear(events, change, shortest_s)
        if change.kind == "rhythm" and change.start_s < (end_s := min(change.end_s, beats.end_s)):
            event = Event(change.start_s, end_s, cast(Rhythm, change.value), "likely", "reviewer")
            insort(events, _named_by_length(event, shortest_s))
    return sorted(pauses + rhythms)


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
        elif rest.duration_s >= _core.MIN_EPISODE_S:
            yield rest


def _named_by_length(event: Event, shortest_s: float) -> Event:
    if event.rhythm in COUNTED_AS_AF and event.duration_s < shortest_s:
        return replace(event, rhythm="af_burst" if event.rhythm == "af" else "svt")
    if event.rhythm == "af_burst" and event.duration_s >= _core.MIN_EPISODE_S:
        return replace(event, rhythm="af")
    return event
