"""A silent heart on a live ECG is a pause. A silent ECG is a dropout."""

import dataclasses

import numpy as np
import pytest

import pafcore
from pafcore import Recording
from pafcore._data.recording import Annotations
from pafcore._datasets.synthetic import render_ecg

FS = 250


def with_pauses(*pauses_s, **options):
    intervals_s = [1.1] * 90
    for pause_s in pauses_s:
        intervals_s += [pause_s, *[1.1] * 90]
    return render_ecg(np.cumsum(intervals_s), fs=FS, **options)


def pauses_of(recording):
    events = pafcore.analyze(recording).beats.events
    assert all(event.evidence == "ecg" for event in events)
    return [round(event.duration_s, 1) for event in events if event.rhythm == "pause"]


def annotated(truth, times=None):
    annotations = Annotations(truth.times if times is None else times)
    return dataclasses.replace(truth.recording(), annotations=annotations)


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("noise_mv", [0.005, 0.03])
def test_pauses_are_usable_time_and_events(leads, noise_mv):
    truth = with_pauses(2.9, 3.1, 5.5, 8.7, 12.0, leads=leads, noise_mv=noise_mv)
    analysis = pafcore.analyze(truth.recording())
    row = analysis.summary
    assert pauses_of(truth.recording()) == [3.1, 5.5, 8.7, 12.0]
    assert (row["pauses"], row["beats"], row["pacs"]) == (4, len(truth.times), 0)
    assert row["usable_s"] == row["duration_s"]
    assert row["heart_rate_bpm"] == pytest.approx(60 / np.diff(truth.times).mean(), abs=0.01)


def test_a_very_long_pause_is_found_too():
    assert pauses_of(with_pauses(15.0).recording()) == [15.0]


@pytest.mark.parametrize("pause_s", [4.4, 11.0])
def test_p_waves_that_go_on_are_no_beats(pause_s):
    truth = with_pauses(pause_s)
    since_s = np.arange(len(truth.ecg))[:, None] / FS - np.arange(99 + 0.94, 99 + pause_s - 1, 1.1)
    p_waves = 0.15 * np.exp(-0.5 * (since_s / 0.022) ** 2).sum(axis=1)
    assert pauses_of(Recording.from_ecg(truth.ecg + p_waves[:, None], FS)) == [pause_s]


def test_annotated_beats_have_pauses_only_with_a_signal():
    truth = with_pauses(4.0)
    assert pauses_of(annotated(truth)) == [4.0]
    alone = pafcore.analyze(Recording.from_beats(truth.times * FS, FS))
    assert alone.summary["pauses"] is None
    assert len(alone.beats.unusable) == 1


def test_beats_that_were_not_annotated_are_no_pause():
    truth = with_pauses()
    assert pauses_of(annotated(truth, np.delete(truth.times, range(40, 44)))) == []


@pytest.mark.parametrize("fault", ["flat", "missing", "amplifier noise", "motion", "recovery"])
@pytest.mark.parametrize("source", ["detected", "annotated"])
def test_a_lead_off_is_no_pause(fault, source):
    truth, rng = with_pauses(6.0, noise_mv=0.02), np.random.default_rng(0)
    part = truth.ecg[round(99.5 * FS) : round(104.6 * FS)]
    decay = np.exp(-np.arange(len(part)) / FS)[:, None]
    part[:] = {
        "flat": 0,
        "missing": np.nan,
        "amplifier noise": rng.normal(0, 0.002, part.shape),
        "motion": rng.normal(0, 1, part.shape),
        "recovery": part + 8 * decay,
    }[fault]
    recording = truth.recording() if source == "detected" else annotated(truth)
    assert pauses_of(recording) == []
    assert len(pafcore.analyze(recording).beats.unusable) == 1


def test_a_gap_in_the_file_is_no_pause():
    gapped = dataclasses.replace(with_pauses(6.0).recording(), gaps=np.array([[101.0, 102.0]]))
    assert pauses_of(gapped) == []
