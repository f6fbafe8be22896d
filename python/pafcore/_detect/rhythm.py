"""From the decoder's stretches of rhythm to named events, and how certain each is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pafcore._core import rhythm as _core
from pafcore._data import spans
from pafcore._data.beats import slow_spans
from pafcore._data.events import (
    MIN_VT_BEATS,
    STRIP_S,
    STRIP_SHARE,
    Certainty,
    Event,
    Evidence,
    Rhythm,
    spans_of,
)
from pafcore._data.labels import S, V
from pafcore._detect.observation import Observed
from pafcore._detect.ventricular import Spell
from pafcore._util.types import Floats, Spans

Decoded: TypeAlias = Literal["af", "flutter", "svt", "vt", "artefact"]

MIN_STRIP_USABLE_S = 6.0
WHOLE_STRIP_SHARE = 0.8
"""AF in this much of a strip is taken to fill it."""
MIN_RUN_BEATS = 5
"""Of a burst or a tachycardia, as in the definition of micro-AF."""
TACHYCARDIA_RR_S = 0.6
MAX_LULL_S = 3.0
"""AF goes on through so little of another rhythm. Through noise or a ventricular run it goes on
for as long as through a dropout."""

LIKELY_SEEN = {"af": 0.6, "flutter": 0.7}
"""The mean probability that an episode needs to be likely, once its waveform was seen."""
LIKELY_BURST = 0.8
LIKELY_WITH_AF = 0.5
"""The same, seen or not, in a recording that leaves no doubt that this person has AF."""
POSSIBLE = 0.35
PLAIN_AF, CONVINCING_S = 0.75, 45.0
"""No doubt is left by so many seconds of certain AF. Less certain AF counts steeply less."""
LIKELY_SVT = 0.6
MIN_UNFOLLOWED_S = 3.0
LIKELY_RUN = 0.7
"""The mean probability that the beats of a run are V."""


@dataclass(frozen=True)
class Segment:
    """Beats that the decoder gives to one rhythm other than sinus."""

    first: int
    stop: int
    rhythm: Decoded
    probability: float
    is_seen: bool
    """Whether the waveform was used."""
    is_proposed: bool
    """Whether the weights of the model's `af` section leave room for AF in it."""
    onset_s: float
    end_s: float

    @classmethod
    def of(
        cls,
        observed: Observed,
        first: int,
        stop: int,
        rhythm: Decoded,
        probability: float,
        is_seen: bool,
        is_proposed: bool,
    ) -> Self:
        return cls(
            first, stop, rhythm, probability, is_seen, is_proposed, *_span(observed, first, stop)
        )

    @property
    def duration_s(self) -> float:
        return self.end_s - self.onset_s


def is_judged(observed: Observed) -> bool:
    """Whether there is enough to go by, so that finding no AF means that there is none."""
    needed_s = _core.MIN_EPISODE_S
    if _is_strip(observed):
        needed_s = max(MIN_STRIP_USABLE_S, min(observed.duration_s / 3, needed_s))
    return _usable_s(observed) >= needed_s and not observed.follows_gap.all()


def find_events(
    observed: Observed, segments: Sequence[Segment], spells: Sequence[Spell]
) -> list[Event]:
    """`observed` has the decoder's labels, and none of the beats that it threw out."""
    ventricular = _fibrillation(observed, spells)
    ventricular += _ventricular_runs(observed, segments, spells, ventricular)
    ventricular += _unfollowed(spells, ventricular)
    atrial = _atrial_events(observed, segments, ventricular)
    evidence: Evidence = "timing" if observed.is_annotated else "ecg"
    slow = slow_spans(observed.times, observed.follows_gap)
    return [
        *ventricular,
        *atrial,
        *(Event(start, end, "pause", "likely", "ecg") for start, end in observed.pauses.tolist()),
        *(Event(start, end, "brady", "likely", evidence) for start, end in slow.tolist()),
    ]


def _fibrillation(observed: Observed, spells: Sequence[Spell]) -> list[Event]:
    found = [one for one in spells if one.rhythm == "vf"]
    sure = [(one.onset_s, one.end_s) for one in found if one.is_likely]
    likely = spans.union(observed.marked_vf, sure)
    possible = spans.without(spans.union([(one.onset_s, one.end_s) for one in found]), likely)
    return [
        *(Event(start, end, "vf", "likely", "ecg") for start, end in likely.tolist()),
        *(Event(start, end, "vf", "possible", "ecg") for start, end in possible.tolist()),
    ]


