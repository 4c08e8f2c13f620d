"""Timing tools shared by the benchmarks."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

# The most memory that any command may take.
MEGABYTES = 1500
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], capture_output=True)
if done.returncode:
    sys.exit(done.stderr.decode())
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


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
    # A child starts with its parent's peak, so a bare interpreter stands between them.
    launch = [sys.executable, "-S", "-c", LAUNCHER, *map(str, command)]
    wall, cpu, peak = map(float, subprocess.run(launch, check=True, stdout=subprocess.PIPE).stdout.split())
    return Usage(wall, cpu, peak / (2**20 if sys.platform == "darwin" else 2**10))


def actuary(*arguments: object) -> Usage:
    return process(sys.executable, "-m", "actuary_cli", *arguments, "--quiet")
