import shutil

import pytest

from pafcore._datasets.demo import write_wfdb
from pafcore._datasets.synthetic import synthetic_ecg

RHYTHMS = {
    "af": {"af": [(200, 400)]},
    "healthy": {},
    "paused": {"pauses": [(300, 331)]},
    "worst": {
        "ventricular_runs": [(100, 14), (230, 5)],
        "vf": [(500, 520)],
        "pauses": [(700, 704)],
    },
}


@pytest.fixture(scope="session")
def ecgs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alerts")
    for name, rhythm in RHYTHMS.items():
        write_wfdb(folder / name, synthetic_ecg(900, leads=("II", "V1"), **rhythm))
    return folder


@pytest.fixture
def archive(ecgs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(ecgs, tmp_path / "archive")
