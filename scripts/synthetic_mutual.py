"""Write the synthetic export of a pension mutual, for configs/mutual and for the benchmarks.

    python -m scripts.synthetic_mutual 2000 configs/mutual

No row describes a real person or contract.
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl

from scripts.synthetic import birth_dates, issue_dates
from scripts.synthetic_bank import numbered, sexes, write_export

RETIREMENT_AGE = 67
# Share of the members, age at issue (mean, deviation, least, most), share of women, median monthly pension.
PRODUCTS = {
    "Jubilación": (0.55, (65, 2, 60, 70), 0.35, 750),
    "Viudedad": (0.15, (73, 7, 55, 88), 0.85, 420),
    "Diferida": (0.30, (38, 8, 25, 55), 0.5, 600),
}


def mutual_book(policies: int, seed: int = 2026) -> pl.DataFrame:
    """Retired members, widows and widowers, and members who still contribute."""
    random = np.random.default_rng(seed)
    sizes = random.multinomial(policies, [share for share, *_ in PRODUCTS.values()])
    book = pl.concat(_members(random, name, size) for name, size in zip(PRODUCTS, sizes, strict=True))
    return numbered(book.sort("Fecha de efecto", maintain_order=True), "MP")


def _members(random: np.random.Generator, name: str, size: int) -> pl.DataFrame:
    _, (mean, deviation, youngest, oldest), women, median = PRODUCTS[name]
    entry = np.clip(random.normal(mean, deviation, size), youngest, oldest).astype(int)
    deferred, widowed = name == "Diferida", name == "Viudedad"
    duration = (random.beta(1, 2, size) * ((RETIREMENT_AGE if deferred else 98) - entry)).astype(int)
    issued, female = issue_dates(random, duration), random.random(size) < women
    spouse = entry + np.rint(random.normal(np.where(female, 2, -3), 2.5)).clip(-7, 7).astype(int)
    married = pl.Series(random.random(size) < (0 if widowed else 0.6))
    guarantee = random.choice([0, 5, 10, 15], size, p=[0.6, 0.1, 0.2, 0.1]) * (not widowed)
    to_retirement = pl.when(deferred).then(pl.Series(RETIREMENT_AGE - entry))
    return pl.select(
        pl.lit(name).alias("Modalidad"),
        sexes(female).alias("Sexo"),
        birth_dates(random, issued, entry).alias("Fecha de nacimiento"),
        issued.alias("Fecha de efecto"),
        to_retirement.alias("Años de diferimiento"),
        to_retirement.alias("Años de pago"),
        pl.Series("Pensión mensual", random.lognormal(np.log(median), 0.5, size).round(2)),
        pl.Series("Años garantizados", guarantee),
        pl.when(married)
        .then(pl.Series(random.choice(["50%", "60%", "100%"], size, p=[0.3, 0.6, 0.1])))
        .alias("Reversión"),
        pl.when(married).then(sexes(~female)).alias("Sexo cónyuge"),
        pl.when(married).then(birth_dates(random, issued, spouse)).alias("Fecha de nacimiento cónyuge"),
    )


def write_policies(policies: int, path: Path) -> None:
    write_export(mutual_book(policies), path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("policies", type=int)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    write_policies(arguments.policies, arguments.folder / "synthetic-policies.csv")
