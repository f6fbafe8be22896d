import numpy as np
import pytest

from pafcore._datasets.synthetic import render_ecg, synthetic_ecg, synthetic_rhythm


def test_the_seed_decides_the_signal():
    first, again, other = (synthetic_ecg(20, seed=seed).ecg for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_rhythm_holds_what_was_asked_for():
    rhythm = synthetic_rhythm(600, bigeminy=[(100, 120)], atrial_runs=[(200, 4)], af=[(300, 400)])
    labels, rr_s = "".join(rhythm.labels), np.diff(rhythm.times, prepend=0)
    assert "SN" * 10 in labels
    assert "NSSSSN" in labels
    assert rr_s[rhythm.labels == "S"].max() < 0.8 * np.median(rr_s)
    in_af = (rhythm.times > 301) & (rhythm.times < 400)
    assert rr_s[in_af].std() > 3 * rr_s[rhythm.times > 410].std()


@pytest.mark.parametrize("fs", [128, 1000])
def test_waves_lie_at_the_beats_and_only_sinus_beats_have_an_upright_p(fs):
    made = render_ecg([1, 2, 3, 4], list("NSVN"), af=[(3.5, 5)], fs=fs, noise_mv=0, wander_mv=0)
    lead = made.ecg[:, 0]
    assert [np.abs(lead[int((t - 0.3) * fs) :][: fs // 2]).argmax() / fs for t in made.times] == (
        pytest.approx([0.3] * 4, abs=0.01)
    )
    p_waves = [lead[int((t - 0.2) * fs) : int((t - 0.1) * fs)].mean() for t in made.times]
    assert list(np.sign(np.round(p_waves, 1))) == [1, 0, 0, 0]
    assert p_waves[1] < -0.03
