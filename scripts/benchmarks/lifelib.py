"""lifelib's model BasicTerm_ME, on its started model points repeated to about 100,000."""

import json
import math
from pathlib import Path

import yaml

from actuary_cli import price

from .harness import Measurement, actuary, process, timed
from .peers import environment_with

COPIES = 12
CONFIGURATION = {
    "basis": {"interest": 0.01, "mortality": {"file": "mortality.csv", "select_by": "attained-age"}},
    "best_estimate": {
        "step": "month",
        "curve": {"file": "curve.csv"},
        "lapses": [0.1, 0.08, 0.06, 0.04, 0.02],
        "expenses": {"acquisition": 300, "policy": 60, "inflation": 0.01, "commission": [1, 0]},
    },
    "products": {"term": {"kind": "term", "frequency": 12, "claims": "month-start"}},
    "policies": {"file": "policies.csv", "defaults": {"product": "term"}, "expired": "skip"},
}


def run(scratch: Path) -> list[Measurement]:
    python = environment_with("lifelib", "modelx", "pandas", "openpyxl")
    # Without -P, this file would stand in for the package of the same name.
    usage = process(python, "-P", Path(__file__).with_name("lifelib_work.py"), scratch, COPIES)
    theirs = json.loads((scratch / "answer.json").read_text())
    config = scratch / "lifelib.yaml"
    config.write_text(yaml.safe_dump(CONFIGURATION))
    ours = price(config, jobs=1).headline["best_estimate"]
    if not math.isclose(-ours, theirs["answer"], rel_tol=1e-9):
        raise RuntimeError(
            f"lifelib gives {theirs['answer']} and we give {-ours}, so the work is not the same"
        )
    seconds, command = (
        timed(lambda: price(config, jobs=1)).cpu,
        actuary("price", config, "--out", scratch / "out"),
    )
    return [
        Measurement(
            "All of `price`, against `lifelib`'s net cash flows alone", seconds, theirs["seconds"], 1 / 20
        ),
        Measurement(
            "Peak memory of that command, against `lifelib`", command.megabytes, usage.megabytes, 1 / 10, "MB"
        ),
    ]
