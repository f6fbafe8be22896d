"""Ventricular rhythms, pauses and slow rates in made-up ECG, and artefacts that imitate them."""

import numpy as np
import pytest

import pafcore
from pafcore._datasets.synthetic import render_ecg, synthetic_ecg

RECORDERS = [{"leads": 1, "fs": 250}, {"leads": 2, "fs": 128}]
on_each_recorder = pytest.mark.parametrize("recorder", RECORDERS, ids=["one lead", "two leads"])


def events_of(analysis, rhythm):
    return analysis.events.query("rhythm == @rhythm and certainty == 'likely'")


def at_rate(bpm, label="N", seconds=70, **recorder):
    """A stretch at another rate, from 100 s on."""
    inside = np.arange(100, 100 + seconds, 60 / bpm)
    before, after = np.arange(1, 99.6, 0.85), np.arange(inside[-1] + 1, 400, 0.85)
    labels = [*"N" * len(before), *label * len(inside), *"N" * len(after)]
    return render_ecg(np.concatenate([before, inside, after]), labels, **recorder)


def spoilt(change, recorder):
    """From 100 to 130 s. `change` gets those samples, their times and faint noise."""
    made = synthetic_ecg(400, **recorder)
    part = made.ecg[100 * recorder["fs"] : 130 * recorder["fs"]]
    noise = np.random.default_rng(0).normal(0, 0.01, part.shape)
    part[:] = change(part, np.arange(len(part))[:, None] / made.fs, noise)
    return pafcore.analyze(made.recording())


@on_each_recorder
@pytest.mark.parametrize("bpm", [120, 180, 240, 300])
@pytest.mark.parametrize("beats", [12, 200])
def test_a_ventricular_run_is_followed_at_any_rate(recorder, bpm, beats):
    made = synthetic_ecg(400, ventricular_runs=[(100, beats)], vt_bpm=bpm, **recorder)
    analysis = pafcore.analyze(made.recording())
    row = analysis.summary
    assert (row["alerts"], row["vt_runs"], row["af_status"], row["pacs"]) == ("vt", 1, "absent", 0)
    assert row["longest_vt_beats"] == pytest.approx(beats, abs=1, rel=0.02)
    assert events_of(analysis, "vt").heart_rate_bpm.item() == pytest.approx(bpm, rel=0.04)


@on_each_recorder
def test_a_short_run_is_an_event_but_no_alert_and_a_slow_one_is_neither(recorder):
    def row(beats, bpm):
        made = synthetic_ecg(400, ventricular_runs=[(100, beats)], vt_bpm=bpm, **recorder)
        found = pafcore.analyze(made.recording()).summary
        return found["alerts"], found["vt_runs"], found["longest_vt_beats"], found["pvcs"]

    assert row(4, 160) == (None, 1, 4, 4)
    assert row(2, 160) == (None, 0, 0, 2)
    assert row(10, 85) == (None, 0, 0, 10)


@pytest.mark.parametrize("bpm", [180, 260])
def test_a_strip_that_is_all_vt_is_neither_af_nor_flutter(bpm):
    times = np.arange(0.3, 30, 60 / bpm)
    made = render_ecg(times, ["V"] * len(times), duration_s=30, leads=1, fs=250)
    analysis = pafcore.analyze(made.recording())
    assert (analysis.summary["alerts"], set(analysis.events.rhythm)) == ("vt", {"vt"})


@on_each_recorder
@pytest.mark.parametrize("bpm", [180, 300])
def test_a_narrow_tachycardia_is_followed_and_is_not_ventricular(recorder, bpm):
    made = at_rate(bpm, "S", **recorder)
    row = pafcore.analyze(made.recording()).summary
    assert (row["alerts"], row["beats"], row["pvcs"]) == ("svt", len(made.times), 0)
    # At 300 a minute each complex sits on a T wave, and the run may be reported in parts.
    assert row["longest_svt_s"] == pytest.approx(70, abs=2 if bpm < 300 else 15)


@on_each_recorder
@pytest.mark.parametrize("seconds", [6, 200])
def test_time_in_vf_has_no_beats_and_is_neither_af_nor_free_of_it(recorder, seconds):
    made = synthetic_ecg(900, vf=[(300, 300 + seconds)], af=[(600, 750)], **recorder)
    analysis = pafcore.analyze(made.recording())
    found, row = events_of(analysis, "vf"), analysis.summary
    assert found[["onset_s", "end_s"]].to_numpy().ravel() == pytest.approx(
        [300, 300 + seconds], abs=1
    )
    assert len(analysis.beats.between(301, 299 + seconds)) == 0
    assert row["af_burden"] == pytest.approx(150 / (900 - seconds), abs=0.01)
    assert (row["alerts"], row["finding"], row["pauses"]) == ("vf", "af", 0)
    assert row["reason"].startswith("Alert: ventricular fibrillation")


@pytest.mark.parametrize("seed", range(12))
def test_vf_is_found_though_its_waves_may_pass_for_beats(seed, request):
    if seed == 9:
        reason = "these waves repeat so well that the alert is for VT"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    leads = [("II", "V1"), ("II",), ("V1",)][seed % 3]
    made = synthetic_ecg(400, vf=[(200, 208 + seed)], leads=leads, seed=seed)
    assert pafcore.analyze(made.recording()).summary["alerts"] == "vf"


