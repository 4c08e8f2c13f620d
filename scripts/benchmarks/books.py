"""Synthetic books for the benchmarks."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import yaml

from actuary_cli.capital.assessment import Assessment
from actuary_cli.inputs.configuration.document import load_document
from actuary_cli.inputs.files import Files
from actuary_cli.notes import Notes
from actuary_cli.stochastic.blocks import Workers
from actuary_cli.studies.case import Case
from scripts import synthetic, synthetic_bank, synthetic_mutual

ROOT = Path(__file__).parents[2]
ASSURANCE = {
    "basis": {"mortality": "pasem2020-rel-1", "interest": 0.02},
    "best_estimate": {"mortality": "pasem2020-general-2"},
}
ANNUITY = {
    "valuation_date": "2025-12-31",
    "basis": {"mortality": "per2020-ind-1", "interest": 0.02},
    "best_estimate": {"mortality": "per2020-ind-2"},
}
SURPLUS = {"kind": "surplus", "retention": 150_000}


def assurances(rows: int) -> pl.DataFrame:
    """Term and endowment policies on different lives, at about 2 deaths per thousand."""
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


def annuities(rows: int) -> pl.DataFrame:
    random = np.random.default_rng(2)
    columns = {
        "product": "annuity",
        "sex": pl.Series(["male", "female"]).gather(random.integers(0, 2, rows)),
        "age": random.integers(65, 90, rows),
        "duration": random.integers(1, 6, rows),
        "sum_insured": random.lognormal(9, 0.6, rows).round(2),
    }
    return pl.DataFrame(columns)


# By name: the configuration, and what writes a file of that many policies for it.
EXAMPLES: dict[str, tuple[Path, Callable[[int, Path], None]]] = {
    "released": (
        ROOT / "tests/data/release-0.1.0/inputs/portfolio.yaml",
        lambda rows, path: synthetic.anniversary_book(rows).write_csv(path),
    ),
    "dated": (
        ROOT / "configs/portfolio.yaml",
        lambda rows, path: synthetic.synthetic_book(rows).write_csv(path),
    ),
    "anniversaries": (
        ROOT / "configs/portfolio.yaml",
        lambda rows, path: synthetic.at_anniversaries(synthetic.synthetic_book(rows)).write_csv(path),
    ),
    "bank": (ROOT / "configs/bank/portfolio.yaml", synthetic_bank.write_policies),
    "mutual": (ROOT / "configs/mutual/portfolio.yaml", synthetic_mutual.write_policies),
}


def example(scratch: Path, name: str, rows: int) -> tuple[Path, str, str]:
    """Write one of `EXAMPLES` at that size, and give the arguments that make a command read it."""
    config, write = EXAMPLES[name]
    path = scratch / f"{name}-{rows}.csv"
    if not path.exists():
        write(rows, path)
    return config, "--set", f"policies={path}"


def saved(scratch: Path, name: str, policies: pl.DataFrame, settings: dict[str, Any]) -> Path:
    """Write a book with its configuration, and give the latter."""
    policies.write_csv(scratch / f"{name}.csv")
    config = scratch / f"{name}.yaml"
    config.write_text(yaml.safe_dump({**settings, "policies": f"{name}.csv"}))
    return config


def assessed(config: Path, jobs: int = 1) -> Assessment:
    """A book that is read and checked, for timing what comes after."""
    notes = Notes()
    return Case.load(load_document(config, notes=notes), Files(notes)).assessment(Workers(jobs), notes)
