"""The whole default job on one core, against readers and a detector that stop at beat times."""

import subprocess
import sys
import time

import edfio
import numpy as np
import pytest
import scipy.signal
import sleepecg
import wfdb

import pafcore
from archives import COMMAND
from pafcore._util import cores
from recording_files import edf_bytes, ishne_bytes, pack_212, saved

DAY_S = 86_400
WITH_PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def converted(day, fs, leads):
    """The day at another rate, in 12 bits. A third lead is the difference of the two."""
    samples = np.column_stack([day, day[:, 0] - day[:, 1]])[:, :leads].astype(np.float32)
    resampled = scipy.signal.resample_poly(samples, fs, 128) if fs != 128 else samples
    return np.clip(resampled.round(), -2000, 2000).astype(np.int16)


def write(folder, kind, samples, fs, days=1):
    """Writes the samples `days` times over, and returns the path to read."""
    if kind == "EDF":
        names = ("I", "II", "III")
        leads = {name: lead.reshape(-1, fs) for name, lead in zip(names, samples.T, strict=False)}
        content, split = edf_bytes(leads, declared=days * DAY_S), 256 * (len(leads) + 1)
        header, body, path = content[:split], content[split:], folder / "day.edf"
    elif kind == "ISHNE":
        content = ishne_bytes(samples, fs=fs, count=days * len(samples))
        header, body, path = content[: -samples.nbytes], samples.tobytes(), folder / "day.ecg"
    else:
        lines = [f"day {samples.shape[1]} {fs} {days * len(samples)}"]
        lines += [f"day.dat {kind.split()[1]} 200 12 0 0 0 0 ECG{i}" for i in range(2)]
        saved(folder / "day.hea", "\n".join(lines) + "\n")
        body = pack_212(samples) if kind == "WFDB 212" else samples.tobytes()
        header, path = b"", folder / "day.dat"
    with path.open("wb") as file:
        file.writelines([header, *[body] * days])
    return folder / "day" if kind.startswith("WFDB") else path


def first_lead(kind, path, leads):
    """What the usual reader gives. ISHNE has none in common use, so numpy maps the one lead."""
    if kind == "EDF":
        return edfio.read_edf(path).signals[0].data
    if kind == "ISHNE":
        offset = int(np.fromfile(path, "<i4", count=1, offset=22)[0])
        return np.memmap(path, "<i2", "r", offset)[::leads] * 0.005
    return wfdb.rdrecord(str(path)).p_signal[:, 0]


def row(path):
    summary = pafcore.analyze(path).summary
    assert summary["beats"] > 80_000
    return summary


FORMATS = [("WFDB 16", 128, 2), ("WFDB 212", 360, 2), ("EDF", 200, 3), ("ISHNE", 200, 3)]
READERS = {"EDF": "edfio", "ISHNE": "numpy"}


@pytest.mark.parametrize(
    ("kind", "fs", "leads", "target"),
    [
        pytest.param(*FORMATS[0], 14, marks=pytest.mark.quick),
        (*FORMATS[1], 5),
        pytest.param(*FORMATS[2], 8, marks=pytest.mark.quick),
        (*FORMATS[3], 5),
    ],
)
def test_a_day_of_ecg(tmp_path, race, note, day, kind, fs, leads, target):
    path = write(tmp_path, kind, converted(day, fs, leads), fs)
    seconds = race(
        f"A day, {kind}, {leads} leads at {fs} Hz",
        ours=lambda: row(path),
        peer=lambda: sleepecg.detect_heartbeats(first_lead(kind, path, leads), fs),
        peer_name=f"{READERS.get(kind, 'wfdb')} + sleepecg",
        target=target,
    )
    note("The same, recording-days a second on one core", f"{1 / seconds:.1f}")


@pytest.mark.parametrize("record", ["ltafdb/00", "nsrdb/16265"])
def test_a_day_of_annotations(race, data, record):
    race(
        f"A day of annotations, {record}",
        ours=lambda: row(data / record),
        peer=lambda: wfdb.rdann(str(data / record), "atr"),
        peer_name="wfdb.rdann",
        target=20,
    )


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's unit of peak memory")
@pytest.mark.parametrize(("kind", "fs", "leads"), FORMATS)
def test_two_weeks(tmp_path, note, day, kind, fs, leads):
    samples = converted(day, fs, leads)
    (tmp_path / "one").mkdir()
    one_day, path = (
        write(tmp_path / "one", kind, samples, fs),
        write(tmp_path, kind, samples, fs, 14),
    )

    def mean_s(path, repeats):
        started = time.perf_counter()
        for _ in range(repeats):
            row(path)
        return (time.perf_counter() - started) / repeats

    # Both are timed over equally long spells, as a short one is more often free of disturbance.
    with cores.limited_to(1):
        rounds = [(mean_s(one_day, 14), mean_s(path, 1)) for _ in range(4)]
    day_s, fortnight_s = np.min(rounds, axis=0)
    command = [*COMMAND, "screen", path, "-o", tmp_path / "out.csv"]
    peak_kb = int(subprocess.check_output([sys.executable, "-c", WITH_PEAK_MEMORY, *command]))
    for file in tmp_path.glob("day.*"):
        file.unlink()
    note(
        f"14 days, {kind}: the command's peak memory; time to the row over one day's",
        f"{peak_kb / 1024:.0f} MB; {fortnight_s / day_s:.1f}x",
        "150 MB; linear, within a fifth",
        peak_kb < 150 * 1024 and fortnight_s <= 1.2 * 14 * day_s,
    )


@pytest.mark.quick
@pytest.mark.skipif(cores.available() < 2, reason="needs two cores")
def test_two_weeks_on_two_cores(tmp_path, note, day):
    path, rows = write(tmp_path, "WFDB 16", day, 128, 14), {}

    def seconds(threads):
        started = time.perf_counter()
        with cores.limited_to(threads):
            rows[threads] = row(path)
        return time.perf_counter() - started

    one_s, two_s = np.min([(seconds(1), seconds(2)) for _ in range(4)], axis=0)
    (tmp_path / "day.dat").unlink()
    np.testing.assert_equal(rows[1], rows[2])
    measured = f"{one_s / two_s:.2f}x ({two_s:.2f} s against {one_s:.2f} s)"
    note("14 days on two cores, over one", measured, "1.6x", one_s >= 1.6 * two_s)
