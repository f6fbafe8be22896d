import gzip
import os
import sys

import pytest

from pafcore import FormatError, read
from pafcore.io import discover, files
from recording_files import (
    edf_bytes,
    intervals_ms,
    ishne_annotation_bytes,
    ishne_bytes,
    mit_beats,
    polar_text,
    ramp,
    saved,
    write_wfdb,
)

RR_TEXT = "".join(f"{ms}\n" for ms in intervals_ms())
EDF = edf_bytes({"ECG": ramp(3, 200)})
PAPERWORK = {
    "README": "Recorded in 2021.\n12 patients, 2 leads.\nSee the protocol.\n",
    "about.txt": "Study of 2021\n\nThere were 12 patients\nand 3 sites, each with 2 recorders.\n",
    "RECORDS": "800\n801\n802\n",
    "SHA256SUMS.txt": "".join(f"{'3a' * 32} {n}.dat\n" for n in range(9)),
    "sizes.txt": "".join(f"{n}.dat {800 + n}\n" for n in range(9)),
    "patients.csv": "id,age,sex,rr\n1,64,F,812\n2,71,M,790\n",
    "visits.csv": "site,visits,cost\n1,800,2.5\n2,900,1.5\n",
    "results.csv": "record,beats,format_version,pafcore_version,settings\n100,812,1,0.1.0,x\n",
    "event-1-answers": "t01 A\nt03 N\n",
    "patients.xlsx": b"PK\x03\x04" + bytes(40),
    "protocol.pdf": b"%PDF-1.4\n" + bytes(range(256)),
    "._a.hea": b"\0\5\x16\7" + bytes(40),
    "a.xws": "-r a\n",
}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs links and pipes")


def found(*paths):
    return {e.name: sorted(map(os.path.basename, e.files)) for e in discover(paths).entries}


@pytest.fixture
def archive(tmp_path):
    write_wfdb(tmp_path / "a", ramp(500))
    for extension in ("atr", "qrs", "mine"):
        saved(tmp_path / f"a.{extension}", mit_beats(2))
    saved(tmp_path / "a.edf", EDF)
    saved(tmp_path / "skewed.hea", "skewed 2 250\na.dat 16\na.dat 16:1\n")
    write_wfdb(tmp_path / "part1", ramp(500))
    saved(tmp_path / "whole.hea", "whole/2 2 250\npart1 500\n~ 100\n")
    saved(tmp_path / "holter.ecg", ishne_bytes(ramp(500)))
    saved(tmp_path / "holter.ann", ishne_annotation_bytes([("N", 160)] * 3))
    saved(tmp_path / "beats.hea", "beats 0 250\n")
    saved(tmp_path / "beats.ecg", mit_beats(9))
    saved(tmp_path / "site 2" / "run.hrm", polar_text(intervals_ms()))
    saved(tmp_path / "site 2" / "rr.dat", RR_TEXT)
    saved(tmp_path / "site 2" / "no extension", EDF)
    return tmp_path


def test_the_files_of_a_recording_give_one_entry_that_reads(archive):
    assert found(archive) == {
        "a": ["a.atr", "a.dat", "a.hea", "a.mine", "a.qrs"],
        "a.edf": ["a.edf"],
        "beats": ["beats.ecg", "beats.hea"],
        "holter.ecg": ["holter.ann", "holter.ecg"],
        "site 2/no extension": ["no extension"],
        "site 2/rr.dat": ["rr.dat"],
        "site 2/run.hrm": ["run.hrm"],
        "skewed": ["a.dat", "skewed.hea"],
        "whole": ["part1.dat", "part1.hea", "whole.hea"],
    }
    assert all(read(entry.path).duration_s > 1 for entry in discover([archive]).entries)


def test_naming_every_file_or_a_folder_twice_changes_nothing(archive):
    assert discover(archive.iterdir()) == discover([archive])
    assert discover([archive, archive / "site 2", archive / "a"]) == discover([archive])


def test_a_named_file_brings_its_companions_but_no_other_recording(archive):
    assert found(archive / "a") == {"a": ["a.atr", "a.dat", "a.hea", "a.mine", "a.qrs"]}
    assert found(archive / "whole.hea") == {"whole": ["part1.dat", "part1.hea", "whole.hea"]}
    assert found(archive / "holter.ann") == {"holter.ecg": ["holter.ann", "holter.ecg"]}
    ((entry,), skipped) = discover([archive / "a.qrs"])
    assert (read(entry.path).annotations.origin, skipped) == ("qrs", 0)


