"""Corrections reach every command, and follow a recording's content."""

import gzip
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import pafcore
from archives import run, write_rr
from pafcore._archive import read_results
from pafcore._archive.journal import open_journal
from pafcore._corrections.content import Content
from pafcore._datasets.labelled import read_labels
from pafcore._datasets.reference import Reference
from pafcore._report.agreement import agreement
from pafcore._review.export import export
from reviewing import AF_S, REJECT_AF, SETTLED, desk_of, edit, place

ADD_AF = {"kind": "rhythm", "value": "af", "start_s": 100, "end_s": 190}


def screen(archive, results, *options):
    ran = run("screen", archive, "-o", results, "-j", 1, *options)
    assert ran.status == 0, ran.output
    return ran.kept, read_results(results).set_index("record")


def test_screen_redoes_just_the_rows_whose_corrections_changed(archive, results):
    desk, recorded = desk_of(results), {path: path.read_bytes() for path in archive.iterdir()}
    before = read_results(results).set_index("record")
    rejection = edit(desk, "af", REJECT_AF)
    kept, table = screen(archive, results, "--episodes")
    row = table.loc["af"]
    assert (kept, row.af_status, row.af_burden, row.af_episodes) == (1, "absent", 0, 0)
    assert (row.reviewed, row.automatic_finding, row.reviewed_by) == (True, "af", "Reader A")
    assert (row.af_events_confirmed, row.af_events_rejected, row.af_events_unreviewed) == (0, 1, 0)
    assert row.paf_score != before.paf_score["af"]
    assert not table.reviewed["healthy"]
    assert len(results.with_suffix(".episodes.csv").read_text().splitlines()) == 1
    assert screen(archive, results)[0] == 2
    assert screen(archive, results, "--restart")[1].equals(table)
    assert screen(archive, results, "--corrections", "none")[1].equals(before)
    assert screen(archive, results)[1].equals(table)
    edit(desk, "af", {"kind": "undo", "value": rejection.id})
    kept, table = screen(archive, results)
    assert kept == 1
    assert table.equals(before)
    assert recorded == {path: path.read_bytes() for path in archive.iterdir()}


def test_only_a_corrected_recording_is_hashed_whole(archive, results, monkeypatch):
    edit(desk_of(results), "af", REJECT_AF)
    hashed, digest = [], Content.digest.func
    monkeypatch.setattr(Content, "digest", property(lambda c: hashed.append(c.path) or digest(c)))
    assert pafcore.screen(archive, jobs=1).reviewed.tolist() == [True, False]
    assert hashed == [str(archive / "af.hea")]


def test_they_follow_a_recording_that_is_moved_renamed_and_packed(archive, results, tmp_path):
    edit(desk_of(results), "af", REJECT_AF)
    moved = tmp_path / "new" / "site"
    moved.mkdir(parents=True)
    (moved / "x.hea").write_text((archive / "af.hea").read_text().replace("af", "x"))
    (moved / "x.dat.gz").write_bytes(gzip.compress((archive / "af.dat").read_bytes(), 1))
    shutil.rmtree(archive)
    assert screen(moved.parent, results)[1].af_status["site/x"] == "absent"
    assert screen(moved.parent, results)[0] == 1
    assert pafcore.screen(moved, jobs=1).af_status.tolist() == ["absent"]


def test_corrections_that_arrive_after_the_run_find_their_recording(archive, tmp_path):
    other = tmp_path / "other" / "results.csv"
    screen(archive, other)
    theirs = shutil.copytree(archive, tmp_path / "theirs" / "copy")
    desk = desk_of(theirs / "af", corrections=theirs / "sent.corrections")
    edit(desk, "af", REJECT_AF)
    shutil.move(theirs / "sent.corrections", other.parent)
    kept, table = screen(archive, other)
    assert (kept, table.af_status["af"]) == (1, "absent")


def test_one_changed_sample_sets_them_aside_with_a_warning(archive, results):
    edit(desk_of(results), "af", REJECT_AF, SETTLED)
    with (archive / "af.dat").open("r+b") as file:
        first = file.read(1)[0]
        file.seek(0)
        file.write(bytes([first ^ 1]))
    row = screen(archive, results)[1].loc["af"]
    assert (row.status, row.finding, row.reviewed) == ("warning", "af", False)
    assert "set aside" in row.message
    assert "set aside" in run("analyze", archive / "af").output
    desk = desk_of(results)
    assert desk.progress == {}
    edit(desk, "af", SETTLED)
    row = screen(archive, results)[1].loc["af"]
    assert (row.status, row.finding, row.reviewed) == ("ok", "af", True)


