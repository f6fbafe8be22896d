"""Long text files: their speed, and the memory of a whole `pafcore analyze`."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pafcore
from pafcore._datasets.synthetic import synthetic_ecg

FS = 250
PEAK_AFTER_ANALYZE = """
import sys, pafcore
try:
    print(pafcore.analyze(sys.argv[1]).summary["duration_s"])
except pafcore.FormatError as error:
    print(error)
print(next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
"""


def write_ecg(path, hours):
    """Two leads with a time column. Each second's rows differ only in what precedes the point."""
    samples = synthetic_ecg(60, fs=FS).ecg.reshape(60, FS, 2)
    seconds = [
        "".join(f"@.{4 * i:03},{a:.3f},{b:.3f}\n" for i, (a, b) in enumerate(rows))
        for rows in samples
    ]
    with path.open("w") as file:
        file.write("time,I,II\n")
        file.writelines(seconds[s % 60].replace("@", str(s)) for s in range(hours * 3600))
    return path


def outcome_and_peak_mb(path):
    printed = subprocess.check_output([sys.executable, "-c", PEAK_AFTER_ANALYZE, path], text=True)
    outcome, peak_kb = printed.splitlines()
    path.unlink()
    return outcome, int(peak_kb) / 1024


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_for_a_day_of_ecg(tmp_path, note):
    outcome, peak_mb = outcome_and_peak_mb(write_ecg(tmp_path / "r.csv", 24))
    assert float(outcome) == 86_400
    note(
        "Analyse a day of ECG as CSV: peak memory",
        f"{peak_mb:.0f} MB",
        "under 300 MB",
        peak_mb < 300,
    )


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_for_a_list_over_the_limit(tmp_path, note):
    hour = "".join(f"{ms}\n" for ms in np.random.default_rng(0).integers(700, 900, 4500))
    with (path := tmp_path / "r.txt").open("w") as file:
        file.writelines([hour] * 420 * 24)
    outcome, peak_mb = outcome_and_peak_mb(path)
    assert "the limit is 400" in outcome
    note(
        "Refuse 420 days of R-R text: peak memory",
        f"{peak_mb:.0f} MB",
        "under 300 MB",
        peak_mb < 300,
    )


@pytest.mark.quick
def test_an_hour_of_ecg(tmp_path, race):
    path = write_ecg(tmp_path / "r.csv", 1)
    race(
        "Read an hour of ECG as CSV",
        ours=lambda: pafcore.read(path),
        peer=lambda: pd.read_csv(path),
        peer_name="pandas.read_csv",
        target=1,
    )
