"""AF from beat times and labels."""

import numpy as np
import pytest

import arrhythmias
import pafcore
from pafcore._data.model import Model
from pafcore._detect.observation import observe
from pafcore._detect.weights import shipped_weights
from rhythm_cases import analyze_rr, fibrillation, kinds, sinus, with_pacs


@pytest.mark.parametrize("seed", range(8))
def test_an_episode_is_bounded_to_within_a_few_beats(seed):
    before = 300 + seed
    beats = analyze_rr(sinus(before), 450, fibrillation(400, seed=seed), sinus(300)).beats
    assert len(beats.af_episodes) == 1
    first, last = np.flatnonzero(beats.in_af)[[0, -1]]
    assert first == pytest.approx(before + 1, abs=2)
    assert last == pytest.approx(before + 401, abs=3)
    assert beats.af_episodes[0].tolist() == beats.times[[first, last + 1]].tolist()


@pytest.mark.parametrize("mean_ms", [400, 600, 900, 1200])
def test_af_throughout_is_one_episode_without_pacs(mean_ms):
    summary = analyze_rr(fibrillation(3000, mean_ms=mean_ms)).summary
    assert (summary["af_episodes"], summary["pacs"], summary["finding"]) == (1, 0, "af")
    assert summary["af_burden"] == pytest.approx(1)
    assert summary["paf_score"] is None


@pytest.mark.parametrize(
    ("beats", "event", "status"),
    [
        (35, ("af_burst", "possible", "timing"), "absent"),
        (70, ("af", "possible", "timing"), "possible"),
        (200, ("af", "likely", "timing"), "present"),
    ],
    ids=["21 s", "42 s", "2 min"],
)
def test_a_lone_short_episode_from_timing_is_only_possible(beats, event, status):
    analysis = analyze_rr(sinus(300), fibrillation(beats), sinus(300))
    assert (kinds(analysis), analysis.beats.af_status) == ([event], status)
    assert len(analysis.af_episodes) == analysis.beats.in_af.any() == (status == "present")


def test_a_short_episode_is_likely_in_someone_who_plainly_has_af():
    analysis = analyze_rr(sinus(300), fibrillation(70), sinus(300), fibrillation(400, seed=1))
    assert kinds(analysis) == [("af", "likely", "timing")] * 2


def test_a_sudden_regular_run_is_a_tachycardia_and_keeps_its_pacs():
    analysis = analyze_rr(sinus(300), np.full(12, 400), 1000, sinus(300))
    (event,) = analysis.beats.events
    assert (event.rhythm, event.onset_s) == ("svt", analysis.beats.times[301])
    assert (analysis.summary["pacs"], analysis.beats.af_status) == (12, "absent")


def test_a_sinus_rate_that_climbs_and_falls_is_no_event():
    rr_ms = sinus(900, breathing=0.01) * np.interp(
        np.arange(900), [300, 340, 500, 560], [1, 0.5, 0.5, 1]
    )
    assert analyze_rr(rr_ms).beats.events == ()


@pytest.mark.parametrize("seed", range(4))
def test_strong_sinus_arrhythmia_is_not_af(seed):
    """91 a minute, swinging by 15% at 24 breaths a minute, with 4% of jitter."""
    swing = 0.15 * np.sin(2 * np.pi * np.arange(900) * 24 / 91)
    rr_ms = 660 * (1 + swing + np.random.default_rng(seed).normal(0, 0.04, 900))
    assert analyze_rr(rr_ms).beats.af_status == "absent"


@pytest.mark.parametrize("maker", arrhythmias.MIMICS)
def test_the_rhythms_that_pass_for_af_seldom_do_from_timing(maker):
    hearts = (maker(np.random.default_rng(seed), 1000) for seed in range(20))
    assert sum(analyze_rr(1000 * heart.rr_s).beats.af_status == "present" for heart in hearts) <= 1


@pytest.mark.parametrize("label", ["N", "S"])
def test_af_is_found_whichever_way_its_beats_are_typed(label):
    times_ms = np.cumsum(np.hstack([sinus(300), fibrillation(400)]))
    labels = ["N"] * 300 + [label] * 400
    summary = pafcore.analyze(pafcore.Recording.from_beats(times_ms, 1000, labels)).summary
    assert (summary["finding"], summary["af_episodes"]) == ("af", 1)
    assert summary["pacs"] <= 2


def test_reviewed_labels_count_against_af_where_n_and_s_alternate():
    rr_ms = 1000 * arrhythmias.atrial_ectopy_with_escapes(np.random.default_rng(3), 800).rr_s
    rr_ms *= np.random.default_rng(0).lognormal(0, 0.1, 800)
    labels = np.where(rr_ms < np.median(rr_ms), "S", "N")

    def chance_of_af(labels):
        observed = observe(pafcore.Recording.from_beats(np.cumsum(rr_ms), 1000, labels))
        return shipped_weights().model.probabilities(observed).reshape(len(rr_ms), -1)[:, 6].mean()

    assert chance_of_af(labels) < chance_of_af(["N"] * len(rr_ms)) - 0.02


def test_the_af_section_of_a_model_decides_what_is_proposed():
    deaf = Model({"af": {**Model().section("af"), "intercept": -100.0}})
    recording = pafcore.Recording.from_rr(fibrillation(1000))
    assert pafcore.analyze(recording).beats.af_status == "present"
    assert pafcore.analyze(recording, model=deaf).beats.af_status == "absent"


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
