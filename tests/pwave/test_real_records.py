import numpy as np
import pytest

import pafcore
from pafcore import ArgumentError
from pafcore._evaluate import ludb
from pafcore._evaluate.request import Request


def test_a_wave_matches_once_and_unmarked_beats_are_not_scored():
    reference = np.array([[1.0, 1.05, 1.1], [2.0, 2.05, 2.1]])
    found = np.array([[0.2, 0.25, 0.3], [0.95, 1.0, 1.05], [1.01, 1.05, 1.08], [2.2, 2.25, 2.3]])
    missed, false, errors_ms = ludb.match(reference, found, (0.5, 3.0))
    assert (missed, false) == (1, 2)
    assert errors_ms == pytest.approx(np.array([[10, 0, -20]]))


def test_a_folder_without_records_is_named(tmp_path):
    with pytest.raises(ArgumentError, match="no LUDB records"):
        ludb.evaluate(Request(database="ludb", directory=tmp_path))


def test_ludb_accuracy(data, tmp_path):
    result = ludb.evaluate(Request(database="ludb", directory=data / "ludb", plots=tmp_path))
    rows = {row[0]: row[2:] for row in result.tables[0].rows}
    assert len(rows) == 12
    assert all(se >= 96 and ppv >= 99 for se, ppv, *_ in rows.values())
    se, ppv, onset, _, offset = rows["ii"]
    assert min(se, ppv) >= 98
    for error in (onset, offset):
        mean, sd = map(float, error.split("±"))
        assert abs(mean) <= 5
        assert sd <= 11
    assert (tmp_path / "ludb-pafcore.png").stat().st_size > 0


@pytest.mark.parametrize(("task", "least_ppv"), [("one_lead", 95), ("holter", 97)])
def test_ludb_accuracy_from_fewer_leads(data, task, least_ppv):
    result = getattr(ludb, f"evaluate_{task}")(Request(database="ludb", directory=data / "ludb"))
    lead, _, se, ppv, onset, _, offset = result.tables[0].rows[0]
    assert lead == "ii"
    assert se >= 99
    assert ppv >= least_ppv
    assert all(float(error.split("±")[1]) <= 11 for error in (onset, offset))


@pytest.mark.parametrize("record", ["afpdb/n01", "afpdb/p03", "mitdb/101"])
def test_holter_sinus_rhythm(data, record):
    analysis = pafcore.analyze(data / record)
    found = pafcore.p_wave_indices(analysis)
    assert found["p_beats"] > 0.9 * (analysis.beats.labels == "N").sum()
    assert 80 < found["p_max_ms"] < 140
    assert 120 < found["pr_ms"] < 220


def test_a_high_resolution_record_has_late_potentials(data):
    found = pafcore.p_wave_indices(data / "formats/wfdb/s0010_re")
    assert found["p_analysed_leads"] == "vx,vy,vz"
    assert found["p_filtered_ms"] == pytest.approx(found["p_averaged_ms"], abs=15)
    assert 2 < found["p_lp20_uv"] < 6


@pytest.mark.parametrize("start_s", range(10, 290, 40))
def test_ten_seconds_of_holter_af_have_no_p_waves(data, start_s):
    signal = pafcore.read(data / "afpdb/p16c").signal
    strip = signal.millivolts(128 * start_s, 128 * (start_s + 10))
    assert pafcore.p_waves(pafcore.Recording.from_ecg(strip, 128)).empty
