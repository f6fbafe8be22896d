"""Rhythms that mislead a running estimate, which the whole recording puts right."""

import numpy as np
import pytest

import pafcore
from pafcore._datasets.synthetic import render_ecg

FS = 200
SINUS = [("N", 0.85)] * 60
RHYTHMS = {
    "mild bigeminy": [*SINUS, *[("S", 0.765), ("N", 0.88)] * 200, *SINUS],
    "mild bigeminy throughout": [("N", 0.88), *[("S", 0.77), ("N", 0.87)] * 200],
    "frequent PACs": [
        beat
        for coupling in np.random.default_rng(0).uniform(0.5, 0.72, 80)
        for beat in [("N", 0.85), ("N", 0.85), ("S", coupling), ("N", 0.95)]
    ],
    "bradycardia with atrial runs": [
        beat
        for run in range(40)
        for beat in [("N", 1.9 + 0.2 * (run % 4)), ("N", 1.7), *[("S", 0.74)] * (3 + run % 7)]
    ],
    "atrial tachycardia": [*SINUS, *[("S", 0.5)] * 300, ("N", 1.2), *SINUS],
    "slow atrial tachycardia": [*SINUS, *[("S", 0.6)] * 60, ("N", 1.0), *SINUS],
    "sinus arrhythmia": [("N", 0.75 + 0.15 * np.sin(1.3 * beat)) for beat in range(400)],
    "slow sinus arrhythmia": [("N", 1.0 + 0.2 * np.sin(0.9 * beat)) for beat in range(400)],
    "sinus tachycardia": [*SINUS, *[("N", max(0.85 * 0.96**beat, 0.42)) for beat in range(300)]],
    "sinus pauses": [*SINUS, *[("N", 1.7), *SINUS[:5]] * 30],
}
ONLY_BY_P_WAVES = pytest.mark.xfail(reason="10% early is too little for timing alone", strict=True)


def drawn(rhythm, leads=2, **options):
    labels, intervals_s = zip(*rhythm, strict=True)
    jitter = np.random.default_rng(1).normal(1, 0.006, len(labels))
    return render_ecg(np.cumsum(intervals_s * jitter), labels, fs=FS, leads=leads, **options)


def waves_before_complexes(times, duration_s, label="N"):
    """The P waves of such beats, alone."""
    options = {"duration_s": duration_s, "fs": FS, "noise_mv": 0, "wander_mv": 0}
    whole = render_ecg(times, [label] * len(times), **options).ecg
    at = np.round(np.asarray(times)[:, None] * FS).astype(int) + np.arange(
        -0.25 * FS, -0.06 * FS, dtype=int
    )
    alone = np.zeros_like(whole)
    alone[at] = whole[at]
    return alone


def wrong_labels(truth, ecg=None):
    analysis = pafcore.analyze(pafcore.Recording.from_ecg(truth.ecg if ecg is None else ecg, FS))
    np.testing.assert_allclose(analysis.beats.times, truth.times, atol=0.05)
    return np.flatnonzero(analysis.beats.labels != truth.labels).tolist()


@pytest.mark.parametrize("leads", [1, 2, 12])
@pytest.mark.parametrize("name", RHYTHMS)
def test_rhythm(name, leads):
    truth = drawn(RHYTHMS[name], leads)
    assert len(wrong_labels(truth)) <= 0.03 * np.count_nonzero(truth.labels == "S")


@pytest.mark.parametrize(("blocked", "conducted"), [(40, 30), (6, 12), (1, 3), (12, 2)])
def test_sinus_beats_after_blocked_p_waves_are_not_early(blocked, conducted):
    rhythm = [*[("N", 0.8)] * 30, *([("N", 1.6)] * blocked + [("N", 0.8)] * conducted) * 6]
    truth = drawn(rhythm)
    unconducted = truth.times[np.diff(truth.times, prepend=0) > 1.4] - 0.8
    ecg = truth.ecg + waves_before_complexes(unconducted, len(truth.ecg) / FS)
    assert wrong_labels(truth, ecg) == []


def test_junctional_tachycardia_has_no_p_wave_and_is_supraventricular():
    truth = drawn([*SINUS, *[("S", 0.56)] * 50, ("N", 1.0), *SINUS])
    run = truth.times[truth.labels == "S"]
    # Every other beat at a time, so that no T wave goes with them.
    p_waves = sum(waves_before_complexes(run[odd::2], len(truth.ecg) / FS, "S") for odd in (0, 1))
    assert wrong_labels(truth, truth.ecg - p_waves) == []


def test_an_aberrant_pac_is_atrial_and_a_pvc_of_that_timing_is_not():
    truth = drawn([*SINUS[:8], ("S", 0.52), ("N", 0.95), *SINUS[:8], ("V", 0.52), ("N", 1.18)] * 12)
    # Right bundle branch block adds a late, slurred wave.
    since_s = np.arange(len(truth.ecg))[:, None] / FS - truth.times[truth.labels == "S"]
    late = np.exp(-0.5 * ((since_s - 0.055) / 0.018) ** 2).sum(axis=1)
    assert wrong_labels(truth, truth.ecg + np.outer(late, [-0.5, -0.5])) == []


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("mild bigeminy", marks=ONLY_BY_P_WAVES),
        "frequent PACs",
        "slow sinus arrhythmia",
    ],
)
def test_timing_alone(name):
    truth = drawn(RHYTHMS[name])
    beats = pafcore.analyze(pafcore.Recording.from_beats(truth.times * 1000, 1000)).beats
    assert np.count_nonzero(beats.labels != truth.labels) <= 0.02 * np.sum(truth.labels == "S")


def test_a_long_recording_lets_go_of_its_first_pass_and_is_analysed_again_alike(monkeypatch):
    monkeypatch.setattr("pafcore._pipeline.analysis._MOST_KEPT_BEATS", 0)
    first = pafcore.analyze(drawn(RHYTHMS["bradycardia with atrial runs"]).recording())
    assert "_observed" not in vars(first)
    again = pafcore.analyze(first, features="hrv")
    np.testing.assert_array_equal(again.beats.codes, first.beats.codes)
    assert np.mean(first._labels_without_af(first.beats.times) == first.beats.codes) > 0.98
