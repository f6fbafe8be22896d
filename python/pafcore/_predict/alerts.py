"""What is more urgent than AF."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from pafcore._core.ecg import MIN_PAUSE_S
from pafcore._data import spans
from pafcore._data.beats import Beats, slow_spans
from pafcore._data.events import BRADY_BPM, MIN_VT_BEATS, Event, likely
from pafcore._measures import holter
from pafcore._util.errors import ArgumentError
from pafcore._util.words import count, duration

LimitsSource: TypeAlias = str | Mapping[str, float] | None

NAMES = {
    "vf": "ventricular fibrillation or flutter",
    "vt": "ventricular tachycardia",
    "pause": "a pause",
    "brady": "a very slow rate",
    "svt": "a long supraventricular tachycardia",
}
"""The gravest first."""
_RANGES = {
    "vt_beats": (MIN_VT_BEATS, math.inf),
    "pause_s": (MIN_PAUSE_S, math.inf),
    "brady_bpm": (1, BRADY_BPM),
    "svt_s": (0, math.inf),
}
"""An alert needs an event, so no limit can be laxer than the event's own."""


@dataclass(frozen=True)
class Limits:
    """From which an event is an alert."""

    vt_beats: float = 6
    pause_s: float = 3
    brady_bpm: float = 30
    svt_s: float = 30

    @classmethod
    def checked(cls, given: object) -> Self:
        if given is None:
            return cls()
        if isinstance(given, str):
            pairs = (part.partition("=") for part in given.split(",") if part.strip())
            given = {name.strip(): value for name, _, value in pairs}
        if not isinstance(given, Mapping):
            raise ArgumentError(f"alert_limits: expected text such as pause_s=4, got {given!r}")
        return cls(**{name: _limit(name, value) for name, value in given.items()})

    @property
    def changed(self) -> dict[str, float]:
        own = ((one, getattr(self, one.name)) for one in fields(self))
        return {one.name: value for one, value in own if value != one.default}


DEFAULT_LIMITS = Limits()


def _limit(name: str, value: str | float) -> float:
    if name not in _RANGES:
        raise ArgumentError(f"alert_limits: expected any of {', '.join(_RANGES)}, got {name!r}")
    low, high = _RANGES[name]
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not (low <= number <= high and math.isfinite(number)):
        allowed = f"from {low:g} to {high:g}" if math.isfinite(high) else f"from {low:g} up"
        raise ArgumentError(f"alert_limits: {name} must be a number {allowed}, got {value!r}")
    return number


class Alert(NamedTuple):
    name: str
    words: str
    events: list[Event]


def find_alerts(beats: Beats, limits: Limits) -> list[Alert]:
    """In the order of `NAMES`."""
    return list(_alerts(beats, limits)) if beats.events else []


def _alerts(beats: Beats, limits: Limits) -> Iterator[Alert]:
    if found := likely(beats.events, "vf"):
        yield Alert("vf", f"{NAMES['vf']} ({_extent(found, 'episode')})", found)
    runs = likely(beats.events, "vt")
    lengths = zip(runs, holter.beats_in(beats, runs), strict=True)
    if long := {run: length for run, length in lengths if length >= limits.vt_beats}:
        several = f"{len(long):,} runs, the longest " * (len(long) > 1)
        yield Alert("vt", f"{NAMES['vt']} ({several}{count(max(long.values()), 'beat')})", [*long])
    # Times are differences, so 3 s may come out a hair less.
    if found := [e for e in likely(beats.events, "pause") if e.duration_s > limits.pause_s - 1e-6]:
        lead = f"{len(found):,} pauses, the longest" if len(found) > 1 else "a pause of"
        yield Alert("pause", f"{lead} {_length(max(e.duration_s for e in found))}", found)
    slow_s = {e: _slow_s(beats, e, limits.brady_bpm) for e in likely(beats.events, "brady")}
    if found := [event for event, seconds in slow_s.items() if seconds]:
        words = f"a rate under {limits.brady_bpm:g} a minute for {duration(sum(slow_s.values()))}"
        yield Alert("brady", words, found)
    if found := [e for e in likely(beats.events, "svt") if e.duration_s >= limits.svt_s]:
        yield Alert("svt", f"supraventricular tachycardia ({_extent(found, 'run')})", found)


def doubt(beats: Beats, limits: Limits, alerts: list[Alert]) -> str | None:
    """What would be another alert if it were likely, in words."""
    raised = {alert.name for alert in alerts}
    possible = [e for e in beats.events if e.certainty == "possible" and e.rhythm not in raised]
    if found := [one for one in possible if one.rhythm == "vf"]:
        return f"possible {NAMES['vf']} ({_extent(found, 'episode')})"
    lengths = holter.beats_in(beats, [one for one in possible if one.rhythm == "vt"])
    if (longest := max(lengths, default=0)) >= limits.vt_beats:
        return f"possible {NAMES['vt']} ({count(longest, 'beat')})"
    return None


def _slow_s(beats: Beats, event: Event, under_bpm: float) -> float:
    inside = slice(*np.searchsorted(beats.times, [event.onset_s, event.end_s + 1e-3]))
    return spans.total_s(slow_spans(beats.times[inside], beats.follows_gap[inside], under_bpm))


def _extent(found: list[Event], noun: str) -> str:
    longest = _length(max(event.duration_s for event in found))
    return f"{count(len(found), noun)}, the longest {longest}" if len(found) > 1 else longest


def _length(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 10 else duration(seconds)


def urgency(alerts: str) -> int:
    """Sorts rows by their gravest alert, and those without any last."""
    gravest = alerts.partition(" ")[0]
    return list(NAMES).index(gravest) if gravest in NAMES else len(NAMES)


def in_words(alerts: object) -> str:
    """The names of a row's `alerts` as a reader sees them; empty if it has none."""
    words = [NAMES.get(name, name) for name in alerts.split()] if isinstance(alerts, str) else []
    return " and ".join([", ".join(words[:-1]), words[-1]]) if len(words) > 1 else "".join(words)
