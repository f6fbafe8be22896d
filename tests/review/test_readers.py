"""A study's review: blind readers, a sample, sign-off, the audit trail and the export."""

import json

import numpy as np
import pandas as pd
import pytest
import wfdb
from scipy import stats

import pafcore
from archives import run, write_rr
from pafcore._archive import read_results
from pafcore._report.agreement import between_readers, kappa, missed
from pafcore._review.views import case_view, queue_view
from reviewing import AF_S, REJECT_AF, SETTLED, desk_of, edit, place

CONFIRM_AF = REJECT_AF | {"kind": "rhythm"}
ADD_AF = {"kind": "rhythm", "value": "af", "start_s": 100, "end_s": 190}
BLIND, HIDDEN = ["is_blind"], ["is_blind", "hides_findings"]


def rows(archive, results):
    assert run("screen", archive, "-o", results, "-j", 1).status == 0
    return read_results(results).set_index("record")


def view(desk, name):
    with desk.case(place(desk, name)) as case:
        return case_view(desk, case)


def labels(desk):
    return {row["name"]: row["label"] for row in queue_view(desk, 0, "")["rows"]}


def test_from_two_blind_readers_to_a_third(archive, results, tmp_path):
    edit(
        desk_of(results, "A", role=BLIND), "af", REJECT_AF, {"kind": "note", "value": "hm"}, SETTLED
    )
    rows(archive, results)
    second = desk_of(results, "B", role=BLIND)
    assert (labels(second)["af"], second.progress) == ("AF found", {})
    shown = view(second, "af")
    assert (shown["finding"], shown["last_edit"], shown["other_notes"]) == ("af", None, [])
    edit(second, "af", CONFIRM_AF, SETTLED)
    assert view(second, "af")["finding_label"] == "AF found"

    row = rows(archive, results).loc["af"]
    assert (row.af_status, row.af_burden, row.disputed, row.settled) == ("possible", 0, True, True)
    assert json.loads(row.af_by_reader) == {"A": False, "B": True}
    assert "Disputed" in row.reason
    run("report", archive / "af", "-o", tmp_path / "af.html")
    assert "A: no AF; B: AF" in (tmp_path / "af.html").read_text("utf-8")

    with pytest.raises(pafcore.ArgumentError, match="A third has to decide"):
        edit(desk_of(results, "B", role=["adjudicates"]), "af", CONFIRM_AF)
    third = desk_of(results, "C", role=["adjudicates"])
    assert (labels(third), third.progress.left()) == ({"af": "Disputed"}, 1)
    edit(third, "af", CONFIRM_AF)
    assert third.progress.left() == 0
    after = rows(archive, results).loc["af"]
    assert (after.af_status, after.disputed, after.af_by_reader) == (
        "present",
        False,
        row.af_by_reader,
    )
    with pytest.raises(pafcore.ArgumentError, match="disagree about no recording"):
        desk_of(results, "C", role=["adjudicates"])


def test_readers_with_files_of_their_own_are_compared_too(results, tmp_path):
    edit(desk_of(results, "A", corrections=tmp_path / "a.corrections"), "healthy", SETTLED)
    edit(desk_of(results, "B", corrections=tmp_path / "b.corrections"), "healthy", ADD_AF)
    assert labels(desk_of(results, "C", role=["adjudicates"])) == {"healthy": "Disputed"}


@pytest.mark.parametrize(("marks", "expected"), [([], []), ([ADD_AF], [[100, 190]])])
def test_a_reader_who_is_blind_to_pafcore_gets_only_what_they_mark(
    archive, results, marks, expected
):
    desk = desk_of(results, role=HIDDEN)
    shown = view(desk, "af")
    assert set(labels(desk).values()) == {""}
    assert (shown["events"], shown["chart"]["shades"]["AF"][1]) == ([], [])
    assert "episode" not in json.dumps(shown)
    for change in (*marks, SETTLED):
        edit(desk, "af", change)
    assert pafcore.analyze(archive / "af").af_episodes.tolist() == expected


def test_a_settled_recording_is_locked_until_it_is_reopened(archive, results):
    desk, other = desk_of(results), desk_of(results, "B")
    verdict = edit(desk, "af", REJECT_AF)
    edit(desk, "af", SETTLED)
    for reader in (desk, other):
        for change in (CONFIRM_AF, {"kind": "undo", "value": verdict.id}):
            with pytest.raises(pafcore.ArgumentError, match="Reader A has settled this"):
                edit(reader, "af", change)
    assert rows(archive, results).settled.tolist() == [True, False]
    edit(other, "af", {"kind": "reopened"})
    assert not rows(archive, results).settled["af"]
    with pytest.raises(pafcore.ArgumentError, match="Only Reader A can undo"):
        edit(other, "af", {"kind": "undo", "value": verdict.id})
    edit(desk, "af", {"kind": "undo", "value": verdict.id})
    edit(desk, "af", {"kind": "note", "value": "=1+1"})

    assert "Reopened the recording" in run("audit", results).output
    run("audit", results, "-o", "trail.csv")
    trail = pd.read_csv("trail.csv")
    assert trail.reader.str[-1].tolist() == [*"AABAA"]
    assert trail.state.tolist() == ["undone", *["stands"] * 4]
    assert trail.iloc[0][["action", "start_s", "end_s"]].tolist() == ["Rejected AF", 180, 420]
    assert run("audit", results, "--record", "healthy").status == 2