def _ventricular_runs(
    observed: Observed, segments: Sequence[Segment], spells: Sequence[Spell], taken: list[Event]
) -> Iterator[Event]:
    """The fast runs of V beats. They are likely if reviewed, or if either model is sure."""
    runs = _fast_runs(observed, V, MIN_VT_BEATS, taken)
    sure = spans.union(
        [
            (s.onset_s, s.end_s)
            for s in segments
            if s.rhythm == "vt" and s.probability >= LIKELY_RUN
        ],
        [(s.onset_s, s.end_s) for s in spells if s.is_likely],
    )
    for first, last in runs:
        onset_s, last_s = observed.times[[first, last]].tolist()
        # A pause after a run is not part of it.
        end_s = min(last_s + (last_s - onset_s) / (last - first), observed.duration_s + 1e-9)
        end_s = min([end_s, *observed.times[last + 1 : last + 2].tolist()])
        end_s = min([end_s, *(one.onset_s for one in taken if one.onset_s > onset_s)])
        is_sure = observed.labelled_by == "annotations" or len(spans.clip(sure, onset_s, last_s))
        yield Event(onset_s, end_s, "vt", "likely" if is_sure else "possible", "ecg")


def _unfollowed(spells: Sequence[Spell], taken: list[Event]) -> list[Event]:
    """Where the waveform looks like VT, but no beats bear that out."""
    known = spans_of(taken)
    return [
        Event(one.onset_s, one.end_s, "vt", "possible", "ecg")
        for one in spells
        if one.end_s - one.onset_s >= MIN_UNFOLLOWED_S
        and not len(spans.clip(known, one.onset_s, one.end_s))
    ]


def _atrial_events(
    observed: Observed, segments: Sequence[Segment], ventricular: list[Event]
) -> list[Event]:
    hidden = spans_of(ventricular)
    episodes = [
        one
        for one in _bridged(_outside(hidden, segments, observed))
        if one.probability >= POSSIBLE and one.stop - one.first >= MIN_RUN_BEATS
    ]
    if (_is_strip(observed) or observed.duration_s < STRIP_S[0]) and not is_judged(observed):
        episodes = []
    certainties = ((max(one.probability - PLAIN_AF, 0) / (1 - PLAIN_AF)) ** 3 for one in episodes)
    certain_s = sum(
        share * one.duration_s for share, one in zip(certainties, episodes, strict=True)
    )
    events = [_af_event(observed, one, has_af=certain_s >= CONVINCING_S) for one in episodes]
    if _is_strip(observed):
        events = _in_strip(observed, episodes, events)
    events += _tachycardias(observed, segments, [*events, *ventricular])
    return [
        replace(event, onset_s=onset_s, end_s=end_s)
        for event in events
        for onset_s, end_s in _parts(event.onset_s, event.end_s, hidden)
    ]


def _parts(onset_s: float, end_s: float, hidden: Spans) -> list[list[float]]:
    parts: list[list[float]] = [[onset_s, end_s]]
    return spans.complement(hidden, onset_s, end_s).tolist() if len(hidden) else parts


def _outside(hidden: Spans, segments: Sequence[Segment], observed: Observed) -> Sequence[Segment]:
    """The segments, with the ventricular rhythms cut out of them and put between them."""
    segments = [one for one in segments if one.rhythm != "vt"]
    if not len(hidden):
        return segments
    parts = [Segment(0, 0, "vt", 1.0, True, False, *span) for span in hidden.tolist()]
    for one in segments:
        for onset_s, end_s in _parts(one.onset_s, one.end_s, hidden):
            first, stop = np.searchsorted(observed.times, [onset_s, end_s]).tolist()
            if stop > first:
                parts.append(replace(one, first=first, stop=stop, onset_s=onset_s, end_s=end_s))
    return sorted(parts, key=lambda one: one.onset_s)


def _is_strip(observed: Observed) -> bool:
    return observed.signal is not None and STRIP_S[0] <= observed.duration_s <= STRIP_S[1]


def _usable_s(observed: Observed) -> float:
    return observed.duration_s - spans.total_s(observed.unusable)


def _bridged(segments: Sequence[Segment]) -> list[Segment]:
    """The AF and flutter. Parts with little between them are one, named after the longer."""
    episodes: list[Segment] = []
    hidden_s = 0.0
    for one in segments:
        if one.rhythm not in ("af", "flutter"):
            hidden_s += one.duration_s
            continue
        apart_s = one.onset_s - episodes[-1].end_s if episodes else np.inf
        if apart_s - hidden_s <= MAX_LULL_S and apart_s <= _core.MAX_BRIDGED_S:
            one = _merged([episodes.pop(), one])
        episodes.append(one)
        hidden_s = 0.0
    return episodes


def _merged(parts: Sequence[Segment]) -> Segment:
    lengths_s = [one.duration_s + 1e-9 for one in parts]
    return replace(
        parts[int(np.argmax(lengths_s))],
        first=parts[0].first,
        stop=parts[-1].stop,
        probability=sum(one.probability * s for one, s in zip(parts, lengths_s, strict=True))
        / sum(lengths_s),
        onset_s=parts[0].onset_s,
        end_s=parts[-1].end_s,
    )