def test_the_api_finds_them_above_the_recording_or_where_it_is_told(archive, results, tmp_path):
    edit(desk_of(results), "af", REJECT_AF)
    path = archive / "af"
    analysis = pafcore.analyze(path)
    assert analysis.summary["af_status"] == "absent"
    assert (analysis.windows.af_s.sum(), analysis.risk.in_af.sum()) == (0, 0)
    assert pafcore.analyze(analysis, features="hrv").summary["reviewed"]
    assert pafcore.analyze(path, leads="V1").summary["reviewed"]
    assert pafcore.analyze(analysis, corrections=False).summary["finding"] == "af"
    assert pafcore.analyze(pafcore.read(path), corrections=results).summary["reviewed"]
    (tmp_path / "away").mkdir()
    away = shutil.move(f"{results}.corrections", tmp_path / "away")
    assert pafcore.analyze(path).summary["finding"] == "af"
    assert pafcore.analyze(path, corrections=away).summary["reviewed"]
    with pytest.raises(pafcore.ArgumentError, match="no file of corrections"):
        pafcore.analyze(path, corrections=results)


def test_analyze_compare_report_and_annotate_apply_them(archive, results, tmp_path):
    desk, path, page = desk_of(results), archive / "healthy", tmp_path / "page.html"
    with desk.case(place(desk, "healthy")) as case:
        pacs = case.beats.times[400:1000:4].tolist()
    note = {"kind": "note", "value": "<b>odd</b>"}
    edit(desk, "healthy", ADD_AF, note, {"kind": "label", "value": "S", "times_s": pacs})
    row = json.loads(run("analyze", path, "--json").output)
    assert (row["finding"], row["pacs"], row["longest_af_s"]) == ("af", 150, 90)
    assert "by Reader A" in run("analyze", path).output
    risk = pafcore.analyze(path).risk
    assert risk.time_s[risk.in_af].tolist() == [120, 180]
    for option, is_applied in ((results, True), ("none", False)):
        said = run("compare", path, archive / "af", "--method", "thong", "--corrections", option)
        assert ("healthy: has 90 s of AF" in said.output) == is_applied
    run("report", path, "-o", page)
    assert "Reviewed by Reader A" in page.read_text()
    assert "&lt;b&gt;odd" in page.read_text()
    run("annotate", path, "-o", tmp_path / "marks", "--annotator", "atr")
    assert Reference.read(tmp_path / "marks" / "healthy", 900).af.tolist() == [[100, 190]]


def test_the_risk_takes_the_corrected_beats(archive, results):
    edit(desk_of(results), "healthy", {"kind": "unusable", "start_s": 300, "end_s": 900})
    assert np.isnan(pafcore.analyze(archive / "healthy").risk.risk.iloc[-1])
    assert pafcore.analyze(archive / "healthy", corrections=False).risk.risk.iloc[-1] < 1


def test_the_overview_says_how_often_the_reader_agreed(archive, results, tmp_path):
    def figures():
        screen(archive, results, "--reports", tmp_path / "pages")
        return {figure.label: figure.detail for figure in agreement(read_results(results))}

    desk = desk_of(results)
    assert figures() == {}
    edit(desk, "af", {"kind": "note", "value": "not looked at yet"})
    assert figures() == {"Reviewed": "of 2 recordings"}
    edit(desk, "af", REJECT_AF | {"kind": "rhythm"})
    edit(desk, "healthy", ADD_AF)
    found = figures()
    assert (found["Finding kept"], found["AF confirmed"]) == (
        "1 of 2 recordings",
        "1 of 1 recordings",
    )
    assert found["AF added where none was found"] == "1 of 1 recordings"
    assert "Finding kept" in (tmp_path / "pages" / "index.html").read_text()


def test_a_review_is_exported_as_a_database(archive, tmp_path):
    write_rr(archive / "site 1" / "list.txt", "af")
    ecg = pafcore.read(archive / "healthy").signal.millivolts(0, 60 * 128)
    np.savetxt(
        archive / "floats.csv",
        np.c_[np.arange(len(ecg)) / 128, ecg],
        "%.7f",
        ",",
        header="time,II,V1",
        comments="",
    )
    results, out = tmp_path / "results.csv", tmp_path / "reviewed"
    screen(archive, results)
    assert "no recording is settled" in run("annotate", results, "-o", out).output
    desk = desk_of(results)
    edit(desk, "af", REJECT_AF, ADD_AF | {"start_s": AF_S[0], "end_s": 300}, SETTLED)
    edit(desk, "site 1/list.txt", SETTLED)
    edit(desk, "floats.csv", SETTLED)
    assert run("annotate", results, "-o", out).status == 0
    labelled = {one.path.name: one.paf for one in read_labels(out / "labels.csv")}
    assert labelled == {"af": True, "site-1-list-txt": True, "floats-csv": False}
    assert Reference.read(out / "af", 900).af.tolist() == [[200, 300]]
    assert (out / "af.dat").read_bytes() == (archive / "af.dat").read_bytes()
    assert pafcore.read(out / "floats-csv").signal.millivolts(0, len(ecg)) == pytest.approx(
        ecg, abs=1e-4
    )
    assert pafcore.read(out / "site-1-list-txt").beat_source == "reviewed"
    scored = run("evaluate", "cpsc2021", out)
    assert scored.status == 0, scored.output
    header = (archive / "af.hea").read_bytes()
    failures = {one.name: one.cause for one in export(desk, archive, overwrite=True)}
    assert "was not exported by pafcore" in failures["af"]
    assert (archive / "af.hea").read_bytes() == header