def test_the_queue_shows_the_reviewed_finding(archive, results):
    edit(desk_of(results), "healthy", ADD_AF)
    assert labels(desk_of(results))["healthy"] == "AF found"
    file = results.with_name("results.csv.corrections")
    file.write_text(file.read_text().replace('"outcome"', '"unknown"'))  # as in format 1
    assert labels(desk_of(results))["healthy"] == "Reviewed"
    rows(archive, results)
    assert labels(desk_of(results))["healthy"] == "AF found"


def test_a_random_sample_shows_what_was_missed(archive, results):
    for seed in range(11):
        write_rr(archive / f"{seed}.txt", seed=seed, duration_s=300)
    rows(archive, results)

    def drawn(size, seed=0):
        queue = desk_of(results, sample=size, seed=seed).queue
        return [item.name for item in queue.items[1 : queue.flagged]]

    names, desk = drawn(5), desk_of(results, sample=5)
    assert (drawn(3), len(drawn(99))) == (names[:3], 12)
    assert drawn(5, seed=1) != names
    edit(desk, names[0], ADD_AF, SETTLED)
    for name in names[1:4]:
        edit(desk, name, SETTLED)
    edit(desk, names[4], {"kind": "note", "value": "later"})
    edit(desk, drawn(6)[-1], ADD_AF, SETTLED)  # not of this sample

    sample, share, total = missed(rows(archive, results))
    low, high = stats.binomtest(1, 4).proportion_ci()
    assert (sample.value, share.value, total.value) == ("4", "25%", "about 3")
    assert share.detail == f"1 of 4; 95% interval {low:.1%} to {high:.1%}"
    run("report", results, "-o", "overview.html")
    assert "AF missed in unflagged" in results.parent.joinpath("elsewhere/overview.html").read_text(
        "utf-8"
    )


def test_kappa_has_its_textbook_value_and_an_interval():
    def figures(counts):
        pairs = [(True, True), (True, False), (False, True), (False, False)]
        texts = np.repeat([json.dumps({"A": a, "B": b}) for a, b in pairs], counts)
        table = pd.DataFrame({"af_by_reader": texts}).assign(settled=1, disputed=0, sampled=0)
        return between_readers(table)

    assert kappa(np.array([[20.0, 5], [10, 15]])) == pytest.approx(0.4)
    agreement, value = figures([20, 5, 10, 15])
    assert (agreement.value, value.value) == ("70%", "0.40")
    # Fleiss's large-sample interval is 0.15 to 0.65, and cannot be skewed as ours is.
    assert [*map(float, value.detail.split()[2::2])] == pytest.approx([0.15, 0.65], abs=0.05)
    assert float(figures([3, 0, 0, 3])[1].detail.split()[2]) < 0.5
    assert "undefined" in figures([6, 0, 0, 0])[1].detail


VERDICTS = [
    REJECT_AF,
    {"kind": "rhythm", "value": "flutter", "start_s": 500, "end_s": 560},
    {"kind": "rhythm", "value": "vt", "start_s": 600, "end_s": 606},
    {"kind": "note", "value": "Für\tden Arzt: 心 " + "long " * 200},
]


@pytest.mark.parametrize("is_whole", [True, False])
def test_verdicts_and_notes_survive_the_export(archive, results, tmp_path_factory, is_whole):
    edit(desk_of(results), "af", *VERDICTS, SETTLED)
    reviewed, out = pafcore.analyze(archive / "af"), tmp_path_factory.mktemp("far") / "out"
    run("annotate", results if is_whole else archive / "af", "-o", out, "--annotator", "atr")
    if not is_whole:
        for extension in ("hea", "dat"):
            (out / f"af.{extension}").write_bytes((archive / f"af.{extension}").read_bytes())
    back = pafcore.analyze(out / "af")
    assert back.beats.events == reviewed.beats.events
    assert (back.summary["reviewed_by"], back.summary["settled"]) == ("Reader A", True)
    assert back._review.edits[0].changes[3].value == VERDICTS[3]["value"]
    comments = wfdb.rdann(str(out / "af"), "atr").aux_note
    assert any("note: Für den Arzt".encode() in one.encode("latin-1") for one in comments)
    assert pafcore.validate(out, beats="detect").disagreements.time_s.min() == pytest.approx(
        AF_S[0], abs=5
    )
    assert len(pafcore.validate(out).disagreements)


def test_the_export_has_true_checksums_and_names_what_it_leaves_out(archive, results, tmp_path):
    write_rr(archive / "unseen.txt")
    (archive / "broken.edf").write_text("0       nothing")
    run("screen", archive, "-o", results, "-j", 1)
    edit(desk_of(results), "af", SETTLED)
    edit(desk_of(results), "healthy", ADD_AF)
    said = run("annotate", results, "-o", tmp_path / "out").output
    assert "healthy: its review is not settled" in said
    left_out = pd.read_csv(tmp_path / "out" / "left_out.csv").record.tolist()
    assert left_out == ["healthy", "unseen.txt", "broken.edf"]
    record = wfdb.rdrecord(tmp_path / "out" / "af", physical=False)
    assert [one % 65536 for one in record.checksum] == record.calc_checksum()
    assert record.init_value == record.d_signal[0].tolist()
