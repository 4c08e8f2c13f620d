"""How fast a command starts, against importing the libraries that it cannot do without."""

import sys
from collections.abc import Sequence
from pathlib import Path

from .harness import Measurement, process

REPEATS = 15
ONE_POLICY = """
basis: {mortality: pasem2020-rel-1, interest: 2%}
policies:
  - {product: term, sex: female, age: 40, term: 20, sum_insured: 100000}
"""
LIBRARIES = "import numpy, polars, typer, rich, yaml"


def run(scratch: Path) -> list[Measurement]:
    (scratch / "one.yaml").write_text(ONE_POLICY)
    return [
        _against(
            "--help, against importing Typer and its Rich help",
            ["--help"],
            "import typer, typer.rich_utils",
            1.5,
        ),
        _against(
            "price on one policy, against importing NumPy, Polars, Typer, Rich and PyYAML",
            ["price", scratch / "one.yaml", "--out", scratch / "one"],
            LIBRARIES,
            1.6,
        ),
    ]


def _against(name: str, arguments: Sequence[object], imports: str, target: float) -> Measurement:
    ours, bare = [], []
    # Wall time, since the idle threads of OpenBLAS add CPU time to the baseline and not to the command.
    # In turns, so that a busy spell of the machine slows both.
    for _ in range(REPEATS):
        ours.append(process(sys.executable, "-m", "actuary_cli", *arguments).wall)
        bare.append(process(sys.executable, "-c", imports).wall)
    return Measurement(name, min(ours), min(bare), target)
