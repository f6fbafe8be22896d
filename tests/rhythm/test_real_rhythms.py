"""Accuracy on real recordings, pinned a little below what is measured."""

import dataclasses

import numpy as np
import pytest

import pafcore
from pafcore._evaluate import Request, evaluate
from pafcore._evaluate._statistics import auc


def records(data, database, task):
    return evaluate(Request(database=database, directory=data / database), task)[task].records


def sensitivity_and_specificity(rows, source):
    counts = ("true_af", "missed_af", "true_other", "false_af")
    chosen = [row for row in rows if row["source"] == source]
    found, missed, cleared, false = (sum(row[count] for row in chosen) for count in counts)
    return found / (found + missed), cleared / (cleared + false)


def test_af_from_beat_times_in_ltafdb_and_in_health(data):
    rows = records(data, "ltafdb", "af")
    healthy = [row for row in rows if row["subject"].startswith("nsr")]
    patients = [row for row in rows if not row["subject"].startswith("nsr")]
    sensitivity, specificity = sensitivity_and_specificity(patients, "beat times")
    assert sensitivity >= 0.975
    assert specificity >= 0.988
    assert np.mean([row["false_episodes"] == 0 for row in healthy]) >= 0.95


@pytest.mark.parametrize(
    ("database", "source", "least"),
    [
        ("afdb", "beat times", (0.99, 0.99)),
        ("cpsc2021", "ECG", (0.88, 0.96)),
        ("mitdb", "ECG", (0.98, 0.98)),
    ],
)
def test_af_in_databases_that_were_not_fitted_on(data, database, source, least):
    found = sensitivity_and_specificity(records(data, database, "af"), source)
    assert (np.array(found) >= least).all(), found


def test_af_follows_the_onsets_of_afpdb_and_ectopy_is_not_af(data):
    kinds = [row["kind"] for row in records(data, "afpdb", "af") if row["af_s"]]
    assert kinds.count("Continuations after an onset") >= 17
    assert kinds.count("Other continuations") == 0
    assert kinds.count("30-minute records") <= 4


@pytest.mark.parametrize(
    ("database", "least"), [("ltafdb", (0.77, 0.94)), ("svdb", (0.60, 0.92))]
)
def test_premature_beats_from_timing_alone(data, database, least):
    hits = premature = labelled = 0
    for header in (data / database).glob("*.hea"):
        recording = pafcore.read(header)
        reference = pafcore.analyze(recording).beats
        unlabelled = dataclasses.replace(recording.annotations, codes=None)
        beats = pafcore.analyze(dataclasses.replace(recording, annotations=unlabelled)).beats
        outside_af = ~(beats.in_af | reference.in_af)
        truth, found = np.isin(reference.labels, ["S", "V"]) & outside_af, beats.labels == "S"
        hits += (truth & found).sum()
        premature += truth.sum()
        labelled += (found & outside_af).sum()
    print("FIG", database, hits / premature, hits / labelled)
    assert (np.array([hits / premature, hits / labelled]) >= least).all()


def test_screening_of_af_free_stretches(data):
    rows = records(data, "ltafdb", "screening")
    ill, well = ([row for row in rows if row["paf"] is paf] for paf in (True, False))
    assert auc([row["paf_score"] for row in ill], [row["paf_score"] for row in well]) >= 0.94
    assert np.mean([row["flagged"] for row in well]) <= 0.10
    assert np.mean([row["flagged"] for row in ill]) >= 0.75


def test_the_score_carries_over_to_half_hours_of_ecg(data):
    def scores(group, beats):
        paths = (data / "afpdb" / f"{group}{number:02}" for number in range(1, 51))
        rows = [pafcore.analyze(path, beats=beats).summary for path in paths]
        print("FIG", group, beats, [sum(r["finding"]==f for r in rows) for f in ("af","paf_prone","unremarkable","unusable")])
        return np.array([row["paf_score"] for row in rows], float)

    from_ecg, from_times = ([scores(group, beats) for group in "pn"] for beats in ("detect", "qrs"))
    print("FIG", auc(*from_ecg), auc(*from_times), np.nanmedian(np.abs(np.hstack(from_ecg) - np.hstack(from_times))))
    assert auc(*from_ecg) >= 0.75
    assert np.nanmedian(np.abs(np.hstack(from_ecg) - np.hstack(from_times))) <= 0.03


def test_warning_five_minutes_ahead(data):
    request = Request(database="ltafdb", directory=data / "ltafdb", methods=("risk",))
    rows = [row for row in evaluate(request, "risk")["risk"].records if row["method"] == "risk"]
    scored = [row for row in rows if not np.isnan(row["auc_5_min"])]
    areas, onsets = ([row[name] for row in scored] for name in ("auc_5_min", "onsets"))
    assert np.average(areas, weights=onsets) >= 0.75
    assert sum(row["false_alarms"] for row in rows) / sum(row["quiet_days"] for row in rows) <= 5.5


@pytest.mark.parametrize("name", ["p08", "p26", "n27"])
def test_cutting_a_real_ecg_leaves_the_earlier_risk_unchanged(data, name):
    signal = pafcore.read(data / "afpdb" / name).signal
    ecg = signal.millivolts(0, signal.n_frames)
    whole = pafcore.analyze(pafcore.Recording.from_ecg(ecg, 128)).risk
    for minutes in range(1, 30):
        cut = pafcore.Recording.from_ecg(ecg[: minutes * 60 * 128], 128)
        assert pafcore.analyze(cut).risk.equals(whole[:minutes])
