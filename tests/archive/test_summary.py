import json

import numpy as np
import pytest

import pafcore
from archives import run, write_rr
from pafcore import ArgumentError, FormatError, Recording
from pafcore._datasets.demo import write_wfdb
from pafcore._datasets.synthetic import synthetic_ecg, synthetic_rhythm
from pafcore._pipeline.columns import PROVENANCE
from pafcore._pipeline.tables import result_columns


def labelled(times, labels):
    return pafcore.analyze(Recording.from_beats(times, 1, labels)).summary


def test_counts_and_rates_of_a_known_rhythm():
    rhythm = synthetic_rhythm(3600, pacs_per_hour=40, pvcs_per_hour=12, atrial_runs=[(900, 5)])
    row = labelled(rhythm.times, rhythm.labels)
    assert row["beats"] == len(rhythm.times)
    assert (row["pacs"], row["pvcs"], row["longest_atrial_run_beats"]) == (45, 12, 5)
    assert row["pacs_per_hour"] == pytest.approx(45, rel=1e-3)
    assert row["heart_rate_bpm"] == pytest.approx(60 / np.diff(rhythm.times).mean())
    assert (row["af_burden"], row["af_episodes"], row["longest_af_s"]) == (0, 0, 0)
    assert (row["beat_source"], row["labelled_by"]) == ("reviewed", "annotations")
    assert (row["status"], row["message"]) == ("ok", None)


def test_af_figures_and_a_pac_rate_from_the_time_outside_af():
    rhythm = synthetic_rhythm(3600, pacs_per_hour=60, af=[(600, 1500), (2400, 2700)])
    row = labelled(rhythm.times, rhythm.labels)
    assert (row["finding"], row["af_episodes"]) == ("af", 2)
    assert row["af_burden"] == pytest.approx(1 / 3, abs=0.02)
    assert row["longest_af_s"] == pytest.approx(900, abs=30)
    assert row["pacs_per_hour"] == pytest.approx(60, abs=4)


def test_continuous_af_has_no_pac_rate_and_no_score():
    rhythm = synthetic_rhythm(1800, af=[(0, 1800)])
    row = labelled(rhythm.times, None)
    assert (row["finding"], row["af_burden"], row["pacs"]) == ("af", 1, 0)
    assert row["pacs_per_hour"] is None
    assert row["paf_score"] is None


def test_a_gap_ends_an_atrial_run_and_counts_for_no_rate():
    times = np.concatenate([np.arange(400.0), 1000 + np.arange(400.0)])
    labels = np.full(800, "N")
    labels[397:402] = "S"
    row = labelled(times, labels)
    assert row["longest_atrial_run_beats"] == 3
    assert row["heart_rate_bpm"] == pytest.approx(60)
    assert (row["duration_s"], row["usable_s"]) == pytest.approx((1399, 798))
    assert row["pacs_per_hour"] == pytest.approx(5 * 3600 / 798)


def test_timing_alone_is_declared_and_counts_no_pvcs():
    row = labelled(synthetic_rhythm(1800, pacs_per_hour=20).times, None)
    assert (row["beat_source"], row["labelled_by"]) == ("unreviewed", "timing")
    assert (row["pacs"], row["pvcs"]) == (10, None)


def test_no_beats_give_a_reason_and_no_invented_zeros():
    analysis = pafcore.analyze(Recording.from_ecg(np.zeros(128 * 600), 128))
    row = analysis.summary
    assert (row["finding"], row["duration_s"], row["usable_s"]) == ("unusable", 600, 0)
    assert row["beats"] == 0
    assert row["reason"]
    assert row["message"] == row["reason"]
    undefined = ["paf_score", "heart_rate_bpm", "pacs", "pvcs", "af_burden", "af_episodes"]
    assert [row[name] for name in undefined] == [None] * len(undefined)
    assert "None" not in repr(analysis)


def test_three_beats_keep_what_is_defined():
    row = labelled([0.0, 0.8, 1.6], "NNV")
    assert (row["finding"], row["beats"], row["pacs"], row["pvcs"]) == ("unusable", 3, 0, 1)
    assert row["heart_rate_bpm"] == pytest.approx(75)
    assert (row["paf_score"], row["af_burden"]) == (None, None)


@pytest.mark.parametrize("features", [(), ("hrv",), ("hrv", "pwave")])
def test_the_row_has_the_schema_and_plain_values(features):
    row = pafcore.analyze(synthetic_ecg(360).recording(), features=features[::-1]).summary
    columns = (*result_columns(features), *PROVENANCE)
    assert list(row) == [column.name for column in columns]
    assert len(row) == len(columns)
    assert all(row[name] is None or type(row[name]) is kind for name, kind, _ in columns)
    assert json.loads(row["settings"])["features"] == list(features)


def test_damage_that_was_worked_around_is_a_warning(tmp_path):
    write_wfdb(tmp_path / "cut", synthetic_ecg(900))
    signal = tmp_path / "cut.dat"
    signal.write_bytes(signal.read_bytes()[: 800 * 128 * 4])
    analysis = pafcore.analyze(tmp_path / "cut")
    assert (analysis.summary["status"], analysis.summary["duration_s"]) == ("warning", 800)
    assert analysis.recording.warnings[0] in analysis.summary["message"]
    assert analysis.recording.warnings[0] in repr(analysis)


def test_a_bad_file_raises_in_analyze_itself(tmp_path):
    write_wfdb(tmp_path / "gone", synthetic_ecg(60))
    recording = pafcore.read(tmp_path / "gone")
    (tmp_path / "gone.dat").unlink()
    with pytest.raises(FormatError, match=r"gone\.dat"):
        pafcore.analyze(recording)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (np.zeros(9), {}, "source: .*from_ecg"),
        (Recording.from_rr([800]), {"fs": 250}, "fs: applies to a path"),
        (Recording.from_rr([800]), {"features": "hrv,qt"}, "features: .*'qt'"),
        (Recording.from_rr([800]), {"features": 3}, "features: "),
        (Recording.from_rr([800]), {"model": 3}, "model: "),
    ],
)
def test_bad_arguments_are_named(source, options, message):
    with pytest.raises(ArgumentError, match=message):
        pafcore.analyze(source, **options)


def test_an_analysis_is_a_source():
    analysis = pafcore.analyze(Recording.from_rr([800] * 500))
    assert pafcore.analyze(analysis) is analysis
    assert pafcore.analyze(analysis, features="hrv").summary["mean_nn_ms"] == pytest.approx(800)


def test_the_analyze_command_prints_words_or_json(tmp_path):
    path = write_rr(tmp_path / "rr.txt", "af")
    analysis = pafcore.analyze(path)
    status, words = run("analyze", path, "--features", "hrv")
    assert status == 0
    assert words.startswith(repr(analysis))
    assert all(part in words for part in ("rr", "finding  af", "timing", "sdnn_ms"))
    assert json.loads(run("analyze", path, "--json").output) == analysis.summary
