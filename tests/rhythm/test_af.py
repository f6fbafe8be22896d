import dataclasses

import numpy as np
import pytest

import pafcore
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore._detect import rhythm
from pafcore._detect.observation import observe
from rhythm_cases import analyze_rr, fibrillation, sinus, with_pacs


@pytest.mark.parametrize("seed", range(8))
def test_an_episode_is_bounded_to_within_a_few_beats(seed):
    before = 300 + seed
    beats = analyze_rr(sinus(before), 450, fibrillation(400, seed=seed), sinus(300)).beats
    assert len(beats.af_episodes) == 1
    first, last = np.flatnonzero(beats.in_af)[[0, -1]]
    assert first == pytest.approx(before + 1, abs=1)
    assert last == pytest.approx(before + 401, abs=3)
    assert beats.af_episodes[0].tolist() == beats.times[[first, last + 1]].tolist()


@pytest.mark.parametrize("mean_ms", [400, 600, 900, 1200])
def test_af_throughout_is_one_episode_without_pacs(mean_ms):
    summary = analyze_rr(fibrillation(3000, mean_ms=mean_ms)).summary
    assert (summary["af_episodes"], summary["pacs"], summary["finding"]) == (1, 0, "af")
    assert summary["af_burden"] == pytest.approx(1)
    assert summary["paf_score"] is None


@pytest.mark.parametrize(("beats", "episodes"), [(35, 0), (70, 1)], ids=["21 s", "42 s"])
def test_an_episode_lasts_thirty_seconds(beats, episodes):
    assert len(analyze_rr(sinus(300), fibrillation(beats), sinus(300)).af_episodes) == episodes


def test_a_few_sinus_beats_at_either_end_stay_outside_the_episode():
    steady = sinus(15, breathing=0.01)
    in_af = analyze_rr(steady, 450, fibrillation(200), steady).beats.in_af
    assert np.flatnonzero(in_af)[[0, -1]] == pytest.approx([16, 216], abs=2)


@pytest.mark.parametrize("share", [0.1, 0.25, 0.4])
def test_frequent_ectopy_at_random_is_not_af(share):
    rng = np.random.default_rng(1)
    at = 2 * np.flatnonzero(rng.random(1500) < 2 * share)
    rr_ms = with_pacs(sinus(3002), at, coupling=rng.uniform(0.55, 0.8, len(at)))
    assert len(analyze_rr(rr_ms).af_episodes) == 0


def test_irregularity_next_to_ventricular_beats_does_not_count():
    rr_ms, labels = sinus(1500), np.full(1500, "N")
    for start in range(0, 1500, 6):
        rr_ms[start : start + 5] = fibrillation(5, seed=start)
        labels[start : start + 4] = "V"
    times_ms = np.cumsum(rr_ms)
    assert len(pafcore.analyze(pafcore.Recording.from_beats(times_ms, 1000)).af_episodes) > 0
    assert not pafcore.analyze(
        pafcore.Recording.from_beats(times_ms, 1000, labels)
    ).beats.in_af.any()


@pytest.mark.parametrize(("match", "share_in_af"), [(0.95, 0), (0.0, 1)])
def test_p_waves_settle_a_borderline_rhythm(match, share_in_af):
    rr_ms = np.random.default_rng(0).normal(800, 55, 1000)
    observed = observe(pafcore.Recording.from_rr(rr_ms))
    matches = np.full(len(observed.times), match, np.float32)
    in_af = rhythm.interpret(dataclasses.replace(observed, p_wave_match=matches)).in_af
    assert in_af.mean() == pytest.approx(share_in_af, abs=0.05)


def test_only_the_s_labels_in_af_are_changed():
    times_ms = np.cumsum(np.hstack([sinus(200), fibrillation(400)]))
    labels = np.full(600, "N")
    labels[[50, 400]], labels[450] = "S", "V"
    beats = pafcore.analyze(pafcore.Recording.from_beats(times_ms, 1000, labels)).beats
    assert beats.labels[[50, 400, 450]].tolist() == ["S", "N", "V"]


@pytest.mark.parametrize(("dropout_ms", "episodes"), [(10_000, 1), (60_000, 2)])
def test_an_episode_bridges_only_a_short_dropout(dropout_ms, episodes):
    summary = analyze_rr(fibrillation(300), dropout_ms, fibrillation(300, seed=1)).summary
    assert summary["af_episodes"] == episodes
    assert summary["af_burden"] == pytest.approx(1)


def test_af_is_found_in_an_ecg_and_noise_is_not_af():
    made = synthetic_ecg(900, af=[(200, 400)], seed=2)
    ecg = made.ecg.copy()
    ecg[500 * 128 : 800 * 128] = np.random.default_rng(0).normal(0, 0.5, (300 * 128, 2))
    beats = pafcore.analyze(pafcore.Recording.from_ecg(ecg, 128)).beats
    np.testing.assert_allclose(beats.af_episodes, [[200, 400]], atol=5)
    assert "S" not in beats.labels[beats.in_af]
