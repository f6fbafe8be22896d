"""Compressed files, and the members of zip archives."""

import bz2
import gc
import gzip
import io
import lzma
import os
import pickle
import tarfile
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pafcore
from fuzzing import PLAIN_CASES
from pafcore import FormatError, read
from pafcore.io import discover, walk
from pafcore.io.discovery import survey
from pafcore.io.packed import scratch, zips
from recording_files import edf_bytes, intervals_ms, millivolts, mit_beats, ramp, saved, zip_bytes

RR_TEXT = "".join(f"{ms}\n" for ms in intervals_ms()).encode()
EDF = edf_bytes({"ECG": ramp(30, 200)})


def record(name):
    header = f"{name} 1 250 9000\n{name}.dat 16 200/mV 12 0 0 0 0 II\n".encode()
    parts = {"hea": header, "dat": ramp(9000, 1).tobytes(), "atr": mit_beats(40)}
    return {f"{name}.{extension}": content for extension, content in parts.items()}


def contents(path):
    """Everything that is read from each recording under a path."""
    found = []
    for entry in discover([path]).entries:
        recording = read(entry.path, fs=250)
        beats = recording.annotations and recording.annotations.times.tobytes()
        samples = recording.signal and millivolts(recording).tobytes()
        found.append((recording.duration_s, beats, samples, recording.gaps.tolist()))
    return found


@pytest.fixture
def unpackings(monkeypatch):
    """The names of the members that are unpacked whole, as that happens."""
    names, unpack = [], scratch._Scratch._unpack
    monkeypatch.setattr(
        scratch._Scratch, "_unpack", lambda self, s: names.append(s.key[1]) or unpack(self, s)
    )
    return names


@pytest.mark.parametrize("case", PLAIN_CASES)
def test_every_format_reads_the_same_however_it_is_packed(tmp_path, case):
    parts = PLAIN_CASES[case]
    gzipped = {f"{name}.gz": gzip.compress(content) for name, content in parts.items()}
    forms = {
        "plain": parts,
        "gz": gzipped,
        "bz2": {f"{name}.bz2": bz2.compress(content) for name, content in parts.items()},
        "xz": {f"{name}.XZ": lzma.compress(content, preset=0) for name, content in parts.items()},
        "one gz": dict([*list(gzipped.items())[:1], *list(parts.items())[1:]]),
        "gz by name only": {f"{name}.gz": content for name, content in parts.items()},
        "zip": {"db.zip": zip_bytes({f"db-1.0/{name}": c for name, c in parts.items()})},
        "nested": {"a.ZIP": zip_bytes({"b/c.zip": zip_bytes(gzipped, zipfile.ZIP_STORED)})},
        "folder.zip": parts,
    }
    for form, written in forms.items():
        for name, content in written.items():
            saved(tmp_path / form / name, content)
        assert contents(tmp_path / form) == contents(tmp_path / "plain") != [], form
        assert discover([tmp_path / form]).skipped == 0


@pytest.fixture
def database(tmp_path):
    paperwork = {"RECORDS": b"100\n101\n", "subjects.csv": b"id,age,sex\n100,64,F\n101,71,M\n"}
    members = {**record("100"), **record("101"), **paperwork, "rr/a.txt.gz": gzip.compress(RR_TEXT)}
    litter = {"__MACOSX/db/._100.dat": b"\0\5\x16\7", "db/": b""}
    return saved(
        tmp_path / "db.zip", zip_bytes({f"db/{n}": c for n, c in members.items()} | litter)
    )


def test_members_are_named_by_their_path_through_the_archive(database):
    names = ["db.zip/db/100", "db.zip/db/101", "db.zip/db/rr/a.txt.gz"]
    for given in (database, database.parent):
        assert list(pafcore.screen(given, jobs=1).record) == names
    assert [read(database.parent / name).duration_s > 30 for name in names] == [True] * 3
    assert [e.name for e in discover([database / "db/rr"]).entries] == ["a.txt.gz"]
    (entry,) = discover([database / "db/100"]).entries
    assert (entry.name, len(entry.files)) == ("100", 3)
    assert read(database / "db/100.dat").beat_source == "reviewed"