def test_other_files_are_skipped_and_counted(archive):
    before = discover([archive])
    for name, content in PAPERWORK.items():
        saved(archive / name, content)
    assert discover([archive]) == (before.entries, before.skipped + len(PAPERWORK))
    assert before.skipped == 0


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("r.hea", b"\xff\x00garbage"),
        ("r.dat", ramp(500).tobytes()),
        ("r.atr", mit_beats(9)),
        ("r.edf", b""),
        ("r.edf", bytes(600)),
        ("r.edf", "<html>Not found</html>"),
        ("r.rec", EDF[:400]),
        ("r.edf.gz", gzip.compress(EDF, mtime=0)[:90]),
        ("r.ecg", bytes(range(255, 0, -1))),
        ("r.hrm", polar_text([60], interval=5)),
        ("r.npy", b"\x93NUMPY\1"),
        ("r.csv", ""),
        ("r.csv", "time,rr\n"),
        ("r.txt", RR_TEXT + "oops\n" + RR_TEXT),
        ("r.txt", "61\n64\n62\n"),
        ("r.txt", RR_TEXT.encode() + bytes(50) + RR_TEXT.encode()),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith("r.") else "",
)
def test_a_damaged_recording_is_an_entry_that_fails(tmp_path, name, content):
    saved(tmp_path / name, content)
    ((entry,), skipped) = discover([tmp_path])
    with pytest.raises(FormatError, match=name):
        read(entry.path)
    assert skipped == 0


def test_a_named_path_is_never_skipped(tmp_path):
    paths = [saved(tmp_path / "README", "words"), tmp_path / "absent"]
    assert [entry.path for entry in discover(paths).entries] == list(map(str, paths))
    with pytest.raises(FileNotFoundError, match="absent: no such file"):
        read(paths[1])


def test_equal_names_stay_distinct(tmp_path):
    for folder in ("x/day", "y/day"):
        write_wfdb(tmp_path / folder / "r", ramp(500))
    assert list(found(tmp_path / "x/day", tmp_path / "y/day")) == ["x/day/r", "y/day/r"]
    saved(tmp_path / "x/day/r", RR_TEXT)
    assert list(found(tmp_path / "x/day")) == ["r", "r.hea"]


@posix_only
def test_links_are_followed_once_and_loops_end(tmp_path):
    saved(tmp_path / "archive/real/r.txt", RR_TEXT)
    saved(tmp_path / "elsewhere/s.txt", RR_TEXT)
    saved(tmp_path / "unrelated.txt", RR_TEXT)
    links = {"alias": "real", "real/loop": "..", "up": "..", "more": "../elsewhere"}
    for link, target in {**links, "gone.edf": "nowhere", "../elsewhere/back": "../archive"}.items():
        (tmp_path / "archive" / link).symlink_to(target)
    assert list(found(tmp_path / "archive")) == ["gone.edf", "more/s.txt", "real/r.txt"]


@posix_only
def test_pipes_are_never_waited_for(tmp_path):
    for name in ("p.hea", "q.edf", "other"):
        os.mkfifo(tmp_path / name)
    entries, skipped = discover([tmp_path])
    assert (len(entries), skipped) == (2, 1)
    for entry in entries:
        with pytest.raises(FormatError, match="not a regular file"):
            read(entry.path)


def test_a_folder_that_cannot_be_listed_is_an_entry(tmp_path, monkeypatch):
    saved(tmp_path / "locked/r.txt", RR_TEXT)
    scandir = os.scandir

    def refuse(path):
        if path.endswith("locked"):
            raise PermissionError(13, "Permission denied")
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refuse)
    assert list(found(tmp_path)) == ["locked"]


def test_a_large_folder_is_listed_once_and_no_file_is_opened_twice(tmp_path, monkeypatch):
    for number in range(300):
        saved(tmp_path / f"{number}.hea", f"{number} 0 250\n")
        saved(tmp_path / f"{number}.mine", mit_beats(3))
        saved(tmp_path / f"{number}.atr", b"\0\0")
    listed, opened = [], []
    listdir, read_start = os.listdir, files.read_start
    monkeypatch.setattr(os, "listdir", lambda path: listed.append(path) or listdir(path))
    monkeypatch.setattr(files, "read_start", lambda p, n: opened.append(p) or read_start(p, n))
    entries = discover([tmp_path]).entries
    assert len(opened) == len(set(opened)) == 600
    assert {read(entry.path).annotations.origin for entry in entries} == {"mine"}
    assert len(listed) == 1


def test_the_real_databases(data):
    counts = {"afpdb": 200, "ludb": 100, "ltafdb": 42, "nsr2db": 29, "formats/ishne": 1}
    assert {name: len(discover([data / name]).entries) for name in counts} == counts
