"""Twenty points of a simulated sweep against one, on 100,000 lives."""

from pathlib import Path

from .books import ASSURANCE, SURPLUS, assurances, saved
from .harness import Measurement, actuary

STOP_LOSS = {"kind": "stop-loss", "priority": 20_000_000}
SWEEPS = (
    ("surplus retentions", SURPLUS, "retention", "50000:1000000:50000", 5),
    ("stop-loss priorities", STOP_LOSS, "priority", "20000000:39000000:1000000", 1.5),
)


def run(scratch: Path) -> list[Measurement]:
    found = []
    for name, treaty, key, values, target in SWEEPS:
        config = saved(scratch, "lives", assurances(100_000), {**ASSURANCE, "treaties": [treaty]})
        options = ("--method", "simulation", "--out", scratch / "out")
        twenty, one = (
            min(
                actuary("sensitivity", config, "--vary", f"treaties.0.{key}={given}", *options).cpu
                for _ in range(2)
            )
            for given in (values, treaty[key])
        )
        found.append(Measurement(f"20 {name} against one", twenty, one, target))
    return found
