"""A reader that another package adds through an entry point."""

import sys

import pytest

import pafcore
from pafcore.io import registry
from recording_files import PATIENT, saved

MODULE = """
import pafcore

extensions = ("acme",)

def matches(start):
    return start.startswith(b"ACME")

def read(path, options):
    with open(path) as file:
        return pafcore.Recording.from_rr([float(word) for word in file.read().split()[1:]])
"""


@pytest.fixture
def installed(tmp_path, monkeypatch):
    def install(source):
        site = tmp_path / "site"
        saved(site / "acme_reader.py", source)
        saved(site / "acme-1.dist-info/METADATA", "Name: acme\nVersion: 1\n")
        saved(site / "acme-1.dist-info/entry_points.txt", "[pafcore.readers]\nAcme = acme_reader\n")
        monkeypatch.syspath_prepend(site)
        registry.readers.cache_clear()

    yield install
    sys.modules.pop("acme_reader", None)
    registry.readers.cache_clear()


def test_its_files_are_found_and_read_and_its_errors_quote_nothing(tmp_path, installed):
    installed(MODULE)
    saved(tmp_path / "in/good.log", "ACME " + "800 820 " * 200)
    saved(tmp_path / "in/named.log", f"ACME {PATIENT}")
    saved(tmp_path / "in/wiped.acme", bytes(100))
    rows = pafcore.screen(tmp_path / "in", jobs=1)
    assert rows.status.tolist() == ["ok", "error", "error"]
    assert (rows.beats[0], rows.read_as[0]) == (401, "Acme file")
    assert rows.message[1].endswith("this Acme file is damaged, or of an unknown kind (ValueError)")


def test_one_that_cannot_be_loaded_is_named(tmp_path, installed):
    installed("import no_such_module")
    with pytest.raises(pafcore.PafcoreError, match="'Acme' cannot be loaded"):
        pafcore.read(saved(tmp_path / "r.txt", "800\n" * 20))