def _af_event(
    observed: Observed, episode: Segment, *, has_af: bool, is_whole: bool = False
) -> Event:
    """`is_whole` says that it counts as an episode however short it is."""
    rhythm: Rhythm = "flutter" if episode.rhythm == "flutter" else "af"
    if is_whole or episode.duration_s >= _core.MIN_EPISODE_S:
        is_likely = episode.is_seen and episode.probability >= LIKELY_SEEN[rhythm]
        is_likely |= has_af and episode.probability >= LIKELY_WITH_AF
    else:
        rhythm = "af_burst" if rhythm == "af" else "svt"
        is_likely = episode.is_seen and episode.probability >= LIKELY_BURST
    certainty: Certainty = "likely" if is_likely else "possible"
    return Event(
        episode.onset_s, episode.end_s, rhythm, certainty, "ecg" if episode.is_seen else "timing"
    )


def _in_strip(observed: Observed, episodes: list[Segment], events: list[Event]) -> list[Event]:
    """A strip is too short for an episode of 30 s. AF that fills much of it counts as one, and so
    does AF that is as long as the shortest strip and is cut off by its start or end."""
    usable = spans.complement(observed.unusable, 0.0, observed.duration_s)
    in_af_s = sum(spans.total_s(spans.clip(usable, one.onset_s, one.end_s)) for one in episodes)
    if episodes and in_af_s >= STRIP_SHARE * spans.total_s(usable):
        whole = _merged(episodes)
        if in_af_s >= WHOLE_STRIP_SHARE * spans.total_s(usable):
            whole = replace(whole, onset_s=0.0, end_s=observed.duration_s)
        return [_af_event(observed, whole, has_af=False, is_whole=True)]
    return [
        _af_event(observed, one, has_af=False, is_whole=True)
        if one.duration_s >= STRIP_S[0] and (one.onset_s == 0 or one.end_s == observed.duration_s)
        else event
        for one, event in zip(episodes, events, strict=True)
    ]


def _tachycardias(
    observed: Observed, segments: Sequence[Segment], taken: list[Event]
) -> Iterator[Event]:
    """The fast runs of S beats outside the events that are there already."""
    if not (runs := _fast_runs(observed, S, MIN_RUN_BEATS, taken)):
        return
    runs = _through_ventricular_beats(observed, runs)
    sure = [
        (s.onset_s, s.end_s) for s in segments if s.rhythm == "svt" and s.probability >= LIKELY_SVT
    ]
    is_sure = spans.contains(spans.union(sure), observed.times[np.sum(runs, axis=1) // 2])
    source = observed.labelled_by
    for (first, last), is_clear in zip(runs, is_sure, strict=True):
        # Timing alone cannot rule out a ventricular run, or a detector that counts T waves.
        is_likely = source == "annotations" or (source == "ecg" and is_clear)
        certainty: Certainty = "likely" if is_likely else "possible"
        onset_s, end_s = _span(observed, first, last + 1)
        yield Event(onset_s, end_s, "svt", certainty, "ecg" if source == "ecg" else "timing")


def _through_ventricular_beats(observed: Observed, runs: list[list[int]]) -> list[list[int]]:
    """A PVC or two, or a beat of no known kind, does not end a tachycardia of the atria."""
    assert observed.codes is not None
    joined = runs[:1]
    for first, last in runs[1:]:
        between = slice(joined[-1][1] + 1, first)
        is_brief = 0 < first - between.start < MIN_VT_BEATS
        is_brief &= observed.times[first] - observed.times[between.start - 1] <= _core.MAX_RR_S
        if is_brief and (observed.codes[between] >= V).all():
            first = joined.pop()[0]
        joined.append([first, last])
    return joined


def fast_runs(times: Floats, beats: NDArray[np.intp], least: int) -> NDArray[np.intp]:
    """The first and the last of each run of these beats that is a tachycardia."""
    if len(beats) < least:
        return np.empty((0, 2), np.intp)
    is_apart = (np.diff(beats) > 1) | (np.diff(times[beats]) > _core.MAX_RR_S)
    firsts, lasts = beats[np.append(True, is_apart)], beats[np.append(is_apart, True)]
    is_fast = times[lasts] - times[firsts] < TACHYCARDIA_RR_S * (lasts - firsts)
    is_run = is_fast & (lasts - firsts + 1 >= least)
    return np.column_stack([firsts[is_run], lasts[is_run]])


def _fast_runs(observed: Observed, code: int, least: int, taken: list[Event]) -> list[list[int]]:
    """Those of one label, outside the events that are taken."""
    beats = np.flatnonzero(observed.codes == code)
    if taken:
        beats = beats[~spans.contains(spans_of(taken), observed.times[beats])]
    runs: list[list[int]] = fast_runs(observed.times, beats, least).tolist()
    return runs


def _span(observed: Observed, first: int, stop: int) -> tuple[float, float]:
    """From the first beat to the one after the last; to an end of the recording if that is near."""
    times = observed.times
    onset_s, last_s = float(times[first]), float(times[stop - 1])
    if first == 0 and onset_s <= _core.MAX_RR_S:
        onset_s = 0.0
    if stop < len(times) and times[stop] - last_s <= _core.MAX_BRIDGED_S:
        return onset_s, float(times[stop])
    if stop == len(times) and 0 <= observed.duration_s - last_s <= _core.MAX_RR_S:
        return onset_s, observed.duration_s
    return onset_s, float(np.nextafter(last_s, np.inf))
