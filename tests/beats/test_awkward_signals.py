"""Signals that break other detectors. Each must give the beats of the clean signal, or none."""

import numpy as np
import pytest

import pafcore
from pafcore import Recording
from pafcore._datasets.synthetic import render_ecg, synthetic_ecg

FS = 250
DURATION_S = 180


@pytest.fixture(scope="module")
def truth():
    return synthetic_ecg(DURATION_S, fs=FS, pacs_per_hour=200, pvcs_per_hour=120, seed=3)


def analyzed(ecg, fs=FS):
    return pafcore.analyze(Recording.from_ecg(ecg, fs))


def assert_same_beats(beats, truth, away_from=(np.inf, np.inf), margin_s=0.0, lost_pacs=0):
    def kept(times):
        return (times < away_from[0] - margin_s) | (times > away_from[1] + margin_s)

    ours, theirs = kept(beats.times), kept(truth.times)
    np.testing.assert_allclose(beats.times[ours], truth.times[theirs], atol=0.05)
    wrong = truth.labels[theirs][beats.labels[ours] != truth.labels[theirs]].tolist()
    assert wrong in ([], ["S"] * lost_pacs)


def test_a_clean_signal_gives_every_beat_and_label(truth):
    beats = analyzed(truth.ecg).beats
    assert set(truth.labels) == {"N", "S", "V"}
    assert_same_beats(beats, truth)
    assert beats.usable_s == DURATION_S


@pytest.mark.parametrize("fs", [100, 128, 175.5, 200, 360, 500, 1000])
def test_any_sampling_rate(truth, fs):
    copy = render_ecg(truth.times, truth.labels, duration_s=DURATION_S, fs=fs)
    beats = analyzed(copy.ecg, fs).beats
    assert_same_beats(beats, truth)
    # Intervals are far finer than a sample.
    errors_s = (beats.times - truth.times)[truth.labels == "N"]
    assert np.std(errors_s) < 0.001
    assert abs(np.mean(errors_s)) < 0.01


@pytest.mark.parametrize("gain", [1e-6, 1e-3, -1, (1, -1), (1000, 0.01), 1e6])
def test_any_gain_and_polarity(truth, gain):
    assert_same_beats(analyzed(truth.ecg * gain).beats, truth)


def test_a_large_offset_and_wander(truth):
    wander = 2 * np.sin(2 * np.pi * 0.3 * np.arange(len(truth.ecg)) / FS)
    beats = analyzed(truth.ecg + 1e5 + wander[:, None]).beats
    # In such wander the first beats have none before them, and may pass for noise.
    assert beats.usable_s >= DURATION_S - 5
    assert_same_beats(beats, truth, away_from=(0, DURATION_S - beats.usable_s - 0.1))


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("fs", [128, 250, 1000])
def test_mains_hum(truth, mains_hz, fs):
    ecg = render_ecg(truth.times, truth.labels, duration_s=DURATION_S, fs=fs).ecg
    hum = 0.5 * np.sin(2 * np.pi * (mains_hz + 0.05) * np.arange(len(ecg)) / fs)
    assert_same_beats(analyzed(ecg + hum[:, None], fs).beats, truth, lost_pacs=fs == 1000)


@pytest.mark.parametrize("leads", [slice(1), slice(2)])
@pytest.mark.parametrize("width_s", [0.03, 0.05])
def test_t_waves_taller_than_the_qrs(leads, width_s):
    truth = synthetic_ecg(DURATION_S, fs=FS, pacs_per_hour=200)
    time_s = np.arange(len(truth.ecg)) / FS
    tall = sum(np.exp(-0.5 * ((time_s - beat - 0.27) / width_s) ** 2) for beat in truth.times)
    ecg = truth.ecg + 1.3 * np.abs(truth.ecg).max(axis=0) * tall[:, None]
    beats = analyzed(ecg[:, leads]).beats
    assert_same_beats(beats, truth)


@pytest.mark.parametrize("level", [0.0, 5.0, np.nan, np.inf])
@pytest.mark.parametrize("span", [(0, 30), (70, 100), (150, DURATION_S), (70, 73)])
def test_a_flat_saturated_or_missing_stretch(truth, level, span):
    ecg = truth.ecg.copy()
    ecg[span[0] * FS : span[1] * FS] = level
    beats = analyzed(ecg).beats
    assert not ((beats.times > span[0]) & (beats.times < span[1])).any()
    outside = (truth.times < span[0] - 0.4) | (truth.times > span[1] + 0.4)
    assert np.abs(beats.times[:, None] - truth.times[outside]).min(axis=0).max() < 0.05
    assert np.abs(beats.times[:, None] - truth.times).min(axis=1).max() < 0.05
    assert_same_beats(beats, truth, away_from=span, margin_s=5)
    assert beats.usable_s == pytest.approx(DURATION_S - (span[1] - span[0]), abs=2.5)
    assert np.nanmax(beats.rr_ms) < 1500
    assert len(beats.unusable) == 1


