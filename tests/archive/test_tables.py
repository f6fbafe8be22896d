import csv
import json
import os
import shutil
import stat
import sys

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pafcore
from archives import run, write_rr
from pafcore import FormatError
from pafcore._archive import is_results, read_results
from pafcore._archive.tables import write_table
from pafcore._pipeline.columns import PROVENANCE, RESULT

SUFFIXES = [".csv", ".jsonl", ".parquet"]
READERS = {
    ".csv": pd.read_csv,
    ".jsonl": lambda path: pd.read_json(path, lines=True, precise_float=True),
    ".parquet": pd.read_parquet,
}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_every_format_holds_the_table_that_screen_returns(archive, tmp_path, suffix):
    output = tmp_path / "new" / "folder" / f"out{suffix}"
    assert run("screen", archive, "-o", output, "--features", "hrv").status == 1
    expected = pafcore.screen(archive, features="hrv")
    assert list(expected.record) == [*(f"000/{i:05}.txt" for i in range(6)), "broken.edf"]
    pd.testing.assert_frame_equal(read_results(output), expected, check_exact=True)
    bare = READERS[suffix](output)
    assert list(bare.columns) == list(expected.columns)
    assert list(bare.finding) == ["unremarkable", "paf_prone", "af"] * 2 + ["unusable"]
    assert set(bare.pafcore_version) == {pafcore.__version__}
    assert json.loads(bare.settings[0])["features"] == ["hrv"]


def test_a_row_is_the_summary(archive, tmp_path):
    path = archive / "000" / "00001.txt"
    assert run("screen", path, "-o", tmp_path / "out.jsonl").status == 0
    written, summary = (
        json.loads((tmp_path / "out.jsonl").read_text()),
        pafcore.analyze(path).summary,
    )
    assert written == summary | {"record": "00001.txt"}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_windows_and_episodes(tmp_path, suffix):
    paths = [
        write_rr(tmp_path / f"{kind}.txt", kind, duration_s=4000) for kind in ("af", "healthy")
    ]
    assert (
        run("screen", *paths, "-o", tmp_path / f"o{suffix}", "--windows", "--episodes").status == 0
    )
    analysis = pafcore.analyze(paths[0])
    episodes = READERS[suffix](tmp_path / f"o.episodes{suffix}")
    assert list(episodes.record) == ["af.txt"]
    assert episodes[["onset_s", "end_s"]].to_numpy() == pytest.approx(analysis.af_episodes)
    windows = READERS[suffix](tmp_path / f"o.windows{suffix}")
    assert list(windows.record) == ["af.txt"] * 3 + ["healthy.txt"] * 3
    pd.testing.assert_frame_equal(
        windows[analysis.windows.columns][:3].astype(float), analysis.windows.astype(float)
    )


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_table_without_rows_is_still_ours(tmp_path, suffix):
    path = write_rr(tmp_path / "rr.txt")
    for _ in range(2):
        assert (
            run("screen", path, "-o", tmp_path / f"o{suffix}", "--episodes", "--restart").status
            == 0
        )
    assert len(READERS[suffix](tmp_path / f"o.episodes{suffix}")) == 0


def test_names_that_a_spreadsheet_would_run_stay_text(tmp_path):
    names = ["+1.txt", "-2.txt", "=cmd(1).txt", "@sum.txt", "x'); DROP TABLE plan; --.txt"]
    for name in names:
        write_rr(tmp_path / "archive" / name)
    for suffix in SUFFIXES:
        assert run("screen", tmp_path / "archive", "-o", tmp_path / f"o{suffix}").status == 0
        assert list(read_results(tmp_path / f"o{suffix}").record) == names
    assert list(pd.read_csv(tmp_path / "o.csv").record) == [f"'{n}" for n in names[:4]] + names[4:]


@given(st.text("'=+-@\t\r\n ,\"a1é", min_size=1) | st.sampled_from(["NA", "nan", "007", "None"]))
def test_any_text_survives_csv_and_is_no_formula(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "text.csv"
    columns = (*RESULT, *PROVENANCE)
    write_table(
        path,
        columns,
        [[{str: text, int: 1, float: -1.5, bool: True}[kind] for _, kind, _ in columns]],
    )
    assert read_results(path).record[0] == text
    with path.open(newline="", encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert not row["record"].lstrip(" \n").startswith(tuple("=+-@"))
    assert row["paf_score"] == "-1.5"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_file_names_in_another_encoding(tmp_path, suffix):
    good = write_rr(tmp_path / "archive" / os.fsdecode(b"caf\xe9.txt"))
    good.with_name(os.fsdecode(b"caf\xe8\x1b.edf")).write_bytes(b"\xff" * 50)
    ran = run("screen", good.parent, "-o", tmp_path / f"o{suffix}")
    table = read_results(tmp_path / f"o{suffix}")
    assert list(table.record) == ["caf\\xe8\x1b.edf", "caf\\xe9.txt"]
    assert list(table.status) == ["error", "ok"]
    assert "\x1b" not in ran.output


@pytest.mark.parametrize("name", ["o.csv", "o.episodes.csv", "o.csv.journal", "pages/index.html"])
def test_a_file_that_is_not_ours_is_kept_unless_asked(archive, tmp_path, name):
    theirs = tmp_path / name
    theirs.parent.mkdir(exist_ok=True)
    theirs.write_text("record,note\n1,mine\n")
    command = ["screen", archive / "000" / "00000.txt", "-o", tmp_path / "o.csv", "--episodes"]
    command += ["--reports", tmp_path / "pages"] * name.startswith("pages")
    status, message = run(*command)
    assert status == 2
    assert str(theirs) in message
    assert "--overwrite" in message
    assert theirs.read_text() == "record,note\n1,mine\n"
    assert run(*command, "--overwrite").status == 0
    assert b"mine\n" not in theirs.read_bytes()


def test_a_table_with_a_users_own_column_is_kept(archive, tmp_path):
    output = tmp_path / "o.csv"
    run("screen", archive, "-o", output)
    table = pd.read_csv(output)
    table.insert(2, "checked", "yes")
    table.to_csv(output, index=False)
    assert run("screen", archive, "-o", output).status == 2
    assert "checked" in read_results(output)


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and modes")
def test_replacing_keeps_a_link_and_a_restricted_mode(archive, tmp_path):
    target, link = tmp_path / "target.csv", tmp_path / "link.csv"
    target.touch(0o600)
    link.symlink_to(target)
    run("screen", archive, "-o", link)
    assert link.is_symlink()
    assert len(pd.read_csv(target)) == 7
    assert stat.S_IMODE(target.stat().st_mode) == 0o600


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_newer_table_is_neither_read_nor_replaced(archive, tmp_path, suffix):
    path = tmp_path / f"o{suffix}"
    write_table(
        path, (*RESULT, *PROVENANCE), [["x"] + [None] * (len(RESULT) - 1) + [99, "9", "{}"]]
    )
    with pytest.raises(FormatError, match=r"format version 99.*upgrade"):
        read_results(path)
    assert "format version 99" in run("screen", archive, "-o", path).output


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_other_files_are_not_read_as_results(archive, tmp_path, suffix):
    path = shutil.copy(archive / "000" / "00000.txt", tmp_path / f"rr{suffix}")
    assert is_results(path) == (suffix == ".parquet")
    with pytest.raises(FormatError, match="not a table that"):
        read_results(path)
