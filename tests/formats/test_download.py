"""`pafcore download`, against a server on loopback that is laid out as wfdb expects PhysioNet."""

import hashlib
import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import wfdb
from typer.testing import CliRunner

from pafcore import ArgumentError, PafcoreError, read
from pafcore._cli import app
from pafcore._datasets import physionet
from pafcore._datasets.download import ANNOTATORS, download
from pafcore._evaluate.catalogue import EVALUATIONS
from recording_files import mit_beats, ramp, saved, write_wfdb


class QuietHandler(SimpleHTTPRequestHandler):
    def do_GET(self):
        stall = Path(self.translate_path(f"{self.path}.stall"))
        if not stall.exists():
            return super().do_GET()
        self.wfile.write(stall.read_bytes())
        return self.rfile.read()  # until the client hangs up

    def log_message(self, *_):
        pass


@pytest.fixture
def site(tmp_path, monkeypatch):
    root = tmp_path / "site"
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=root))
    threading.Thread(target=partial(server.serve_forever, 0.01), daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}"
    monkeypatch.setattr(wfdb.io.download, "PN_CONTENT_URL", f"{url}/content/")
    monkeypatch.setattr(wfdb.io.download.config, "db_index_url", f"{url}/files/")
    monkeypatch.setenv("no_proxy", "*")
    resolve = socket.getaddrinfo

    def loopback_only(host, *arguments, **options):
        assert host == "127.0.0.1"
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    yield root
    server.shutdown()
    server.server_close()


def publish(site, project, records=(), *, annotator="atr", listed=True, extras=()):
    saved(site / "content" / project / "index.html", "<p>Version: 1.0.0</p>\n")
    saved(site / "content" / project / "1.0.0" / "index.html", "")
    folder = site / "files" / project / "1.0.0"
    for record in records:
        write_wfdb(folder / record, ramp(1000))
        saved(folder / f"{record}.{annotator}", mit_beats(4))
    saved(folder / "RECORDS", "".join(f"{record}\n" for record in records))
    if listed:
        saved(folder / "ANNOTATORS", f"{annotator}\tbeats\n")
    for name in extras:
        saved(folder / name, "x01 A\n")
    sums = [
        f"{hashlib.sha256(file.read_bytes()).hexdigest()} {file.relative_to(folder).as_posix()}\n"
        for file in folder.rglob("*.*")
    ]
    saved(folder / "SHA256SUMS.txt", "".join(sums))
    return folder


def fetch(database, folder):
    return download(database, folder, lambda line: None)


def test_every_database_that_evaluate_knows_is_offered_or_explained(tmp_path):
    for database in set(EVALUATIONS) - set(ANNOTATORS):
        result = CliRunner().invoke(app, ["download", database, str(tmp_path)])
        assert "cannot be downloaded by pafcore" in str(result.exception)
    shown = CliRunner().invoke(app, ["download", "--help"]).output
    assert all(database in shown for database in ANNOTATORS)


def test_records_and_keys_arrive_from_either_project(site, tmp_path):
    publish(site, "afpdb", ["p01", "p02"], annotator="qrs", extras=["event-1-answers"])
    publish(site, "challenge-2001", extras=["event-2-answers"])
    folder = tmp_path / "out"
    result = CliRunner().invoke(app, ["download", "afpdb", str(folder)])
    assert (result.exit_code, result.output.strip()) == (0, f"afpdb: 2 records in {folder}")
    assert len(read(folder / "p02", beats="qrs").annotations.times) == 4
    assert [key.read_text() for key in folder.glob("event-?-answers")] == ["x01 A\n"] * 2


def test_missing_keys_are_reported(site, tmp_path):
    publish(site, "afpdb", ["p01"], annotator="qrs", extras=["event-1-answers"])
    assert ["no event-2-answers" in text for text in fetch("afpdb", tmp_path / "out")] == [True]


@pytest.mark.parametrize("nested", [False, True])
def test_subfolders_are_flattened_and_unlisted_annotations_fetched(site, tmp_path, nested):
    source = publish(site, "cpsc2021", ["set/a", "set/b"], listed=False)
    if nested:
        saved(source / "RECORDS", "set/\n")
        saved(source / "set" / "RECORDS", "a\nb\n")
    assert fetch("cpsc2021", tmp_path / "out") == []
    assert read(tmp_path / "out" / "b").beat_source == "reviewed"


