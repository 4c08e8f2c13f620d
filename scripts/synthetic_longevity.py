"""Write the synthetic data of configs/longevity-chain: a population and a book of annuitants.

    python scripts/synthetic_longevity.py [FOLDER]

Nothing here is real. Deaths are Poisson draws from a Lee-Carter model with round parameters.
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl

AGES, YEARS = np.arange(60, 96), np.arange(1986, 2026)
DRIFT, VOLATILITY = -0.7, 0.8
LIVES_AT_60 = 150_000
ANNUITANTS = 2000


def population(random: np.random.Generator) -> pl.DataFrame:
    level = np.log(0.001 + 0.011 * 1.105 ** (AGES - 60))
    loading = np.linspace(3, 1, len(AGES))
    index = np.cumsum(random.normal(DRIFT, VOLATILITY, len(YEARS)))
    force = np.exp(level + np.outer(index - index.mean(), loading / loading.sum()))
    exposure = (LIVES_AT_60 * np.exp(force / 2 - force.cumsum(axis=1))).round()
    years, ages = np.meshgrid(YEARS, AGES, indexing="ij")
    columns = {"year": years, "age": ages, "deaths": random.poisson(exposure * force), "exposure": exposure}
    return pl.DataFrame({name: values.ravel().astype(np.int64) for name, values in columns.items()})


def annuitants(random: np.random.Generator) -> pl.DataFrame:
    ages = random.triangular(65, 68, 91, ANNUITANTS).astype(np.int64)
    pensions = random.choice([6000, 12_000, 24_000, 48_000], ANNUITANTS, p=[0.45, 0.35, 0.15, 0.05])
    lives = pl.DataFrame({"product": "annuity", "age": ages, "sum_insured": pensions})
    rows = lives.group_by(pl.all()).len("count").sort("age", "sum_insured")
    return rows.with_columns(duration=pl.col("age") - 64)


def main(folder: Path) -> None:
    random = np.random.default_rng(2025)
    population(random).write_csv(folder / "synthetic-population.csv")
    annuitants(random).write_csv(folder / "synthetic-annuitants.csv")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "configs" / "longevity-chain")
