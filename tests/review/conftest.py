import shutil

import pytest

from archives import run
from reviewing import write_ecgs


@pytest.fixture(scope="session")
def ecgs(tmp_path_factory):
    return write_ecgs(tmp_path_factory.mktemp("ecgs"))


@pytest.fixture
def archive(ecgs, tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    return shutil.copytree(ecgs, tmp_path / "archive")


@pytest.fixture
def results(archive, tmp_path):
    path = tmp_path / "results.csv"
    assert run("screen", archive, "-o", path, "-j", 1).status == 0
    return path
