"""`pafcore evaluate` on ventricular rhythms and alarms."""

import numpy as np
import pandas as pd
import pytest
import wfdb

import pafcore
from archives import run
from pafcore._datasets.synthetic import synthetic_ecg
from small_databases import write_ecg


def scored(database, folder, tmp_path):
    ran = run("evaluate", database, folder, "--task", "alerts", "-o", tmp_path / "rows.csv")
    assert ran.status == 0, ran.output
    return pd.read_csv(tmp_path / "rows.csv", dtype={"record": str}).set_index("record"), ran.output


def test_what_is_marked_is_set_against_what_is_found(tmp_path):
    folder = tmp_path / "vfdb"
    for name, vf in {"found": [(100, 130)], "missed": [], "false": [(100, 130)]}.items():
        write_ecg(folder, name, synthetic_ecg(200, fs=250, vf=vf).ecg)
        notes = ["(N", "(N" if name == "false" else "(VFL", "(N"]
        samples = np.array([0, 100, 130]) * 250
        wfdb.wrann(name, "atr", samples, ["+"] * 3, aux_note=notes, write_dir=str(folder))
    rows, output = scored("vfdb", folder, tmp_path)
    assert rows.vf_found_s.to_dict() == pytest.approx({"found": 30, "missed": 0, "false": 0}, abs=1)
    assert rows.vf_unmarked.fillna(0).to_dict() == {"found": 0, "missed": 0, "false": 1}
    assert "1/2 (" in output
    assert "1/1 (" in output


def test_only_what_comes_just_before_an_alarm_counts(tmp_path):
    folder = tmp_path / "cinc2015"
    for name, start_s in {"late": 33, "early": 8}.items():
        made = synthetic_ecg(40, fs=250, ventricular_runs=[(start_s, 10)])
        write_ecg(folder, name, made.ecg, ["Ventricular_Tachycardia", "True alarm"])
    assert scored("cinc2015", folder, tmp_path)[0].ventricular.to_dict() == {
        "early": False,
        "late": True,
    }
    write_ecg(folder, "other", made.ecg)
    assert (
        "other.hea: does not give the kind of alarm" in run("evaluate", "cinc2015", folder).output
    )


@pytest.mark.parametrize("database", ["cudb", "vfdb"])
def test_every_real_ventricular_recording_has_an_alert(data, tmp_path, database):
    """The shipped networks were fitted on these, so this guards against a fault, and no more."""
    assert pafcore.screen(data / database, jobs=1).alerts.str.contains("vf|vt").all()
    rows, _ = scored(database, data / database, tmp_path)
    assert rows.vf_found_s.sum() > 0.85 * rows.vf_s.sum()
    assert rows.vf_called_af_s.sum() < 0.005 * rows.vf_s.sum()


def test_real_noise_raises_no_alert(data):
    assert pafcore.screen(data / "nstdb", jobs=1, beats="detect").alerts.isna().all()


def test_reviewed_runs_in_real_records(data):
    assert pafcore.analyze(data / "mitdb/223").summary["longest_vt_beats"] == 97
    assert "svt" in pafcore.analyze(data / "svdb/865").summary["alerts"].split()
