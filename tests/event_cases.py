"""Analyses with events put in, to test what is made of events apart from how they are found."""

from dataclasses import replace

import numpy as np

import pafcore
from pafcore._data import spans
from pafcore._data.events import Event, af_events, spans_of
from pafcore._datasets.synthetic import synthetic_ecg

EVERY_KIND = (
    Event(30.0, 75.0, "af", "likely", "ecg"),
    Event(100.0, 140.0, "flutter", "likely", "ecg"),
    Event(160.0, 200.0, "af", "possible", "timing"),
    Event(220.0, 230.0, "svt", "likely", "ecg"),
    Event(250.0, 262.0, "af_burst", "likely", "ecg"),
    Event(300.0, 304.5, "pause", "likely", "ecg"),
)
POSSIBLE_AF = EVERY_KIND[2]


def with_events(*events, duration_s=600, **changes):
    analysis = pafcore.analyze(synthetic_ecg(duration_s, seed=2).recording())
    episodes = spans_of(e for e in af_events(events, "likely") if e.duration_s >= 30)
    in_af = spans.contains(spans_of(af_events(events, "likely")), analysis.beats.times)
    analysis.beats = replace(
        analysis.beats,
        events=events,
        af_episodes=episodes,
        in_af=np.ascontiguousarray(in_af),
        **{"is_rhythm_judged": True, **changes},
    )
    return analysis
