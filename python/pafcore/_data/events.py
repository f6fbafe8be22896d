"""Stretches of a notable rhythm, and what they say about AF."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from pafcore._data import spans
from pafcore._util.types import Spans

Rhythm: TypeAlias = Literal["af", "flutter", "svt", "af_burst", "pause", "vf", "vt", "brady"]
Certainty: TypeAlias = Literal["likely", "possible"]
Evidence: TypeAlias = Literal["ecg", "timing", "reviewer"]
AfStatus: TypeAlias = Literal["present", "possible", "absent"]

COUNTED_AS_AF: tuple[Rhythm, ...] = ("af", "flutter")
VENTRICULAR: tuple[Rhythm, ...] = ("vf", "vt")
STRIP_S = (8.95, 65.0)
"""An ECG of this length is a strip. Handheld ones last from 9 s to about a minute."""
STRIP_SHARE = 0.5
"""AF in this much of a strip is AF, though it lasts under 30 s."""
MIN_VT_BEATS = 3
BRADY_BPM = 40.0
TRACKS = ("pause", "brady", "rhythm")
"""Events of one track never overlap. A pause or a slow rate may lie inside any other event."""


@dataclass(frozen=True, order=True, slots=True)
class Event:
    """Events sort by time."""

    onset_s: float
    end_s: float
    rhythm: Rhythm
    certainty: Certainty
    evidence: Evidence

    @property
    def duration_s(self) -> float:
        return self.end_s - self.onset_s


def track_of(rhythm: str) -> str:
    return rhythm if rhythm in TRACKS else "rhythm"


def clip(events: Iterable[Event], start_s: float, end_s: float) -> tuple[Event, ...]:
    """The parts of the events that lie between two times."""
    return tuple(
        event
        if start_s <= event.onset_s and event.end_s <= end_s
        else replace(event, onset_s=max(event.onset_s, start_s), end_s=min(event.end_s, end_s))
        for event in events
        if event.onset_s < end_s and event.end_s > start_s
    )


def af_events(events: Iterable[Event], certainty: Certainty) -> list[Event]:
    """The AF and flutter of one certainty."""
    return [one for one in events if one.rhythm in COUNTED_AS_AF and one.certainty == certainty]


def likely(events: Iterable[Event], rhythm: Rhythm) -> list[Event]:
    return [one for one in events if one.rhythm == rhythm and one.certainty == "likely"]


def likely_bursts(events: Iterable[Event]) -> list[Event]:
    return likely(events, "af_burst")


def spans_of(events: Iterable[Event]) -> Spans:
    return spans.union([(event.onset_s, event.end_s) for event in events])
