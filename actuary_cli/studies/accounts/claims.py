"""The claims bordereau: what each claim recovers, or why it recovers nothing."""

from collections.abc import Sequence

import polars as pl

from actuary_cli.applications.cents import to_cents
from actuary_cli.inputs.loaders.policies.clock import whole_years
from actuary_cli.notes import Notes
from actuary_cli.studies.accounts.cessions import MAIN_COVER, Cessions
from actuary_cli.studies.accounts.period import EXIT, EXPIRY, ISSUE, Period

DAY, AMOUNT = pl.col("date"), pl.col("amount")
# A claim this far above its sum insured is more than rounding or a few days' interest.
ABOVE_THE_SUM = 1.05


def booked_claims(claims: pl.DataFrame, policies: pl.DataFrame, period: Period) -> pl.DataFrame:
    """Those booked in the period, each with its policy `year` or else the `reason` why it was not covered."""
    rows = claims.filter(period.holds(pl.col("reported")).fill_null(True))
    rows = rows.hstack(policies.select(ISSUE, EXIT, EXPIRY, "ends_on_a_claim")[rows["policy"]])
    reason = (
        pl.when(DAY < ISSUE)
        .then(pl.format("before the issue date, {}", ISSUE))
        .when(EXIT < ISSUE)
        .then(pl.lit("the policy had left, on a date that is not given"))
        .when(DAY > EXIT)
        .then(pl.format("after the exit date, {}", EXIT))
        .when(DAY >= EXPIRY)
        .then(pl.format("the cover expired on {}", EXPIRY))
    )
    return rows.with_columns(reason=reason, year=whole_years(rows["issue_date"], rows["date"], "last"))


def recoveries(claims: pl.DataFrame, cessions: Cessions, orders: Sequence[int]) -> pl.DataFrame:
    """A row for each claim and treaty, with `ceded` in cents.

    ceded = the sum ceded in the claim's policy year × min(1, amount / the whole benefit)
    """
    rows = claims.join(pl.DataFrame({"order": orders}), how="cross")
    rows = rows.join(cessions.sums, on=["version", "order", "cover"], how="left")
    settled = (
        pl.when(pl.col("benefit") > 0).then((AMOUNT / pl.col("benefit")).clip(upper_bound=1)).otherwise(1.0)
    )
    # An annuity or a multi-state cover pays many claims, each of which is shared on original terms.
    shared = ~pl.col("ends_on_a_claim") & (pl.col("share") > 0)
    ceded = (
        pl.when(shared).then(AMOUNT * pl.col("share")).otherwise(pl.col("recovery") * settled).fill_null(0)
    )
    rows = rows.with_columns(ceded=pl.Series(to_cents(rows.select(ceded).to_series().to_numpy())))
    unceded = pl.when((pl.col("ceded") == 0) & (AMOUNT > 0)).then(pl.lit("not ceded to this treaty"))
    return rows.with_columns(
        out_of_cover=pl.col("reason").is_not_null(), reason=pl.coalesce("reason", unceded)
    )


def warn_of_claims(rows: pl.DataFrame, period: Period, source: str, notes: Notes) -> None:
    doubts = {
        "recovers nothing, since the policy was not in force: {reason}": pl.col("out_of_cover"),
        "is for more than the benefit of {benefit:,.2f}, so it recovers only the ceded sum; list a "
        "rider's claim on a "
        "line of its own, under `cover`": pl.col("ends_on_a_claim")
        & (ABOVE_THE_SUM * pl.col("benefit") < AMOUNT)
        & (pl.col("benefit") > 0),
        "is dated after the period, and is booked in it only because it has no `reported` date": (
            period.last < DAY
        )
        & pl.col("reported").is_null(),
        "ends the policy, but the policy file gives no exit_date, so its premiums go on being billed": (
            pl.col("ends_on_a_claim")
            & EXIT.is_null()
            & ~pl.col("out_of_cover")
            & (pl.col("cover") == MAIN_COVER)
            & (period.last < EXPIRY).fill_null(True)
        ),
    }
    for words, doubtful in doubts.items():
        claims = rows.filter(doubtful).unique("line").sort("line")
        for claim in claims.head(1).to_dicts():
            others = f" So too for {', '.join(claims['id'][1:6])}{', ...' * (claims.height > 6)}." * (
                claims.height > 1
            )
            place = source.replace("{line}", str(claim["line"]))
            notes.warn(
                f"{place}: the claim on {claim['id']} of {claim['date']} {words.format(**claim)}.{others}"
            )
