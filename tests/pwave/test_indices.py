import math

import numpy as np
import pytest

import pafcore
from known_p_waves import TWELVE, arch, beat_times, burst, ecg, polyline, recording, summed
from pafcore import ArgumentError, Recording, p_wave_average, reproducibility_pct
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore._measures.pwave.columns import COLUMNS
from pafcore._measures.pwave.indices import measures
from pafcore._measures.pwave.rules import RULES, add_rules
from pafcore._measures.pwave.shape import wavelet_entropy
from pafcore._measures.pwave.sheet import Sheet

XYZ = ["X", "Y", "Z"]


def indices(waves, times=None, **options):
    return pafcore.p_wave_indices(recording(waves, times, **options))


def test_twelve_lead_durations():
    durations = np.array([110, 120, 100, 110, 80, 110, 130, 100, 90, 100, 110, 110])
    delays = np.array([0, 0, 40, 5, 20, 5, 0, 10, 15, 10, 5, 5])
    waves = [arch(ms / 1000, 0.12, at / 1000) for ms, at in zip(durations, delays, strict=True)]
    found = indices(waves, beat_times(12), leads=TWELVE)
    assert found["p_max_ms"] == pytest.approx(130, abs=9)
    assert found["p_min_ms"] == pytest.approx(80, abs=15)  # smoothing widens sharp corners
    assert 35 < found["p_dispersion_ms"] <= 50  # and so narrows the range
    assert 0.5 < found["p_variance_ms2"] / durations.var() <= 1
    assert found["p_total_ms"] == pytest.approx(140, abs=9)
    assert found["p_isoelectric_ms"] == pytest.approx(20, abs=4)
    assert found["p_v1_ms"] == found["p_max_ms"]
    assert [found["pr_ms"], found["pr_v1_ms"]] == pytest.approx([200, 200], abs=6)
    assert found["rule_aytemir_combined"] is found["rule_buxton_combined"] is True


def test_variance_from_beat_to_beat():
    shapes = [[arch(0.09 + 0.02 * (beat % 2))] for beat in range(40)]
    # The true variance is 100, but each beat's bounds are drawn towards its neighbours'.
    assert 35 < indices(shapes, beat_times(40))["p_beat_variance_ms2"] < 100
    assert indices([arch()])["p_beat_variance_ms2"] < 2


@pytest.mark.parametrize("trigger", ["p", "r"])
def test_averaging_leaves_the_wave_and_the_noise_over_root_n(trigger):
    source = recording([arch()], beat_times(100), noise_mv=0.02)
    average = p_wave_average(source, trigger=trigger)
    assert (average.beats, average.rejected) == (100, 0)
    wave = average.span([0])
    truth = arch()((average.time_ms[wave] - average.peak_ms[0]) / 1000 + 0.05)
    assert np.std(average.mv[wave, 0] - truth) < 0.004
    found = pafcore.p_wave_indices(source, trigger=trigger)
    assert found["p_noise_uv"] == pytest.approx(20 / math.sqrt(100), rel=0.25)
    assert "needs noise under 1 uV" in found["missing"]["p_lp20_uv"]


def test_a_changing_pr_interval_smears_only_the_r_triggered_average():
    pr_s = np.random.default_rng(0).uniform(0.18, 0.22, 60)
    source = recording([polyline((0, 0), (0.05, 0.15), (0.1, 0))], pr_s=pr_s)
    by_p, by_r = (p_wave_average(source, trigger=t, min_correlation=0) for t in "pr")
    assert by_p.mv[by_p.span([0])].max() == pytest.approx(0.15, rel=0.03)
    assert by_r.mv[by_r.span([0])].max() < 0.13
    assert by_p.offset_ms - by_p.onset_ms < by_r.offset_ms - by_r.onset_ms


def test_only_the_most_frequent_shape_is_averaged():
    other = summed(arch(0.04, 0.15), arch(0.06, 0.04, 0.04))
    average = p_wave_average(recording([[arch() if beat % 3 else other] for beat in range(60)]))
    assert average.beats == 40
    assert average.mv[average.span([0])].max() == pytest.approx(0.15, rel=0.03)


def test_vector_magnitude_and_spatial_velocity():
    waves = [polyline((0, 0), (0.05, mv), (0.1, 0)) for mv in (0.04, 0.08, -0.08)]
    source = recording(waves, leads=["vx", "vy", "vz"])
    average = p_wave_average(source)
    assert average.magnitude_mv[average.span([0, 1, 2])].max() == pytest.approx(0.12, rel=0.03)
    found = pafcore.p_wave_indices(source)
    assert found["p_analysed_leads"] == "vx,vy,vz"
    assert found["p_velocity_peak_mv_s"] == pytest.approx(0.12 / 0.05, rel=0.08)
    assert found["p_velocity_mean_mv_s"] == pytest.approx(0.12 / 0.05, rel=0.12)
    assert p_wave_average(recording(waves)).magnitude_mv is None


