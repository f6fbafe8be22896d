"""What a recorder, a file or a young heart does to an ECG is no arrhythmia.

The signals come from the demo's generator, which no network was trained on.
"""

import numpy as np
import pytest
from scipy.signal import resample_poly

import pafcore
from pafcore._datasets.synthetic import render_ecg, synthetic_ecg
from rhythm_cases import analyze_rr, fibrillation, kinds, sinus

FS = 250


def row_of(ecg, fs=FS):
    return pafcore.analyze(pafcore.Recording.from_ecg(np.ascontiguousarray(ecg), fs)).summary


@pytest.fixture(scope="module", params=[1, 2], ids=["one lead", "two leads"])
def healthy(request):
    return synthetic_ecg(900, fs=FS, leads=request.param, noise_mv=0.02, seed=request.param)


@pytest.mark.parametrize("bpm", [150, 180, 220])
def test_a_sinus_rhythm_played_at_a_childs_rate_is_unremarkable(healthy, bpm):
    row = row_of(healthy.ecg, round(FS * bpm / 70))
    assert (row["af_status"], row["finding"], row["pacs"]) == ("absent", "unremarkable", 0)


@pytest.mark.parametrize("bpm", [25, 250])
def test_the_slowest_and_the_fastest_sinus_rhythm_are_no_af(bpm):
    times = np.cumsum(sinus(round(5 * bpm), mean_ms=60_000 / bpm, breathing=0.01)) / 1000
    row = row_of(render_ecg(times, fs=FS).ecg)
    assert (row["af_status"], row["beats"]) == ("absent", len(times))


