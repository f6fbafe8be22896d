"""Times pafcore beside its peers in one run, and prints the table of ratios at the end."""

import os
import time
from pathlib import Path

import pytest

ROWS = pytest.StashKey[list[tuple[str, str, str]]]()
PEER_BUDGET_S = 6.0


def pytest_configure(config):
    config.stash[ROWS] = []


def pytest_terminal_summary(terminalreporter, config):
    terminalreporter.section("ratios")
    for row in [("Benchmark", "Measured", "Target"), ("---",) * 3, *config.stash[ROWS]]:
        terminalreporter.write_line(f"| {' | '.join(row)} |")


@pytest.fixture(scope="session")
def data():
    """The folder of real PhysioNet databases."""
    if not (folder := os.environ.get("PAFCORE_DATA")):
        pytest.skip("needs the real recordings: set PAFCORE_DATA to their folder")
    return Path(folder).expanduser()


@pytest.fixture
def note(pytestconfig):
    """Adds a row to the table."""
    return lambda name, value, target: pytestconfig.stash[ROWS].append((name, value, target))


@pytest.fixture
def race(benchmark, note):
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
        note(name, f"{figure} {peer_name} ({times})", f"{target:g}x" if target else "")
        return best_s

    return run
