"""Accuracy on real recordings, pinned a little below what is measured."""

import numpy as np
import pytest

from pafcore._evaluate.request import Request
from pafcore._evaluate.run import evaluate


def records(data, database, task, **options):
    request = Request(database=database, directory=data / database, **options)
    return evaluate(request, task)[task].records


@pytest.fixture(scope="module")
def afpdb(data):
    return records(data, "afpdb", "af")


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

    found, missed, false = (
        sum(row[f"{outcome}_premature"] or 0 for row in patients)
        for outcome in ("true", "missed", "false")
    )
    assert found / (found + missed) >= 0.77
    assert found / (found + false) >= 0.93


@pytest.mark.parametrize(
    ("database", "source", "least"),
    [
        ("afdb", "beat times", (0.99, 0.99)),
        ("cpsc2021", "ECG", (0.88, 0.99)),
        ("mitdb", "ECG", (0.995, 0.995)),
    ],
)
def test_af_in_other_databases(data, database, source, least):
    """The networks were fitted on these, so this guards against a fault and measures nothing."""
    found = sensitivity_and_specificity(records(data, database, "af"), source)
    assert (np.array(found) >= least).all(), found


def test_af_and_flutter_in_resting_ecgs(data):
    rows = records(data, "chapman", "af")
    wrong = [(row["reference"] != "other") != (row["af_status"] == "present") for row in rows]
    assert sum(wrong) <= 10


def test_people_in_surgery_are_seldom_wrongly_called_af(data):
    rows = [row for row in records(data, "vitaldb", "af") if row["source"] == "beat times"]
    calls = [(row["has_af"], row["af_status"] == "present") for row in rows]
    assert calls.count((True, False)) <= 2
    assert calls.count((False, True)) <= 2


def test_afpdb_has_af_after_its_onsets_and_seldom_in_its_ectopy(afpdb):
    kinds = [row["kind"] for row in afpdb if row["finding"] == "af"]
    assert kinds.count("Continuations after an onset") >= 17
    assert kinds.count("Half hours of patients") <= 4
    assert set(kinds) <= {"Continuations after an onset", "Half hours of patients"}
