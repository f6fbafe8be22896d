"""AF, flutter and tachycardia, how certain each is, and the labels of beats in their light."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from pafcore._core import rhythm as _core
from pafcore._core.af import Networks, SecondPass
from pafcore._data import spans
from pafcore._data.beats import Beats
from pafcore._data.events import COUNTED_AS_AF, Certainty, Event, Rhythm, af_events, spans_of
from pafcore._data.labels import S
from pafcore._data.model import Model, resolve
from pafcore._detect.af_networks import shipped_networks
from pafcore._detect.observation import Observed

AF_SECTION = "af"
AF_WINDOWS = ("over_24_beats", "over_72_beats")

STRIP_S = (8.95, 65.0)
"""An ECG of this length is judged as a whole. Handheld strips last from 9 s to about a minute."""
MIN_STRIP_USABLE_S = 6.0
MAX_STRIP_NOISE = 0.3
"""The chance of noise above which a strip is not judged."""
LIKELY_STRIP, POSSIBLE_STRIP = 0.3, -0.7
"""The log odds of AF that a strip needs."""
LIKELY_SEEN = 1.25
"""The mean log odds that an event needs to be likely on its own, once its waveform was seen."""
LIKELY_WITH_AF = 1.0
"""The same, seen or not, in a recording that leaves no doubt that this person has AF."""
MAX_NOISY_SHARE = 0.5
"""Of the looks at the waveform. With more, finding no AF says nothing."""


class _Found(NamedTuple):
    event: Event
    beats: tuple[int, int]
    """Its first beat, and the one after its last."""


def interpret(
    observed: Observed, model: Model | None = None, networks: Networks | None = None
) -> Beats:
    """Find the events, and settle the labels in the light of the likely AF and flutter."""
    second_pass = SecondPass(
        af_weights(resolve(model)),
        networks or shipped_networks(),
        observed.labelled_by,
        observed.signal,
    )
    is_strip = observed.signal is not None and STRIP_S[0] <= observed.duration_s <= STRIP_S[1]
    found, is_judged = (_judge_strip if is_strip else _judge_long)(observed, second_pass)
    events = tuple(one.event for one in found)
    in_af = [
        beats
        for event, beats in found
        if event.rhythm in COUNTED_AS_AF and event.certainty == "likely"
    ]
    codes, follows_gap, is_in_af = _core.settle(observed, in_af)
    likely = af_events(events, "likely")
    return Beats(
        times=observed.times,
        codes=codes,
        follows_gap=follows_gap,
        in_af=is_in_af,
        af_episodes=spans_of(one for one in likely if one.duration_s >= _core.MIN_EPISODE_S),
        unusable=observed.unusable,
        labelled_by=observed.labelled_by,
        start_s=0.0,
        end_s=observed.duration_s,
        events=events,
        is_rhythm_judged=is_judged,
    )


def af_weights(model: Model) -> tuple[float, list[float]]:
    """The first pass's intercept and weights, in the order of its features."""
    section = model.section(AF_SECTION)
    weights = [section[window][measure] for window in AF_WINDOWS for measure in _core.MEASURES]
    return section["intercept"], weights


def _usable_s(observed: Observed) -> float:
    return observed.duration_s - spans.total_s(observed.unusable)


def _judge_strip(observed: Observed, second_pass: SecondPass) -> tuple[list[_Found], bool]:
    """The events, and whether the rhythm could be judged at all."""
    verdict = second_pass.strip(observed) if _usable_s(observed) >= MIN_STRIP_USABLE_S else None
    if verdict is None or verdict[2] > MAX_STRIP_NOISE:
        # Annotated beats still have their timing.
        return ([], False) if observed.labelled_by == "ecg" else _judge_long(observed, second_pass)
    log_odds, is_flutter, _ = verdict
    if log_odds < POSSIBLE_STRIP:
        parts, _ = _judge_long(observed, second_pass)
        # An episode in a strip that is not AF as a whole is for a reader to settle.
        return [_doubted(one) if one.event.rhythm in COUNTED_AS_AF else one for one in parts], True
    rhythm: Rhythm = "flutter" if is_flutter else "af"
    whole = _Found(
        Event(0.0, observed.duration_s, rhythm, "likely", "ecg"), (0, len(observed.times))
    )
    return [whole if log_odds >= LIKELY_STRIP else _doubted(whole)], True


def _doubted(found: _Found) -> _Found:
    return found._replace(event=replace(found.event, certainty="possible"))


def _judge_long(observed: Observed, second_pass: SecondPass) -> tuple[list[_Found], bool]:
    """The events, and whether the rhythm could be judged at all."""
    candidates, has_af, noisy_share = second_pass.find(observed)
    found = [_event(observed, has_af, *candidate) for candidate in candidates]
    is_enough = _usable_s(observed) >= _core.MIN_EPISODE_S and not observed.follows_gap.all()
    return found, is_enough and noisy_share <= MAX_NOISY_SHARE


def _event(
    observed: Observed,
    has_af: bool,
    first: int,
    stop: int,
    kind: Literal["af", "flutter", "svt"],
    log_odds: float,
    is_seen: bool,
) -> _Found:
    """`has_af` says that the recording as a whole leaves no doubt that this person has AF."""
    onset_s, end_s = _span(observed, first, stop)
    is_clear = is_seen and log_odds >= LIKELY_SEEN
    rhythm: Rhythm = kind
    if kind == "svt":
        # Timing alone cannot rule out a ventricular run, or a detector counting T waves.
        codes = observed.codes
        is_likely = codes is not None and bool((codes[first:stop] == S).any())
        is_seen = is_seen or observed.labelled_by == "ecg"
    elif end_s - onset_s < _core.MIN_EPISODE_S:
        rhythm, is_likely = "af_burst" if kind == "af" else "svt", is_clear
    else:
        is_likely = is_clear or (has_af and log_odds >= LIKELY_WITH_AF)
    certainty: Certainty = "likely" if is_likely else "possible"
    return _Found(
        Event(onset_s, end_s, rhythm, certainty, "ecg" if is_seen else "timing"), (first, stop)
    )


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
