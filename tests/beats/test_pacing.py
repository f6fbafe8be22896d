"""Paced beats: known by their spikes or their shape, and never taken for ectopy."""

import numpy as np
import pytest
from scipy.signal import resample_poly

import pafcore
from pafcore import Recording
from pafcore._datasets.synthetic import render_ecg, synthetic_ecg

DURATION_S = 300


def analyzed(ecg, fs):
    return pafcore.analyze(Recording.from_ecg(ecg, fs))


def with_spikes(ecg, fs, times, heights_mv=(3, 7)):
    ecg, at = ecg.copy(), np.round(np.asarray(times) * fs).astype(int)
    heights = np.random.default_rng(0).uniform(*heights_mv, (len(at), 1))
    ecg[at] += heights
    ecg[at + 1] -= 0.5 * heights
    return ecg


def wide_complexes(fs, *, stimulus_mv):
    """Ventricular pacing as a Holter recorder's filter leaves it: a blunt stimulus, and 180 ms."""
    times = np.cumsum(np.random.default_rng(0).normal(0.85, 0.01, 350))
    since_s = np.arange(-0.2, 0.6, 0.001)

    def bell(centre_s, width_s):
        return np.exp(-0.5 * ((since_s - centre_s) / width_s) ** 2)

    beat = stimulus_mv * bell(-0.08, 0.004) - 2 * bell(0.01, 0.035) + 0.7 * bell(0.27, 0.06)
    fine = np.zeros(DURATION_S * 1000)
    for start in np.round((times + since_s[0]) * 1000).astype(int):
        fine[start : start + len(beat)] += beat
    ecg = np.outer(resample_poly(fine, fs, 1000), [1.0, -0.6])
    return ecg + np.random.default_rng(1).normal(0, 0.01, ecg.shape), times


def assert_hidden(analysis, beats):
    row = analysis.summary
    assert row["beats"] == pytest.approx(beats, abs=1)
    assert analysis.beats.is_paced.mean() > 0.97
    assert (row["finding"], row["paf_score"]) == ("unusable", None)
    assert "paced" in row["reason"]
    assert (row["pacs"], row["pvcs"]) == (0, 0)


@pytest.mark.parametrize("fs", [128, 250, 360, 1000])
@pytest.mark.parametrize("leads_s", [[0.2, 0.04], [0.04], [0.2]])
def test_spikes_of_varying_height_are_pacing_and_no_ectopy(fs, leads_s):
    truth = synthetic_ecg(DURATION_S, fs=fs, heart_rate_bpm=84)
    analysis = analyzed(with_spikes(truth.ecg, fs, (truth.times[:, None] - leads_s).ravel()), fs)
    assert_hidden(analysis, len(truth.times))
    np.testing.assert_allclose(analysis.beats.times, truth.times, atol=0.015)


@pytest.mark.parametrize("fs", [128, 200, 360])
def test_a_blunted_stimulus_is_pacing(fs):
    ecg, times = wide_complexes(fs, stimulus_mv=0.8)
    assert_hidden(analyzed(ecg, fs), len(times))


def test_only_the_paced_stretch_is_paced():
    truth = synthetic_ecg(DURATION_S, fs=250, pacs_per_hour=120)
    is_paced = (truth.times > 100) & (truth.times < 160)
    beats = analyzed(with_spikes(truth.ecg, 250, truth.times[is_paced] - 0.04), 250).beats
    np.testing.assert_array_equal(beats.is_paced, is_paced)
    assert beats.labels.tolist() == np.where(is_paced, "Q", truth.labels).tolist()


@pytest.mark.parametrize("fs", [128, 360])
def test_wide_complexes_without_a_stimulus_are_not_paced(fs):
    times = np.arange(1, DURATION_S, 0.85)
    for ecg in (
        wide_complexes(fs, stimulus_mv=0)[0],
        render_ecg(times, ["V"] * len(times), fs=fs).ecg,
    ):
        assert not analyzed(ecg, fs).beats.is_paced.any()


def test_spikes_at_random_times_are_neither_pacing_nor_ectopy():
    truth = synthetic_ecg(DURATION_S, fs=250)
    times = np.cumsum(np.random.default_rng(3).uniform(0.1, 2.7, 200))
    beats = analyzed(with_spikes(truth.ecg, 250, times), 250).beats
    assert not beats.is_paced.any()
    assert "S" not in beats.labels
    # A spike that falls on a complex cannot be taken out, and may cost that beat its label.
    assert np.count_nonzero(beats.labels == "N") == pytest.approx(len(truth.times), rel=0.01)


def test_annotations_say_which_beats_are_paced_and_beat_times_cannot():
    samples, labels = np.arange(6) * 200, ["N", "/", "f", "Q", "F", "N"]
    beats = pafcore.analyze(Recording.from_beats(samples, 250, labels)).beats
    assert beats.is_paced.tolist() == [False, True, True, False, False, False]
    assert pafcore.analyze(Recording.from_beats(samples, 250)).beats.is_paced is None


@pytest.mark.parametrize("record", ["102", "107"])
def test_real_pacing_reads_the_same_from_the_ecg_as_from_annotations(data, record):
    rows = [pafcore.analyze(data / "mitdb" / record, beats=b).summary for b in ("detect", "auto")]
    assert [row["finding"] for row in rows] == ["unusable"] * 2
    assert rows[0]["paced_share"] == pytest.approx(rows[1]["paced_share"], abs=0.02)


@pytest.mark.parametrize(
    "record", ["mitdb/109", "mitdb/118", "mitdb/207", "svdb/857", "nstdb/118e06"]
)
def test_real_bundle_branch_block_is_not_paced(data, record):
    assert not pafcore.analyze(data / record, beats="detect").beats.is_paced.any()