def test_running_again_repairs_partial_and_corrupt_files(site, tmp_path):
    whole = (publish(site, "mitdb", ["100", "101"]) / "100.dat").read_bytes()
    fetch("mitdb", tmp_path / "out")
    damaged = [
        saved(tmp_path / "out/100.dat", whole[:99]),
        saved(tmp_path / "out/101.dat", whole[::-1]),
    ]
    assert "kept as .101.dat.1.old" in fetch("mitdb", tmp_path / "out")[1]
    assert [file.read_bytes() for file in damaged] == [whole, whole]
    assert (tmp_path / "out/.101.dat.1.old").read_bytes() == whole[::-1]
    assert fetch("mitdb", tmp_path / "out") == []


def test_a_download_whose_marker_lists_no_files_continues(site, tmp_path):
    source = publish(site, "mitdb", ["100"])
    saved(tmp_path / "out/.pafcore-download", "mitdb\n")
    saved(tmp_path / "out/100.hea", (source / "100.hea").read_bytes())
    partial = saved(tmp_path / "out/100.dat", (source / "100.dat").read_bytes()[:99])
    fetch("mitdb", tmp_path / "out")
    assert partial.read_bytes() == (source / "100.dat").read_bytes()


def test_the_users_own_files_stay_as_they_are(site, tmp_path):
    names = ["LICENSE.txt", "notes.txt", "SHA256SUMS.txt", "RECORDS"]
    publish(site, "mitdb", ["100"], extras=names[:2])
    mine = [saved(tmp_path / "out" / name, "mine") for name in names]
    for _ in range(2):
        assert fetch("mitdb", tmp_path / "out") == []
        assert [file.read_text() for file in mine] == ["mine"] * 4


@pytest.mark.parametrize("name", ["p01.dat", "p01.qrs", "event-1-answers"])
def test_a_users_file_with_a_name_that_is_needed_stops_the_download(site, tmp_path, name):
    publish(site, "afpdb", ["p01"], annotator="qrs", extras=["event-1-answers"])
    mine = saved(tmp_path / "out" / name, "mine")
    for _ in range(2):
        with pytest.raises(ArgumentError, match=f"{name}: exists"):
            fetch("afpdb", tmp_path / "out")
    assert mine.read_text() == "mine"


@pytest.mark.parametrize("sent", ["", "HTTP/1.0 200 OK\r\nContent-Length: 4000\r\n\r\nab"])
def test_a_server_that_stalls_times_out_and_leaves_no_part(site, tmp_path, monkeypatch, sent):
    monkeypatch.setattr(physionet, "TIMEOUT_S", 0.5)
    stall = saved(publish(site, "mitdb", ["100"]) / "100.dat.stall", sent)
    with pytest.raises(PafcoreError, match=r"100\.dat timed out"):
        fetch("mitdb", tmp_path / "out")
    assert not list((tmp_path / "out").glob("*100.dat*"))
    stall.unlink()
    monkeypatch.setattr(physionet, "TIMEOUT_S", 30)
    assert fetch("mitdb", tmp_path / "out") == []


def test_a_file_that_keeps_failing_its_checksum_is_an_error(site, tmp_path):
    saved(publish(site, "mitdb", ["100"]) / "100.dat", b"wrong")
    with pytest.raises(PafcoreError, match=r"100\.dat does not match its checksum"):
        fetch("mitdb", tmp_path / "out")


def test_a_server_error_names_the_database(site, tmp_path):
    with pytest.raises(PafcoreError, match=r"could not download svdb.*404"):
        fetch("svdb", tmp_path / "out")


def test_other_records_are_never_overwritten(site, tmp_path):
    write_wfdb(tmp_path / "mine" / "100", ramp(10))
    with pytest.raises(ArgumentError, match="already holds other WFDB records"):
        fetch("mitdb", tmp_path / "mine")


def test_an_unknown_database_lists_the_known_ones(site, tmp_path):
    with pytest.raises(ArgumentError, match="expected one of afpdb, "):
        fetch("mitbih", tmp_path)
