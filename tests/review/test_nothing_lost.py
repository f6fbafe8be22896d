"""Files of corrections as people and other computers leave them."""

import errno
import json
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import pafcore
from archives import run
from pafcore._archive import read_results
from pafcore._corrections.ledger import Ledger
from pafcore._review.desk import ClashError
from pafcore._review.views import case_view
from reviewing import REJECT_AF, desk_of, edit

CONFIRM_AF = REJECT_AF | {"kind": "rhythm"}


def note(text):
    return {"kind": "note", "value": text}


@pytest.fixture
def file(results):
    edit(desk_of(results), "af", REJECT_AF)
    return Path(f"{results}.corrections")


def status(archive):
    return pafcore.analyze(archive / "af").summary["af_status"]


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: f"\n{text}".encode(),
        lambda text: text.partition("\n")[2].encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.rstrip().encode("utf-8-sig"),
        lambda text: (text + text).encode(),
    ],
    ids=["blank line", "no header", "UTF-16", "mark and no line end", "joined"],
)
def test_a_resaved_file_applies_and_takes_more_edits(archive, results, file, resave):
    file.write_bytes(resave(file.read_text()))
    assert status(archive) == "absent"
    edit(desk_of(results), "af", note("more"))
    assert len(pafcore.analyze(archive / "af")._review.edits) == 2


def test_a_file_of_another_kind_is_passed_over_aloud(archive, caplog):
    (archive / "typos.corrections").write_text("teh -> the")
    assert status(archive) == "present"
    assert "typos.corrections: is not applied" in caplog.text


def test_a_slip_in_the_last_line_is_not_taken_for_a_crash(archive, file):
    file.write_text(file.read_text().rstrip().replace('"kind":', '"kind"'))
    with pytest.raises(pafcore.FormatError, match="line 2: is damaged"):
        status(archive)


@pytest.mark.parametrize("longer", ["Reader A" + " " * 40, "R", "Reader Z"])
def test_an_edit_by_hand_during_a_review_destroys_nothing(results, file, longer):
    desk = desk_of(results)
    edit(desk, "af", note("first"))
    file.write_text(file.read_text().replace("Reader A", longer, 1))
    edit(desk, "af", note("second"))
    assert [one.by for one in Ledger([file]).files[0].edits] == [longer, "Reader A", "Reader A"]


def test_a_change_by_hand_reaches_the_page_and_the_table(archive, results, file):
    desk = desk_of(results)
    edit(desk, "af", note("first"))
    run("screen", archive, "-o", results, "-j", 1)
    file.write_text("".join(file.read_text().replace("reject", "rhythm").splitlines(True)[:2]))
    with desk.case(0) as case:
        assert case.beats.af_status == "present"
        assert "lost 1 edit" in case_view(desk, case)["cautions"][-1]
    run("screen", archive, "-o", results, "-j", 1)
    assert read_results(results).af_status[0] == "present"


@pytest.fixture(params=["system", "none"])
def locks(request, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    if request.param == "none":
        monkeypatch.setattr("filelock.FileLock.acquire", refuse)


def test_two_writers_lose_nothing(results, locks):
    def write(name):
        desk = desk_of(results, name)
        return [edit(desk, name, note(str(number))).id for number in range(25)]

    with ThreadPoolExecutor(2) as pool:
        acknowledged = [one for own in pool.map(write, ["af", "healthy"]) for one in own]
    assert sorted(one.id for one in desk_of(results).file.edits) == sorted(acknowledged)


def test_of_two_opposite_verdicts_at_once_only_one_is_saved(results, locks):
    both_have_looked = threading.Barrier(2)

    def judge(change):
        desk = desk_of(results)
        with desk.case(0) as case:
            both_have_looked.wait(60)
            try:
                return desk.save(0, case, [change], 0)
            except ClashError:
                return None

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(judge, [REJECT_AF, CONFIRM_AF])).count(None) == 1


@pytest.mark.parametrize("is_apart", [False, True])
def test_a_slow_clock_turns_nothing_round(archive, results, file, is_apart):
    header, line = file.read_text().splitlines()
    first = json.loads(line)
    slow = first | {"id": "slow", "at": "2001-01-01T00:00:00.000Z"}
    other = first | {"id": "other", "changes": [note("second file")]}
    file.with_name("other.corrections").write_text(f"{header}\n{json.dumps(other)}\n")
    undo = json.dumps(slow | {"changes": [{"kind": "undo", "value": first["id"]}]})
    if is_apart:
        file.with_name("laptop.corrections").write_text(f"{header}\n{undo}\n")
    else:
        file.write_text(f"{header}\n{line}\n{undo}\n")
    assert status(archive) == "present"
    file.with_name("laptop.corrections").unlink(missing_ok=True)
    file.write_text(f"{header}\n{line}\n{json.dumps(slow | {'changes': [CONFIRM_AF]})}\n")
    assert status(archive) == "present"


def test_every_command_names_the_files_that_it_applied(archive, results, file, tmp_path):
    shutil.copy(Path(__file__).parent / "format_1" / file.name, tmp_path / "unrelated.corrections")
    record, fingerprint = archive / "af", Ledger([file]).files[0].fingerprint
    for command in (
        ("screen", archive, "-o", results, "-j", 1),
        ("analyze", record),
        ("analyze", record, "--json"),
        ("compare", record, archive / "healthy"),
        ("report", record),
        ("annotate", record, "-o", "marks"),
    ):
        output = run(*command).output
        assert file.name in output, command
        assert "unrelated" not in output
    tables = read_results(results), pafcore.screen(archive, jobs=1)
    for settings in (*(t.settings[1] for t in tables), pafcore.analyze(record).summary["settings"]):
        assert json.loads(settings)["corrections"] == [fingerprint]


def test_a_study_takes_in_a_review_that_is_newer_than_its_table(results, file, caplog):
    def statuses(**options):
        return pafcore.patients(results, patient_from="record", **options).af_status.tolist()

    assert statuses() == ["absent", "absent"]
    assert file.name in caplog.text
    assert statuses(corrections=False) == ["present", "absent"]
