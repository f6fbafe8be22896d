import time
import warnings

import numpy as np

import pafcore
from pafcore._datasets.synthetic import synthetic_rhythm


def sinus(duration_s):
    rhythm = synthetic_rhythm(duration_s)
    return pafcore.Recording.from_beats(rhythm.times, 1, rhythm.labels)


def test_hrv_of_half_an_hour(race):
    with warnings.catch_warnings(action="ignore"):
        import neurokit2 as nk

    recording = sinus(1800)
    times = recording.annotations.times
    rr_ms = np.diff(times) * 1000
    intervals = {"RRI": rr_ms, "RRI_Time": times[1:]}

    def peer():
        # One series only, resampled at our 4 Hz rather than at its slower default of 100 Hz.
        with warnings.catch_warnings(action="ignore"):
            nk.hrv_time(intervals)
            nk.hrv_frequency(intervals, interpolation_rate=4, normalize=False)
            nk.entropy_approximate(rr_ms, dimension=2, tolerance="sd")
            nk.fractal_dfa(rr_ms, scale=np.arange(4, 12), overlap=False)

    race(
        "HRV of 30 minutes",
        ours=lambda: pafcore.hrv(recording),
        peer=peer,
        peer_name="neurokit2",
        target=20,
    )


def test_hrv_cost_is_linear(note):
    def seconds(days):
        recording = sinus(days * 86_400)
        start = time.process_time()
        pafcore.hrv(recording)
        return time.process_time() - start

    growth = seconds(14) / seconds(1)
    note(
        "HRV of 14 days, time over that of one",
        f"{growth:.1f}x",
        "linear, within a fifth",
        growth <= 1.2 * 14,
    )
