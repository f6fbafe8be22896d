"""Reading alone: files to samples or beats, and folders to recordings."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest
import wfdb

import pafcore
from pafcore.io import discover
from recording_files import (
    edf_bytes,
    intervals_ms,
    ishne_bytes,
    mit_beats,
    ramp,
    saved,
    write_wfdb,
)

DAY_S, FS = 86_400, 128
PEAK_AFTER_READING = """
import sys, pafcore
signal = pafcore.read(sys.argv[1]).signal
assert sum(map(len, signal.blocks())) >= 14 * 86_400 * 128
print(next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
"""


def write(folder, kind, seconds):
    """The path to read, and the file that holds the samples."""
    samples = np.tile(ramp(seconds), (FS, 1))
    if kind == "EDF":
        leads = {"I": samples[:, 0].reshape(-1, FS), "II": samples[:, 1].reshape(-1, FS)}
        return (saved(folder / "r.edf", edf_bytes(leads)),) * 2
    if kind == "ISHNE":
        return (saved(folder / "r.ecg", ishne_bytes(samples, fs=FS)),) * 2
    header = write_wfdb(folder / "r", samples, fs=FS, fmt=int(kind.split()[1]), length="")
    return header, header.with_suffix(".dat")


KINDS = ["WFDB 16", "WFDB 212", "EDF", "ISHNE"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_day_of_samples(tmp_path, race, kind):
    path, samples = write(tmp_path, kind, DAY_S)
    race(
        f"Read a day of {kind}",
        ours=lambda: sum(map(len, pafcore.read(path).signal.blocks())),
        peer=samples.read_bytes,
        peer_name="its bytes alone",
        target=0.5,
    )


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("kind", KINDS)
def test_memory_for_two_weeks(tmp_path, note, kind):
    path, samples = write(tmp_path, kind, 10)
    os.truncate(samples, 14 * DAY_S * FS * 4 + 4096)
    peak_kb = int(subprocess.check_output([sys.executable, "-c", PEAK_AFTER_READING, path]))
    note(
        f"Read 14 days of {kind}: peak memory",
        f"{peak_kb / 1024:.0f} MB",
        "under 100 MB",
        peak_kb < 100 * 1024,
    )


def test_a_day_of_annotations(tmp_path, race):
    saved(tmp_path / "r.hea", f"r 0 {FS}\n")
    saved(tmp_path / "r.atr", mit_beats(100_000, step=110))
    race(
        "Read a day of annotations",
        ours=lambda: pafcore.read(tmp_path / "r"),
        peer=lambda: wfdb.rdann(str(tmp_path / "r"), "atr"),
        peer_name="wfdb.rdann",
        target=100,
    )


def test_a_day_of_intervals_as_text(tmp_path, race):
    path = saved(tmp_path / "r.txt", "".join(f"{ms / 1000}\n" for ms in intervals_ms(100_000)))
    race(
        "Read a day of R-R text",
        ours=lambda: pafcore.read(path),
        peer=lambda: pafcore.Recording.from_rr(np.loadtxt(path) * 1000),
        peer_name="numpy.loadtxt",
        target=0.5,
    )


def test_discovery_is_linear_in_one_folder(tmp_path, note):
    costs_s, written = [], 0
    for count in (10_000, 100_000):
        for number in range(written, count):
            (tmp_path / f"{number}.hea").write_text(f"{number} 1 {FS}\n{number}.dat 16\n")
            (tmp_path / f"{number}.dat").touch()
        written, start = count, time.process_time()
        assert len(discover([tmp_path]).entries) == count
        costs_s.append(time.process_time() - start)
    note(
        "Find 100,000 WFDB records",
        f"{costs_s[1]:.1f} s, {costs_s[1] / costs_s[0]:.1f}x the time of 10,000",
        "linear, within a fifth",
        costs_s[1] <= 12 * costs_s[0],
    )
