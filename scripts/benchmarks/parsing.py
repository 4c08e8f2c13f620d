"""Reading a clean file of policies, against Polars alone."""

from pathlib import Path

import numpy as np
import polars as pl

from actuary_cli.inputs.policies.columns import policy_columns
from actuary_cli.inputs.tabular.columns import Request
from actuary_cli.inputs.tabular.reader import read_table
from actuary_cli.notes import Notes
from scripts.benchmarks.harness import Measurement, timed

ROWS = 1_000_000


def synthetic_book(rows: int) -> pl.DataFrame:
    random = np.random.default_rng(1)
    number = pl.int_range(rows).cast(pl.String).str.zfill(7)
    return pl.DataFrame(
        {
            "product": pl.Series(["term", "endowment"]).gather(random.integers(0, 2, rows)),
            "sex": pl.Series(["male", "female"]).gather(random.integers(0, 2, rows)),
            "age": random.integers(30, 65, rows),
            "duration": random.integers(0, 10, rows),
            "term": random.choice([10, 15, 20, 25], rows),
            "sum_insured": random.lognormal(11.5, 0.8, rows).round(2),
            "rating": random.choice([1.0, 1.25, 1.5], rows, p=[0.9, 0.06, 0.04]),
        }
    ).select(("P" + number).alias("id"), ("L" + number).alias("life_id"), pl.all())


def run(scratch: Path) -> list[Measurement]:
    """Ours is everything from the file to typed columns: the dialect, the headers and the odd rows."""
    path = scratch / "clean.csv"
    synthetic_book(ROWS).write_csv(path)
    request = Request(path.name, policy_columns(None))
    ours = timed(lambda: read_table(path.read_bytes(), request, Notes()), repeats=5)
    polars = timed(lambda: pl.read_csv(path), repeats=5)
    return [
        Measurement("Parsing a clean CSV of 1,000,000 rows, against Polars (CPU)", ours.cpu, polars.cpu, 3)
    ]