def test_each_skipped_file_has_its_reason(database):
    saved(database.with_name(".DS_Store"), "x")
    saved(database.with_name("photo.png"), b"\x89PNG\0\0\0\xff" * 9)
    saved(database.with_name("protocol.docx"), zip_bytes({"word/document.xml": b"<a/>"}))
    reasons = dict(survey(walk([database.parent])).skipped)
    assert {name: reason.split()[-1] for name, reason in reasons.items()} == {
        ".DS_Store": "hidden",
        "db.zip/db/RECORDS": "script",
        "db.zip/db/subjects.csv": "results",
        "photo.png": "format",
        "protocol.docx": "program",
    }


def test_an_archive_stands_for_its_one_recording_and_else_says_what_to_name(database, monkeypatch):
    monkeypatch.chdir(database.parent)
    saved(database.with_name("one.zip"), zip_bytes({**record("100"), "README": b"words"}))
    assert read("one.zip").name == "100"
    with pytest.raises(FormatError, match=r"^db\.zip: holds 3 recordings.*db\.zip.db/100$"):
        read("db.zip")
    with pytest.raises(FormatError, match="holds no recording"):
        read(saved(database.with_name("none.zip"), zip_bytes({"README": b"words"})))
    with pytest.raises(FileNotFoundError, match="102: no such file in the archive"):
        read("db.zip/db/102")
    with pytest.raises(FormatError, match="is a folder"):
        read("db.zip/db")


def test_only_a_recordings_own_members_are_unpacked_and_each_once(database, unpackings):
    discover([database])
    assert unpackings == []
    recording = read(database / "db/101", beats="detect")
    for start in range(3):
        assert_array_equal(recording.signal.stored(start, 99), ramp(9000, 1)[start:99])
    assert [Path(name).name for name in unpackings] == ["101.hea", "101.dat"]
    copy = pickle.loads(pickle.dumps(recording))
    del recording
    assert_array_equal(copy.signal.stored(0, 99), ramp(9000, 1)[:99])


def test_a_large_file_leaves_nothing_in_the_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(scratch, "_IN_MEMORY_BYTES", 5000)
    monkeypatch.setattr(scratch, "_CHUNK_BYTES", 3000)
    (tmp_path / "tmp").mkdir()
    opened, temporary = [], tempfile.TemporaryFile
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setattr(
        tempfile, "TemporaryFile", lambda **o: opened.append(temporary(**o)) or opened[-1]
    )
    recording = read(saved(tmp_path / "a.edf.gz", gzip.compress(EDF)))
    assert_array_equal(recording.signal.stored(0, 6000).ravel(), ramp(30, 200).ravel())
    assert [file.closed for file in opened] == [False]
    assert os.name == "nt" or not list((tmp_path / "tmp").iterdir())
    del recording
    gc.collect()
    assert opened[0].closed
    (tmp_path / "tmp").rmdir()
    with pytest.raises(FormatError, match=r"a\.edf\.gz: cannot unpack .* set TMPDIR"):
        read(tmp_path / "a.edf.gz")


def tar_bytes(mode):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode=mode) as archive:
        (info := tarfile.TarInfo("a.txt")).size = len(RR_TEXT)
        archive.addfile(info, io.BytesIO(RR_TEXT))
    return stream.getvalue()


def with_flag(archive, bits):
    at = archive.rindex(b"PK\1\2") + 8
    return archive[:at] + bytes([archive[at] | bits]) + archive[at + 1 :]


