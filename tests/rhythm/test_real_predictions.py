"""The score and the risk on real recordings, pinned a little below what is measured."""

import numpy as np
import pytest

import pafcore
from pafcore._evaluate._statistics import auc
from pafcore._evaluate.request import Request
from pafcore._evaluate.run import evaluate


def test_screening_of_af_free_stretches(data):
    controls = {"healthy": (data / "nsrdb", data / "nsr2db_labelled"), "ill": (data / "chf2db",)}
    request = Request(database="ltafdb", directory=data / "ltafdb", **controls)
    rows = evaluate(request, "screening")["screening"].records
    groups = {name: [r for r in rows if r["group"] == name] for name in ("patient", *controls)}
    for view in ("", "_with_labels"):
        scores, flagged = (
            {name: [row[column + view] for row in group] for name, group in groups.items()}
            for column in ("paf_score", "flagged")
        )
        assert auc(scores["patient"], scores["healthy"]) >= 0.92
        assert auc(scores["patient"], scores["ill"]) >= 0.79
        assert np.mean(flagged["healthy"]) <= 0.10
        assert np.mean(flagged["patient"]) >= 0.66


def test_the_score_carries_over_to_half_hours_of_ecg(data):
    def scores(group, beats):
        paths = (data / "afpdb" / f"{group}{number:02}" for number in range(1, 51))
        rows = (pafcore.analyze(pafcore.read(path, beats=beats)).summary for path in paths)
        return np.array([row["paf_score"] for row in rows], float)

    from_ecg, from_times = (np.array([scores(g, beats) for g in "pn"]) for beats in ("auto", "qrs"))
    assert auc(*from_ecg) >= 0.81
    assert np.nanmedian(np.abs(from_ecg - from_times)) <= 0.03


def test_warning_five_minutes_ahead(data):
    request = Request(database="ltafdb", directory=data / "ltafdb", methods=("risk",))
    rows = [row for row in evaluate(request, "risk")["risk"].records if row["method"] == "risk"]
    scored = [row for row in rows if not np.isnan(row["auc_5_min"])]
    areas, onsets = ([row[name] for row in scored] for name in ("auc_5_min", "onsets"))
    assert np.average(areas, weights=onsets) >= 0.75
    assert sum(row["false_alarms"] for row in rows) / sum(row["quiet_days"] for row in rows) <= 6


@pytest.mark.parametrize("name", ["p08", "p26", "n27"])
def test_cutting_a_real_ecg_leaves_the_earlier_risk_unchanged(data, name):
    signal = pafcore.read(data / "afpdb" / name).signal
    ecg = signal.millivolts(0, signal.n_frames)
    whole = pafcore.analyze(pafcore.Recording.from_ecg(ecg, 128)).risk
    for minutes in range(1, 30):
        cut = pafcore.Recording.from_ecg(ecg[: minutes * 60 * 128], 128)
        assert pafcore.analyze(cut).risk.equals(whole[:minutes])
