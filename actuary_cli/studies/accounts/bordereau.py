"""The premium bordereau: each premium that falls due in the period, and each refund."""

from datetime import timedelta

import numpy as np
import polars as pl

from actuary_cli.applications.cents import to_cents
from actuary_cli.arrays import sorted_by
from actuary_cli.inputs.loaders.policies.clock import whole_years
from actuary_cli.studies.accounts.cessions import MAIN_COVER, Cessions
from actuary_cli.studies.accounts.period import BOOKED, EXIT, EXPIRY, ISSUE, Period, billable_on
from actuary_cli.studies.policy_dates import date_after

DUE, NEXT = pl.col("date"), pl.col("next_due")
DATES = ("policy", "issue_date", "exit_date", "expiry_date", "booked", "lapse", "single")
# Each policy year becomes a row for every treaty and instalment, so this bounds the memory.
YEARS_AT_A_TIME = 100_000


def policy_years(policies: pl.DataFrame, period: Period, instalments: bool) -> pl.DataFrame:
    """The policy years in which a premium may fall due in the period, or on which one may be refunded.

    Without `instalments`, a policy year matters only if it begins in the period.
    """
    refunded = period.holds(BOOKED).fill_null(False)
    start = pl.when(refunded).then(pl.min_horizontal(EXIT, period.first)).otherwise(period.first)
    start = pl.max_horizontal(ISSUE, start)
    end = pl.min_horizontal(BOOKED, EXPIRY - timedelta(1), period.last)
    rows = policies.select(*DATES, start=start, end=end, refunded=refunded).filter(
        pl.col("start") <= pl.col("end")
    )
    first, last = (whole_years(rows["issue_date"], rows[day], "last") for day in ("start", "end"))
    if not instalments:
        first += (date_after(rows["issue_date"], first.to_numpy()) < rows["start"]) & ~rows["refunded"]
    years = rows.select(*DATES, year=pl.int_ranges(first, last + 1, dtype=pl.Int32))
    return years.explode("year").drop_nulls("year")


def bordereau(years: pl.DataFrame, cessions: Cessions, period: Period, ids: pl.Series) -> pl.DataFrame:
    """A line for each treaty, date and policy, in that order. `premium` and `commission` are in cents."""
    batches = (years.slice(first, YEARS_AT_A_TIME) for first in range(0, years.height or 1, YEARS_AT_A_TIME))
    lines = pl.concat(_premiums_and_refunds(batch, cessions, period) for batch in batches)
    rank = ids.rank().cast(pl.Int64).gather(lines["policy"])
    order = lines["order"], lines["date"], rank, lines["movement"] == "refund", lines["due"]
    return lines[sorted_by(*(key.cast(pl.Int64).to_numpy() for key in order))] if lines.height else lines


def _premiums_and_refunds(years: pl.DataFrame, cessions: Cessions, period: Period) -> pl.DataFrame:
    """A lapse returns the share of the last premium that lies after its exit date.

    Any exit returns in full the premiums that were billed after it, before it was reported.
    """
    due = _falling_due(years, cessions, period).lazy()
    billed = due.filter(period.holds(DUE)).with_columns(
        movement=pl.when(DUE == ISSUE).then(pl.lit("new")).otherwise(pl.lit("renewal"))
    )
    unexpired = ((NEXT - EXIT).dt.total_days() - 1).clip(0) / (NEXT - DUE).dt.total_days()
    share = pl.when(DUE > EXIT).then(1.0).otherwise(unexpired * pl.col("lapse") * pl.col("regular"))
    refunds = due.filter(period.holds(BOOKED), share > 0).with_columns(
        pl.col("premium", "commission") * -share, movement=pl.lit("refund"), due=DUE, date=BOOKED
    )
    keys = ["policy", "version", "order", "date", "movement", "due"]
    parts = billed.with_columns(due=DUE), refunds
    lines = pl.concat(each.select(*keys, "premium", "commission") for each in parts).collect()
    if len(cessions.timings) > 1:
        lines = lines.group_by(keys).sum()
    lines = lines.with_columns(
        pl.Series(name, to_cents(lines[name].to_numpy())) for name in ("premium", "commission")
    )
    lines = lines.filter((pl.col("premium") != 0) | (pl.col("commission") != 0))
    sums = cessions.sums.filter(pl.col("version").is_in(lines["version"].implode()), cover=MAIN_COVER)
    lines = lines.join(sums.select("version", "order", "ceded_sum"), on=["version", "order"], how="left")
    return lines.with_columns(pl.col("ceded_sum").fill_null(0))


def _falling_due(years: pl.DataFrame, cessions: Cessions, period: Period) -> pl.DataFrame:
    """The instalments of those policy years, unrounded, each with the day up to which it pays for cover."""
    rows = years.join(cessions.premiums, on="version")
    # At risk premium every year is paid for. On original terms a single premium has no period to run.
    at_risk_premium = [
        order for order, each in enumerate(cessions.programme.treaties) if getattr(each, "risk_premium", None)
    ]
    regular = pl.col("order").is_in(at_risk_premium) | ~pl.col("single")
    found = [rows.clear().with_columns(date=ISSUE, next_due=ISSUE, regular=regular)]
    for (number,), own in rows.partition_by("timing", as_dict=True).items():
        timing, issued, year = cessions.timings[number], own["issue_date"], own["year"].to_numpy()
        days = [date_after(issued, year + np.float64(date)) for date in (*timing.dates, 1)]
        for day, following, share in zip(days, days[1:], timing.shares, strict=False):
            instalments = own.with_columns(
                pl.col("premium", "commission") * share,
                date=day,
                next_due=pl.min_horizontal(following, EXPIRY),
                regular=regular,
            )
            found.append(instalments.filter(billable_on(DUE), period.holds(DUE) | period.holds(BOOKED)))
    return pl.concat(found)
