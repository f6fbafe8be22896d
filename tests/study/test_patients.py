import shutil

import numpy as np
import pandas as pd
import pytest

import pafcore
from rhythm_cases import analyze_rr, fibrillation, sinus, with_pacs
from studies import sheet, write_beats

HOUR = 4500


def with_some_pacs(count, seed):
    return with_pacs(sinus(HOUR // 2, seed=seed), np.linspace(50, 2200, count).astype(int))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    write_beats(folder / "long", sinus(3 * HOUR))
    write_beats(folder / "af", fibrillation(3000))
    write_beats(folder / "gappy", sinus(HOUR // 2, seed=1), 7_200_000, sinus(HOUR // 2, seed=2))
    write_beats(folder / "brief", sinus(4))
    for seed in range(4):
        write_beats(folder / f"few{seed}", with_some_pacs(3, seed))
    for extension in ("hea", "qrs"):
        (folder / "again").mkdir(exist_ok=True)
        shutil.copy(folder / f"af.{extension}", folder / "again")
    (folder / "broken.edf").write_text("0       nothing")
    return pafcore.screen(folder, jobs=1)


def row(results, records, **options):
    return pafcore.patients(results, sheet(one=records), **options).iloc[0]


def test_the_burden_is_weighted_by_usable_time(results):
    found = row(results, "af gappy brief broken.edf")
    assert found.af_burden == pytest.approx(1 / 3, abs=0.01)
    assert (found.finding, found.af_status, found.af_episodes) == ("af", "present", 1)
    assert (found.recordings, found.judged_recordings) == (4, 2)
    assert found.note == "brief: not judged; broken.edf: failed"


@pytest.mark.parametrize("records", ["broken.edf", "brief", "never_screened"])
def test_what_was_not_judged_never_reads_as_no_af(results, records):
    found = row(results, records)
    assert found.finding == "unusable"
    assert found[["af_status", "af_burden", "af_episodes", "paf_score"]].isna().all()


def test_one_recording_gives_its_own_figures(results):
    names = ["finding", "paf_score", "paf_score_low", "paf_percentile", "pacs_per_hour"]
    own = results.set_index("record").loc["few0", names].to_dict()
    assert row(results, "few0")[names].to_dict() == pytest.approx(own)


def test_counts_are_pooled_as_if_they_came_from_one_recording(results):
    assert set(results.finding[results.record.str.startswith("few")]) == {"unremarkable"}
    found = row(results, "few0 few1 few2 few3")
    whole = analyze_rr(*(with_some_pacs(3, seed) for seed in range(4))).summary
    assert (found.finding, found.pacs) == ("paf_prone", 12)
    for name in ("paf_score", "paf_score_low", "paf_score_high"):
        assert found[name] == pytest.approx(whole[name], abs=0.002)


def test_a_copy_is_reported_and_counted_once(results, caplog):
    found = row(results, "af again/af long")
    assert (found.recordings, found.af_episodes) == (2, 1)
    assert "again/af (the same content as af)" in caplog.text


def test_a_copy_under_another_patient_names_the_first(results):
    found = pafcore.patients(results, sheet(a="af", b="again/af")).set_index("patient")
    assert pd.isna(found.af_status["b"])
    assert "of patient a" in found.note["b"]


def test_alerts_come_from_unjudged_recordings_too(results):
    alerts = results.record.map({"long": "pause svt", "brief": "vf pause"})
    assert row(results.assign(alerts=alerts), "long brief").alerts == "vf pause svt"


def test_results_of_an_earlier_release_get_a_mean_score(results, caplog):
    earlier = results.iloc[:, : results.columns.get_loc("alerts")]
    scores = results.set_index("record").paf_score
    found = row(earlier, "long few0")
    assert scores["long"] < found.paf_score < scores["few0"]
    assert pd.isna(found.paf_score_low)
    assert "screen again" in caplog.text


def test_counts_are_not_pooled_by_another_model_than_made_them(results, caplog):
    found = row(results.assign(settings='{"model":"0"}'), "long few0")
    assert pd.isna(found.paf_score_low)
    assert "another model" in caplog.text


def test_folders_may_stand_for_patients(results):
    names = {"long": "a/007/1", "af": "a/007/2", "few0": "b/7/1"}
    chosen = results[results.record.isin(names)].replace({"record": names})
    found = pafcore.patients(chosen, patient_from="folder")
    assert dict(zip(found.patient, found.recordings, strict=True)) == {"007": 2, "7": 1}
    alike = chosen.replace({"record": {"b/7/1": "b/007/1"}})
    assert set(pafcore.patients(alike, patient_from="folder").patient) == {"a/007", "b/007"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "without a sheet"),
        ({"patient_from": "record", "keep": "age"}, "needs one"),
        ({"sheet": sheet(a="af"), "keep": "age"}, "lacks the column 'age'"),
        ({"sheet": sheet(a="af"), "keep": "Finding"}, "rename"),
        ({"sheet": sheet(a="af", b="af")}, "two patients"),
    ],
)
def test_what_cannot_be_meant_is_refused(results, arguments, message):
    with pytest.raises(pafcore.PafcoreError, match=message):
        pafcore.patients(results, **arguments)


def wear(folder, days, *, break_s=0, dates=True):
    """Named so that the order of the text is not that of the days."""
    after_s = 0
    for number, parts in enumerate(days, start=9):
        after_s += (
            round(write_beats(folder / "p" / f"day{number}", *parts, after_s=after_s)) + break_s
        )
    results = pafcore.screen(folder, jobs=1, dates=dates)
    return results, pafcore.patients(results, patient_from="folder").iloc[0]


THROUGH_A_FILE = [
    (sinus(HOUR), fibrillation(500)),
    (fibrillation(1000, seed=1),),
    (fibrillation(500, seed=2), sinus(1000), fibrillation(200, seed=3), sinus(500)),
]


@pytest.mark.parametrize("dates", [True, False])
def test_an_episode_across_files_is_one(tmp_path, dates):
    results, found = wear(tmp_path, THROUGH_A_FILE, dates=dates)
    assert results.af_episodes.sum() == 4
    assert (found.wears, found.af_episodes) == (1, 2)
    assert found.longest_af_s == pytest.approx(1200, abs=30)
    assert found.first_af_s == pytest.approx(3600, abs=10)
    assert found.start_time == "2031-03-04T22:00:00"[0 if dates else -8 :]


@pytest.mark.parametrize(("break_s", "wears"), [(600, 1), (86_400, 3)])
def test_an_episode_does_not_cross_a_break(tmp_path, break_s, wears):
    _, found = wear(tmp_path, THROUGH_A_FILE, break_s=break_s)
    assert (found.wears, found.af_episodes) == (wears, 4)


def test_two_bursts_that_meet_at_the_seam_are_an_episode(tmp_path):
    results, _ = wear(tmp_path, [(sinus(HOUR),), (sinus(HOUR, seed=1),)])
    bursts = results.assign(closing_af_s=[0, 20.0], opening_af_s=[20.0, 0])
    found = pafcore.patients(bursts, patient_from="folder").iloc[0]
    assert (found.finding, found.af_episodes, found.longest_af_s) == ("af", 1, 40)
    assert found.af_burden == pytest.approx(40 / 7200, rel=0.01)


@pytest.mark.parametrize(("break_s", "is_day"), [(0, True), (7 * 86_400, False)])
def test_markers_need_18_hours_of_one_wear(tmp_path, break_s, is_day):
    at = np.arange(50, 10 * HOUR - 50, 100)
    halves = [(with_pacs(sinus(10 * HOUR, seed=seed), at),) for seed in range(2)]
    results, found = wear(tmp_path, halves, break_s=break_s)
    assert results.pacs_per_day.isna().all()
    if is_day:
        assert (found.pacs_per_day, found.esvea) == (pytest.approx(24 * 45, rel=0.02), True)
    else:
        assert found[["pacs_per_day", "esvea"]].isna().all()
