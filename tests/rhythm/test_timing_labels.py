import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pafcore
from rhythm_cases import analyze_rr, labelled, sinus, with_pacs


@pytest.mark.parametrize("pause", [1.0, 1.15, 1.38], ids=["reset", "delayed", "compensatory"])
@pytest.mark.parametrize("mean_ms", [500, 800, 1300])
def test_single_premature_beats_are_found_at_any_rate(pause, mean_ms):
    analysis = analyze_rr(with_pacs(sinus(300, mean_ms=mean_ms), [3, 100, 297], pause=pause))
    assert labelled(analysis, "S") == [4, 101, 298]
    assert analysis.beats.labelled_by == "timing"


@pytest.mark.parametrize("every", [2, 3, 4])
@pytest.mark.parametrize("first", [0, 1, 50])
def test_bigeminy_and_trigeminy_are_followed_even_from_the_first_beat(every, first):
    at = np.arange(first, 900, every)
    analysis = analyze_rr(with_pacs(sinus(1000), at))
    assert labelled(analysis, "S") == (at + 1).tolist()
    assert len(analysis.af_episodes) == 0


@pytest.mark.parametrize("length", [2, 3, 7, 25])
def test_every_beat_of_a_run_is_premature(length):
    analysis = analyze_rr(sinus(100), np.full(length, 430), 950, sinus(100))
    assert labelled(analysis, "S") == list(range(101, 101 + length))


def test_a_lasting_tachycardia_becomes_the_prevailing_rhythm():
    premature = labelled(analyze_rr(sinus(100), np.full(1000, 430)), "S")
    assert all(101 <= beat < 200 for beat in premature)


@pytest.mark.parametrize("period", [3.3, 4, 5, 8])
@pytest.mark.parametrize("breathing", [0.05, 0.1, 0.2])
def test_sinus_arrhythmia_is_neither_ectopy_nor_af(period, breathing):
    analysis = analyze_rr(sinus(2000, mean_ms=950, breathing=breathing, period=period))
    # The margin takes a few beats to widen.
    assert max(labelled(analysis, "S"), default=0) < 10
    assert len(analysis.af_episodes) == 0


def test_the_quick_rise_in_rate_on_waking_is_not_ectopy():
    waking = [980, 900, 820, 760, 700, 660]
    analysis = analyze_rr(sinus(100, mean_ms=1100), waking, sinus(100, mean_ms=640))
    assert labelled(analysis, "S") == []


@pytest.mark.parametrize("share", [0.2, 0.5, 0.75])
def test_a_false_detection_is_unknown_and_not_a_pac(share):
    analysis = analyze_rr(sinus(100), 800 * share, 800 * (1 - share), sinus(100))
    assert (labelled(analysis, "Q"), labelled(analysis, "S")) == ([101], [])


def test_a_missed_beat_is_a_gap_but_not_unusable_time():
    beats = analyze_rr(sinus(100), 1600, sinus(100)).beats
    assert np.flatnonzero(beats.follows_gap).tolist() == [0, 101]
    assert set(beats.labels) == {"N"}
    assert len(beats.unusable) == 0


def test_a_beat_placed_late_is_not_followed_by_a_pac():
    assert labelled(analyze_rr(sinus(100), 990, 610, sinus(100)), "S") == []


def test_a_dropout_is_unusable_and_nothing_is_compared_across_it():
    beats = analyze_rr(sinus(100, mean_ms=1000), 10_000, sinus(100, mean_ms=550)).beats
    assert np.flatnonzero(beats.follows_gap).tolist() == [0, 101]
    np.testing.assert_allclose(beats.unusable, [beats.times[100:102]])
    assert beats.usable_s == pytest.approx(beats.end_s - 10)
    assert set(beats.labels) == {"N"}


def test_long_stretches_before_the_first_beat_and_after_the_last_are_unusable():
    recording = pafcore.Recording.from_beats(np.arange(60, 200), 1)
    beats = pafcore.analyze(dataclasses.replace(recording, duration_s=500)).beats
    np.testing.assert_allclose(beats.unusable, [[0, 60], [199, 500]])


def test_beats_in_a_marked_gap_are_left_out():
    recording = pafcore.Recording.from_beats(np.arange(100), 1, ["N", "V"] * 50)
    gaps = np.array([[9.5, 10.5], [50.2, 50.4]])
    beats = pafcore.analyze(dataclasses.replace(recording, gaps=gaps)).beats
    assert beats.times[beats.follows_gap].tolist() == [0, 11, 51]
    assert "".join(beats.labels[8:12]) == "NVVN"


def test_given_labels_stand_whatever_the_timing():
    times_ms = np.cumsum(with_pacs(sinus(100), [20]))
    labels = ["N"] * 50 + ["S", "V", "Q"] + ["N"] * 47
    beats = pafcore.analyze(pafcore.Recording.from_beats(times_ms, 1000, labels)).beats
    assert beats.labels.tolist() == labels
    assert beats.labelled_by == "annotations"


@given(
    st.lists(st.tuples(st.floats(1, 40_000), st.integers(0, 60)), max_size=12), st.integers(0, 9)
)
def test_any_intervals_give_consistent_beats(pieces, seed):
    rng = np.random.default_rng(seed)
    parts = [np.append(rng.uniform(300, 900, 2 * count + 2), odd_ms) for odd_ms, count in pieces]
    beats = analyze_rr(800, *parts).beats
    starts, ends = beats.af_episodes.T
    inside = (beats.times[:, None] >= starts) & (
        (beats.times[:, None] < ends) | (ends >= beats.end_s)
    )
    assert (beats.in_af == inside.any(axis=1)).all()
    assert (ends - starts >= 30).all()
    assert (starts[1:] >= ends[:-1]).all()
    assert (beats.labels[beats.in_af] == "N").all()
    assert np.nanmax(beats.rr_ms) <= 3000.001
