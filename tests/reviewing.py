"""Recordings to review, a reader without a browser, and the command as a server."""

import json
import urllib.error
import urllib.request
from contextlib import contextmanager

from archives import start
from pafcore._data.model import resolve
from pafcore._datasets.demo import write_wfdb
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore._review.role import Role
from pafcore._review.start import open_desk

AF_S = (200, 400)
RHYTHMS = {
    "af": {"seed": 3, "af": [AF_S], "pvcs_per_hour": 90, "pacs_per_hour": 30},
    "healthy": {"seed": 1},
}
REJECT_AF = {"kind": "reject", "value": "af", "start_s": AF_S[0] - 20, "end_s": AF_S[1] + 20}
SETTLED = {"kind": "settled"}


def write_ecgs(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, rhythm in RHYTHMS.items():
        write_wfdb(folder / name, synthetic_ecg(900, leads=("II", "V1"), **rhythm))
    return folder


def desk_of(source, reviewer="Reader A", *, role=(), **options):
    """`role` names those of its flags that are set."""
    flags = dict.fromkeys(role, True)
    return open_desk(source, resolve(None), role=Role(reviewer, **flags), **options)


def place(desk, name):
    return [item.name for item in desk.queue.items].index(name)


def edit(desk, name, *changes):
    at = place(desk, name)
    with desk.case(at) as case:
        return desk.save(at, case, changes, len(case.history))


@contextmanager
def server(*arguments, **options):
    """The process, and the address that it printed. It ends by a kill."""
    with start("review", *arguments, "--no-browser", **options) as process:
        try:
            address = process.stdout.readline().strip()
            assert address.startswith("http://127.0.0.1:"), address + process.stdout.read()
            yield process, address
        finally:
            process.kill()


def request(address, path="/", body=None, *, token=True, **headers):
    """The status, the text and the headers of the answer."""
    base, _, secret = address.partition("/?token=")
    headers |= {"X-Token": secret} if token else {}
    data = None if body is None else json.dumps(body).encode()
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        answer = direct.open(urllib.request.Request(base + path, data, headers), timeout=60)
    except urllib.error.HTTPError as refusal:
        answer = refusal
    with answer:
        return answer.status, answer.read().decode(), answer.headers


def press(page, *keys):
    """Each key, and then until the page has done all that they ask for."""
    for key in keys:
        page.keyboard.press(key)
    page.wait_for_selector("body[aria-busy=false]")
