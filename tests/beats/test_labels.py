"""Rhythms that a labeller must tell apart, drawn from known beats."""

import numpy as np
import pytest

from pafcore._datasets.synthetic import render_ecg
from pafcore.kernels import detect_beats

SINUS = [("N", 0.85)] * 40
PATTERNS = {
    "isolated PAC": [("S", 0.55), ("N", 0.95)],
    "late PAC": [("S", 0.7), ("N", 0.95)],
    "atrial bigeminy": [("S", 0.52), ("N", 1.0)] * 30,
    "atrial trigeminy": [("S", 0.52), ("N", 1.0), ("N", 0.85)] * 20,
    "atrial couplet": [("S", 0.52), ("S", 0.47), ("N", 1.0)],
    "atrial run": [("S", 0.52)] + [("S", 0.45)] * 7 + [("N", 1.1)],
    "sustained atrial tachycardia": [("S", 0.5)] + [("S", 0.42)] * 600 + [("N", 1.2)],
    "isolated PVC": [("V", 0.5), ("N", 1.2)],
    "interpolated PVC": [("V", 0.42), ("N", 0.47)],
    "ventricular bigeminy": [("V", 0.5), ("N", 1.2)] * 60,
    "ventricular run": [("V", 0.5)] + [("V", 0.42)] * 5 + [("N", 1.3)],
    "pause": [("N", 2.2)],
    "dropped beats": [("N", 1.7), ("N", 0.85), ("N", 0.85)] * 8,
    "sinus arrhythmia": [("N", 0.95 + 0.18 * np.sin(1.1 * beat)) for beat in range(120)],
    "sinus tachycardia": [("N", max(0.85 * 0.96**beat, 0.42)) for beat in range(200)],
}


@pytest.mark.parametrize("leads", [1, 2, 12])
@pytest.mark.parametrize("name", PATTERNS)
def test_pattern(name, leads):
    labels, intervals_s = zip(*SINUS, *PATTERNS[name], *SINUS, strict=True)
    times = np.cumsum(intervals_s)
    found = detect_beats(render_ecg(times, labels, fs=200, leads=leads).ecg, 200)
    np.testing.assert_allclose(found.times, times, atol=0.05)
    assert "".join(found.labels) == "".join(labels)


def test_a_wide_dominant_shape_is_normal():
    """As in bundle branch block or pacing. Its early beats are then atrial."""
    labels, intervals_s = zip(*SINUS, *PATTERNS["isolated PAC"], *SINUS, strict=True)
    wide = render_ecg(np.cumsum(intervals_s), ["V"] * len(labels), fs=200)
    assert "".join(detect_beats(wide.ecg, 200).labels) == "".join(labels)


def test_bigeminy_from_the_first_beat():
    labels, intervals_s = zip(*[("V", 0.5), ("N", 1.2)] * 60, strict=True)
    found = detect_beats(render_ecg(np.cumsum(intervals_s), labels, fs=200).ecg, 200)
    assert "".join(found.labels[4:]) == "".join(labels[4:])


def test_a_spike_between_two_beats_is_no_beat():
    times = np.arange(1, 60, 0.9)
    ecg = render_ecg(times, fs=200).ecg
    ecg[round((times[30] + 0.45) * 200) + np.arange(3), 0] += [1.0, -1.5, 0.8]
    found = detect_beats(ecg, 200)
    np.testing.assert_allclose(found.times, times, atol=0.02)
    assert set(found.labels) == {"N"}


def test_the_p_wave_is_steady_in_sinus_rhythm_and_absent_in_af():
    times = np.cumsum(np.random.default_rng(0).uniform(0.75, 0.9, 200))
    found = detect_beats(render_ecg(times, af=[(80, 170)], fs=200).ecg, 200)
    assert np.nanmedian(found.p_wave_match[found.times < 80]) > 0.9
    assert np.median(found.p_wave_match[found.times > 85]) < 0.4
