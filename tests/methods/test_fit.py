import json
from pathlib import Path

import pytest

from pafcore import ArgumentError, FormatError, analyze, compare
from pafcore._data.model import Model, resolve
from pafcore._datasets.labelled import Labelled, read_labels

VERSION_1 = Path(__file__).with_name("model-version-1.json")
HEADER = "record,subject,paf,precedes\n"


@pytest.fixture(scope="module")
def cohort(tmp_path_factory, write_record):
    """Everyone has PACs. Patients have more, and most before an onset, in either position."""
    folder = tmp_path_factory.mktemp("cohort")
    lines = []
    for subject in range(12):
        paf = subject < 6
        for position in (0, 1):
            precedes = paf and position == subject % 2
            name = f"s{subject}_{position}"
            write_record(folder / name, pacs_per_hour=800 if precedes else 400 if paf else 80)
            lines.append(f"{name},{subject},{'yes' if paf else 'no'},{int(precedes)}\n")
    (folder / "labels.csv").write_text(HEADER + "".join(lines))
    return folder


@pytest.fixture(scope="module")
def model(cohort, run):
    run("fit", cohort / "labels.csv", "-o", cohort / "model.json")
    return cohort / "model.json"


@pytest.mark.parametrize("method", ["combined", "zong_search"])
def test_a_fit_adapts_to_the_users_population(cohort, model, method):
    healthy = cohort / "s7_0", cohort / "s7_1"
    assert compare(*healthy, "zong").paf_prone
    assert not compare(*healthy, method, model=model).paf_prone
    patient = compare(cohort / "s0_0", cohort / "s0_1", method, model=model)
    assert (patient.paf_prone, patient.precedes) == (True, 0)


def test_the_same_command_writes_the_same_file(cohort, model, run, tmp_path):
    run("fit", cohort / "labels.csv", "-o", tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == model.read_bytes()


def test_sections_that_were_not_fitted_are_the_shipped_ones(cohort, run, tmp_path):
    run("fit", cohort / "labels.csv", "-o", tmp_path / "yang.json", "--only", "yang")
    own, shipped = resolve(tmp_path / "yang.json"), Model()
    assert own.section("yang") != shipped.section("yang")
    assert own.section("zong_search") == shipped.section("zong_search")
    assert own.fingerprint != shipped.fingerprint


def test_labels_as_a_spreadsheet_saves_them(cohort, model, run):
    text = (cohort / "labels.csv").read_text().replace(",", ";").replace("paf", "PAF ")
    (cohort / "sheet.csv").write_text(text.replace("yes", "TRUE") + ";;;\n", encoding="utf-8-sig")
    run("fit", cohort / "sheet.csv", "-o", cohort / "sheet.json", "--only", "yang")
    assert resolve(cohort / "sheet.json").section("yang") == resolve(model).section("yang")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "lacks the column 'record'"),
        ("record,paf\n", "lacks the column 'subject'"),
        (HEADER, "lists no recording"),
        (HEADER + "s0_0,0,maybe,\n", "line 2: paf must be yes or no, got 'maybe'"),
        (HEADER + "s0_0,,yes,\n", "line 2: subject is empty"),
        (HEADER + "s0_0,0,no,yes\n", "line 2: a record that precedes AF needs paf"),
        (HEADER + "s0_0,0,no,\ns0_0,1,no,\n", "line 3: .* is listed twice"),
        (HEADER + "s0_0,0,no,\ns0_1,0,yes,\n", "line 3: subject 0 has paf both yes and no"),
        (HEADER + "s0_0,0,yes,yes\n", "subject 0 has no record to pair it with"),
        (HEADER + "s0_0,0,yes,yes\ns0_1,0,yes,yes\n", "only one of a pair may precede"),
        (HEADER + "s0_0,0,yes,yes\nlost,0,yes,no\n", "lost"),
        (HEADER + "s0_0,0,yes,yes\ns0_1,0,yes,no\n", "nothing could be fitted"),
    ],
)
def test_bad_labels_are_refused_and_write_nothing(cohort, run, tmp_path, text, message):
    (cohort / "bad.csv").write_text(text)
    with pytest.raises((ArgumentError, FormatError), match=message):
        run("fit", cohort / "bad.csv", "-o", tmp_path / "model.json")
    assert not list(tmp_path.iterdir())


def test_the_beat_classifiers_need_their_databases_and_take_no_output(run, tmp_path):
    with pytest.raises(ArgumentError, match="mitdb: no such folder"):
        run("fit", "--shipped", tmp_path, "--only", "beats")
    with pytest.raises(ArgumentError, match="beats is no section"):
        run("fit", "--shipped", tmp_path, "--only", "beats", "-o", tmp_path / "model.json")


def test_another_file_is_not_overwritten(cohort, run):
    with pytest.raises(ArgumentError, match="exists and is not a model"):
        run("fit", cohort / "labels.csv", "-o", cohort / "labels.csv")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.update(format_version=4), "format version 4.*upgrade"),
        (lambda m: m.pop("format"), "not a model file"),
        (lambda m: m.pop("sections"), "lacks its format_version or its sections"),
        (lambda m: m["sections"].update(yng={}), "unknown section 'yng'"),
        (lambda m: m["sections"]["yang"].pop("event_2"), "yang lacks 'event_2'"),
        (lambda m: m["sections"]["zong_search"].update(threshold="9"), "must be a finite number"),
        (lambda m: m["sections"]["zong_search"].update(tau_min=float("nan")), "a finite number"),
    ],
)
def test_a_damaged_or_newer_model_is_refused(model, tmp_path, change, message):
    content = json.loads(model.read_text())
    change(content)
    (tmp_path / "changed.json").write_text(json.dumps(content))
    with pytest.raises(FormatError, match=rf"changed\.json: .*{message}"):
        resolve(tmp_path / "changed.json")


def test_a_model_of_format_version_1_still_opens_and_rules(cohort):
    comparison = compare(cohort / "s0_0", cohort / "s0_1", model=VERSION_1)
    assert "Local bigeminy power" in comparison.reason
    sections = json.loads(VERSION_1.read_text())["sections"]
    assert all(resolve(VERSION_1).section(name) == sections[name] for name in sections)
    assert analyze(cohort / "s0_0", model=VERSION_1).windows.notna().to_numpy().sum() > 40


def test_a_cut_model_is_refused(model, tmp_path):
    (tmp_path / "cut.json").write_bytes(model.read_bytes()[:200])
    with pytest.raises(FormatError, match=r"cut\.json: .*not valid JSON"):
        resolve(tmp_path / "cut.json")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_labels_as_spreadsheets_save_them(tmp_path, encoding, line_end):
    path = tmp_path / "labels.txt"
    path.write_bytes(line_end.join(["Record\tSubject\tPAF", "é.edf\ta\tyes", ""]).encode(encoding))
    assert read_labels(path) == [Labelled(tmp_path / "é.edf", "a", paf=True)]
