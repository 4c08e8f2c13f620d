#!/usr/bin/env python3
"""Write a synthetic Spanish life book, for the portfolio in configs/ and for the benchmarks.

    python scripts/synthetic.py 4000 configs/synthetic-policies.csv

No row describes a real person or contract.
"""

import argparse
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

# Share of the book, entry age (mean, deviation, least, most), terms, median sum, deviation of its logarithm.
PRODUCTS = {
    "mortgage": (0.38, (37, 8, 22, 58), (15, 20, 25, 30), 110_000, 0.55),
    "term": (0.36, (41, 9, 20, 62), (10, 15, 20, 25), 75_000, 0.95),
    "savings": (0.14, (44, 9, 25, 62), (10, 15, 20), 30_000, 0.6),
    "whole-life": (0.05, (52, 9, 30, 70), (), 18_000, 0.5),
    "pension": (0.07, (66, 3, 60, 75), (), 7_000, 0.55),
}
SECOND_POLICIES = 0.08
SMOKERS = 0.22
VALUATION = date(2026, 3, 31)


def synthetic_book(policies: int, seed: int = 2025) -> pl.DataFrame:
    """An export at `VALUATION`, of policies that started on every day of the year."""
    book = anniversary_book(policies, seed)
    random = np.random.default_rng([seed, 1])
    life = (book["life_id"].rank("dense") - 1).to_numpy()
    issued = issue_dates(random, book["duration"].to_numpy())
    born = birth_dates(random, issued, (book["age"] - book["duration"]).to_numpy())
    frequency = random.choice([12, 4, 1], book.height, p=[0.65, 0.1, 0.25])
    return book.with_columns(birth_date=born).select(
        "id",
        "life_id",
        "product",
        "sex",
        pl.col("birth_date").first().over("life_id"),
        pl.Series("smoker", np.where(random.random(book.height)[life] < SMOKERS, "yes", "no")),
        issued.alias("issue_date"),
        "term",
        # Loans are exported with their balance, and pensions with what they pay now.
        pl.when(~pl.col("product").is_in(["mortgage", "pension"])).then("sum_insured").alias("sum_insured"),
        pl.when(pl.col("product") == "mortgage")
        .then(loan_balance(pl.col("sum_insured"), pl.col("duration"), pl.col("term")))
        .when(pl.col("product") == "pension")
        .then("sum_insured")
        .alias("current_sum"),
        pl.when(pl.col("product") == "pension")
        .then(12)
        .when(pl.col("product") != "mortgage")
        .then(pl.Series(frequency))
        .alias("frequency"),
        "rating",
    )


def issue_dates(random: np.random.Generator, duration: np.ndarray) -> pl.Series:
    """Any day on which a policy can have started, to have completed `duration` years at `VALUATION`."""
    days = np.datetime64(VALUATION) - random.integers(1, 364, len(duration)).astype("timedelta64[D]")
    return years_later(pl.Series(days), -duration)


def birth_dates(random: np.random.Generator, issued: pl.Series, age: np.ndarray) -> pl.Series:
    """Any day on which a life can have been born, to be of that age at issue, by the nearest birthday."""
    days = random.integers(-175, 176, len(age)).astype("timedelta64[D]")
    return years_later(pl.Series(issued.to_numpy() + days), -age)


def years_later(dates: pl.Series, years: np.ndarray) -> pl.Series:
    return dates.dt.offset_by(pl.Series(years).cast(pl.String) + "y")


def loan_balance(borrowed: pl.Expr, duration: pl.Expr, term: pl.Expr) -> pl.Expr:
    """What is left of a level-payment loan at 3%, in whole euros."""
    return (borrowed * (1 - 1.03 ** (duration - term)) / (1 - 1.03**-term)).round().cast(pl.Int64)


def at_anniversaries(book: pl.DataFrame) -> pl.DataFrame:
    """The dated book with each policy issued up to a year later, so that it stands on an anniversary."""
    day, issued = VALUATION + timedelta(1), pl.col("issue_date")
    earlier = pl.date(issued.dt.year(), day.month, day.day) > issued
    return book.with_columns(issue_date=pl.date(issued.dt.year() - earlier + 1, day.month, day.day))


def anniversary_book(policies: int, seed: int = 2025) -> pl.DataFrame:
    """Ages and whole durations in place of dates: the example of release 0.1.0."""
    random = np.random.default_rng(seed)
    second = int(policies * SECOND_POLICIES)
    sizes = random.multinomial(policies - second, [share for share, *_ in PRODUCTS.values()])
    first = pl.concat(_policies(random, name, size) for name, size in zip(PRODUCTS, sizes, strict=True))
    first = first[random.permutation(first.height)].with_row_index("life")
    # Some borrowers also hold a term insurance, taken out later.
    borrowers = first.filter(pl.col("product") == "mortgage", pl.col("age") < 62).head(second)
    extra = _policies(random, "term", borrowers.height)
    extra = borrowers.with_columns(
        extra["product"],
        extra["sum_insured"],
        term=pl.lit(10, pl.Int64),
        duration=(pl.col("duration") // 2).clip(0, 9),
    )
    book = pl.concat([first, extra]).sort("life", maintain_order=True)
    numbers = pl.int_range(1, book.height + 1).cast(pl.String).str.zfill(7)
    lives = (pl.col("life") + 1).cast(pl.String).str.zfill(7)
    return book.select(("SYN" + numbers).alias("id"), ("L" + lives).alias("life_id"), pl.exclude("life"))


def _policies(random: np.random.Generator, name: str, size: int) -> pl.DataFrame:
    _, (mean, deviation, youngest, oldest), terms, median, spread = PRODUCTS[name]
    entry = np.clip(random.normal(mean, deviation, size), youngest, oldest).astype(np.int64)
    # Covers with a term end by 75 or so, and lapses leave more young policies than old ones.
    term = np.minimum(random.choice(terms, size), np.maximum((77 - entry) // 5 * 5, 10)) if terms else None
    duration = (random.beta(1, 2, size) * (25 if term is None else term)).astype(np.int64)
    unit = 100 if name == "pension" else 1000
    ratings = random.choice([1, 1.25, 1.5, 2], size, p=[0.92, 0.04, 0.03, 0.01])
    columns = {
        "product": np.full(size, name),
        "sex": np.where(random.random(size) < 0.56, "male", "female"),
        "age": entry + duration,
        "duration": duration,
        "term": pl.Series([None] * size if term is None else term, dtype=pl.Int64),
        "sum_insured": np.maximum(np.rint(random.lognormal(np.log(median), spread, size) / unit), 3).astype(
            np.int64
        )
        * unit,
        "rating": np.ones(size) if name == "pension" else ratings,
    }
    return pl.DataFrame(columns)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("policies", type=int)
    parser.add_argument("out", type=Path)
    parser.add_argument("--seed", type=int, default=2025)
    arguments = parser.parse_args()
    synthetic_book(arguments.policies, arguments.seed).write_csv(arguments.out)
