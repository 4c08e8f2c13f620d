"""Thirty retentions and all the rules on a million policies, against one exact capital figure."""

from pathlib import Path

import numpy as np

from .books import ASSURANCE, assurances, saved
from .harness import Measurement, actuary

POLICIES = 1_000_000
RETENTIONS = 30

# The margin is thin and the fund small, so that both exact rules have an answer to search for.
SETTINGS = {
    **ASSURANCE,
    "plenos": {
        "reinsurance_rate": {"table": "pasem2020-general-2", "factor": 1.01},
        "retentions": np.geomspace(10_000, 10_000_000, RETENTIONS).round(-3).tolist(),
        "current": 200_000,
        "guarantee_fund": 10_000_000,
    },
}


def run(scratch: Path) -> list[Measurement]:
    config = saved(scratch, "lives", assurances(POLICIES), SETTINGS)
    ours = actuary("plenos", config, "--out", scratch / "plenos")
    once = actuary("simulate-scr", config, "--method", "exact", "--out", scratch / "plenos-scr")
    name = f"plenos on {POLICIES:,} policies with {RETENTIONS} retentions, against one exact simulate-scr"
    return [Measurement(name, ours.cpu, once.cpu, 10)]
