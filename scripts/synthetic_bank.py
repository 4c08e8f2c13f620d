"""Write the synthetic export and rates of a bank's life insurer, for configs/bank and for the benchmarks.

    python -m scripts.synthetic_bank 3000 configs/bank

No row describes a real person or contract, and no rate is a real insurer's.
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl

from scripts.synthetic import birth_dates, issue_dates, loan_balance, years_later

AGES = np.arange(18, 76)
TARIFF = (0.75 + 0.028 * 1.1 ** np.arange(AGES[-1] + 1)).round(2)  # per mille, by age
DISABILITY = (0.1 + 0.011 * 1.1 ** np.arange(AGES[-1] + 1)).round(3)
QUOTE = 0.16 + 0.0165 * 1.103 ** np.arange(91)  # a reinsurer's, before the smoker's factor
# As in the configuration.
DISABILITY_LOADING, ACCIDENT_TARIFF, RIDERS_END = 2, 0.4, 65
PAYMENT_MODES = {12: "Mensual", 4: "Trimestral", 2: "Semestral", 1: "Anual"}
OFFICES = pl.Series(["Barcelona", "Bilbao", "Madrid", "Sevilla", "Valencia", "Zaragoza"])


def bank_book(policies: int, seed: int = 2026) -> pl.DataFrame:
    """Two thirds are yearly renewable. The rest cover mortgages, three in five of them for two borrowers."""
    random = np.random.default_rng(seed)
    loans = policies // 3
    book = pl.concat(
        [_renewable(random, policies - loans), _mortgages(random, loans)], how="diagonal_relaxed"
    )
    book = book.sort("Fecha de efecto", maintain_order=True)
    return numbered(book, "VB").with_columns(
        Oficina=OFFICES.gather(random.integers(0, len(OFFICES), policies)),
        Fumador=pl.Series(["No", "Sí"]).gather(1 * (random.random(policies) < 0.2)),
    )


def _renewable(random: np.random.Generator, size: int) -> pl.DataFrame:
    entry = np.clip(random.normal(40, 9, size), 20, 60).astype(int)
    duration = np.minimum(random.geometric(0.16, size) - 1, 68 - entry)
    age, issued = entry + duration, issue_dates(random, duration)
    capital = np.maximum(np.rint(random.lognormal(np.log(60), 0.7, size)), 10).astype(int) * 1000
    disability = capital * (random.random(size) < 0.75) * (age < RIDERS_END)
    accident = capital * (random.random(size) < 0.4) * (age < RIDERS_END)
    extra = random.choice([0, 1, 2.5], size, p=[0.96, 0.03, 0.01])
    frequency = random.choice(list(PAYMENT_MODES), size, p=[0.55, 0.1, 0.05, 0.3])
    discount = random.choice([1, 0.9], size, p=[0.8, 0.2])
    yearly = yearly_premium(age, capital, disability, accident, extra) * discount
    return pl.DataFrame(
        {
            "Modalidad": "TAR",
            "Sexo": sexes(random.random(size) < 0.45),
            "Fecha de nacimiento": birth_dates(random, issued, entry),
            "Fecha de efecto": issued,
            "Fecha de vencimiento": None,
            "Capital actual": capital,
            "Capital IPA": disability,
            "Capital accidente": accident,
            "Extraprima por mil": pl.Series(extra).replace(0, None),
            "Forma de pago": pl.Series(frequency).replace_strict(PAYMENT_MODES),
            "Importe recibo": (yearly / frequency).round(2),
        }
    )


def yearly_premium(
    age: np.ndarray, capital: np.ndarray, disability: np.ndarray, accident: np.ndarray, extra: np.ndarray
) -> np.ndarray:
    riders = disability * DISABILITY[age] * DISABILITY_LOADING + accident * ACCIDENT_TARIFF
    return (capital * (TARIFF[age] + extra) + riders * (age < RIDERS_END)) / 1000


def _mortgages(random: np.random.Generator, size: int) -> pl.DataFrame:
    entry = np.clip(random.normal(36, 7, size), 23, 55).astype(int)
    term = np.minimum(random.choice([15, 20, 25, 30], size), (72 - entry) // 5 * 5)
    duration = (random.beta(1, 2.5, size) * term).astype(int)
    issued, female = issue_dates(random, duration), random.random(size) < 0.45
    borrowed = pl.Series(np.rint(random.lognormal(np.log(130), 0.45, size)) * 1000)
    partner = np.clip(entry + np.rint(random.normal(np.where(female, 2, -2), 3)), 20, 58).astype(int)
    joint = pl.Series(random.random(size) < 0.6)
    return pl.select(
        pl.lit("Hipoteca").alias("Modalidad"),
        sexes(female).alias("Sexo"),
        birth_dates(random, issued, entry).alias("Fecha de nacimiento"),
        issued.alias("Fecha de efecto"),
        years_later(issued, term).alias("Fecha de vencimiento"),
        loan_balance(pl.lit(borrowed), pl.lit(pl.Series(duration)), pl.lit(pl.Series(term))).alias(
            "Capital actual"
        ),
        pl.lit("Única").alias("Forma de pago"),
        pl.when(joint).then(sexes(~female)).alias("Sexo segundo asegurado"),
        pl.when(joint)
        .then(birth_dates(random, issued, partner))
        .alias("Fecha de nacimiento segundo asegurado"),
    )


def sexes(female: np.ndarray) -> pl.Series:
    return pl.Series(["Hombre", "Mujer"]).gather(female.astype(int))


def numbered(book: pl.DataFrame, prefix: str) -> pl.DataFrame:
    number = pl.int_range(1, book.height + 1).cast(pl.String).str.zfill(7)
    return book.select((prefix + number).alias("Nº Póliza"), pl.all())


def write_export(book: pl.DataFrame, path: Path) -> None:
    """With semicolons, decimal commas and the day first, as a Spanish system writes."""
    book.write_csv(path, separator=";", decimal_comma=True, date_format="%d/%m/%Y")


def write_policies(policies: int, path: Path) -> None:
    write_export(bank_book(policies), path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("policies", type=int)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    write_policies(arguments.policies, arguments.folder / "synthetic-policies.csv")
    quotes = {"quote-non-smokers": (0.6 * QUOTE).round(3), "quote-smokers": (1.15 * QUOTE).round(3)}
    for name, rates in {"tariff": TARIFF, "disability": DISABILITY, **quotes}.items():
        table = pl.DataFrame({"age": np.arange(len(rates)), "qx": rates})[int(AGES[0]) :]
        table.write_csv(arguments.folder / f"synthetic-{name}.csv")
