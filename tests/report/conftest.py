from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import pafcore
from pafcore._datasets.synthetic import synthetic_ecg


@pytest.fixture(scope="session")
def markup():
    return "</script><img src=x onerror=alert(1)>$\\x{{7*7}}$"


@pytest.fixture(scope="session")
def eventful(markup):
    """An hour and a half across midnight with one of everything, and markup in its names."""
    synthetic = synthetic_ecg(
        5400,
        seed=1,
        pacs_per_hour=90,
        pvcs_per_hour=10,
        bigeminy=[(900, 912)],
        atrial_runs=[(1200, 6)],
        af=[(1500, 1700)],
    )
    ecg = synthetic.ecg.copy()
    ecg[128 * 300 : 128 * 330] = np.nan
    recording = pafcore.Recording.from_ecg(ecg, 128, leads=[markup, "V1"], name=markup)
    return pafcore.analyze(replace(recording, start=datetime(2024, 3, 1, 23, 30)))


@pytest.fixture(scope="session")
def calm():
    return pafcore.analyze(synthetic_ecg(1800, seed=2).recording())


@pytest.fixture
def results(calm, markup):
    """Sixty rows with rising scores, one with AF, and three failures of two causes."""
    rows = [calm.summary | {"record": f"r{n}", "paf_score": n / 200} for n in range(60)]
    rows.append(calm.summary | {"record": markup, "finding": "af", "af_burden": 0.5})
    rows[-1]["paf_score"] = None
    failed = dict.fromkeys(calm.summary) | {"status": "error", "finding": "unusable"}
    for name, cause in {
        "a": "declares 500 samples, but a.dat holds 20",
        "b c": "declares 7,000 samples, but b.dat holds 1",
        "d": f"unknown lead {markup}",
    }.items():
        rows.append(failed | {"record": name, "message": f"/data/{name}.hea: {cause}"})
    return pd.DataFrame(rows)