@pytest.mark.parametrize("dead", ["flat", "missing", "noise", "flicker", "hum"])
@pytest.mark.parametrize("span", [(0, DURATION_S), (60, 120)])
def test_one_dead_lead(truth, dead, span, request):
    if (dead, span) == ("hum", (0, DURATION_S)):
        reason = "beside a lead that only hums, one PAC is missed"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    rng, ecg = np.random.default_rng(0), truth.ecg.copy()
    frames = (span[1] - span[0]) * FS
    ecg[span[0] * FS : span[1] * FS, 1] = {
        "flat": 0,
        "missing": np.nan,
        "noise": rng.normal(0, 1, frames),
        "flicker": 0.005 * (rng.random(frames) < 0.01),
        "hum": np.sin(2 * np.pi * 50 * np.arange(frames) / FS),
    }[dead]
    beats = analyzed(ecg).beats
    assert_same_beats(beats, truth, lost_pacs=dead == "flicker")
    assert beats.usable_s == DURATION_S


def test_scattered_missing_samples(truth):
    ecg = truth.ecg.copy()
    ecg[np.random.default_rng(0).random(ecg.shape) < 0.001] = np.nan
    assert_same_beats(analyzed(ecg).beats, truth)


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("colour", ["white", "brown", "bursts"])
def test_hours_of_noise_are_unusable(leads, colour):
    rng = np.random.default_rng(1)
    noise = rng.normal(size=(2 * 3600 * 128, leads))
    if colour == "brown":
        noise = noise.cumsum(axis=0)
    if colour == "bursts":
        noise *= np.repeat(rng.lognormal(0, 1, len(noise) // 64), 64)[:, None]
    row = analyzed(noise, 128).summary
    assert row["finding"] == "unusable"
    assert row["usable_s"] < 0.01 * row["duration_s"]
    assert not row["pacs"]
    assert not row["af_burden"]


def test_a_stretch_of_noise_is_left_out(truth):
    ecg = truth.ecg.copy()
    ecg[60 * FS : 120 * FS] = np.random.default_rng(2).normal(0, 1, (60 * FS, 2))
    analysis = analyzed(ecg)
    assert not ((analysis.beats.times > 61) & (analysis.beats.times < 119)).any()
    assert_same_beats(analysis.beats, truth, away_from=(60, 120), margin_s=5)
    assert analysis.summary["usable_s"] == pytest.approx(120, abs=6)
    assert len(analysis.af_episodes) == 0


@pytest.mark.parametrize("frames", [1, 100, 60 * FS])
def test_no_beats(frames):
    row = analyzed(np.zeros(frames)).summary
    assert (row["finding"], row["usable_s"], row["paf_score"]) == ("unusable", 0, None)
    assert row["reason"]


def test_three_beats():
    times = [0.5, 1.3, 2.1]
    analysis = analyzed(render_ecg(times, duration_s=2.7, fs=FS).ecg)
    np.testing.assert_allclose(analysis.beats.times, times, atol=0.02)
    assert (analysis.summary["beats"], analysis.summary["finding"]) == (3, "unusable")


@pytest.mark.parametrize("rate_bpm", [30, 45, 120, 180, 220])
@pytest.mark.parametrize("noise_mv", [0, 0.02])
def test_slow_and_fast_hearts(rate_bpm, noise_mv):
    times = np.arange(0.5, 119.5, 60 / rate_bpm)
    ecg = render_ecg(times, duration_s=120, fs=FS, noise_mv=noise_mv, wander_mv=noise_mv).ecg
    beats = analyzed(ecg).beats
    np.testing.assert_allclose(beats.times, times, atol=0.02)
    assert set(beats.labels) == {"N"}


def test_a_sudden_change_of_electrodes(truth):
    ecg = truth.ecg.copy()
    ecg[90 * FS :] = ecg[90 * FS :, ::-1] * [-0.2, 0.3]
    beats = analyzed(ecg).beats
    assert np.abs(beats.times[:, None] - truth.times[truth.times > 100]).min(axis=0).max() < 0.05
    assert np.count_nonzero(beats.labels == "V") <= np.count_nonzero(truth.labels == "V") + 15


@pytest.mark.parametrize("size", [0.2, 20])
def test_a_start_in_artefacts_does_no_lasting_harm(truth, size):
    steps = np.repeat(np.random.default_rng(4).normal(0, size, (40, 2)), FS // 2, axis=0)
    ecg = np.concatenate([steps, truth.ecg[len(steps) :]])
    assert_same_beats(analyzed(ecg).beats, truth, away_from=(0, 20), margin_s=45)
