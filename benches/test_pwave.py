import time
import warnings

import numpy as np

import pafcore
from pafcore._datasets.synthetic import synthetic_ecg


def test_delineation_of_two_minutes(race):
    with warnings.catch_warnings(action="ignore"):
        import neurokit2 as nk

    made = synthetic_ecg(120, fs=500, leads=1)
    analysis = pafcore.analyze(made.recording())
    peaks = np.round(analysis.beats.times * made.fs).astype(int)

    def peer():
        # It also bounds the QRS complexes and T waves.
        with warnings.catch_warnings(action="ignore"):
            nk.ecg_delineate(made.ecg[:, 0], peaks, 500)

    race(
        "P waves of 2 minutes",
        ours=lambda: pafcore.p_waves(analysis),
        peer=peer,
        peer_name="neurokit2",
        target=20,
    )


def test_cost_of_the_indices_is_linear(note):
    hour = synthetic_ecg(3600).ecg.astype(np.float32)

    def seconds(hours):
        analysis = pafcore.analyze(pafcore.Recording.from_ecg(np.tile(hour, (hours, 1)), 128))
        start = time.process_time()
        pafcore.p_wave_indices(analysis)
        return time.process_time() - start

    two_hours, day = seconds(2), seconds(24)
    note(
        "P-wave indices of a day",
        f"{day:.1f} s, {day / two_hours:.1f}x 2 hours",
        "linear, within a fifth",
        day <= 1.2 * 12 * two_hours,
    )
