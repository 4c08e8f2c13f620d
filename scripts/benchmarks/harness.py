"""Timing tools shared by the benchmarks."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Measurement:
    """`ours` over `baseline` should be at most `target`."""

    name: str
    ours: float
    baseline: float
    target: float
    unit: str = "s"

    @property
    def ratio(self) -> float:
        return self.ours / self.baseline


@dataclass(frozen=True)
class Usage:
    wall: float
    cpu: float
    megabytes: float = 0.0


def timed(work: Callable[[], object], repeats: int = 3) -> Usage:
    """The least time over some runs in this process."""
    runs = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        runs.append((time.perf_counter() - wall, time.process_time() - cpu))
    return Usage(min(wall for wall, _ in runs), min(cpu for _, cpu in runs))


def process(*command: object) -> Usage:
    """Run a command to its end, with its peak memory."""
    start = time.perf_counter()
    child = subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, child.args)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Usage(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes)


def actuary(*arguments: object) -> Usage:
    return process(sys.executable, "-m", "actuary_cli", *arguments, "--quiet")
