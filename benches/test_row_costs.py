"""The headline day against its peers, on each instruction set, and what else costs against it."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
import sleepecg
import wfdb

import pafcore
from pafcore._core import ecg
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore.methods._whole_recording import paper_cells
from recording_files import saved

ROUNDS = 7
DAY_FRAMES = 86_400 * 128
TIMER = """
import sys, time, pafcore
for path in sys.stdin:
    pafcore.analyze(path.strip()).summary
    started = time.perf_counter()
    pafcore.analyze(path.strip()).summary
    print(time.perf_counter() - started, flush=True)
"""


def written(folder, name, samples):
    lines = [f"{name} 2 128 {len(samples)}"] + [
        f"{name}.dat 16 200 12 0 0 0 0 ECG{i}" for i in "01"
    ]
    saved(folder / f"{name}.hea", "\n".join(lines) + "\n")
    samples.tofile(folder / f"{name}.dat")
    return folder / name


@pytest.fixture(scope="module")
def path(day, tmp_path_factory):
    return written(tmp_path_factory.mktemp("day"), "day", day)


def timed(work):
    def seconds():
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return seconds


def best_of(*timers):
    """The timers take turns, so that a busy spell slows all of them."""
    return np.min([[timer() for timer in timers] for _ in range(ROUNDS)], axis=0)


@contextmanager
def row_in_a_process(path, python=sys.executable, **variables):
    environment = {**os.environ, **variables}
    if python != sys.executable:
        environment.pop("PYTHONPATH", None)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([python, "-c", TIMER], env=environment, **pipes) as process:

        def seconds():
            print(path, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield seconds


@pytest.mark.quick
def test_each_instruction_set(path, note):
    lead = wfdb.rdrecord(str(path)).p_signal[:, 0].copy()
    reading = timed(lambda: wfdb.rdrecord(str(path)))
    detection = timed(lambda: sleepecg.detect_heartbeats(lead, 128))
    names = ecg.simd_paths()
    with ExitStack() as stack:
        rows = [stack.enter_context(row_in_a_process(path, PAFCORE_SIMD=name)) for name in names]
        reading_s, detection_s, *rows_s = best_of(reading, detection, *rows)
    note(
        "The peers on a day: wfdb, sleepecg",
        f"{reading_s * 1e3:.0f} ms, {detection_s * 1e3:.0f} ms",
    )
    for name, row_s in zip(names, rows_s, strict=True):
        ratio = (reading_s + detection_s) / row_s
        note(
            f"A day with {name}, against wfdb + sleepecg",
            f"{ratio:.1f}x ({row_s * 1e3:.0f} ms)",
        )
        note(
            f"A day with {name}, against sleepecg's detection alone", f"{detection_s / row_s:.1f}x"
        )
    if "avx2" in names:
        ratio = rows_s[0] / rows_s[names.index("avx2")]
        note("The portable path, over AVX2", f"{ratio:.2f}x", "at most 2.5x", ratio <= 2.5)


def test_against_the_last_release(path, note):
    if not (python := os.environ.get("PAFCORE_BASELINE")):
        pytest.skip("needs release 0.2.0: set PAFCORE_BASELINE to a Python that has it")
    with row_in_a_process(path, python) as old, row_in_a_process(path) as new:
        old_s, new_s = best_of(old, new)
    measured = f"{old_s / new_s:.2f}x ({new_s * 1e3:.0f} ms against {old_s * 1e3:.0f} ms)"
    note("A day, against release 0.2.0", measured, "1.4x", old_s >= 1.4 * new_s)


def real_rhythms(data):
    """Records of afpdb that are chosen by what pafcore finds in them."""
    rows = pafcore.screen(data / "afpdb", jobs=1).set_index("record")
    clear = rows[(rows.af_status == "absent") & (rows.duration_s > 1000)]
    by_ectopy = (clear.pacs + clear.pvcs).sort_values().index
    for names in by_ectopy[:48], rows.index[rows.af_burden.fillna(0) > 0.95], by_ectopy[-6:]:
        yield np.concatenate([np.fromfile(data / "afpdb" / f"{n}.dat", "<i2") for n in names])


def synthetic_rhythms():
    for rhythm in {}, {"af": [(0, 7200)]}, {"pacs_per_hour": 900, "pvcs_per_hour": 200}:
        yield np.ascontiguousarray(synthetic_ecg(7200, noise_mv=0.02, **rhythm).ecg * 200, np.int16)


@pytest.mark.quick
def test_days_of_af_and_of_dense_ectopy(request, tmp_path, note):
    has_data = os.environ.get("PAFCORE_DATA")
    rhythms = real_rhythms(request.getfixturevalue("data")) if has_data else synthetic_rhythms()
    timers = []
    for number, samples in enumerate(rhythms):
        path = written(tmp_path, f"day{number}", np.resize(samples, (DAY_FRAMES, 2)))
        timers.append(timed(lambda path=path: pafcore.analyze(path).summary))
    sinus_s, *others_s = best_of(*timers)
    for kind, seconds in zip(["wholly in AF", "of dense ectopy"], others_s, strict=True):
        ratio = seconds / sinus_s
        note(
            f"A day {kind}, over one in sinus rhythm", f"{ratio:.2f}x", "at most 1.5x", ratio <= 1.5
        )


@pytest.mark.quick
def test_what_is_added_to_the_row(path, note):
    analysis = pafcore.analyze(path)
    work = {
        "The papers' columns": (lambda: paper_cells(analysis.beats, analysis.model), 0.05),
        "analysis.windows, every method": (
            lambda: pafcore.analyze(analysis, features="").windows,
            3,
        ),
        "Windows of Thong, Zong and Yang": (
            lambda: pafcore.analyze(analysis, methods="thong,zong,yang").windows,
            None,
        ),
        "--features pwave": (lambda: pafcore.p_wave_indices(analysis), 6),
    }
    row = timed(lambda: pafcore.analyze(path).summary)
    row_s, *works_s = best_of(row, *(timed(one) for one, _ in work.values()))
    for (name, (_, limit)), seconds in zip(work.items(), works_s, strict=True):
        target = (f"at most {limit:g}x", seconds <= limit * row_s) if limit else ()
        note(f"{name}, over the row's time", f"{seconds / row_s:.3g}x", *target)
