"""Who gets in, and what a wrong request is told."""

import json
import shutil
import socket

import psutil
import pytest

from archives import run
from reviewing import REJECT_AF, request, server

EDITS = "/api/recordings/0/edits"
STRIP = "/api/recordings/0/strip?duration_s=10&mm_per_s=25&mm_per_mv=10&lead_mm=30&leads=2"


@pytest.fixture(scope="module")
def running(ecgs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    run("screen", shutil.copytree(ecgs, folder / "archive"), "-o", folder / "r.csv", "-j", 1)
    with server(folder / "r.csv") as (process, address):
        yield process, address, folder / "r.csv"


@pytest.fixture
def address(running):
    return running[1]


def test_it_listens_on_loopback_alone(running):
    listening = [one for one in psutil.Process(running[0].pid).net_connections() if not one.raddr]
    assert [one.laddr.ip for one in listening] == ["127.0.0.1"]


@pytest.mark.parametrize("path", ["/", "/api/queue", "/api/recordings/0", f"{STRIP}&start_s=0"])
def test_every_route_needs_the_token(address, path):
    assert request(address, path)[0] == 200
    assert request(address, path, token=False)[0] == 403
    assert request(address + "x", path)[0] == 403


def test_another_host_or_origin_is_refused_and_a_tunnel_is_not(running):
    _, address, results = running
    body = {"changes": [REJECT_AF], "seen": 0}
    assert request(address, Host="example.org")[0] == 403
    assert request(address, Host="127.0.0.1.example.org")[0] == 403
    for origin in ("http://example.org", "null", "http://127.0.0.1:1"):
        assert request(address, EDITS, body, Origin=origin)[0] == 403
    assert request(address, EDITS, body, token=False)[0] == 403
    assert not results.with_name("r.csv.corrections").exists()
    assert request(address, Host="localhost:9000", Origin="http://localhost:9000")[0] == 200


def test_the_page_may_load_nothing_from_elsewhere(address):
    _, page, headers = request(address)
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert " src=" not in page


def test_only_the_recordings_of_the_results_are_served(address):
    assert json.loads(request(address, "/api/queue")[1])["total"] == 2
    for path in ("/api/recordings/2", "/api/recordings/-1", "/api/recordings/af.hea", "/r.csv"):
        assert request(address, path)[0] == 404


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("text", "must be an object"),
        ({"kind": "rhythm", "value": "wpw", "start_s": 1, "end_s": 2}, "cannot have the value"),
        (REJECT_AF | {"end_s": 1}, "end must come after"),
        (REJECT_AF | {"start_s": 5000, "end_s": 6000}, "beyond the end"),
        ({"kind": "delete", "times_s": ["1"]}, "expected times"),
        ({"kind": "delete", "times_s": [0]}, "no beat there"),
        ({"kind": "label", "value": "V", "group": 999}, "no beats any more"),
        ({"kind": "rhythm", "value": "pause", "start_s": 10, "end_s": 20}, "without a beat"),
        ({"kind": "undo", "value": "nothing"}, "no such edit"),
    ],
)
def test_a_wrong_edit_is_refused_with_its_cause(running, change, cause):
    _, address, results = running
    status, text, _ = request(address, EDITS, {"changes": [change], "seen": 0})
    assert status == 400
    assert cause in text
    assert not results.with_name("r.csv.corrections").exists()


def test_paper_is_drawn_to_the_very_end_and_not_for_nonsense(address):
    for start_s, status in (("899.9", 200), ("5000", 200), ("nan", 400), ("-1", 400)):
        assert request(address, f"{STRIP}&start_s={start_s}")[0] == status


def test_a_port_in_use_is_named(running):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        ran = run("review", running[2], "--port", port, "--no-browser")
    assert ran.status == 2
    assert f"cannot listen on {port}" in ran.output
