"""Packed archives across runs, and machines that lack locks, memory or Unicode."""

import csv
import errno
import os
import random
import sqlite3
import sys
from contextlib import closing
from pathlib import PureWindowsPath

import pytest

import pafcore
from archives import finish, run, start, write_rr
from pafcore._archive import read_results
from pafcore._archive.journal_file import uri_of
from pafcore._cli import main
from pafcore._evaluate._tables import write_records
from recording_files import saved, zip_bytes


def test_a_rerun_skips_the_unchanged_members_of_an_archive_that_was_packed_anew(archive, tmp_path):
    members = {file.name: file.read_bytes() for file in archive.glob("000/*")}
    packed, output = saved(tmp_path / "db.zip", zip_bytes(members)), tmp_path / "o.csv"
    assert run("screen", packed, "-o", output, "-j", 2).status == 0
    assert run("screen", packed, "-o", output).kept == 6
    members["00000.txt"] = members["00000.txt"].replace(b"1\n", b"2\n")
    saved(packed, zip_bytes({"new.txt": members["00002.txt"], **members}))
    ran = run("screen", packed, "-o", output, "--reports", tmp_path / "pages")
    assert (ran.status, ran.kept, len(read_results(output))) == (0, 5, 7)
    assert list((tmp_path / "pages").glob("db-zip-new-txt-*.html"))
    assert run("screen", packed / "new.txt", "-o", output).kept == 1


def test_skipped_files_are_listed_on_request_even_if_nothing_else_is_there(archive, tmp_path):
    table = saved(archive / "office" / "subjects.csv", "id,age,sex\n1,64,F\n2,71,M\n")
    command = ["screen", archive, "-o", tmp_path / "o.csv"]
    assert "1 file with no recording. To see which, and why, pass --list" in run(*command).output
    listed = "skipped: office/subjects.csv: is a table of subjects"
    assert listed in run(*command, "--list-skipped").output
    ran = finish(start("screen", table.parent, "-o", tmp_path / "o.csv", "--list-skipped"))
    assert (ran.status, ran.output[:21]) == (2, "skipped: subjects.csv")


@pytest.mark.parametrize("kept_bytes", [None, 1024, 50, 7])
@pytest.mark.parametrize("options", [[], ["--restart"]])
def test_a_journal_that_was_cut_short_at_birth_is_replaced(tmp_path, kept_bytes, options):
    journal = tmp_path / "o.csv.journal"
    with closing(sqlite3.connect(journal)) as database:
        database.executescript("BEGIN EXCLUSIVE; COMMIT")
    assert saved(journal, journal.read_bytes()[:kept_bytes]).stat().st_size
    command = ["screen", write_rr(tmp_path / "a.txt"), "-o", tmp_path / "o.csv"]
    assert run(*command, *options).status == 0
    assert run(*command).kept == 1


def test_a_users_database_is_not_taken_for_a_blank_journal(tmp_path):
    with closing(sqlite3.connect(tmp_path / "o.csv.journal")) as database:
        database.execute("CREATE TABLE mine (x)")
    ran = run("screen", write_rr(tmp_path / "a.txt"), "-o", tmp_path / "o.csv", "--restart")
    assert "is not as pafcore wrote it" in ran.output


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has locks everywhere")
def test_a_file_system_without_locks_is_used_with_a_warning(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.lockf", no_locks)
    command = ["screen", write_rr(tmp_path / "a.txt"), "-o", tmp_path / "a?b#%41" / "o.csv"]
    assert "has no locks" in run(*command).output
    # A lock that is held stands for locks that always fail, since SQLite must ask for none.
    with closing(sqlite3.connect(f"{command[-1]}.journal")) as database:
        database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
        ran = run(*command)
    assert (ran.status, ran.kept) == (0, 1)


def test_cells_with_a_semicolon_are_quoted_in_every_table(tmp_path):
    name = "a;=1+1;.txt"
    write_rr(tmp_path / "in" / name, "af")
    run("screen", tmp_path / "in", "-o", tmp_path / "o.csv", "--episodes", "--events", "--windows")
    tables = list(tmp_path.glob("o*.csv"))
    assert len(tables) == 4
    assert all(f'\r\n"{name}",'.encode() in table.read_bytes() for table in tables)
    assert list(read_results(tmp_path / "o.csv").record) == [name]

    class Scores:
        records = ({"record": name, "beats": 3}, {"record": "b\tc"})

    write_records({"beats": Scores}, scores := tmp_path / "scores.csv")
    assert scores.read_text().splitlines()[1:] == [f'beats,"{name}",3', 'beats,"b\tc",']
    assert next(csv.reader(scores.read_text().splitlines())) == ["task", "record", "beats"]


def test_a_terminal_that_lacks_a_character_shows_its_code(tmp_path):
    path = write_rr(tmp_path / "\N{CJK UNIFIED IDEOGRAPH-5FC3}.txt")
    ran = finish(start("analyze", path, env=os.environ | {"PYTHONIOENCODING": "cp1252"}))
    assert (ran.status, ran.output.splitlines()[0]) == (0, "Analysis of \\u5fc3.txt")


def test_a_lack_of_memory_is_a_line_that_names_the_file(monkeypatch, capsys):
    def exhaust(*_, **__):
        raise MemoryError

    monkeypatch.setattr(pafcore, "analyze", exhaust)
    monkeypatch.setattr(sys, "argv", ["pafcore", "analyze", "week.csv"])
    with pytest.raises(SystemExit, match="2"):
        main()
    assert capsys.readouterr().err == "pafcore: not enough memory to analyze week.csv\n"


def test_a_journal_with_damaged_bytes_never_ends_in_a_traceback(tmp_path):
    command = ["screen", write_rr(tmp_path / "a.txt"), "-o", tmp_path / "o.csv", "-j", 1]
    run(*command)
    journal = (tmp_path / "o.csv.journal").read_bytes()
    filled, messages = [at for at, byte in enumerate(journal) if byte and at > 100], []
    for rng in map(random.Random, range(60)):
        damaged = bytearray(journal)
        damaged[rng.choice(filled)] = rng.randrange(256)
        for path in tmp_path.glob("o.*"):
            path.unlink()
        (tmp_path / "o.csv.journal").write_bytes(damaged)
        messages += [ran.output] if (ran := run(*command)).status == 2 else []
    assert len(messages) > 10
    assert all("--restart" in message for message in messages)


def test_a_journal_on_a_windows_share_has_a_uri_that_sqlite_takes():
    assert (
        uri_of(PureWindowsPath(r"\\server\holter\o.journal")) == "file:////server/holter/o.journal"
    )
    assert uri_of(PureWindowsPath(r"C:\a b\o.journal")) == "file:///C:/a%20b/o.journal"
