"""Each risk's group and cession, beside what an exact surplus treaty would have ceded."""

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats
from actuary_cli.reinsurance.groups.terms import Terms
from actuary_cli.reinsurance.retention import Retention, surplus_split

_UNITS = 2.0**52


def total(amounts: pl.Expr) -> pl.Expr:
    """Add up in whole numbers of a tiny unit, so that the order of the rows cannot change the last digit."""
    return (amounts * _UNITS).cast(pl.Int128).sum().cast(pl.Float64) / _UNITS


def cede(terms: Terms, risks: pl.DataFrame) -> pl.DataFrame:
    """Add the treaty's columns to risks that have `sum_insured`, `premium` and the retention's criterion.

    Rows that share a `life` are one accumulation: they take the retention, the group, the shares and the
    deviation of their total. Rows whose `covered` is false have no retention, and stay in group 0.
    """
    own = risks["sum_insured"].to_numpy()
    sums = _accumulated(risks, "sum_insured")
    retention = _retentions(terms.retention, risks, sums)
    groups = terms.design.group_of(sums, retention)
    split = terms.design.split_in(groups, sums, retention)
    exact = surplus_split(sums, retention, terms.design.lines)
    weight = own / sums
    ceded = risks.with_columns(
        group=groups,
        retention=retention,
        accumulated_sum=sums,
        ceded_sum=split.ceded * weight,
        retained_sum=split.retained * weight,
        facultative_sum=split.facultative * weight,
        exact_ceded_sum=exact.ceded * weight,
        deviation=split.retained / retention - 1,
    )
    return ceded.with_columns(
        pl.when(pl.col("retention").is_finite()).then(pl.col("retention", "deviation")),
        cession_number=pl.when(pl.col("group") > 0).then(pl.int_range(1, pl.len() + 1).over("group")),
        ceded_premium=part("premium", "ceded_sum"),
        facultative_premium=part("premium", "facultative_sum"),
    )


def part(amount: str, of_sum: str) -> pl.Expr:
    """A premium or a claim splits as its risk's sum does."""
    return pl.col(amount) * (pl.col(of_sum) / pl.col("sum_insured"))


def share_entries(entries: pl.DataFrame, cessions: pl.DataFrame) -> pl.DataFrame:
    """Split claims or cancellations, each an `amount` on the risk in a given `row` of `cessions`."""
    wanted = cessions.select(pl.exclude("id", *entries.columns))
    return entries.hstack(wanted[entries["row"]]).with_columns(
        ceded=part("amount", "ceded_sum"),
        retained=part("amount", "retained_sum"),
        facultative=part("amount", "facultative_sum"),
        exact_ceded=part("amount", "exact_ceded_sum"),
    )


def migration(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Each risk's move between two treaties."""
    changes = {
        f"{name}_change": after[name] - before[name]
        for name in ("ceded_premium", "ceded_sum", "facultative_sum")
    }
    return before.select("id", old_group="group", new_group=after["group"], **changes)


def _accumulated(risks: pl.DataFrame, name: str) -> Floats:
    if "life" not in risks:
        return risks[name].to_numpy()
    return risks.select(total(pl.col(name)).over("life")).to_series().to_numpy()


def _retentions(retention: Retention, risks: pl.DataFrame, sums: Floats) -> Floats:
    """A life with several risks is placed by its latest entry age or its worst rating."""
    if retention.by is None:
        values = sums
    elif retention.by == "premium_rate":
        values = _accumulated(risks, "premium") / sums
    else:
        column = pl.col(retention.by)
        values = risks.select(column.max().over("life") if "life" in risks else column).to_series().to_numpy()
    amounts = retention.of(values)
    return np.where(risks["covered"].to_numpy(), amounts, np.inf) if "covered" in risks else amounts