ONE = zip_bytes({"a.txt": RR_TEXT}, zipfile.ZIP_STORED)
LINK = zipfile.ZipInfo("a.txt")
LINK.external_attr = 0o120777 << 16
REFUSED = {
    "a.tar": (tar_bytes("w"), "tar archive"),
    "a.tar.gz": (tar_bytes("w:gz"), "tar archive"),
    "a.tgz": (tar_bytes("w:gz"), "unpack it first"),
    "a.7z": (b"7z\xbc\xaf\x27\x1c" + bytes(40), "7-Zip"),
    "a.rar": (b"Rar!\x1a\x07\0" + bytes(40), "RAR"),
    "a.csv.zst": (b"\x28\xb5\x2f\xfd" + bytes(40), "zstd"),
    "a.dcm": (bytes(128) + b"DICM" + bytes(40), "DICOM"),
    "a.scp": (bytes(range(255, 0, -1)), "export it"),
    "a.xml": (b'<?xml version="1.0"?>\n<CardiologyXML>', "ECG in a kind of XML"),
    "rr.xls": (b"\xd0\xcf\x11\xe0" + bytes(40), "save it as"),
    "a.export": (ONE, "end its name in .zip"),
    "twice.txt.gz.gz": (gzip.compress(gzip.compress(RR_TEXT)), "compressed twice"),
    "cut.txt.gz": (gzip.compress(RR_TEXT)[:-20], "cut off"),
    "garbled.txt.gz": (gzip.compress(RR_TEXT)[:-8] + bytes(8), "damaged"),
    "wiped.txt.xz": (b"\xff" * 99, "wiped.txt.xz: "),
    "empty.gz": (b"", "is empty"),
    "cut.zip": (ONE[:-30], "cut off or damaged"),
    "garbled.zip": (ONE.replace(RR_TEXT[:8], b"801\n802\n"), "damaged"),
    "secret.zip": (with_flag(ONE, 1), "is encrypted"),
    "method.zip": (zip_bytes({"a.txt": RR_TEXT}, zipfile.ZIP_BZIP2), "method 12"),
    "link.zip": (zip_bytes({LINK: b"elsewhere.txt"}), "is a link"),
    "up.zip": (zip_bytes({"../a.txt": RR_TEXT}), "leads out of the archive"),
    "back.zip": (zip_bytes({"x\\..\\..\\a.txt": RR_TEXT}), "leads out of the archive"),
    "twins.zip": (zip_bytes({"a.txt": RR_TEXT, "./a.txt": RR_TEXT[4:]}), "different files"),
    "deep.zip": (zip_bytes({"b.zip": zip_bytes({"c.zip": ONE})}), "nested over 2 deep"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_read_gets_a_row_that_names_it(tmp_path, name):
    content, cause = REFUSED[name]
    path = saved(tmp_path / "archive" / name, content)
    (row,) = pafcore.screen(path.parent, jobs=1).itertuples()
    assert (row.record.split("/")[0], row.status) == (name, "error")
    assert str(path) in row.message
    assert cause in row.message
    assert [file for file in tmp_path.rglob("*") if file.is_file()] == [path]


def test_a_header_in_an_archive_reaches_no_file_outside_it(tmp_path):
    saved(tmp_path / "r.dat", ramp(900).tobytes())
    for name in ("r.dat", "../r.dat", tmp_path / "r.dat"):
        archive = saved(tmp_path / "a.zip", zip_bytes({"r.hea": f"r 1 250\n{name} 16\n"}))
        with pytest.raises(FormatError, match=r"no such file in the archive|outside the header"):
            read(archive)


@pytest.mark.parametrize("name", ["a.edf.gz", "a.zip", "in a.zip"])
def test_a_bomb_is_refused_before_it_is_unpacked(tmp_path, monkeypatch, name):
    monkeypatch.setattr(scratch, "ANY_RATIO_BYTES", 1 << 20)
    flat = edf_bytes({"ECG": np.zeros((4000, 500))})
    packed = gzip.compress(flat) if name.endswith("gz") else zip_bytes({"a.edf": flat})
    path = saved(tmp_path / name, zip_bytes({"a.zip": packed}) if " " in name else packed)
    with pytest.raises(FormatError, match="over 200 times its size"):
        read(path)


def test_the_size_of_a_recording_and_the_number_of_members_are_limited(database, monkeypatch):
    monkeypatch.setattr(scratch, "MAX_UNPACKED_BYTES", 9000)
    with pytest.raises(FormatError, match=r"100\.dat: the recording unpacks to over the limit"):
        read(database / "db/100", beats="detect")
    monkeypatch.setattr(zips, "MAX_MEMBERS", 5)
    with pytest.raises(FormatError, match="has 10 members; the limit is 5"):
        read(saved(database.with_name("copy.zip"), database.read_bytes()))
