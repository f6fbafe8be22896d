"""Small archives, and ways to run the command on them."""

import re
import subprocess
import sys
import time
from typing import NamedTuple

import numpy as np
from typer.testing import CliRunner

from pafcore._cli import app
from pafcore._datasets.synthetic import synthetic_rhythm
from pafcore._util.errors import PafcoreError

COMMAND = [sys.executable, "-m", "pafcore"]
RHYTHMS = {
    "healthy": {},
    "pac_rich": {"pacs_per_hour": 300, "atrial_runs": [(500, 4), (1500, 6)]},
    "af": {"af": [(600, 900)]},
}


def write_rr(path, kind="healthy", *, seed=0, duration_s=1800):
    times = synthetic_rhythm(duration_s, seed=seed, **RHYTHMS[kind]).times
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{rr:.0f}\n" for rr in np.diff(times) * 1000))
    return path


def write_archive(folder, count):
    """`count` R-R lists of every kind, 100 to a folder, and `broken.edf`."""
    kinds = list(RHYTHMS)
    for i in range(count):
        path = folder / f"{i // 100:03}" / f"{i:05}.txt"
        if i < 30:
            write_rr(path, kinds[i % 3], seed=i)
        else:
            path.parent.mkdir(exist_ok=True)
            path.write_bytes((folder / "000" / f"{i % 30:05}.txt").read_bytes())
    (folder / "broken.edf").write_bytes(b"0       " + b"\xff" * 100)
    return folder


class Ran(NamedTuple):
    status: int
    output: str

    @property
    def kept(self):
        """How many results came from the journal."""
        found = re.search(r"([\d,]+) unchanged", self.output)
        return int(found[1].replace(",", "")) if found else 0


def run(*arguments):
    """Run the command in this process, which is quicker than starting one."""
    result = CliRunner().invoke(app, list(map(str, arguments)))
    if isinstance(result.exception, PafcoreError | OSError):
        return Ran(2, str(result.exception))
    if not isinstance(result.exception, SystemExit | None):
        raise result.exception
    return Ran(result.exit_code, result.output)


def start(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(command, **pipes, **options)


def finish(process):
    with process:
        try:
            output, _ = process.communicate(timeout=600)
        finally:
            process.kill()
    return Ran(process.returncode, output)


def wait_until(condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)


def journalled_bytes(output):
    try:
        return output.with_name(f"{output.name}.journal-wal").stat().st_size
    except FileNotFoundError:
        return 0