def test_the_queue_has_possible_af_first_and_resumes(archive, results):
    table = read_results(results)
    rows = table.iloc[[1, 0, 1, 1, 1]].assign(record=["plain", "af", "doubt", "healthy", "bad"])
    rows["automatic_finding"] = ["unremarkable", "af", "paf_prone", "paf_prone", "unusable"]
    rows["automatic_af_status"] = ["absent", "present", "possible", "absent", None]
    rows["status"] = ["ok"] * 4 + ["error"]
    rows.to_csv(results, index=False)
    shutil.copy(archive / "af.hea", archive / "doubt.hea")
    desk = desk_of(results)
    assert [item.name for item in desk.queue.items] == ["doubt", "af", "healthy", "plain"]
    assert (desk.progress.left(), desk.progress.resume()) == (3, 0)
    edit(desk, "af", REJECT_AF)
    assert (desk_of(results).progress.left(), desk_of(results).progress.resume()) == (3, 1)
    edit(desk, "af", SETTLED)
    assert (desk_of(results).progress.left(), desk_of(results).progress.resume()) == (2, 2)


def test_a_review_needs_no_journal_and_waits_for_no_run(archive, results, tmp_path):
    journal = Path(f"{results}.journal")
    with open_journal(journal, (1, "", "")) as running:
        running.set_note("busy", True)
        assert desk_of(results).locate("af") == (str(archive / "af.hea"), False)
    journal.unlink()
    assert desk_of(results).locate("af") == (str(archive / "af.hea"), True)
    far = Path(shutil.move(archive, tmp_path / "far" / "away"))
    with pytest.raises(pafcore.FormatError, match="--archive"):
        edit(desk_of(results), "af", SETTLED)
    edit(desk_of(results, archive=far), "af", SETTLED)
    with pytest.raises(pafcore.FormatError, match="holds no recording"):
        desk_of(results, archive=tmp_path / "elsewhere").locate("../far/away/af")
    write_rr(tmp_path / "af")
    with pytest.raises(pafcore.FormatError, match="its row says 15 min"):
        edit(desk_of(results), "af", SETTLED)


@pytest.mark.parametrize("suffix", [".csv", ".jsonl", ".parquet"])
def test_results_of_release_0_1_can_be_reviewed(tmp_path, suffix):
    stored = shutil.copytree(Path(__file__).parents[1] / "archive" / "format_1", tmp_path / "old")
    journal = (stored / "results.csv.journal").read_bytes()
    write_rr(tmp_path / "archive" / "af.txt", "af")
    desk = desk_of(stored / f"results{suffix}", archive=tmp_path / "archive")
    assert [item.name for item in desk.queue.items] == ["af.txt", "=healthy.txt"]
    edit(desk, "af.txt", SETTLED)
    assert desk.progress.left() == 0
    assert len(desk_of(stored / "results.csv").locate.journalled) == 3
    assert (stored / "results.csv.journal").read_bytes() == journal


def test_corrections_inside_the_archive_are_no_recording(archive):
    screen(archive, archive / "results.csv")
    edit(desk_of(archive / "results.csv"), "af", REJECT_AF)
    assert pafcore.screen(archive, jobs=1).reviewed.tolist() == [True, False]


def test_one_recording_is_reviewed_into_the_current_folder(archive):
    edit(desk_of(archive / "af"), "af", REJECT_AF, SETTLED)
    assert Path("pafcore.corrections").exists()
    assert screen(archive, Path("results.csv"))[1].af_status["af"] == "absent"
    assert desk_of(Path("results.csv")).progress == {0: "settled"}


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setattr("pafcore._cli.review.find_spec", lambda name: None)
    assert "pip install 'pafcore[review]'" in run("review", "results.csv").output