def test_no_af_is_called_inside_a_run_but_its_episode_goes_on():
    made = synthetic_ecg(600, af=[(100, 400)], fs=250)
    run = np.arange(250, 254, 0.33)
    times = np.sort(np.append(made.times[(made.times < 249.6) | (made.times > 254.4)], run))
    made = render_ecg(times, np.where(np.isin(times, run), "V", "N"), af=[(100, 400)], fs=250)
    analysis = pafcore.analyze(made.recording())
    events = analysis.events
    assert events.rhythm.tolist() == ["af", "vt", "af"]
    assert (events.onset_s[1:].to_numpy() >= events.end_s[:-1].to_numpy()).all()
    assert analysis.af_episodes.ravel() == pytest.approx([100, 400], abs=3)


@on_each_recorder
@pytest.mark.parametrize("seconds", [14, 31, 200])
@pytest.mark.parametrize("p_wave_mv", [0, 0.12])
def test_a_pause_may_have_any_length(recorder, seconds, p_wave_mv):
    made = synthetic_ecg(400, pauses=[(100, 100 + seconds)], **recorder)
    at_s = np.arange(len(made.ecg))[:, None] / made.fs
    is_inside = (at_s > 100) & (at_s < 99.5 + seconds)
    made.ecg[:] += is_inside * p_wave_mv * np.exp(-0.5 * ((at_s % 0.8 - 0.4) / 0.022) ** 2)
    row = pafcore.analyze(made.recording()).summary
    assert (row["alerts"], row["pauses"]) == ("pause", 1)
    assert row["longest_pause_s"] == pytest.approx(seconds, abs=1)


def test_a_heart_that_stops_for_good_has_a_pause_until_the_end():
    made = render_ecg(np.arange(1, 300, 0.8), duration_s=400)
    assert events_of(pafcore.analyze(made.recording()), "pause").end_s.item() == 400


ARTEFACTS = {
    "flat": lambda ecg, at_s, noise: 0,
    "gain collapses": lambda ecg, at_s, noise: 0.03 * ecg,
    "beats shrink into the noise": lambda ecg, at_s, noise: 0.05 * ecg + noise,
    "at the rail": lambda ecg, at_s, noise: 5 + noise,
    "only hum": lambda ecg, at_s, noise: 0.5 * np.sin(2 * np.pi * 50 * at_s),
    "only hum at 60 Hz": lambda ecg, at_s, noise: noise + np.sin(2 * np.pi * 60 * at_s),
    "only noise": lambda ecg, at_s, noise: 50 * noise,
    "tremor": lambda ecg, at_s, noise: ecg + 0.5 * np.sin(31 * at_s),
    "tooth brushing": lambda ecg, at_s, noise: ecg + np.sin(25 * at_s + np.sin(at_s)),
    "from rail to rail": lambda ecg, at_s, noise: 3 * np.sign(np.sin(25 * at_s)),
}


@on_each_recorder
@pytest.mark.parametrize("name", ARTEFACTS)
def test_an_artefact_raises_no_alert(recorder, name):
    row = spoilt(ARTEFACTS[name], recorder).summary
    assert (row["alerts"], row["vt_runs"], row["af_status"]) == (None, 0, "absent")


def test_hum_does_not_hide_vf():
    made = synthetic_ecg(400, fs=250, vf=[(100, 130)])
    made.ecg[:] += 0.3 * np.sin(2 * np.pi * 50 * np.arange(len(made.ecg)) / made.fs)[:, None]
    assert pafcore.analyze(made.recording()).summary["alerts"] == "vf"


def test_vf_in_one_lead_is_an_artefact_while_the_other_beats_on():
    made = synthetic_ecg(400, fs=250)
    made.ecg[:, 0] = synthetic_ecg(400, fs=250, vf=[(100, 130)]).ecg[:, 0]
    assert pafcore.analyze(made.recording()).summary["alerts"] is None


@pytest.mark.parametrize(("bpm", "alerts"), [(35, None), (27, "brady")])
@pytest.mark.parametrize("has_ecg", [True, False])
def test_a_slow_rate_is_an_event_and_a_very_slow_one_an_alert(bpm, alerts, has_ecg):
    made = at_rate(bpm)
    times_alone = pafcore.Recording.from_beats(made.times, 1)
    analysis = pafcore.analyze(made.recording() if has_ecg else times_alone)
    slow = events_of(analysis, "brady")
    assert slow.duration_s.item() == pytest.approx(69, abs=5)
    assert slow.heart_rate_bpm.item() == pytest.approx(bpm, abs=1)
    assert (analysis.summary["alerts"], analysis.summary["pacs"]) == (alerts, 0)


@pytest.mark.parametrize(("bpm", "seconds"), [(27, 24), (43, 70)])
def test_a_rate_must_be_slow_enough_for_long_enough(bpm, seconds):
    assert pafcore.analyze(at_rate(bpm, seconds=seconds).recording()).events.empty


def test_timing_alone_claims_no_ventricular_rhythm_but_reviewed_labels_do():
    made = synthetic_ecg(400, ventricular_runs=[(100, 96)])
    unlabelled = pafcore.analyze(pafcore.Recording.from_beats(made.times, 1))
    assert not {"vt", "vf"} & set(unlabelled.events.rhythm)
    assert (unlabelled.summary["alerts"], unlabelled.summary["vt_runs"]) == (None, None)
    row = pafcore.analyze(pafcore.Recording.from_beats(made.times, 1, made.labels)).summary
    assert (row["alerts"], row["longest_vt_beats"]) == ("vt", 96)


def test_a_reviewed_svt_goes_on_through_a_pvc():
    made = at_rate(150, "S", seconds=50)
    made.labels[np.searchsorted(made.times, 125)] = "V"
    row = pafcore.analyze(pafcore.Recording.from_beats(made.times, 1, made.labels)).summary
    assert (row["alerts"], round(row["longest_svt_s"])) == ("svt", 51)