def with_late_potential(uv, end_s):
    """A smooth wave, and a vector that turns at 100 Hz: 10 uV long, then `uv` from 90 ms on."""
    smooth = lambda t: arch(0.12, 1)(t) ** 3 * 0.1  # noqa: E731
    turning = [
        summed(burst(100, 0.01, 0, 0.09, phase), burst(100, uv / 1000, 0.09, end_s, phase))
        for phase in (0, np.pi / 2)
    ]
    return [summed(smooth, turning[0]), summed(smooth, turning[1]), smooth]


@pytest.mark.parametrize(("uv", "end_ms", "is_positive"), [(2.5, 135, True), (8, 125, False)])
@pytest.mark.parametrize("trigger", ["p", "r"])
def test_late_potentials(uv, end_ms, is_positive, trigger):
    source = recording(with_late_potential(uv, end_ms / 1000), leads=XYZ, noise_mv=0.001)
    found = pafcore.p_wave_indices(source, trigger=trigger)
    assert found["p_filtered_ms"] == pytest.approx(end_ms, abs=6)
    assert found["p_engel_ms"] == pytest.approx(found["p_filtered_ms"] - found["p_averaged_ms"])
    assert found["p_lp10_uv"] == pytest.approx(uv, rel=0.25)
    assert found["p_lp20_uv"] == pytest.approx(uv, rel=0.1)
    assert found["p_lp30_uv"] == pytest.approx(uv, rel=0.1)
    assert found["rule_fukunami_combined"] is is_positive


def test_a_smooth_wave_has_no_filtered_duration_and_next_to_no_late_potential():
    found = indices([lambda t: 0.1 * arch(0.12, 1)(t) ** 3])
    assert "too little above 40 Hz" in found["missing"]["p_filtered_ms"]
    assert found["p_lp20_uv"] < 0.5


def test_late_potentials_that_reach_the_qrs_complex_are_not_measured():
    found = indices(with_late_potential(8, 0.16), leads=XYZ, pr_s=0.15)
    assert "runs into the QRS" in found["missing"]["p_lp20_uv"]


@pytest.mark.parametrize("fs", [500, 1000, 2000])
def test_band_powers_of_a_tone(fs):
    tone = burst(100, 0.02, -0.02, 0.14)
    found = indices([summed(arch(0.12), tone)], fs=fs, noise_mv=0.0005)
    for part in ("p", "p_terminal"):
        assert found[f"{part}_power60_uv2"] == pytest.approx(20**2 / 2, rel=0.1)
        assert found[f"{part}_power80_uv2"] == pytest.approx(20**2 / 2, rel=0.1)
        powers = [found[f"{part}_power{hz}_uv2"] for hz in (20, 30, 40, 60, 80)]
        assert powers == sorted(powers, reverse=True)


def test_power_ratios_of_two_tones():
    tones = [burst(50, 0.012, -0.02, 0.16), burst(120, 0.006, -0.02, 0.16)]
    plain = indices([arch(0.14)], noise_mv=0.0005)
    found = indices([summed(arch(0.14), *tones)], noise_mv=0.0005)
    for part in ("p", "p_terminal"):
        below = 100 * plain[f"{part}_power20_uv2"] / plain[f"{part}_ratio20_pct"]
        expected = 100 * (6**2 / 2) / (below + plain[f"{part}_power20_uv2"] + 12**2 / 2)
        assert found[f"{part}_ratio80_pct"] == pytest.approx(expected, rel=0.2)
    # Nearly all of the arch lies below 30 Hz, and of the tones only the lower one up to 100 Hz.
    assert found["p_area_ratio30"] == pytest.approx(150**2 / 12**2, rel=0.2)
    assert found["p_area_ratio10"] < found["p_area_ratio20"] < found["p_area_ratio30"]


@pytest.mark.parametrize(
    ("wave", "force"),
    [
        (summed(arch(0.05, 0.08), arch(0.06, -0.1, 0.05)), 0.06 * 1.0),
        (arch(0.1, -0.05), 0.1 * 0.5),
        (summed(arch(0.06, 0.12), arch(0.06, 0.1, 0.05)), -0.055 * 1.0),
        (arch(), 0),
    ],
)
def test_terminal_force(wave, force):
    found = indices([arch(0.11), wave], leads=["II", "ECG V1"])
    assert found["p_terminal_force_mm_s"] == pytest.approx(force, rel=0.15)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("shape", "wave"),
    [
        ("symmetric", arch()),
        ("slow_ascent", polyline((0, 0), (0.08, 0.15), (0.11, 0))),
        ("slow_descent", polyline((0, 0), (0.03, 0.15), (0.11, 0))),
        ("bimodal", summed(arch(0.07, 0.12), arch(0.07, 0.12, 0.06))),
        ("diphasic", summed(arch(0.055, 0.1), arch(0.055, -0.08, 0.055))),
    ],
)
def test_shape_classes(shape, wave, sign):
    assert indices([lambda t: sign * wave(t)], beat_times(12))["p_shape"] == shape


