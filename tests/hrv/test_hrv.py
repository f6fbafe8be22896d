import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter, welch

import pafcore
from pafcore import ArgumentError, Recording
from pafcore._measures import hrv


def recording(rr_ms, labels=None):
    times_ms = np.concatenate([[0.0], np.cumsum(rr_ms)])
    return Recording.from_beats(times_ms, 1000, labels or "N" * len(times_ms))


def wandering(count, seed=0):
    return 850 + lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(0, 22, count))


def modulated(mean_ms, *waves, duration_s=1800):
    """Intervals that follow sines of (frequency in Hz, amplitude in ms) at the time they end."""
    rr_ms, now = [], 0.0
    while now < duration_s:
        interval = mean_ms
        for _ in range(4):
            phase = math.tau * (now + interval / 1000)
            interval = mean_ms + sum(size * math.sin(hz * phase) for hz, size in waves)
        rr_ms.append(interval)
        now += interval / 1000
    return rr_ms


@pytest.mark.parametrize("seed", [0, 1])
def test_agrees_with_neurokit2(seed):
    rr_ms = wandering(2100, seed)
    ours = pafcore.hrv(recording(rr_ms))
    intervals = {"RRI": rr_ms, "RRI_Time": np.cumsum(rr_ms) / 1000}
    with warnings.catch_warnings(action="ignore"):
        import neurokit2 as nk

        time = nk.hrv_time(intervals).iloc[0]
        shape = nk.hrv_nonlinear({"RRI": rr_ms[:300], "RRI_Time": intervals["RRI_Time"][:300]})
        shape, start = shape.iloc[0], pafcore.hrv(recording(rr_ms[:300]))
        ours |= {name: start[name] for name in ("sd1_ms", "sd2_ms")}
        theirs = {
            "mean_nn_ms": time["HRV_MeanNN"],
            "sdnn_ms": time["HRV_SDNN"],
            "rmssd_ms": time["HRV_RMSSD"],
            "pnn50_pct": time["HRV_pNN50"],
            "sd1_ms": shape["HRV_SD1"],
            "sd2_ms": shape["HRV_SD2"],
            "sampen": nk.entropy_sample(rr_ms, dimension=2, tolerance="sd")[0],
            "apen": nk.entropy_approximate(rr_ms, dimension=2, tolerance="sd")[0],
            "dfa_alpha1": nk.fractal_dfa(rr_ms, scale=np.arange(4, 12), overlap=False)[0],
        }
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs, rel=0.001)
    # Its segments are counted from the end of the first interval, and ours from the start.
    assert ours["sdann_ms"] == pytest.approx(time["HRV_SDANN5"], rel=0.05)


def test_sample_entropy_counts_no_pattern_that_spans_a_removed_beat():
    rr_ms, labels = wandering(400).round(), np.full(401, "N")
    labels[20::37] = "S"
    is_normal = (labels[1:] == "N") & (labels[:-1] == "N")
    triples = np.lib.stride_tricks.sliding_window_view(np.where(is_normal, rr_ms, np.nan), 3)
    triples = triples[~np.isnan(triples).any(axis=1)]
    is_near = np.abs(triples[:, None] - triples) <= 0.2 * rr_ms[is_normal].std(ddof=1)
    pairs, whole = (is_near[..., :m].all(axis=2).sum() - len(triples) for m in (2, 3))
    ours = pafcore.hrv(recording(rr_ms, "".join(labels)))["sampen"]
    assert ours == pytest.approx(np.log(pairs / whole))


def test_band_powers_agree_with_neurokit2():
    # Nothing lies at a band's edge, where neurokit2 leaves out the bin that straddles it.
    rr_ms = modulated(850, (0.02, 50), (0.07, 25), (0.12, 20), (0.22, 15), (0.33, 10))
    ours = pafcore.hrv(recording(rr_ms))
    with warnings.catch_warnings(action="ignore"):
        import neurokit2 as nk

        even, _, _ = nk.intervals_process(
            np.array(rr_ms), interpolate=True, interpolation_rate=4, method="cubic"
        )
        bands = [(0.0033, 0.04), (0.04, 0.15), (0.15, 0.4)]
        theirs = nk.signal_power(even, bands, 4, window=256, normalize=False).iloc[0]
    assert [ours[f"{band}_ms2"] for band in ("vlf", "lf", "hf")] == pytest.approx(
        list(theirs), rel=0.01
    )


def test_spectrum_is_welchs_of_a_cubic_spline():
    rr_ms = wandering(2100)
    rr_ms *= 1_791_900 / rr_ms[1:].sum()
    times = np.cumsum(rr_ms) / 1000
    even = CubicSpline(times, rr_ms, bc_type="natural")(np.arange(times[0], times[-1], 0.25))
    hz, density = welch(even, fs=4, nperseg=1024)
    cumulative = np.interp([0.04, 0.15, 0.4], hz + hz[1] / 2, np.cumsum(density) * hz[1])
    ours = pafcore.hrv(recording(rr_ms))
    assert [ours["lf_ms2"], ours["hf_ms2"]] == pytest.approx(np.diff(cumulative), rel=1e-4)


