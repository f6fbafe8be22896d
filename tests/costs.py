"""What a command costs, for the benchmarks."""

import subprocess
import time
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    """The peak of the resident sizes of the command and its workers, added up."""
    serial_s: float
    """Processor time of the command's own process, which more workers cannot shorten."""


def cost(*command):
    started, peak, serial_s = time.perf_counter(), 0, 0.0
    with psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            try:
                peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children())))
                serial_s = sum(process.cpu_times()[:2])
            except psutil.NoSuchProcess:
                pass
            time.sleep(0.1)
    assert process.returncode == 0
    return Cost(time.perf_counter() - started, peak / 1e6, serial_s)