def test_wavelet_entropy():
    # An impulse's energy halves from each Haar scale to the next.
    shares = np.array([8, 4, 2, 1]) / 15
    assert wavelet_entropy(np.ones((1, 1))) == pytest.approx(-shares @ np.log(shares) / np.log(4))
    notched = summed(arch(0.05, 0.12), arch(0.05, 0.12, 0.06))
    assert indices([arch(0.11)])["p_wavelet_entropy"] < indices([notched])["p_wavelet_entropy"]


@pytest.mark.parametrize("fs", [128, 1000])
@pytest.mark.parametrize("hz", [4.3, 6.0, 8.7])
def test_fibrillatory_frequency(fs, hz):
    times = 1 + np.cumsum(np.random.default_rng(1).uniform(0.45, 1.1, 120))
    samples = ecg([arch(mv=0)] * 2, times, fs=fs, noise_mv=0.01)
    samples[:, 1] += 0.03 * np.sin(2 * np.pi * hz * np.arange(len(samples)) / fs)
    found = pafcore.p_wave_indices(Recording.from_ecg(samples, fs))
    assert found["fibrillatory_hz"] == pytest.approx(hz, abs=0.05)
    assert found["missing"]["p_max_ms"] == "no P wave is seen outside AF"


def test_no_fibrillatory_frequency_without_f_waves():
    times = 1 + np.cumsum(np.random.default_rng(1).uniform(0.45, 1.1, 300))
    found = indices([arch(mv=0)] * 2, times, fs=128, noise_mv=0.01)
    assert found["missing"]["fibrillatory_hz"] == "no lead shows f waves"


def test_reproducibility_divides_by_the_mean_of_the_measurements():
    first, second = [100, 110, 120, np.nan], [104, 110, 116, 90]
    assert reproducibility_pct(first, second) == pytest.approx(2 * 4 / 110 * 100)
    assert math.isnan(reproducibility_pct([100], [104]))
    with pytest.raises(ArgumentError, match="one length"):
        reproducibility_pct([1, 2], [1, 2, 3])


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.name)
def test_a_rule_needs_all_its_tests(rule):
    def outcome(failing):
        sheet = Sheet()
        sheet.skip([column.name for column in COLUMNS if not column.name.startswith("rule")], "?")
        for index, sign, cut in rule.tests:
            sheet.put(index, cut + (0.1 if (">" in sign) != (index == failing) else -0.1))
        add_rules(sheet, TWELVE + XYZ)
        return sheet.values[rule.name]

    assert outcome(None) is True
    assert not any(outcome(index) for index, _, _ in rule.tests)


@pytest.mark.parametrize(
    ("source", "reasons"),
    [
        (
            synthetic_ecg(60).recording(),
            {
                "p_lp20_uv": "500 Hz or more, not 128 Hz",
                "p_power20_uv2": "not 128 Hz",
                "p_area_ratio10": "not 128 Hz",
                "p_dispersion_ms": "12 standard leads",
                "p_terminal_force_mm_s": "named V1",
                "fibrillatory_hz": "no AF",
                "rule_steinberg": "not 128 Hz",
                "rule_dilaveris_max": "12 standard leads",
                "rule_buxton": "I, II, III",
            },
        ),
        (synthetic_ecg(60, leads=1).recording(), {"p_total_ms": "two leads"}),
        (Recording.from_rr([800] * 100), {"p_max_ms": "only beat times"}),
        (Recording.from_ecg(np.zeros(9000), 1000), {"p_lp20_uv": "no usable beat"}),
    ],
)
def test_every_index_has_a_value_or_a_reason(source, reasons):
    found = pafcore.p_wave_indices(source)
    missing = found.pop("missing")
    assert set(missing) == {
        name for name, value in found.items() if value is None or value != value
    }
    assert all(words in missing[name] for name, words in reasons.items())


def test_windows():
    analysis = pafcore.analyze(synthetic_ecg(330, af=[(110, 250)]).recording())
    table = pafcore.p_wave_indices(analysis, window_s=60)
    assert table["end_s"].tolist() == [60, 120, 180, 240, 300, 330]
    assert table["p_max_ms"].isna().tolist() == [False, False, True, True, False, False]
    assert table["fibrillatory_hz"][2:4].tolist() == pytest.approx([6, 6], abs=0.4)
    first = measures(analysis.recording.signal, analysis.beats.between(0, 60))
    np.testing.assert_equal(list(first.values()), table.loc[0, list(first)].to_numpy(float))


def test_the_row_has_the_declared_columns():
    row = pafcore.analyze(synthetic_ecg(60).recording(), features="pwave").summary
    assert all(row[name] is None or type(row[name]) is kind for name, kind, _ in COLUMNS)
    assert 80 < row["p_max_ms"] < 130
    assert row["p_lp20_uv"] is None
    assert "p_lp20_uv" in row["p_missing"]


@pytest.mark.parametrize(
    "options",
    [
        {"trigger": "q"},
        {"min_correlation": 95},
        {"window_s": 0.1},
        {"window_s": "x"},
        {"start_s": -1},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(ArgumentError, match=next(iter(options))):
        pafcore.p_wave_indices(Recording.from_rr([800] * 50), **options)
