import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pafcore
from known_p_waves import QRS_ONSET_S, arch, beat_times, ecg, polyline, recording, summed
from pafcore import ArgumentError, Recording
from pafcore._core.pwave import Averager, atrial_spectrum, delineate
from pafcore._datasets.synthetic import render_ecg, synthetic_ecg
from pafcore._measures.pwave import blocks

FLAT = arch(mv=0)


@pytest.mark.parametrize("fs", [100, 128, 360, 1000, 4000])
@pytest.mark.parametrize("duration_ms", [80, 110, 160])
def test_bounds_of_a_known_wave(fs, duration_ms):
    times = beat_times(12)
    waves = pafcore.p_waves(recording([arch(duration_ms / 1000)], times, fs=fs, pr_s=0.22))
    onsets = times + QRS_ONSET_S - 0.22
    assert waves["beat"].tolist() == list(range(12))
    assert waves["onset_s"].to_numpy() == pytest.approx(onsets, abs=0.01)
    assert waves["peak_s"].to_numpy() == pytest.approx(onsets + duration_ms / 2000, abs=0.01)
    assert waves["offset_s"].to_numpy() == pytest.approx(onsets + duration_ms / 1000, abs=0.01)
    assert waves["pr_ms"].to_numpy() == pytest.approx(220, abs=10)
    assert waves["amplitude_mv"].to_numpy() == pytest.approx(0.15, rel=0.15)


def test_each_lead_has_its_own_bounds_and_sign():
    biphasic = summed(arch(0.05, 0.08), arch(0.07, -0.08, 0.05))
    waves = pafcore.p_waves(recording([arch(0.12), arch(0.08, -0.1, 0.02), biphasic, FLAT]))
    by_lead = waves.groupby("lead").median()
    assert by_lead.index.tolist() == [0, 1, 2]
    assert by_lead["duration_ms"].tolist() == pytest.approx([120, 80, 120], abs=15)
    assert by_lead["amplitude_mv"][1] < 0 < by_lead["amplitude_mv"][0]


def test_bounds_follow_a_changing_pr_interval():
    pr_s = np.resize([0.16, 0.16, 0.17, 0.16, 0.22, 0.16, 0.15], 21)
    waves = pafcore.p_waves(recording([arch()], beat_times(21), pr_s=pr_s))
    assert waves["pr_ms"].to_numpy() == pytest.approx(1000 * pr_s, abs=10)


@pytest.mark.parametrize(("rr_s", "pr_s"), [(0.52, 0.13), (1.6, 0.2), (1.0, 0.34)])
def test_fast_and_slow_rates_and_first_degree_block(rr_s, pr_s):
    waves = pafcore.p_waves(recording([arch(0.09)], beat_times(20, rr_s), pr_s=pr_s))
    assert len(waves) == 20
    assert waves["pr_ms"].median() == pytest.approx(1000 * pr_s, abs=10)


@pytest.mark.parametrize("hz", [50, 60])
def test_hum_and_wander_do_not_move_the_bounds(hz):
    clean = ecg([arch()], beat_times(20), fs=500)
    t = np.arange(len(clean))[:, np.newaxis] / 500
    spoilt = clean + 0.05 * np.sin(2 * np.pi * hz * t) + 0.2 * np.sin(2 * np.pi * 0.25 * t)
    expected, found = (pafcore.p_waves(Recording.from_ecg(x, 500)) for x in (clean, spoilt))
    for bound in ("onset_s", "offset_s"):
        assert found[bound].to_numpy() == pytest.approx(expected[bound].to_numpy(), abs=0.01)


def test_a_premature_p_wave_is_found_on_the_t_wave():
    times = beat_times(20)
    times[10:] -= 0.42
    shapes = [[arch(0.08, -0.1)] if beat == 10 else [arch()] for beat in range(20)]
    wave = pafcore.p_waves(recording(shapes, times, pr_s=0.17)).set_index("beat").loc[10]
    assert wave["onset_s"] == pytest.approx(times[10] + QRS_ONSET_S - 0.17, abs=0.012)
    assert wave["amplitude_mv"] == pytest.approx(-0.1, rel=0.25)
    assert wave["correlation"] < -0.5


@pytest.mark.parametrize("noise_mv", [0, 0.002, 0.02])
@pytest.mark.parametrize("rr_s", [0.5, 0.7, 1.2])
def test_none_in_junctional_rhythm(noise_mv, rr_s):
    assert pafcore.p_waves(recording([FLAT] * 2, beat_times(40, rr_s), noise_mv=noise_mv)).empty


def test_none_for_one_beat_that_has_none():
    shapes = [[FLAT if beat == 7 else arch()] for beat in range(15)]
    waves = pafcore.p_waves(recording(shapes, beat_times(15)))
    assert set(range(15)) - set(waves["beat"]) == {7}


def test_none_in_flutter_with_a_steady_ventricular_rate():
    samples = ecg([FLAT], 1 + 0.88 * np.arange(20))
    samples[:, 0] += np.resize(np.interp(np.arange(220), [0, 150, 220], [0, -0.2, 0]), len(samples))
    assert pafcore.p_waves(Recording.from_ecg(samples, 1000)).empty


