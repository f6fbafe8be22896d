import math

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

import pafcore
from known_p_waves import arch, beat_times, recording
from pafcore.methods.schreier import _log_p_of_lower


def with_premature_beats(count, wave):
    times, shapes = beat_times(200, 1.0), [[arch()]] * 200
    for beat in 15 + 12 * np.arange(count):
        times[beat:] -= 0.3
        shapes[beat] = [wave]
    return recording(shapes, times, fs=128, pr_s=0.16, noise_mv=0.01)


def test_inverted_premature_p_waves_mark_the_record():
    calm, ectopic = with_premature_beats(0, arch()), with_premature_beats(12, arch(mv=-0.1))
    result = pafcore.compare(calm, ectopic, method="schreier")
    assert (result.paf_prone, result.precedes) == (True, 1)
    assert "0 and 12 premature beats" in result.reason
    assert pafcore.compare(ectopic, calm, method="schreier").precedes == 0


def test_premature_beats_with_the_usual_p_wave_do_not():
    calm, early = with_premature_beats(0, arch()), with_premature_beats(12, arch())
    assert not pafcore.compare(calm, early, method="schreier").paf_prone


def test_log_p_agrees_with_scipy_and_does_not_underflow():
    rng = np.random.default_rng(0)
    low, high = rng.normal(-0.5, 1, 30), rng.normal(0, 1, 500)
    p = mannwhitneyu(low, high, use_continuity=False, alternative="less").pvalue
    assert _log_p_of_lower(low, high) == pytest.approx(math.log(p))
    assert -math.inf < _log_p_of_lower(rng.random(2000), 1 + rng.random(2000)) < -800
