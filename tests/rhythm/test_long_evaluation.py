"""The evaluators and fits, on small databases whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
import wfdb

import pafcore
from pafcore._data.model import Model
from pafcore._datasets.cohort import read_cohort
from pafcore._datasets.databases import long_recordings
from pafcore._evaluate.refit import against_shipped
from pafcore._evaluate.request import Request
from pafcore._evaluate.run import evaluate
from pafcore._fit import risk, screening
from pafcore._fit.sections import fit_sections
from rhythm_cases import fibrillation, sinus, with_pacs

PATIENTS = 7


def write_patient(folder, seed, *, mark_af=True, marks=None):
    """Three hours with some PACs, a quarter of an hour with many, and then ten minutes of AF."""
    at = np.hstack([np.arange(20, 13_000, 150), np.arange(13_500, 14_590, 6)])
    before = with_pacs(sinus(14_600, seed=seed), at)
    times_ms = np.cumsum(np.hstack([before, fibrillation(1000, seed=seed), sinus(600)]))
    marks = marks or ({0: "(N", 14_600: "(AFIB", 15_600: "(N"} if mark_af else {0: "(N"})
    samples = np.insert(times_ms, list(marks), times_ms[list(marks)]).astype(int)
    notes = np.insert(np.full(len(times_ms), "", "U5"), list(marks), list(marks.values()))
    symbols = np.where(notes == "", "N", "+").tolist()
    name = f"p{seed}"
    wfdb.wrann(name, "atr", samples, symbols, aux_note=notes.tolist(), write_dir=str(folder))
    (folder / f"{name}.hea").write_text(f"{name} 0 1000 {samples[-1] + 1}\n")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("databases")
    for name in ("ltafdb", "nsrdb"):
        (root / name).mkdir()
    for seed in range(PATIENTS):
        write_patient(root / "ltafdb", seed)
        rr_ms = with_pacs(sinus(9500, seed=seed), 100 + 50 * np.arange(seed))
        np.savetxt(root / "nsrdb" / f"h{seed}.txt", rr_ms, fmt="%.0f")
    return root


@pytest.fixture(scope="module")
def results(root):
    return evaluate(Request(database="ltafdb", directory=root / "ltafdb", plots=root / "plots"))


def row(table, name):
    return dict(zip(table.header, next(r for r in table.rows if r[0] == name), strict=True))


def test_af_is_scored_by_beat_and_by_episode(results):
    patients, _, people, healthy = results["af"].tables
    timed = row(patients, "beat times")
    assert timed["Episodes of 30 s found"] == "7/7"
    assert row(people, "beat times")["False episodes a day"] == "0.00"
    assert "shipped networks" in patients.notes[-1]
    assert (healthy.rows[0][1].hits, healthy.rows[0][1].total) == (0, PATIENTS)
    first = results["af"].records[0]
    assert first["true_af"] + first["missed_af"] == 1000
    assert first["missed_af"] + first["false_af"] < 10


def test_an_episode_that_the_reference_lacks_is_false(tmp_path):
    write_patient(tmp_path, 0, mark_af=False)
    first = evaluate(Request(database="afdb", directory=tmp_path))["af"].records[0]
    assert first["false_episodes"] == 1
    assert first["false_af"] == pytest.approx(1000, abs=10)


def test_the_time_before_the_first_rhythm_mark_of_ltafdb_is_not_scored(tmp_path):
    (tmp_path / "one").mkdir()
    write_patient(tmp_path / "one", 0, marks={15_700: "(N"})
    first = evaluate(Request(database="ltafdb", directory=tmp_path / "one"), "af")["af"].records[0]
    assert (first["false_episodes"], first["false_af"], first["true_other"]) == (0, 0, 500)


def test_screening_is_scored_whole_and_by_duration(results, root):
    whole, by_duration = results["screening"].tables
    assert row(whole, "nsrdb")["AUC of paf_score"] == "1.000 (1.000-1.000)"
    assert [cells[0] for cells in by_duration.rows] == ["10 min", "30 min", "1 h", "2 h"]
    assert "Healthy flagged" in (root / "plots/screening.svg").read_text()


def test_ill_controls_are_scored_apart_and_with_their_labels(root, tmp_path):
    for seed in range(5):
        at = np.arange(20, 9400, 20)
        rr_ms, symbols = with_pacs(sinus(9500, seed=seed), at, pause=1.38), np.full(9500, "N")
        symbols[at] = "V"
        samples = np.cumsum(rr_ms).astype(int)
        wfdb.wrann(f"c{seed}", "atr", samples, symbols.tolist(), write_dir=str(tmp_path))
        (tmp_path / f"c{seed}.hea").write_text(f"c{seed} 0 1000 {samples[-1] + 1}\n")
    request = Request(database="ltafdb", directory=root / "ltafdb", ill=(tmp_path,))
    result = evaluate(request, "screening")["screening"]
    timed, labelled, left_out, _ = result.tables
    assert row(timed, tmp_path.name)["AUC of the plain PAC rate"].startswith("0.000")
    assert row(timed, tmp_path.name)["AUC of paf_score"].startswith("1.000")
    assert [cells[0] for cells in labelled.rows] == [tmp_path.name]
    assert [cells[0] for cells in left_out.rows] == ["nsrdb", tmp_path.name]
    ill = [one for one in result.records if one["group"] == "ill"]
    assert len(ill) == 5
    assert all(one["paf_score_with_labels"] < one["paf_score"] for one in ill)


def test_the_score_and_the_risk_do_not_learn_from_unlabelled_time(tmp_path):
    write_patient(tmp_path, 0, marks={14_600: "(AFIB", 15_600: "(N"})
    (record,) = read_cohort(long_recordings(tmp_path, paf=True))
    assert screening.subject(record, record.times_only, Model()).stretches == []
    course = risk.course(record, record.times_only, Model())
    assert (len(course.onsets_s), course.is_distant.any(), course.quiet_days) == (0, False, 0)


def test_warnings_are_scored_against_the_time_ahead(results, root):
    count = [one for one in results["risk"].records if one["method"] == "count"]
    assert {one["onsets"] for one in count} == {1}
    assert min(one["auc_5_min"] for one in count) == 1
    assert max(one["auc_30_min"] for one in count) < 0.9
    assert "Random alarm" in (root / "plots/alarms.svg").read_text()


def test_fitted_sections_load_and_take_effect(root, tmp_path):
    recordings = long_recordings(root / "ltafdb", paf=True)
    recordings += long_recordings(root / "nsrdb", paf=False)
    fitted = fit_sections(recordings, ["af", "screening", "risk"], seed=0)
    assert not fitted.skipped
    Model(fitted.sections).save(tmp_path / "model.json")
    shipped = pafcore.analyze(root / "ltafdb/p0")
    own = pafcore.analyze(root / "ltafdb/p0", model=tmp_path / "model.json")
    np.testing.assert_allclose(own.af_episodes, shipped.af_episodes, atol=10)
    assert own.summary["paf_score"] != shipped.summary["paf_score"]
    assert not own.risk.risk.equals(shipped.risk.risk)


@pytest.mark.parametrize("name", ["af", "screening", "risk"])
def test_healthy_people_alone_support_no_fit(root, name):
    assert name in fit_sections(long_recordings(root / "nsrdb", paf=False), [name], seed=0).skipped


@pytest.mark.parametrize(
    ("has_paf", "warning"),
    [
        (lambda at, truth: truth, "no better than the shipped one"),
        (lambda at, truth: at % 2 == 0, "no better than chance"),
        (lambda at, truth: not truth, None),
    ],
    ids=["true", "shuffled", "reversed"],
)
def test_a_refit_is_set_against_the_shipped_model(root, has_paf, warning):
    recordings = long_recordings(root / "ltafdb", paf=True)
    recordings += long_recordings(root / "nsrdb", paf=False)
    labelled = [replace(one, paf=has_paf(at, one.paf)) for at, one in enumerate(recordings)]
    table, warnings = against_shipped(fit_sections(labelled, ["screening"], seed=0), seed=0)
    if warning:
        assert warning in warnings[0]
    else:
        assert (warnings, table.rows[0][2][:4], table.rows[0][3][:4]) == ([], "0.00", "1.00")


def test_a_record_without_rhythm_marks_is_not_scored(tmp_path):
    write_patient(tmp_path, 0)
    beats = wfdb.rdann(str(tmp_path / "p0"), "atr").sample
    wfdb.wrann("p1", "atr", beats, ["N"] * len(beats), write_dir=str(tmp_path))
    header = f"p1 0 1000 {beats[-1] + 1}\n"

    def false_calls(comment):
        (tmp_path / "p1.hea").write_text(header + comment)
        result = evaluate(Request(database="afdb", directory=tmp_path))["af"]
        return result.records[-1]["false_episodes"], result.tables[2].rows[0][2].total, result

    assert false_calls("# non atrial fibrillation\n")[:2] == (1, 1)
    *counts, result = false_calls("")
    assert counts == [0, 0]
    assert "no rhythm marks: p1" in str(result.tables[0])


@pytest.mark.parametrize("mark_af", [True, False])
def test_a_single_record_is_scored_without_cross_validation(tmp_path, mark_af):
    (tmp_path / "one").mkdir()
    write_patient(tmp_path / "one", 0, mark_af=mark_af)
    results = evaluate(Request(database="ltafdb", directory=tmp_path / "one"))
    assert "Too few subjects" in str(results["risk"].tables[0])
    assert "--healthy" in str(results["screening"].tables[0])


@pytest.mark.parametrize("database", ["ltafdb", "nsrdb"])
def test_an_empty_folder_is_named(tmp_path, database):
    with pytest.raises(pafcore.ArgumentError, match=tmp_path.name):
        evaluate(Request(database=database, directory=tmp_path))
