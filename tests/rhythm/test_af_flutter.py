"""Regular flutter, and the regular tachycardias that resemble it."""

import numpy as np
import pytest

import pafcore
from rhythm_cases import kinds
from tachycardia_cases import FS, Heart

LIKELY_FLUTTER = [("flutter", "likely", "ecg")]


@pytest.mark.parametrize("ratio", [2, 3, 4])
@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("duration_s", [40, 300])
@pytest.mark.parametrize("sinus_s", [0, 120])
def test_regular_flutter_is_likely_and_its_beats_are_no_pacs(
    ratio, leads, duration_s, sinus_s, request
):
    if (ratio, duration_s, sinus_s) == (2, 300, 0):
        reason = "without an onset, this heart's flutter waves pass for its P and T waves"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    heart = Heart(ratio + duration_s, leads).sinus(sinus_s)
    onset_s = heart.duration_s
    analysis = heart.flutter(duration_s, ratio).sinus(sinus_s).analyze()
    assert kinds(analysis) == LIKELY_FLUTTER
    np.testing.assert_allclose(analysis.af_episodes, [[onset_s, onset_s + duration_s]], atol=15)
    assert "S" not in analysis.beats.labels[analysis.beats.in_af]
    assert (analysis.beats.labels == "S").sum() <= 2


@pytest.mark.parametrize("ratio", [2, 3, 4])
def test_hours_of_flutter_without_an_onset_are_one_event(ratio):
    minute = Heart(ratio).flutter(60, ratio).ecg()[: 60 * FS]
    analysis = pafcore.analyze(pafcore.Recording.from_ecg(np.tile(minute, (120, 1)), FS))
    assert kinds(analysis) == LIKELY_FLUTTER
    np.testing.assert_allclose(analysis.af_episodes, [[0, 7200]], atol=15)


@pytest.mark.parametrize("rhythm", [Heart.sinus, Heart.svt])
@pytest.mark.parametrize("bpm", [130, 150, 170])
@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize(("sinus_s", "duration_s"), [(0, 40), (0, 200), (60, 100)])
def test_other_regular_tachycardias_are_not_flutter(rhythm, bpm, leads, sinus_s, duration_s):
    heart = rhythm(Heart(bpm + duration_s, leads).sinus(sinus_s), duration_s, bpm)
    assert heart.sinus(sinus_s).analyze().beats.af_status == "absent"
