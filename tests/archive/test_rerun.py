import json
import os
import shutil
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import wfdb

from archives import run, write_rr
from pafcore._archive.journal import open_journal
from pafcore._archive.plan import Archive
from pafcore._data import model as _model
from pafcore._pipeline import settings


@pytest.fixture
def screen(archive, tmp_path):
    """Runs the command, after a first run."""

    def again(*options, name="out.csv"):
        return run("screen", archive, "-o", tmp_path / name, *options)

    assert again().kept == 0
    return again


def test_a_rerun_retries_only_the_failure_and_leaves_the_table_alone(screen, tmp_path, monkeypatch):
    before = (tmp_path / "out.csv").stat()
    monkeypatch.delattr("pafcore._archive.plan.survey")  # it would open every file
    ran = screen()
    assert (ran.status, ran.kept) == (1, 6)
    after = (tmp_path / "out.csv").stat()
    assert (after.st_ino, after.st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


def test_size_and_modification_time_decide_what_is_redone(screen, archive, tmp_path):
    table, path = (tmp_path / "out.csv").read_bytes(), archive / "000" / "00000.txt"
    status = path.stat()
    path.write_bytes(path.read_bytes().replace(b"8", b"9"))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert screen().kept == 6
    assert (tmp_path / "out.csv").read_bytes() == table
    os.utime(path, (0, status.st_mtime + 10))
    assert screen().kept == 5
    assert (tmp_path / "out.csv").read_bytes() != table


def test_new_changed_mended_and_removed_files(screen, archive, tmp_path):
    write_rr(archive / "000" / "00000.txt", "af")
    write_rr(archive / "a new one.txt")
    write_rr(archive / "broken.edf")
    (archive / "000" / "00001.txt").unlink()
    ran = screen()
    assert (ran.status, ran.kept) == (0, 4)
    screen(name="fresh.csv")
    assert (tmp_path / "out.csv").read_bytes() == (tmp_path / "fresh.csv").read_bytes()


def test_any_file_of_a_recording_counts_as_a_change(tmp_path):
    (tmp_path / "r.hea").write_text("r 0 128 76800\n")
    samples = np.arange(100, 76800, 100)
    wfdb.wrann("r", "qrs", samples, ["N"] * len(samples), write_dir=tmp_path)
    run("screen", tmp_path, "-o", tmp_path / "out.csv")
    wfdb.wrann("r", "atr", samples, ["N"] * len(samples), write_dir=tmp_path)
    run("screen", tmp_path, "-o", tmp_path / "out.csv")
    assert list(pd.read_csv(tmp_path / "out.csv").beat_source) == ["reviewed"]


def test_other_settings_a_model_or_a_release_redo_everything(screen, tmp_path, monkeypatch):
    assert screen("--jobs", 1, "--episodes").kept == 6
    assert screen("--features", "hrv").kept == 0
    assert screen("--features", "hrv").kept == 6
    assert screen().kept == 0

    model, section = tmp_path / "model.json", json.loads(json.dumps(_model.Model().section("af")))
    for _ in range(2):
        section["intercept"] += 0.5
        _model.Model({"af": section}).save(model)
        assert screen("--model", model).kept == 0
    assert screen("--model", model).kept == 6

    monkeypatch.setattr(settings, "__version__", "99.0")
    assert screen("--model", model).kept == 0
    assert screen("--model", model, "--restart").kept == 0


def test_windows_asked_for_later_are_filled_in(screen, tmp_path):
    assert screen("--windows").kept == 0
    assert screen("--windows").kept == 6
    assert len(pd.read_csv(tmp_path / "out.windows.csv")) == 6


def test_a_deleted_or_cut_table_comes_back_from_the_journal(screen, tmp_path):
    output = tmp_path / "out.csv"
    table = output.read_bytes()
    for spoil in (output.unlink, lambda: output.write_bytes(table[: table.index(b"\n") + 100])):
        spoil()
        assert screen().kept == 6
        assert output.read_bytes() == table


def test_a_run_on_a_part_keeps_the_work_done_on_the_rest(screen, archive, tmp_path):
    assert run("screen", archive / "000" / "00002.txt", "-o", tmp_path / "out.csv").kept == 1
    assert list(pd.read_csv(tmp_path / "out.csv").record) == ["00002.txt"]
    assert screen().kept == 6


def test_an_emptied_or_missing_archive_keeps_the_results(screen, archive, tmp_path):
    table = (tmp_path / "out.csv").read_bytes()
    shutil.rmtree(archive)
    assert screen() == (2, f"{archive}: no such file or folder")
    archive.mkdir()
    assert screen("--restart") == screen() == (2, f"{archive}: no recordings")
    assert (tmp_path / "out.csv").read_bytes() == table


def test_outputs_inside_the_archive_are_not_screened(screen, archive):
    for kept in (0, 6):
        ran = screen("--episodes", name=archive / "out.csv")
        assert (ran.kept, "Skipped" in ran.output) == (kept, False)
    assert "Screened 7 recordings" in screen(name=archive / "other.csv").output


@pytest.mark.parametrize("options", [(), ("--restart",)])
def test_a_second_run_on_one_output_is_refused(screen, tmp_path, monkeypatch, options):
    monkeypatch.setattr("pafcore._archive.journal_file.LOCK_WAIT_S", 0)
    with open_journal(tmp_path / "out.csv.journal", (1, "", "")):
        assert "another run" in screen(*options).output
    assert screen().kept == 6


def test_a_newer_journal_is_refused(screen, tmp_path):
    with closing(sqlite3.connect(tmp_path / "out.csv.journal")) as database:
        database.execute("PRAGMA user_version = 99")
    status, message = screen()
    assert status == 2
    assert "format version 99" in message


def test_a_damaged_journal_says_how_to_go_on(screen, tmp_path):
    journal = tmp_path / "out.csv.journal"
    content = journal.read_bytes()
    journal.write_bytes(content[:100].ljust(len(content), b"\x07"))
    status, message = screen()
    assert status == 2
    assert "--restart" in message
    assert screen("--restart").status == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs file modes")
def test_a_change_of_permission_renews_the_grouping_but_no_result(screen, archive):
    before = Archive(archive).digest()
    (archive / "000" / "00000.txt").chmod(0o400)
    assert Archive(archive).digest() != before
    assert screen().kept == 6
