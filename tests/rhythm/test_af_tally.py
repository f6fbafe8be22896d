"""The counts behind the scores of AF."""

from dataclasses import replace

import numpy as np

import pafcore
from pafcore._data.events import Event
from pafcore._datasets.rhythms import RhythmRecord
from pafcore._detect.observation import observe
from pafcore._evaluate.af_tally import tally


def test_a_premature_beat_that_was_left_out_as_artefact_counts_as_missed():
    rr_ms, labels = np.full(600, 800), np.full(600, "N")
    for beat in (100, 400):
        rr_ms[beat : beat + 2], labels[beat] = (500, 900), "S"
    recording = pafcore.Recording.from_beats(np.cumsum(rr_ms), 1000, labels)
    beats = pafcore.analyze(pafcore.Recording.from_beats(np.cumsum(rr_ms), 1000)).beats
    per_beat = ("times", "codes", "follows_gap", "in_af")
    beats = replace(beats, **{name: getattr(beats, name)[:300] for name in per_beat})

    counts = tally(RhythmRecord("one", recording), observe(recording), "beat times", beats)

    assert (counts.true_premature, counts.missed_premature, counts.false_premature) == (1, 1, 0)


def test_the_rules_of_epicmp_count_the_bursts_that_annotate_writes():
    recording = pafcore.Recording.from_rr(np.full(1000, 800))
    bursts = [
        Event(onset_s, onset_s + 10, "af_burst", "likely", "ecg") for onset_s in (9, 400, 600)
    ]
    beats = replace(pafcore.analyze(recording).beats, events=tuple(bursts))
    reference = RhythmRecord("one", recording, af=np.array([[402.0, 409.0]]))

    counts = tally(reference, observe(recording), "ECG", beats)

    assert (counts.epicmp_found, counts.epicmp_confirmed, counts.epicmp_false) == (1, 1, 1)
    assert (counts.epicmp_true_s, counts.epicmp_false_s, counts.false_episodes) == (7, 13, 0)
