"""What is no ECG gets no verdict, however it comes."""

import numpy as np
import pytest

import pafcore
from pafcore._datasets.synthetic import render_ecg

FS = 250
AT_S = np.arange(300 * FS) / FS


def wave(centre_s, width_s):
    return np.exp(-0.5 * ((AT_S % 0.9 - centre_s) / width_s) ** 2)


SIGNALS = {
    "pulse": wave(0.25, 0.06) + 0.7 * wave(0.4, 0.1),
    "pressure": 80 + 40 * (wave(0.25, 0.05) + 0.8 * wave(0.38, 0.1)),
    "test pulses": 1.0 * (AT_S % 1 < 0.1),
    "alternating pulses": 1.0 * (AT_S % 0.8 < 0.04) - ((AT_S + 0.4) % 0.8 < 0.04),
}


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize("noise", [0, 0.005])
def test_another_signal_is_unusable_and_the_reason_says_so(name, noise):
    signal = SIGNALS[name] + np.random.default_rng(0).normal(0, noise, len(AT_S))
    row = pafcore.analyze(pafcore.Recording.from_ecg(signal, FS, leads="II")).summary
    assert (row["finding"], row["af_status"], row["beats"]) == ("unusable", None, 0)
    assert row["reason"].startswith("No ECG: the signal looks like")


@pytest.mark.parametrize("label", "NV")
def test_an_ecg_is_judged_even_if_wide_or_beside_another_signal(label):
    times = np.arange(0.25, 300, 0.9)
    ecg = render_ecg(times, [label] * len(times), duration_s=300, fs=FS, leads=1).ecg
    for leads in (ecg, np.column_stack([SIGNALS["pulse"], ecg])):
        assert len(pafcore.analyze(pafcore.Recording.from_ecg(leads, FS)).beats) > 300
