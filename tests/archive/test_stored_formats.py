"""What a release wrote must open in every later one. Never regenerate its folder here."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from archives import run
from pafcore._archive import read_results
from pafcore._archive.journal import open_journal

STORED = Path(__file__).parent / "format_1"
RECORDS = ["=healthy.txt", "af.txt", "broken.edf"]


@pytest.mark.parametrize("suffix", [".csv", ".jsonl", ".parquet"])
def test_results_open_and_may_be_replaced(archive, tmp_path, suffix):
    path = Path(shutil.copy(STORED / f"results{suffix}", tmp_path))
    table = read_results(path)
    assert list(table.record) == RECORDS
    assert list(table.finding) == ["unremarkable", "af", "unusable"]
    assert table.af_episodes.tolist() == [0, 1, pd.NA]
    assert run("report", path, "-o", tmp_path / "overview.html").status == 0
    assert run("screen", archive, "-o", path).status == 1


def test_a_journal_opens_and_takes_a_new_run(archive, tmp_path):
    path = Path(shutil.copy(STORED / "results.csv.journal", tmp_path))
    with open_journal(path, (1, "", "")) as journal:
        assert [row[:2] for row in journal.rows("results")] == [
            list(pair) for pair in zip(RECORDS, ["ok", "ok", "error"], strict=True)
        ]
        ((name, onset_s, end_s, _),) = journal.rows("episodes")
    assert (name, onset_s, end_s) == (
        "af.txt",
        pytest.approx(600, abs=9),
        pytest.approx(900, abs=9),
    )
    assert run("screen", archive, "-o", tmp_path / "results.csv").status == 1
    assert len(pd.read_csv(tmp_path / "results.csv")) == 7


def test_a_journal_of_version_1_is_migrated_in_place_with_all_its_rows(tmp_path):
    def content():
        with closing(sqlite3.connect(path)) as database:
            version = database.execute("PRAGMA user_version").fetchone()[0]
            return version, database.execute("SELECT * FROM outcomes ORDER BY path").fetchall()

    path = Path(shutil.copy(STORED / "results.csv.journal", tmp_path))
    version, before = content()
    with open_journal(path, (1, "", "")) as journal:
        assert list(journal.rows("events")) == []
        assert journal.tally()["af"] == 1
    assert (version, len(before)) == (1, 3)
    assert content() == (4, [(*row, *[None] * 5) for row in before])


def test_a_users_column_stays_theirs_though_a_later_release_took_its_name(archive, tmp_path):
    path = tmp_path / "results.csv"
    pd.read_csv(STORED / "results.csv").assign(reviewed="by me").to_csv(path, index=False)
    assert list(read_results(path).reviewed) == ["by me"] * 3
    assert run("report", path, "-o", tmp_path / "overview.html").status == 0
    assert run("screen", archive, "-o", path).status == 2


def test_what_release_0_2_wrote_opens_and_takes_a_new_run(archive, tmp_path):
    shutil.copytree(STORED.with_name("release_0_2"), tmp_path, dirs_exist_ok=True)
    path = tmp_path / "results.csv"
    with open_journal(tmp_path / "results.csv.journal", (1, "", "")) as journal:
        assert [row[0] for row in journal.rows("results")] == ["af.txt", "healthy.txt"]
        assert (journal.tally()["af"], journal.tally()["alert"]) == (1, 0)
    assert list(read_results(path).af_status) == ["present", "absent"]

    own = pd.read_csv(path).assign(alerts="mine")
    own.to_csv(tmp_path / "own.csv", index=False)
    assert run("report", tmp_path / "own.csv", "-o", tmp_path / "overview.html").status == 0
    assert "with an alert" not in (tmp_path / "overview.html").read_text()
    assert run("screen", archive, "-o", tmp_path / "own.csv").status == 2
    assert run("screen", archive, "-o", path).status == 1
    assert "alerts" in read_results(path)
