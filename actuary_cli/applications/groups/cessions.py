"""Each risk's group and cession, beside what an exact surplus treaty would have ceded."""

import numpy as np
import polars as pl

from actuary_cli.applications.groups.terms import Terms
from actuary_cli.arrays import Floats
from actuary_cli.reinsurance.retention import Criterion, Retention, surplus_split

_UNITS = 2.0**52


def total(amounts: pl.Expr) -> pl.Expr:
    """Add up in whole numbers of a tiny unit, so that the order of the rows cannot change the last digit."""
    return (amounts * _UNITS).cast(pl.Int128).sum().cast(pl.Float64) / _UNITS


def cede(terms: Terms, risks: pl.DataFrame) -> pl.DataFrame:
    """Add the treaty's columns to risks that have `sum_insured`, `premium` and the retention's criterion.

    Rows that share a `life` number are one accumulation: they take the retention, the group, the shares and
    the deviation of their total. Rows whose `covered` is false have no retention, and stay in group 0.
    """
    own = risks["sum_insured"].to_numpy()
    lives = _accumulations(risks, terms.retention.by)
    sums, retention = lives["sum_insured"], _retentions(terms.retention, lives)
    if "covered" in risks:
        retention = np.where(risks["covered"].to_numpy(), retention, np.inf)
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


def _accumulations(risks: pl.DataFrame, criterion: Criterion | None) -> dict[str, Floats]:
    """For each row, its life's total sum and premium, and its latest entry age or worst rating."""
    figures = {name: total(pl.col(name)) for name in ("sum_insured", "premium")}
    if criterion in ("issue_age", "rating"):
        figures[criterion] = pl.col(criterion).max()
    columns = {name: risks[name].to_numpy() for name in figures}
    if "life" not in risks:
        return columns
    life = risks["life"].to_numpy()
    shared = np.flatnonzero(np.bincount(life)[life] > 1)
    lives = risks[shared].lazy().group_by("life").agg(**figures).collect()
    position = np.empty(life.max() + 1, np.intp)
    position[lives["life"].to_numpy()] = np.arange(lives.height)
    for name in figures:
        columns[name] = columns[name].copy()
        columns[name][shared] = lives[name].to_numpy()[position[life[shared]]]
    return columns


def _retentions(retention: Retention, lives: dict[str, Floats]) -> Floats:
    if retention.by == "premium_rate":
        return retention.of(lives["premium"] / lives["sum_insured"])
    return retention.of(lives[retention.by or "sum_insured"])
