"""Whole runs of the command: two cores against one, large archives, and start-up."""

import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import pafcore
from archives import COMMAND, write_rr
from costs import cost
from pafcore._datasets.demo import write_wfdb
from pafcore._datasets.synthetic import synthetic_ecg

ROUNDS = 3
SMALL, LARGE = 10_000, 100_000
CORES = sorted(os.sched_getaffinity(0)) if sys.platform == "linux" else []

needs_two_cores = pytest.mark.skipif(len(CORES) < 2, reason="needs two cores to pin processes to")


def seconds(*command, cores=None):
    pin = cores and (lambda: os.sched_setaffinity(0, cores))
    started = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL, preexec_fn=pin)
    return time.perf_counter() - started


def ecg_archive(folder, count, half_hours):
    """Two-lead records at 128 Hz. They are links to one file, so the disk plays no part."""
    write_wfdb(folder / "r", synthetic_ecg(1800, pacs_per_hour=60, pvcs_per_hour=10))
    (folder / "r.dat").write_bytes((folder / "r.dat").read_bytes() * half_hours)
    archive = folder / "archive"
    archive.mkdir()
    for i in range(count):
        leads = "".join(f"{i}.dat 16 200/mV 16 0 0 0 0 {lead}\n" for lead in ("II", "V5"))
        (archive / f"{i}.hea").write_text(f"{i} 2 128 {half_hours * 1800 * 128}\n{leads}")
        (archive / f"{i}.dat").hardlink_to(folder / "r.dat")
    return archive


@needs_two_cores
@pytest.mark.parametrize(
    ("kind", "count", "half_hours", "target"), [("30-minute", 8000, 1, 1.85), ("day", 240, 48, 1.8)]
)
def test_two_cores(tmp_path, note, kind, count, half_hours, target):
    archive = ecg_archive(tmp_path, count, half_hours)
    command = [*COMMAND, "screen", archive, "-o", tmp_path / "out.csv", "--restart"]
    rounds = [[seconds(*command, cores=CORES[:n]) for n in (1, 2)] for _ in range(ROUNDS)]
    one, two = map(min, zip(*rounds, strict=True))
    note(
        f"{count:,} {kind} files, two cores over one",
        f"{one / two:.2f}x",
        f"{target}x",
        one / two >= target,
    )
    note(f"{count:,} {kind} files, a second on one core", f"{count / one:.0f}")


@needs_two_cores
def test_two_threads(tmp_path, note):
    """What the interpreter lock costs, and so why a run uses processes."""
    archive = ecg_archive(tmp_path, 1000, 1)

    def threaded(count):
        with ThreadPoolExecutor(count) as executor:
            started = time.perf_counter()
            pafcore.screen(archive, executor=executor)
            return time.perf_counter() - started

    one, two = (min(threaded(count) for _ in range(ROUNDS)) for count in (1, 2))
    note("30-minute files, two threads over one", f"{one / two:.2f}x")


def test_many_small_recordings(tmp_path, note):
    """Half-hour R-R lists in text, 1,000 to a folder."""
    kinds = ["healthy", "pac_rich", "af"]
    originals = [write_rr(tmp_path / f"{i}.txt", kinds[i % 3], seed=i) for i in range(30)]
    costs = {}
    for count in (SMALL, LARGE):
        archive, output = tmp_path / "archive", tmp_path / f"{count}.csv"
        for i in range(count):
            path = archive / f"{i // 1000:03}" / f"{i:06}.txt"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.hardlink_to(originals[i % 30])
        command = [*COMMAND, "screen", archive, "-o", output, "--jobs", 2]
        first = costs[count] = cost(*command)
        rerun_s = min(seconds(*command) for _ in range(ROUNDS))
        assert output.read_text().count("\n") == count + 1
        shutil.rmtree(archive)
        title = f"{count:,} R-R lists"
        note(f"{title}, time on two cores", f"{first.seconds:.1f} s")
        note(
            f"{title}, peak memory of all processes",
            f"{first.megabytes:.0f} MB",
            "500 MB",
            first.megabytes <= 500,
        )
        note(
            f"{title}, rerun over first run",
            f"{rerun_s / first.seconds:.3f}",
            "0.1",
            rerun_s <= 0.1 * first.seconds,
        )
    growth = costs[LARGE].seconds / costs[SMALL].seconds
    note(
        f"Time for {LARGE:,} over {SMALL:,}",
        f"{growth:.1f}x",
        "linear, within a fifth",
        growth <= 1.2 * LARGE / SMALL,
    )
    note("Serial time for each R-R list", f"{costs[LARGE].serial_s / LARGE * 1e3:.2f} ms")
    stored = [path.stat().st_size / LARGE for path in (output, tmp_path / f"{LARGE}.csv.journal")]
    note("Bytes for each recording in CSV, and in the journal", "{:.0f}, {:.0f}".format(*stored))


def test_help(note):
    commands = [*COMMAND, "--help"], [sys.executable, "-c", "import numpy"]
    ours, numpy = (min(seconds(*command) for _ in range(10)) for command in commands)
    note("pafcore --help over import numpy", f"{ours / numpy:.2f}x", "2x", ours <= 2 * numpy)
