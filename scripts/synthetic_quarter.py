"""Write the bank's synthetic export a quarter later, and that quarter's claims.

    python -m scripts.synthetic_quarter 3000 configs/bank

No row describes a real person or contract.
"""

import argparse
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from actuary_cli.inputs.loaders.policies.clock import anniversary, time_in_force, whole_years
from scripts.synthetic import VALUATION
from scripts.synthetic_bank import RIDERS_END, bank_book, write_export, yearly_premium

CLOSING = date(2026, 6, 30)
DAYS = (CLOSING - VALUATION).days
# Shares of the opening book, in the quarter.
NEW, LAPSES, DEATHS, DISABLEMENTS = 0.04, 0.03, 0.002, 0.001
ISSUED, BORN, SUM = "Fecha de efecto", "Fecha de nacimiento", "Capital actual"


def next_quarter(policies: int, seed: int = 2027) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The export at `CLOSING`, which keeps the policies that left, and the claims."""
    random, book = np.random.default_rng(seed), bank_book(policies)
    draw, day = random.random(book.height), _days(random, book.height)
    dies = draw < DEATHS
    disabled = ~dies & (draw < DEATHS + DISABLEMENTS) & (book["Capital IPA"].fill_null(0) > 0).to_numpy()
    leaves = pl.Series(dies | disabled | (draw > 1 - LAPSES)) & (
        day < book["Fecha de vencimiento"]
    ).fill_null(True)
    status = pl.Series(np.where(dies | disabled, "Siniestro", "Anulada"))
    book = book.with_columns(
        pl.when(leaves).then(status).otherwise(pl.lit("En vigor")).alias("Estado"),
        pl.when(leaves).then(day).alias("Fecha de baja"),
    )
    book = _renewed(book)
    claims = book.with_columns(pl.when(disabled).then(pl.lit("ipa")).alias("Garantía")).filter(
        Estado="Siniestro"
    )
    claims = claims.select(
        "Nº Póliza",
        pl.col("Fecha de baja").alias("Fecha del siniestro"),
        pl.col(SUM).alias("Importe"),
        "Garantía",
    )
    return pl.concat([book, _new_business(random, policies, seed)], how="diagonal"), claims


def _days(random: np.random.Generator, size: int) -> pl.Series:
    return pl.Series(np.datetime64(VALUATION) + random.integers(2, DAYS + 1, size).astype("timedelta64[D]"))


def _renewed(book: pl.DataFrame) -> pl.DataFrame:
    """At an anniversary, a loan's balance falls and a renewable premium follows the tariff."""
    before, after = (time_in_force(book[ISSUED], day)["duration"] for day in (VALUATION, CLOSING))
    renews = (after > before) & (anniversary(book[ISSUED], after) <= book["Fecha de baja"]).fill_null(True)
    age = (whole_years(book[BORN], book[ISSUED], "nearest") + before).to_numpy()
    amounts = [
        book[name].fill_null(0).to_numpy()
        for name in (SUM, "Capital IPA", "Capital accidente", "Extraprima por mil")
    ]
    growth = yearly_premium(age + 1, *amounts) / yearly_premium(age, *amounts)
    left = whole_years(book[ISSUED], book["Fecha de vencimiento"], "nearest") - before
    repaid = pl.when(left > 1).then((1 - 1.03 ** (1 - left)) / (1 - 1.03**-left)).otherwise(1.0)
    ended = renews & pl.Series(age + 1 >= RIDERS_END)
    return book.with_columns(
        (pl.col(SUM) * pl.when(renews).then(repaid).otherwise(1.0)).round().cast(pl.Int64),
        (pl.col("Importe recibo") * pl.when(renews).then(pl.Series(growth)).otherwise(1.0)).round(2),
        pl.col("Capital IPA", "Capital accidente") * pl.lit(~ended).cast(pl.Int64),
    )


def _new_business(random: np.random.Generator, policies: int, seed: int) -> pl.DataFrame:
    """Policies in their first year, with all their dates moved so that they start in the quarter."""
    book = bank_book(policies, seed)
    book = book.filter(pl.col(ISSUED) > VALUATION - timedelta(363)).head(int(policies * NEW))
    issued = _days(random, book.height).sort()
    term = whole_years(book[ISSUED], book["Fecha de vencimiento"], "nearest")
    number = pl.int_range(policies + 1, policies + book.height + 1).cast(pl.String).str.zfill(7)
    return book.with_columns(
        ("VB" + number).alias("Nº Póliza"),
        pl.col("^Fecha de nacimiento.*$") + (issued - book[ISSUED]),
        issued.alias(ISSUED),
        anniversary(issued, term).alias("Fecha de vencimiento"),
        Estado=pl.lit("En vigor"),
    )


def write_quarter(policies: int, folder: Path) -> None:
    for frame, name in zip(next_quarter(policies), ("policies-june", "claims"), strict=True):
        write_export(frame, folder / f"synthetic-{name}.csv")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("policies", type=int)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    write_quarter(arguments.policies, arguments.folder)
