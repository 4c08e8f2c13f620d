"""The claims bordereau: what each claim recovers, or why it recovers nothing."""

from collections.abc import Sequence

import polars as pl

from actuary_cli.applications.cents import to_cents
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.loaders.policies.clock import whole_years
from actuary_cli.inputs.wording import listed
from actuary_cli.notes import Notes
from actuary_cli.studies.accounts.cessions import MAIN_COVER, Cessions
from actuary_cli.studies.accounts.period import EXIT, EXPIRY, ISSUE, Period

DAY, AMOUNT = pl.col("date"), pl.col("amount")
# A claim this far above its sum insured is more than rounding or a few days' interest.
ABOVE_THE_SUM = 1.05
# A claim this far below it has usually lost three digits to a thousands separator.
BELOW_THE_SUM = 1 / 500
OTHERS_NAMED = 5


def booked_claims(claims: pl.DataFrame, policies: pl.DataFrame, period: Period) -> pl.DataFrame:
    """Those booked in the period, each with its policy `year` or else the `reason` why it was not covered."""
    rows = claims.filter(period.holds(pl.col("reported")).fill_null(True))
    own = policies.select(ISSUE, EXIT, EXPIRY, "ends_on_a_claim", "lapse", "count", "product")
    rows = rows.hstack(own[rows["policy"]]).with_columns(in_a_register=claims["reported"].count() > 0)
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
    rows = rows.join(
        cessions.sums.filter(pl.col("version").is_in(claims["version"].implode())),
        on=["version", "order", "cover"],
        how="left",
    )
    settled = (
        pl.when(pl.col("benefit") > 0).then((AMOUNT / pl.col("benefit")).clip(upper_bound=1)).otherwise(1.0)
    )
    # An annuity or a multi-state cover pays many claims, each of which is shared on original terms.
    shared = ~pl.col("ends_on_a_claim") & (pl.col("share") > 0)
    # At risk premium they cede only the death, which is the claim that ends the policy.
    fatal = pl.col("ends_on_a_claim") | ((DAY == EXIT) & ~pl.col("lapse")).fill_null(False)
    ceded = pl.when(shared).then(AMOUNT * pl.col("share")).when(fatal).then(pl.col("recovery") * settled)
    cents = to_cents(rows.select(ceded.fill_null(0)).to_series().to_numpy())
    lacking = (pl.col("cover") != MAIN_COVER) & (pl.col("benefit") == 0)
    reason = pl.coalesce(
        "reason", pl.when(lacking).then(pl.format("the policy had no rider {} in that year", "cover"))
    )
    unceded = pl.when((pl.col("ceded") == 0) & (AMOUNT > 0)).then(pl.lit("not ceded to this treaty"))
    return rows.with_columns(ceded=pl.Series(cents)).with_columns(
        out_of_cover=reason.is_not_null(),
        reason=pl.coalesce(reason, unceded),
        not_a_death=~shared & ~fatal & (pl.col("recovery") > 0),
    )


def warn_of_claims(
    rows: pl.DataFrame,
    premiums: pl.DataFrame,
    configuration: Configuration,
    period: Period,
    source: str,
    notes: Notes,
) -> None:
    """`rows` come from `recoveries`, and `premiums` is the bordereau."""
    billed = premiums.filter(pl.col("policy").is_in(rows["policy"].implode()))
    kept = billed.group_by("policy", "due").agg(pl.sum("premium")).filter(pl.col("premium") > 0)
    rows = rows.join(kept.group_by("policy").agg(last_due=pl.max("due")), on="policy", how="left")
    on_top = [
        f"{product}:{name}"
        for product, setting in configuration.products.items()
        for name, rider in getattr(setting, "riders", {}).items()
        if rider.kind == "accidental-death"
    ]
    ends = (
        pl.col("ends_on_a_claim")
        & (pl.col("count") <= 1)
        & ~pl.col("out_of_cover")
        & ~pl.format("{}:{}", "product", "cover").is_in(on_top)
    )
    unreported = pl.col("reported").is_null()
    doubts = {
        "recovers nothing, since its cover was not in force: {reason}": pl.col("out_of_cover"),
        "recovers nothing at risk premium, which cedes only a death. If it is one, give the policy that "
        "exit_date": pl.col("not_a_death"),
        "is for more than the benefit of {benefit:,.2f}, so it recovers only the ceded sum; list a rider's "
        "claim on a line of its own, under `cover`": pl.col("ends_on_a_claim")
        & (ABOVE_THE_SUM * pl.col("benefit") < AMOUNT)
        & (pl.min_horizontal("benefit", "recovery") > 0),
        "is for only {amount:,.2f} of a benefit of {benefit:,.2f}, and recovers in that proportion; if that "
        "is wrong, write the amounts without thousands separators": pl.col("ends_on_a_claim")
        & AMOUNT.is_between(0, BELOW_THE_SUM * pl.col("benefit"), closed="none")
        & (pl.col("recovery") > 0),
        "is dated after the period, and is booked in it only because it has no `reported` date": unreported
        & (period.last < DAY),
        "has no `reported` date, unlike others, so every period's account books it; give the date": unreported
        & pl.col("in_a_register"),
        "ends the policy, but the policy file gives no exit_date, so its premiums go on being billed": ends
        & EXIT.is_null()
        & (period.last < EXPIRY).fill_null(True),
        "ends the policy, but its premiums follow the policy file, in which it {left} on {exit_date}; "
        "correct its status and exit_date": ends
        & EXIT.is_not_null()
        & (pl.col("lapse") | (pl.col("last_due") > DAY)),
        "ends the policy, and so does another in the file, yet both are recovered; keep the first": ends
        & (ends.sum().over("policy", "order") > 1),
    }
    rows = rows.with_columns(left=pl.when("lapse").then(pl.lit("lapses")).otherwise(pl.lit("leaves")))
    for words, doubtful in doubts.items():
        claims = rows.filter(doubtful).unique("line").sort("line")
        for claim in claims.head(1).to_dicts():
            ids = claims["id"].unique(maintain_order=True)[1:]
            others = f" So too for {listed(ids, OTHERS_NAMED)}." if len(ids) else ""
            place = source.replace("{line}", str(claim["line"]))
            notes.warn(
                f"{place}: the claim on {claim['id']} of {claim['date']} {words.format(**claim)}.{others}"
            )
