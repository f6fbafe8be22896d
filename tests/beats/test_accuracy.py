"""Accuracy on real records, held so that work on speed cannot erode it.

The shipped classifiers were fitted on mitdb and svdb, so these floors lie above the
cross-validated figures in the docs.
"""

import numpy as np
import pytest

import pafcore
from pafcore._data.labels import S, V, to_codes
from pafcore._datasets.matching import by_bxb, confusion, match
from pafcore._datasets.reference import Reference
from pafcore._evaluate import beats
from pafcore._evaluate.request import Request

FLOORS = {
    "mitdb": {"qrs": 0.999, "s": 0.885, "v": 0.915},
    "svdb": {"qrs": 0.9996, "s": 0.87, "v": 0.945},
    "nstdb": {"qrs": 0.995, "s": 0.92, "v": 0.75},
}


@pytest.mark.parametrize("database", FLOORS)
def test_f1(data, database):
    records = beats.evaluate(Request(database=database, directory=data / database)).records
    for kind, floor in FLOORS[database].items():
        found, missed, false = (
            sum(record[f"{kind}_{outcome}"] for record in records)
            for outcome in ("found", "missed", "false")
        )
        assert 2 * found / (2 * found + missed + false) > floor, kind


@pytest.mark.parametrize("record", ["bw", "em", "ma"])
def test_recorded_noise_is_unusable(data, record):
    row = pafcore.analyze(data / "nstdb" / record).summary
    assert row["finding"] == "unusable"
    assert row["usable_s"] < 0.01 * row["duration_s"]
    assert not row["pacs"]


def test_the_noise_table_says_what_the_fit_has_seen(data):
    (table,) = beats.evaluate(Request(database="nstdb", directory=data / "nstdb")).tables
    notes = " ".join(table.notes)
    assert "first half of bw, em and ma" in notes
    assert "any recording that they were fitted on" in notes


def test_no_challenge_record_is_given_up(data):
    for header in (data / "afpdb").glob("[np]??.hea"):
        assert pafcore.analyze(header).beats.usable_s > 1700, header.name


def test_each_beat_is_matched_once_and_within_150_ms():
    reference = np.array([1.0, 2.0, 3.0, 4.0])
    times = np.array([0.9, 1.05, 2.149, 3.151])
    assert match(times, reference).tolist() == [-1, 0, 1, -1]


def test_the_confusion_matrix_counts_misses_and_false_beats():
    reference = Reference(
        times=np.array([1.0, 2.0, 3.0]),
        codes=np.array([0, 1, 2], np.uint8),
        symbols=np.array(["N", "A", "V"]),
        ventricular_flutter=np.array([[5.0, 6.0]]),
    )
    matrix = confusion(np.array([1.0, 2.0, 4.0, 5.5]), np.array([0, 2, 1, 2], np.uint8), reference)
    assert np.argwhere(matrix).tolist() == [[0, 0], [1, 2], [2, 4], [4, 1]]
    assert matrix.sum() == 4


def test_the_rules_of_bxb():
    symbols = ["A", "N", "j", "F", "Q", "N", "V"]
    times = np.array([299.0, 300.01, 301, 302, 303, 304, 305])
    reference = Reference(times, to_codes(symbols, 7), np.array(symbols))
    found = to_codes("NNSVVVV", 7)
    matrix = by_bxb(times - 0.05, found, reference)
    assert matrix.sum() == 6, "the first five minutes do not count, but the beat on their edge does"
    assert matrix[S].tolist() == [0, 1, 0, 0, 0], "an escape beat is S"
    assert matrix[:, V].tolist() == [1, 0, 1, 0, 0], "only the normal beat is a false V"
