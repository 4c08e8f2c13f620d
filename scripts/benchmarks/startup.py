"""How fast `--help` starts, against importing the libraries that draw it."""

import sys
from pathlib import Path

from .harness import Measurement, process

REPEATS = 15


def run(scratch: Path) -> list[Measurement]:
    ours, bare = [], []
    # In turns, so that a busy spell of the machine slows both.
    for _ in range(REPEATS):
        ours.append(process(sys.executable, "-m", "actuary_cli", "--help").cpu)
        bare.append(process(sys.executable, "-c", "import typer, typer.rich_utils").cpu)
    return [Measurement("--help, against importing Typer and its Rich help", min(ours), min(bare), 1.5)]