def test_seconds_that_were_cut_out_flag_nobody(healthy):
    at_s = np.arange(len(healthy.ecg)) / FS
    lost_s = np.random.default_rng(0).uniform(2, 6, 10)
    row = row_of(healthy.ecg[at_s % 90 > lost_s[(at_s // 90).astype(int)]])
    assert (row["finding"], row["pvcs"]) == ("unremarkable", 0)
    assert row["pacs"] <= 1


@pytest.mark.parametrize("gain", [-1, 0.4, -2.5])
def test_a_change_of_polarity_or_gain_makes_no_ectopy(healthy, gain):
    ecg = healthy.ecg.copy()
    ecg[len(ecg) // 2 :] *= gain
    row = row_of(ecg)
    assert (row["finding"], row["pacs"], row["pvcs"]) == ("unremarkable", 0, 0)


def test_electrode_spikes_make_no_pacs(healthy):
    rng, ecg = np.random.default_rng(0), healthy.ecg.copy()
    for start in rng.integers(FS, len(ecg) - 2 * FS, 60):
        for at in start + rng.integers(FS, size=rng.integers(1, 4)):
            ecg[at : at + 9] += rng.choice([-1, 1]) * rng.uniform(0.7, 2) * np.bartlett(9)[:, None]
    row = row_of(ecg)
    assert (row["finding"], row["af_status"]) == ("unremarkable", "absent")
    assert row["pacs"] <= 1
    assert row["heart_rate_bpm"] == pytest.approx(70, abs=1)


@pytest.mark.parametrize("at_start", [True, False])
def test_a_calibration_pulse_is_no_beat(at_start):
    made = synthetic_ecg(10, fs=500, leads=12, heart_rate_bpm=75)
    pulse = np.repeat([0, 1, 0], [75, 100, 75])[:, None] * np.ones(12)
    row = row_of(np.vstack([pulse, made.ecg] if at_start else [made.ecg, pulse]), 500)
    assert (row["beats"], row["pacs"], row["pvcs"]) == (len(made.times), 0, 0)
    assert row["af_status"] == "absent"


@pytest.mark.parametrize(("mean_ms", "missed"), [(850, 0.02), (460, 0.09)])
def test_missed_and_split_beats_in_a_list_seldom_make_pacs(mean_ms, missed):
    rng, times = np.random.default_rng(0), np.cumsum(sinus(2200, mean_ms=mean_ms, breathing=0.02))
    draw = rng.random(len(times))
    extra = (times + rng.uniform(0.25, 0.75, len(times)) * mean_ms)[draw > 0.99]
    row = analyze_rr(np.diff(np.sort(np.append(times[draw > missed], extra)))).summary
    assert (row["finding"], row["af_status"]) == ("unremarkable", "absent")
    assert row["pacs"] <= 0.02 * (np.count_nonzero(draw <= missed) + len(extra))
    assert row["heart_rate_bpm"] == pytest.approx(60_000 / mean_ms, rel=0.02)


def test_missed_beats_in_a_row_start_no_tachycardia():
    steady = sinus(400, mean_ms=460, breathing=0.01)
    analysis = analyze_rr(steady, np.full(5, 920), steady)
    assert (analysis.summary["pacs"], kinds(analysis)) == (0, [])


def test_a_fast_unsteady_sinus_rhythm_is_not_called_af():
    rr_ms = 415 * np.random.default_rng(0).normal(1, 0.045, 3000)
    assert analyze_rr(rr_ms).beats.af_status != "present"


@pytest.mark.parametrize("leads", [1, 2])
def test_wenckebach_block_is_neither_af_nor_pacs(leads):
    rng, p_times = np.random.default_rng(0), np.cumsum(sinus(500, breathing=0.015)) / 1000
    place = np.concatenate([np.arange(cycle) for cycle in rng.integers(3, 7, 200)])[:501]
    is_conducted = place[1:] > 0
    times = (p_times + 0.16 + 0.16 * (1 - 0.5 ** place[:-1]))[is_conducted]
    ecg = render_ecg(times, ["J"] * len(times), fs=FS, leads=leads, duration_s=p_times[-1] + 1).ecg
    pulses = np.bincount((p_times * FS).astype(int), minlength=len(ecg))
    row = row_of(ecg + 0.13 * np.convolve(pulses, np.hanning(FS // 10), "same")[:, None])
    assert row["af_status"] == "absent"
    assert row["pacs"] <= 2


def test_a_burst_of_af_holds_no_pacs_and_flags_the_recording():
    made = synthetic_ecg(600, fs=FS, af=[(300, 315)], heart_rate_bpm=80)
    analysis = pafcore.analyze(made.recording())
    assert kinds(analysis) == [("af_burst", "likely", "ecg")]
    row = analysis.summary
    assert (row["finding"], row["af_status"], row["micro_af_runs"]) == ("paf_prone", "absent", 1)
    assert row["pacs"] <= 1
    assert row["reason"].startswith("1 burst of AF")


@pytest.mark.parametrize(
    ("span", "rhythm", "status"),
    [((10, 20), "af_burst", "possible"), ((18, 30), "af", "present"), ((5, 25), "af", "present")],
)
def test_af_in_a_part_of_a_strip_is_never_absent(span, rhythm, status):
    analysis = pafcore.analyze(synthetic_ecg(30, leads=1, af=[span], heart_rate_bpm=90).recording())
    assert kinds(analysis) == [(rhythm, "likely", "ecg")]
    assert analysis.summary["af_status"] == status
    assert "AF" in analysis.summary["reason"]
    np.testing.assert_allclose(
        analysis.events.loc[0, ["onset_s", "end_s"]].tolist(), span, atol=2.5
    )


@pytest.fixture(scope="module")
def eventful():
    options = {"pacs_per_hour": 300, "pvcs_per_hour": 60, "af": [(500, 600)], "noise_mv": 0.05}
    return synthetic_ecg(1200, fs=FS, atrial_runs=[(200, 8)], seed=4, **options).ecg


@pytest.mark.parametrize(
    ("change", "fs", "late_s"),
    [
        (lambda ecg: ecg[int(7.3 * FS) :], FS, 7.3),
        (lambda ecg: -ecg, FS, 0),
        (lambda ecg: 0.37 * ecg, FS, 0),
        (lambda ecg: resample_poly(ecg, 128, FS), 128, 0),
    ],
    ids=["started later", "inverted", "scaled", "resampled"],
)
def test_the_same_ecg_stored_another_way_gives_the_same_beats(eventful, change, fs, late_s):
    first = pafcore.analyze(pafcore.Recording.from_ecg(eventful, FS)).beats.between(20, 1190)
    other = pafcore.analyze(pafcore.Recording.from_ecg(change(eventful), fs)).beats
    other = other.between(20 - late_s, 1190 - late_s)
    assert np.count_nonzero(first.labels == "S") > 80
    assert np.count_nonzero(first.labels != other.labels) <= 1
    np.testing.assert_allclose(other.af_episodes + late_s, first.af_episodes, atol=1)


@pytest.mark.parametrize("dropped", [1, 5, 37])
def test_beats_dropped_from_the_start_of_a_list_change_no_later_label(dropped):
    rr_ms = np.hstack([sinus(700), fibrillation(300), sinus(700), np.full(9, 420), sinus(500)])
    rr_ms[np.arange(150, 700, 45)] *= 0.8
    whole, cut = analyze_rr(rr_ms).beats, analyze_rr(rr_ms[dropped:]).beats
    assert whole.in_af.any()
    np.testing.assert_array_equal(whole.codes[100:], cut.codes[100 - dropped :])
    np.testing.assert_array_equal(whole.in_af[100:], cut.in_af[100 - dropped :])
