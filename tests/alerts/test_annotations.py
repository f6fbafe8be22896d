"""Ventricular rhythms beside annotated beats, and in the annotations that pafcore writes."""

import numpy as np
import pytest
import wfdb

import pafcore
from archives import run
from pafcore._datasets.demo import write_wfdb
from pafcore._datasets.synthetic import render_ecg, synthetic_ecg


def annotated(record, made, labels, extension="atr"):
    write_wfdb(record, made)
    samples = np.rint(made.times * made.fs).astype(int)
    wfdb.wrann(record.name, extension, samples, list(labels), write_dir=str(record.parent))
    return record


@pytest.mark.parametrize("extension", ["atr", "qrs"])
def test_vf_is_found_where_annotated_beats_stop(tmp_path, extension):
    made = synthetic_ecg(600, vf=[(300, 330)], pvcs_per_hour=60)
    labels = made.labels if extension == "atr" else "N" * len(made.times)
    row = pafcore.analyze(
        annotated(tmp_path / "x", made, labels, extension), beats=extension
    ).summary
    assert (row["alerts"], row["beats"]) == ("vf", len(made.times))
    assert row["labelled_by"] == {"atr": "annotations", "qrs": "timing"}[extension]


def test_beats_that_are_all_typed_n_are_labelled_from_the_ecg_and_the_row_says_so(tmp_path):
    made = synthetic_ecg(600, pacs_per_hour=60, ventricular_runs=[(300, 10)], fs=250)
    analysis = pafcore.analyze(annotated(tmp_path / "x", made, "N" * len(made.times)))
    row = analysis.summary
    assert analysis.beats.labels.tolist() == made.labels.tolist()
    assert analysis.beats.times == pytest.approx(made.times, abs=0.002)
    assert (row["beat_source"], row["labelled_by"], row["alerts"]) == ("reviewed", "ecg", "vt")
    assert row["status"] == "ok"
    assert "type every beat N" in row["message"]
    assert "type every beat N" in repr(analysis)


def test_pafcores_own_labels_stand_though_all_are_n(archive):
    assert run("annotate", archive / "healthy", "-o", archive, "--annotator", "atr").status == 0
    row = pafcore.analyze(archive / "healthy").summary
    assert (row["labelled_by"], row["message"]) == ("annotations", None)


def test_they_are_written_with_wfdbs_marks_and_read_back_without_the_signal(archive):
    before = pafcore.analyze(archive / "worst").events.query("rhythm != 'pause'")
    assert run("annotate", archive / "worst", "-o", archive, "--annotator", "atr").status == 0
    written = wfdb.rdann(str(archive / "worst"), "atr")
    assert {"(VT", "(VF"} <= set(written.aux_note)
    assert [symbol for symbol in written.symbol if symbol in "[]"] == ["[", "]"]
    (archive / "worst.dat").unlink()
    after = pafcore.analyze(archive / "worst").events
    assert after.rhythm.tolist() == before.rhythm.tolist() == ["vt", "vt", "vf"]
    assert after.duration_s.to_numpy() == pytest.approx(before.duration_s.to_numpy(), abs=0.05)


def test_a_slow_rate_is_written_and_read_back(tmp_path):
    write_wfdb(tmp_path / "x", render_ecg(np.arange(1, 200, 2.2)))
    assert run("annotate", tmp_path / "x", "-o", tmp_path, "--annotator", "atr").status == 0
    assert "(SBR" in wfdb.rdann(str(tmp_path / "x"), "atr").aux_note
    assert pafcore.analyze(tmp_path / "x", beats="atr").summary["alerts"] == "brady"