def test_an_atrial_pacing_spike_is_no_p_wave():
    assert pafcore.p_waves(recording([polyline((0, 0), (0.002, 0.5), (0.004, 0))])).empty


@pytest.mark.parametrize("leads", [1, 2])
def test_none_in_strips_of_af_too_short_to_be_an_episode(leads):
    for seed in range(10):
        strip = synthetic_ecg(10, fs=500, leads=leads, af=[(0, 10)], seed=seed)
        assert pafcore.p_waves(strip.recording()).empty


def test_none_in_af_or_before_ventricular_beats():
    made = synthetic_ecg(400, af=[(100, 250)], pvcs_per_hour=200)
    analysis = pafcore.analyze(made.recording())
    waves = pafcore.p_waves(analysis)
    assert not waves["peak_s"].between(102, 248).any()
    labels = analysis.beats.labels
    assert (labels == "V").sum() > 5
    assert "V" not in labels[waves["beat"]]
    assert waves["beat"].nunique() > 0.97 * ((labels == "N") & ~analysis.beats.in_af).sum()


def test_missing_samples_cost_only_their_lead():
    samples = ecg([arch(), arch()], beat_times(30), fs=250)
    samples[2500:4000, 1] = np.nan
    waves = pafcore.p_waves(Recording.from_ecg(samples, 250))
    assert (waves["lead"] == 0).sum() == 30
    second = waves.loc[waves["lead"] == 1, "peak_s"]
    assert len(second) >= 21
    assert not second.between(10, 16).any()


@pytest.mark.parametrize(
    "source",
    [
        Recording.from_rr([800] * 50),
        Recording.from_ecg(np.zeros(5000), 250),
        Recording.from_ecg(np.full(5000, np.nan), 250),
        Recording.from_ecg([0.1, 0.2], 250),
    ],
)
def test_without_waves_the_table_keeps_its_columns(source):
    waves = pafcore.p_waves(source)
    assert waves.empty
    assert waves.dtypes.equals(pafcore.p_waves(recording([arch()], beat_times(8))).dtypes)


def test_a_part_keeps_the_recordings_times_and_beat_numbers():
    analysis = pafcore.analyze(recording([arch()], fs=250))
    waves = pafcore.p_waves(analysis, start_s=20, end_s=40)
    times = analysis.beats.times[waves["beat"]]
    assert times.tolist() == [time for time in analysis.beats.times if 20 <= time < 40]
    assert times - waves["onset_s"].to_numpy() == pytest.approx(0.24, abs=0.02)
    with pytest.raises(ArgumentError, match="end_s"):
        pafcore.p_waves(analysis, start_s=20, end_s=10)


def test_the_block_size_changes_nothing(monkeypatch):
    analysis = pafcore.analyze(synthetic_ecg(300, pacs_per_hour=200).recording())
    expected = pafcore.p_waves(analysis)
    monkeypatch.setattr(blocks, "BLOCK_SAMPLES", 1000)
    pd.testing.assert_frame_equal(pafcore.p_waves(analysis), expected, rtol=0, atol=1e-6)


def test_the_signal_is_never_held_whole():
    samples = np.tile(render_ecg(np.arange(0.5, 60), duration_s=60, fs=1000).ecg, (60, 1))
    analysis = pafcore.analyze(Recording.from_ecg(samples, 1000))
    pafcore.p_wave_indices(analysis, end_s=30)  # imports
    tracemalloc.start()
    found = pafcore.p_wave_indices(analysis)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found["p_averaged_beats"] > 3500
    assert peak < samples.nbytes / 5


@given(
    seed=st.integers(0, 1000),
    fs=st.sampled_from([50.0, 128.0, 500.0]),
    rr_s=st.floats(0.05, 2),
    period=st.floats(0.5, 2),
    smoothing=st.integers(1, 40),
)
def test_any_repeating_signal_gives_ordered_bounds(seed, fs, rr_s, period, smoothing):
    rng = np.random.default_rng(seed)
    length = max(round(rr_s * fs), 2)
    cycle = np.convolve(rng.normal(size=length + smoothing - 1), np.ones(smoothing), "valid")
    samples = np.tile(cycle, 16)[:, np.newaxis] * [1, -period]
    samples += rng.normal(0, 0.3, samples.shape)
    block, times = (samples, [1.0, 1.0], fs, 0), np.arange(16) * length / fs
    codes = rng.choice(np.uint8([0, 0, 0, 1, 2, 3]), 16)
    waves = delineate(block, times, codes, [16])
    assert (np.diff([waves[f"{at}_s"] for at in ("onset", "peak", "offset")], axis=0) > 0).all()
    assert (waves["offset_s"] <= waves["qrs_onset_s"]).all()
    assert np.isfinite(atrial_spectrum(block, times, codes)).all()
    start_s = rng.uniform(-0.49, -0.1)
    averager = Averager(fs, 2, (-0.06, 0.06), (start_s, start_s + rng.uniform(0.03, 0.15)), 0.5)
    averager.survey(block, times)
    averager.add(block, times)
    assert not (np.diff(averager.average()["bounds"]) <= 0).any()
