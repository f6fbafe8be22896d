import numpy as np
import pytest

import pafcore
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore._review.shapes import UNLIKE, overlay, sort_by_shape


def unlabelled(ecg, samples):
    """The true beats, a little off their marks and all called normal."""
    times = ecg.times + np.random.default_rng(0).uniform(-0.012, 0.012, len(ecg.times))
    beats = pafcore.analyze(pafcore.Recording.from_beats(times, 1, "N" * len(times))).beats
    return pafcore.Recording.from_ecg(samples, ecg.fs).signal, beats


@pytest.mark.parametrize(("fs", "leads"), [(128, ("II", "V1")), (500, ("II",))])
def test_wide_beats_are_set_apart_whatever_their_label(fs, leads):
    ecg = synthetic_ecg(1200, fs=fs, leads=leads, pvcs_per_hour=100, pacs_per_hour=100)
    shapes = sort_by_shape(*unlabelled(ecg, ecg.ecg))
    assert set(shapes[ecg.labels != "V"]) == {0}
    assert set(shapes[ecg.labels == "V"]) == {1}


def test_beats_in_missing_samples_are_like_no_other():
    ecg = synthetic_ecg(120)
    samples = ecg.ecg.copy()
    samples[: int(30 * ecg.fs)] = np.nan
    signal, beats = unlabelled(ecg, samples)
    shapes = sort_by_shape(signal, beats)
    assert set(shapes[beats.times < 30]) == {UNLIKE}
    assert set(shapes[beats.times > 31]) == {0}
    assert np.isfinite(overlay(signal, beats.times)).all()


def test_real_pvcs_share_no_shape_with_normal_beats(data):
    analysis = pafcore.analyze(data / "mitdb" / "119")
    shapes, labels = sort_by_shape(analysis.recording.signal, analysis.beats), analysis.beats.labels
    assert set(shapes[labels == "V"]) & set(shapes[labels == "N"]) <= {UNLIKE}
    assert (shapes == UNLIKE).mean() < 0.02