@pytest.mark.parametrize("bpm", [45, 60, 90, 120, 170])
def test_a_modulation_keeps_its_frequency_and_power_at_any_heart_rate(bpm):
    found = pafcore.hrv(recording(modulated(60_000 / bpm, (0.1, 20))))
    assert found["lf_peak_hz"] == pytest.approx(0.1, rel=0.002)
    assert found["lf_ms2"] == pytest.approx(20**2 / 2, rel=0.01)
    assert found["hf_ms2"] < 0.01 * found["lf_ms2"]


def test_two_sines_have_their_closed_forms():
    found = pafcore.hrv(recording(modulated(700, (0.08, 30), (0.25, 15))))
    expected = {"lf_ms2": 450, "hf_ms2": 112.5, "lf_hf": 4, "hf_peak_hz": 0.25}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.01)


def test_no_difference_spans_a_removed_beat():
    found = pafcore.hrv(
        recording([800] * 60 + [500, 1300] + [1000] * 60, "N" * 61 + "V" + "N" * 61)
    )
    assert (found["rmssd_ms"], found["pnn50_pct"], found["mean_nn_ms"]) == (0, 0, 900)
    assert found["rmssd_all_ms"] == pytest.approx(math.sqrt((300**2 + 800**2 + 300**2) / 121))
    assert found["pnn50_all_pct"] == pytest.approx(300 / 121)


def test_nothing_spans_a_gap():
    found = pafcore.hrv(recording([800] * 400 + [60_000] + [1000] * 400))
    for name in ("rmssd_ms", "rmssd_all_ms", "lf_ms2", "lf_all_ms2", "hf_all_ms2"):
        assert found[name] == pytest.approx(0, abs=1e-9)
    assert found["mean_rr_ms"] == 900


def test_af_is_left_out():
    beats = pafcore.analyze(recording(wandering(2000))).beats
    ending_in_af = replace(beats, in_af=beats.times >= 900)
    assert hrv.measures(ending_in_af) == hrv.measures(beats.between(0, 900))


def test_ectopic_beats_barely_move_the_normal_measures():
    rr_ms = np.array(modulated(800, (0.1, 40), (0.2, 20)))
    clean = pafcore.hrv(recording(rr_ms))
    labels = np.full(len(rr_ms) + 1, "N")
    early = np.arange(50, len(rr_ms) - 1, 97)
    rr_ms[early] -= 300
    rr_ms[early + 1] += 300
    labels[early + 1] = "V"
    found = pafcore.hrv(recording(rr_ms, "".join(labels)))
    for name in ("sdnn_ms", "rmssd_ms", "lf_ms2", "hf_ms2", "dfa_alpha1"):
        assert found[name] == pytest.approx(clean[name], rel=0.03)
    assert found["rmssd_all_ms"] > 3 * found["rmssd_ms"]
    assert found["dfa_alpha1_all"] < 0.8 * found["dfa_alpha1"]


def test_a_difference_of_exactly_50_ms_does_not_count():
    samples = np.cumsum(np.tile([290, 308], 2000))
    assert pafcore.hrv(Recording.from_beats(samples, 360, "N" * 4000))["pnn50_pct"] == 0


def test_entropy_of_a_long_series_is_the_mean_of_its_blocks():
    blocks = [wandering(4000, seed) for seed in range(3)]
    expected = np.mean([pafcore.hrv(recording(block))["apen"] for block in blocks])
    assert pafcore.hrv(recording(np.concatenate(blocks)))["apen"] == pytest.approx(expected)


def test_what_cannot_be_measured_is_missing():
    short = pafcore.hrv(recording(wandering(40)))
    assert short["sdnn_ms"] > 0
    assert np.isnan([short["lf_ms2"], short["apen"], short["dfa_alpha1"]]).all()
    constant = pafcore.hrv(recording([812.3] * 900))
    assert constant["apen"] == pytest.approx(0, abs=1e-9)
    assert np.isnan([constant["lf_hf"], constant["lf_peak_hz"], constant["dfa_alpha1"]]).all()
    one_beat = pafcore.analyze(Recording.from_beats([5], 1), features="hrv").summary
    assert {one_beat[column.name] for column in hrv.COLUMNS} == {None}


def test_a_part_of_the_recording():
    source = recording([800] * 500 + [1000] * 500)
    assert pafcore.hrv(source, end_s=400)["mean_nn_ms"] == 800
    assert pafcore.hrv(source, start_s=400)["mean_nn_ms"] == 1000


@pytest.mark.parametrize(
    "bounds",
    [{"start_s": -1}, {"start_s": "5"}, {"end_s": math.nan}, {"end_s": 0}, {"start_s": 9000}],
)
def test_bad_bounds_are_named(bounds):
    with pytest.raises(ArgumentError, match=f"^{next(iter(bounds))}:"):
        pafcore.hrv(recording([800] * 100), **bounds)
