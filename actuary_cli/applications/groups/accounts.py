"""The totals by group: each reinsurer's account, and the comparison with an exact surplus treaty."""

import polars as pl

from actuary_cli.applications.cents import apportion, to_cents
from actuary_cli.applications.groups.cessions import part, total
from actuary_cli.applications.groups.terms import Terms

ITEMS = ("premiums", "cancellations", "commission", "claims")


def accounts(
    terms: Terms, cessions: pl.DataFrame, claims: pl.DataFrame | None, cancellations: pl.DataFrame | None
) -> pl.DataFrame:
    """A row for each reinsurer and group, in whole cents.

    Each item of a group is rounded once and then shared out, so the reinsurers' parts add up to it exactly.
    balance = premiums − cancellations − commission − claims, which the cedent owes when it is positive.
    """
    rate = _commission_rate(terms.commission, cessions)
    premium, ceded = pl.col("ceded_premium"), pl.col("ceded")
    written = _by_group(terms, cessions, premiums=total(premium), commission=total(premium * rate))
    returned = _by_group(terms, cancellations, cancellations=total(ceded), commission=total(ceded * rate))
    totals = written.with_columns(
        cancellations=returned["cancellations"],
        commission=pl.col("commission") - returned["commission"],
        claims=_by_group(terms, claims, claims=total(ceded))["claims"],
    )
    shared = [
        [apportion(to_cents(amount), terms.reinsurers) for amount in row]
        for row in totals.select(ITEMS).slice(1).iter_rows()
    ]
    rows = [
        _account(name, group, *(int(parts[name]) for parts in items))
        for name in terms.reinsurers
        for group, items in enumerate(shared, start=1)
    ]
    return pl.DataFrame(rows, ["reinsurer", "group", *ITEMS, "balance"], orient="row")


def comparison(terms: Terms, cessions: pl.DataFrame, claims: pl.DataFrame | None) -> pl.DataFrame:
    """What each group cedes, what an exact treaty would, and the first less the second.

    Group 0 is there because an exact treaty cedes some of the sums within the tolerance.
    """
    deviation = pl.col("deviation")
    # A small sum kept whole is short of the retention under any treaty, which is not the grouping's doing.
    deviation = pl.when(pl.col("group") > 0).then(deviation.abs()).otherwise(deviation.clip(0))
    table = _by_group(
        terms,
        cessions,
        risks=pl.len().cast(pl.Int64),
        sum_insured=total(pl.col("sum_insured")),
        premium=total(pl.col("premium")),
        facultative_sum=total(pl.col("facultative_sum")),
        largest_deviation=deviation.max(),
        ceded_sum=total(pl.col("ceded_sum")),
        exact_ceded_sum=total(pl.col("exact_ceded_sum")),
        ceded_premium=total(pl.col("ceded_premium")),
        exact_ceded_premium=total(part("premium", "exact_ceded_sum")),
    )
    recovered = _by_group(
        terms, claims, ceded_claims=total(pl.col("ceded")), exact_ceded_claims=total(pl.col("exact_ceded"))
    )
    return table.hstack(recovered.drop("group")).with_columns(
        (pl.col(f"ceded_{name}") - pl.col(f"exact_ceded_{name}")).alias(f"{name}_difference")
        for name in ("sum", "premium", "claims")
    )


def _account(
    name: str, group: int, premiums: int, cancellations: int, commission: int, claims: int
) -> tuple[object, ...]:
    balance = premiums - cancellations - commission - claims
    return name, group, *(cents / 100 for cents in (premiums, cancellations, commission, claims, balance))


def _commission_rate(rates: tuple[float, ...], cessions: pl.DataFrame) -> pl.Expr:
    """The rate of each risk's policy year, which is the first unless the risks have a `duration`."""
    if "duration" not in cessions:
        return pl.lit(rates[0])
    return pl.col("duration").replace_strict(
        dict(enumerate(rates)), default=rates[-1], return_dtype=pl.Float64
    )


def _by_group(terms: Terms, rows: pl.DataFrame | None, **totals: pl.Expr) -> pl.DataFrame:
    """A row for each group from 0 to n, with zeros where it is empty."""
    groups = pl.DataFrame({"group": range(terms.design.count + 1)})
    if rows is None:
        return groups.with_columns(pl.lit(0.0).alias(name) for name in totals)
    found = rows.lazy().group_by("group").agg(**totals).collect()
    return groups.join(found, on="group", how="left", maintain_order="left").fill_null(0)
