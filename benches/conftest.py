"""Times pafcore beside its peers in one run, and ends with each target, met or missed."""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from pafcore._datasets.synthetic import synthetic_ecg

ROWS = pytest.StashKey[list[tuple[str, str, str, bool | None]]]()
PEER_BUDGET_S = 5.0


def pytest_configure(config):
    config.stash[ROWS] = []
    config.addinivalue_line("markers", "quick: a headline ratio, for scripts/bench --quick")


def pytest_terminal_summary(terminalreporter, config):
    def table(title, header, rows):
        terminalreporter.section(title)
        for row in [header, ("---",) * len(header), *rows]:
            terminalreporter.write_line(f"| {' | '.join(row)} |")

    rows = config.stash[ROWS]
    others = [(name, value) for name, value, _, met in rows if met is None]
    judged = [(*row, "met" if met else "MISSED") for *row, met in rows if met is not None]
    table("figures without a target", ("Benchmark", "Measured"), others)
    table("targets", ("Benchmark", "Measured", "Target", "Result"), judged)
    if not os.environ.get("PAFCORE_DATA"):
        terminalreporter.write_line("PAFCORE_DATA is not set, so every ECG was synthetic.")
    met = sum(row[-1] == "met" for row in judged)
    terminalreporter.write_line(f"{met} of {len(judged)} targets met.")


@pytest.fixture(scope="session")
def data():
    """The folder of real PhysioNet databases."""
    if not (folder := os.environ.get("PAFCORE_DATA")):
        pytest.skip("needs the real recordings: set PAFCORE_DATA to their folder")
    return Path(folder).expanduser()


@pytest.fixture
def note(pytestconfig):
    """Adds a row to the tables. A figure with a target says whether it is met."""

    def add(name, value, target="", met=None):
        assert bool(target) == (met is not None), f"{name}: a target needs its result"
        pytestconfig.stash[ROWS].append((name, value, target, None if met is None else bool(met)))

    return add


@pytest.fixture
def one_core():
    """Some peers would use every core. Only Linux lets a process keep to one."""
    if sys.platform != "linux":
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    yield
    os.sched_setaffinity(0, cores)


@pytest.fixture
def race(benchmark, note, one_core):
    """Times two callables in turns, notes the ratio of their best times, and returns ours."""

    def run(name, *, ours, peer, peer_name, target):
        def seconds(work):
            started = time.perf_counter()
            work()
            return time.perf_counter() - started

        ours()
        peer_s = [seconds(peer)]
        rounds = min(max(round(PEER_BUDGET_S / peer_s[0]), 5), 50)

        def between_rounds():
            peer_s.append(seconds(peer))
            # The peer's large arrays flush the caches, which a run over an archive finds warm.
            ours()

        benchmark.pedantic(ours, setup=between_rounds, rounds=rounds)
        best_s = benchmark.stats.stats.min
        benchmark.extra_info.update(peer=peer_name, peer_s=min(peer_s))
        ratio = min(peer_s) / best_s
        figure = f"{ratio:.0f}x" if ratio >= 20 else f"{ratio:.1f}x"
        times = f"{best_s * 1e3:.3g} ms against {min(peer_s) * 1e3:.4g} ms"
        note(
            name,
            f"{figure} {peer_name} ({times})",
            *((f"{target:g}x", ratio >= target) if target else ()),
        )
        return best_s

    return run


@pytest.fixture(scope="session")
def day(request):
    """48 half hours of afpdb end to end: 24 of patients and 24 of others, two leads at 128 Hz.

    Without the real recordings, it is synthetic, with about as many premature beats.
    """
    if not os.environ.get("PAFCORE_DATA"):
        hours = synthetic_ecg(4 * 3600, pacs_per_hour=100, pvcs_per_hour=50, noise_mv=0.02).ecg
        return np.tile(np.ascontiguousarray(hours * 200, np.int16), (6, 1))
    data = request.getfixturevalue("data")
    names = [f"{group}{number:02}" for group in "np" for number in range(1, 25)]
    parts = [np.fromfile(data / "afpdb" / f"{name}.dat", "<i2") for name in names]
    return np.concatenate(parts).reshape(-1, 2)
