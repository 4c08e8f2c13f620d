"""A million risks ceded by groups, against Polars reading them and writing a table of the same size."""

import sys
from pathlib import Path

import numpy as np
import polars as pl

from .harness import Measurement, actuary, process

RISKS = 1_000_000
CLAIMS = 10_000
REPEATS = 3
TREATY = Path(__file__).parents[2] / "configs" / "groups" / "fenoll.yaml"

# The columns of a bordereau, with as many digits, but with no checks, bands, groups or accounts.
BASELINE = """
import sys
import polars as pl

sums, premium = pl.col("sum_insured").cast(pl.Float64), pl.col("premium")
pl.read_csv(sys.argv[1]).select(
    "id", group=5, cession_number=pl.int_range(pl.len()) // 10, retention=50_000.0, sum_insured=sums,
    premium=premium, ceded_sum=sums * 6 / 7, retained_sum=sums / 7, facultative_sum=0.0,
    ceded_premium=premium / 7, deviation=premium / sums, facultative_premium=0.0,
).write_csv(sys.argv[2])
"""


def run(scratch: Path) -> list[Measurement]:
    risks, claims = _synthetic_files(scratch)
    options = ("--risks", risks, "--claims", claims, "--format", "csv", "--out", scratch / "groups")
    ours, bare = [], []
    for _ in range(REPEATS):
        ours.append(actuary("groups", TREATY, *options).cpu)
        bare.append(process(sys.executable, "-c", BASELINE, risks, scratch / "bordereau.csv").cpu)
    return [
        Measurement("groups on 1,000,000 risks, against Polars reading and writing", min(ours), min(bare), 4)
    ]


def _synthetic_files(scratch: Path) -> tuple[Path, Path]:
    random = np.random.default_rng(1)
    sums = random.lognormal(12.5, 1.2, RISKS).astype(np.int64) + 1000
    premiums = (sums * random.uniform(0.0001, 0.007, RISKS)).round(2)
    risks = pl.DataFrame({"sum_insured": sums, "premium": premiums})
    risks = risks.select(pl.format("R{}", pl.int_range(pl.len())).alias("id"), pl.all())
    risks.write_csv(scratch / "risks.csv")
    risks.sample(CLAIMS, seed=1).select("id", amount=pl.col("sum_insured") // 4).write_csv(
        scratch / "claims.csv"
    )
    return scratch / "risks.csv", scratch / "claims.csv"
