import errno
import os
import random
import signal
import subprocess
import sys

import psutil
import pytest

from archives import finish, journalled_bytes, run, start, wait_until, write_archive

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

# Runs the command once per number, in a fork that gets SIGKILL at that line of the runner.
# For 0, it prints how many lines a whole run has.
KILL_AT_LINE = """
import os, signal, sys
import pafcore._pipeline.analysis, pafcore._archive.run
from pafcore._cli import app

def trace(frame, event, _):
    global lines
    if os.getpid() != runner or not ("_archive" in frame.f_code.co_filename
                                     or frame.f_code.co_name == "replacing"):
        return None
    lines += event == "line"
    if lines == fatal > 0:
        os.kill(runner, signal.SIGKILL)
    return trace

archive, *cases = sys.argv[1:]
for output, fatal in zip(cases[::2], map(int, cases[1::2])):
    if os.fork() == 0:
        runner, lines = os.getpid(), 0
        sys.settrace(trace)
        app(["screen", archive, "-o", output, "--episodes", "--jobs", "2"], standalone_mode=False)
        print("lines", lines, flush=True)
        os._exit(0)
    os.wait()
"""


def kill_at_lines(archive, cases):
    arguments = [str(part) for case in cases for part in case]
    command = [sys.executable, "-c", KILL_AT_LINE, archive, *arguments]
    # The pipes close only when the workers of each killed run have gone too.
    return subprocess.run(command, capture_output=True, text=True, timeout=240, check=True).stdout


def tables(output):
    return output.read_bytes(), output.with_suffix(".episodes.csv").read_bytes()


def test_a_run_killed_at_random_lines_continues_to_the_same_tables(tmp_path):
    archive = write_archive(tmp_path / "archive", 24)
    total = int(kill_at_lines(archive, [(tmp_path / "whole.csv", 0)]).split()[-1])
    expected = tables(tmp_path / "whole.csv")

    rng = random.Random(0)
    outputs = [tmp_path / f"{i}.csv" for i in range(20)]
    # One kill in each twentieth of the run, and for half of them another as it continues.
    cases = [(output, int((i + rng.random()) * total / 20) + 1) for i, output in enumerate(outputs)]
    kill_at_lines(
        archive, cases + [(output, rng.randint(1, total // 3)) for output in outputs[::2]]
    )

    kept = []
    for output in outputs:
        assert not output.exists() or output.read_bytes() == expected[0]
        ran = run("screen", archive, "-o", output, "--episodes", "--jobs", 1)
        assert ran.status == 1
        assert tables(output) == expected
        kept.append(ran.kept)
    assert 0 in kept
    assert 24 in kept
    assert any(0 < count < 24 for count in kept)
    assert not [path for path in tmp_path.iterdir() if path.name.endswith(("partial", "-wal"))]


def start_midway(archive, output):
    """A run that has committed some results, and its workers."""

    def as_in_a_terminal():
        os.setsid()
        # A test run that was started in the background passes on its ignoring of SIGINT.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    process = start(
        "screen", archive, "-o", output, "--episodes", "-j", 2, preexec_fn=as_in_a_terminal
    )
    wait_until(lambda: journalled_bytes(output) > 800_000 or process.poll() is not None)
    children = psutil.Process(process.pid).children()
    return process, [child for child in children if "resource_tracker" not in child.cmdline()[-1]]


@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_signal_stops_every_process_and_the_run_continues(large, tmp_path, name):
    archive, *expected = large
    output = tmp_path / "out.csv"
    process, workers = start_midway(archive, output)
    if name == "SIGINT":
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        assert finish(process) == (130, "Interrupted. Run the same command again to continue.\n")
    else:
        process.kill()
        assert finish(process).status == -signal.SIGKILL
    assert len(workers) == 2
    assert not output.exists()
    assert 0 < run("screen", archive, "-o", output, "--episodes").kept < 1500
    assert list(tables(output)) == expected


def test_a_killed_worker_costs_no_row(large, tmp_path):
    archive, *expected = large
    process, workers = start_midway(archive, tmp_path / "out.csv")
    workers[0].kill()
    assert finish(process).status == 1
    assert list(tables(tmp_path / "out.csv")) == expected


def test_a_disk_that_fills_under_the_journal(large, tmp_path):
    import resource

    archive, *expected = large
    output = tmp_path / "out.csv"

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (900_000, 900_000))

    status, message = finish(start("screen", archive, "-o", output, preexec_fn=limit_files))
    assert status == 2
    assert message.startswith(f"pafcore: {output}.journal: cannot write")
    assert message.count("\n") == 1
    assert 0 < run("screen", archive, "-o", output, "--episodes").kept < 1500
    assert list(tables(output)) == expected


def test_a_disk_that_fills_under_the_table_keeps_the_old_one(archive, tmp_path, monkeypatch):
    output = tmp_path / "out.csv"
    run("screen", archive, "-o", output)
    old = output.read_bytes()

    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", no_space)
        ran = run("screen", archive, "-o", output, "--features", "hrv")
    assert ran == (2, f"{output}: cannot write: No space left on device")
    assert output.read_bytes() == old
    assert {path.name for path in tmp_path.iterdir()} == {"archive", "out.csv", "out.csv.journal"}
    assert run("screen", archive, "-o", output, "--features", "hrv").kept == 6
    assert b"sdnn_ms" in output.read_bytes()
