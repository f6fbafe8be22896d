import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from archives import COMMAND, run, write_rr
from pafcore import _report
from pafcore._datasets.demo import DURATION_S, RECORDS
from pafcore._datasets.synthetic import synthetic_ecg


def test_the_demo_finds_what_it_put_in(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, output = run("demo")
    assert status == 0
    assert "synthetic" in output
    table = pd.read_csv("pafcore-demo/results.csv", index_col="record")
    assert list(table.index) == ["af", "healthy", "pac_rich", "ventricular"]
    assert list(table.finding) == ["af", "unremarkable", "paf_prone", "unremarkable"]
    assert dict(table.alerts.dropna()) == {"ventricular": "vf vt pause"}
    assert "ventricular: ALERT vf vt pause" in output
    for name, options in RECORDS.items():
        truth, row = synthetic_ecg(DURATION_S, **options), table.loc[name]
        assert row.beats == pytest.approx(len(truth.times), abs=2)
        assert row.pacs == pytest.approx(sum(truth.labels == "S"), rel=0.05, abs=1)
        assert row.pvcs == pytest.approx(sum(truth.labels == "V"), abs=1)
        assert row.af_episodes == len(truth.af_spans)
        assert "SYNTHETIC" in Path(f"pafcore-demo/{name}.hea").read_text()
    *suggestions, last = re.findall(r"^  pafcore (.*pafcore-demo.*)", output, re.MULTILINE)
    # That one serves until it is stopped, and has tests of its own.
    assert last == "review pafcore-demo/results.csv"
    for suggestion in suggestions:
        assert run(*suggestion.split()).status == 0
    first = Path("pafcore-demo/results.csv").read_bytes()
    assert run("demo").status == 0
    assert Path("pafcore-demo/results.csv").read_bytes() == first


def test_the_demo_keeps_a_users_record_of_the_same_name(tmp_path):
    (tmp_path / "af.dat").write_text("mine")
    assert run("demo", tmp_path).status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_summary_counts_findings_errors_and_other_files(archive, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (archive / "README.md").write_text("About these recordings")
    status, output = run("screen", archive)
    assert status == 1
    counts = re.findall(r"^  (\w+) +(\d+)$", output, re.MULTILINE)
    assert dict(counts) == {
        "af": "2",
        "paf_prone": "2",
        "unremarkable": "2",
        "unusable": "0",
        "error": "1",
    }
    assert "Skipped 1 file" in output
    assert f"error: {archive / 'broken.edf'}: " in output
    assert len(pd.read_csv("pafcore-results.csv")) == 7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "out.xlsx"], r"out\.xlsx: .*\.csv, \.jsonl, \.parquet"),
        (["--jobs", "0"], "jobs: "),
        (["--features", "qt"], "features: "),
        (["--beats", "a/b"], "beats: "),
        (["--fs", "-1"], "fs: "),
        (["--model", "none.json"], r"none\.json: "),
    ],
)
def test_a_bad_option_is_one_error_and_writes_nothing(archive, monkeypatch, options, message):
    monkeypatch.chdir(archive.parent)
    status, output = run("screen", archive, *options)
    assert status == 2
    assert re.match(message, output)
    assert list(archive.parent.iterdir()) == [archive]


def test_reports_are_linked_for_flagged_recordings_and_redrawn_only_when_stale(
    tmp_path, monkeypatch
):
    archive, folder = tmp_path / "archive", tmp_path / "pages"
    for name, kind in (("a/x.txt", "af"), ("a-x.txt", "pac_rich"), ("fine.txt", "healthy")):
        write_rr(archive / name, kind)

    overview_page, linked = _report.overview_page, []
    monkeypatch.setattr(
        _report, "overview_page", lambda rows, links: linked.append(links) or overview_page(rows)
    )

    def pages():
        assert run("screen", archive, "-o", tmp_path / "o.csv", "--reports", folder).status == 0
        return {p.name: p.stat().st_mtime_ns for p in folder.iterdir() if p.name != "index.html"}

    first = pages()
    assert set(linked[-1]) == {"a/x.txt", "a-x.txt"}
    assert set(linked[-1].values()) == set(first)
    assert all(name in (folder / page).read_text("utf-8") for name, page in linked[-1].items())
    assert pages() == first
    write_rr(archive / "a-x.txt", "af")
    assert len(pages().items() & first.items()) == 1
    write_rr(archive / "a-x.txt", "healthy")
    pages()
    assert set(linked[-1]) == {"a/x.txt"}


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal_only(archive, tmp_path):
    command = [*COMMAND, "screen", archive / "000", "-o", tmp_path / "o.csv", "--restart"]
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""
    screen, terminal = os.openpty()
    with os.fdopen(screen, "rb", buffering=0) as reader, os.fdopen(terminal, "wb") as writer:
        environment = os.environ | {"TERM": "xterm"}
        subprocess.run(command, stdout=subprocess.DEVNULL, stderr=writer, env=environment)
        assert b"6/6" in reader.read(100_000)


def imported_by(*arguments):
    """The top-level packages that the command and its workers import."""
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    command = [*COMMAND, *arguments]
    ran = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
    return set(re.findall(r"\| +(\w+)", ran.stderr))


def test_heavy_packages_stay_unimported(archive, tmp_path):
    heavy = {"pandas", "scipy", "wfdb", "matplotlib", "pyarrow", "distributed", "jinja2"}
    assert not imported_by("--help") & {*heavy, "numpy"}
    screening = imported_by("screen", archive / "000", "-o", tmp_path / "o.csv")
    assert screening & {*heavy, "numpy"} == {"numpy"}
