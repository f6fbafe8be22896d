"""The second look at the waveform."""

from dataclasses import replace

import numpy as np
import pytest

import arrhythmias
import pafcore
from ecg_cases import FS, analyze_ecg, conducted, ecg_of, flutter, without_p_waves
from pafcore._data.signal import ArraySignal
from pafcore._datasets.synthetic import render_ecg, synthetic_ecg
from rhythm_cases import analyze_rr, fibrillation, kinds, sinus

SINUS = conducted(sinus(200))


def test_af_is_found_in_an_ecg_and_noise_is_not_af():
    made = synthetic_ecg(900, af=[(200, 400)], seed=2)
    ecg = made.ecg.copy()
    ecg[500 * 128 : 800 * 128] = np.random.default_rng(0).normal(0, 0.5, (300 * 128, 2))
    beats = pafcore.analyze(pafcore.Recording.from_ecg(ecg, 128)).beats
    np.testing.assert_allclose(beats.af_episodes, [[200, 400]], atol=5)
    assert "S" not in beats.labels[beats.in_af]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("maker", [*arrhythmias.MIMICS, arrhythmias.multifocal_tachycardia])
def test_no_cause_of_false_af_survives_the_ecg(maker, seed):
    beats = analyze_ecg(maker(np.random.default_rng(seed), 400), seed=seed).beats
    may_be_doubted = maker is arrhythmias.multifocal_tachycardia
    assert beats.af_status in (("absent", "possible") if may_be_doubted else ("absent",))


def test_p_waves_veto_the_timing_of_af_and_the_pacs_survive():
    rhythm = arrhythmias.multifocal_tachycardia(np.random.default_rng(2), 500)
    assert analyze_rr(1000 * rhythm.rr_s).beats.af_status == "present"
    summary = analyze_ecg(rhythm).summary
    assert summary["af_status"] == "absent"
    assert summary["pacs"] > 50


@pytest.mark.parametrize("lag_s", [0.0, -0.06])
@pytest.mark.parametrize(("make", "status"), [(conducted, "absent"), (without_p_waves, "present")])
def test_the_signal_is_read_when_the_beats_are_annotated(make, status, lag_s):
    ecg, times, _ = ecg_of(make(fibrillation(400, mean_ms=800)))
    annotated = pafcore.Recording.from_beats(times + lag_s, 1)
    recording = replace(annotated, signal=pafcore.Recording.from_ecg(ecg, FS).signal)
    assert pafcore.analyze(recording).beats.af_status == status


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_annotated_beats_are_judged_by_timing_where_the_signal_is_dead(value):
    annotated = pafcore.Recording.from_rr(fibrillation(400))
    signal = pafcore.Recording.from_ecg(np.ones((60_000, 2)), FS).signal
    dead = ArraySignal(np.full((60_000, 2), value), FS, signal.leads)
    assert kinds(pafcore.analyze(replace(annotated, signal=dead))) == [("af", "likely", "timing")]


def test_an_error_in_reading_the_signal_reaches_the_caller():
    class Failing(ArraySignal):
        def stored(self, start, stop):
            raise pafcore.FormatError("a.dat: the file shrank")

    signal = Failing(np.zeros((60_000, 1)), FS, ())
    with pytest.raises(pafcore.FormatError, match="shrank"):
        pafcore.analyze(replace(pafcore.Recording.from_rr(fibrillation(400)), signal=signal))


@pytest.mark.parametrize("is_reviewed", [False, True])
def test_ventricular_bigeminy_and_couplets_in_noise_are_not_af(is_reviewed):
    rng = np.random.default_rng(5)
    ecg, times, labels = ecg_of(*(arrhythmias.ventricular_ectopy(rng, 300),) * 2, noise_mv=0.12)
    recording = pafcore.Recording.from_ecg(ecg, FS)
    if is_reviewed:
        beats = pafcore.Recording.from_beats(times, 1, labels).annotations
        recording = replace(recording, annotations=beats)
    assert pafcore.analyze(recording).beats.af_status == "absent"


def test_a_short_episode_is_likely_once_its_waveform_is_seen():
    analysis = analyze_ecg(SINUS, without_p_waves(fibrillation(70)), SINUS)
    assert kinds(analysis) == [("af", "likely", "ecg")]


def test_a_burst_under_thirty_seconds_is_an_event_but_no_episode():
    analysis = analyze_ecg(SINUS, without_p_waves(fibrillation(30, mean_ms=480)), SINUS)
    assert kinds(analysis) == [("af_burst", "likely", "ecg")]
    assert analysis.beats.af_status == "absent"


@pytest.mark.parametrize("ratios", [[2], [3], [4], [2, 4, 4, 2, 3]], ids=str)
def test_flutter_is_found_and_its_beats_are_no_pacs(ratios):
    ratios = np.resize(ratios, 400)
    analysis = analyze_ecg(SINUS, flutter(ratios, 220), SINUS)
    assert kinds(analysis) == [("flutter", "likely", "ecg")]
    onset_s = SINUS.rr_s.sum()
    np.testing.assert_allclose(
        analysis.af_episodes, [[onset_s, onset_s + 0.22 * ratios.sum()]], atol=15
    )
    assert analysis.summary["finding"] == "af"
    assert analysis.summary["pacs"] <= 16


@pytest.mark.parametrize("bpm", [110, 130, 150, 170])
def test_sinus_tachycardia_is_not_flutter(bpm):
    assert pafcore.analyze(synthetic_ecg(300, heart_rate_bpm=bpm).recording()).beats.events == ()


def test_a_regular_tachycardia_without_flutter_waves_is_svt():
    analysis = analyze_ecg(SINUS, without_p_waves(np.full(150, 350)), SINUS)
    assert [event.rhythm for event in analysis.beats.events] == ["svt"]


@pytest.mark.parametrize("duration_s", [9, 10, 30, 60])
@pytest.mark.parametrize(("leads", "gain"), [(1, 1), (1, -1000), (12, 1)])
@pytest.mark.parametrize("is_af", [True, False])
def test_a_short_ecg_is_judged_whole(duration_s, leads, gain, is_af):
    made = synthetic_ecg(duration_s, fs=300, leads=leads, af=[(0, duration_s)] * is_af)
    summary = pafcore.analyze(pafcore.Recording.from_ecg(gain * made.ecg, 300)).summary
    assert summary["af_status"] == ("present" if is_af else "absent")
    assert (summary["finding"] == "af") == is_af


@pytest.mark.parametrize("duration_s", [5, 30])
def test_a_strip_of_noise_or_of_a_few_seconds_has_no_status(duration_s):
    made = synthetic_ecg(duration_s, af=[(0, duration_s)], noise_mv=0.6 if duration_s > 9 else 0.01)
    summary = pafcore.analyze(made.recording()).summary
    assert (summary["finding"], summary["af_status"]) == ("unusable", None)


def test_the_heart_of_a_mouse_is_unusable_and_never_af():
    ecg = render_ecg(np.arange(0.5, 900, 0.8), fs=125).ecg
    summary = pafcore.analyze(pafcore.Recording.from_ecg(ecg, 1000)).summary
    assert (summary["finding"], summary["af_status"]) == ("unusable", None)
