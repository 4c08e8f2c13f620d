"""What an account leaves out, where that matters in its period."""

from collections.abc import Mapping

import polars as pl

from actuary_cli.inputs.wording import listed
from actuary_cli.notes import Notes
from actuary_cli.reinsurance.proportional import Proportional
from actuary_cli.reinsurance.surplus import Surplus
from actuary_cli.studies.accounts.cessions import Cessions
from actuary_cli.studies.accounts.period import BOOKED, Period

# The kinds that pay something besides a claim, with the movements that show it to be due in the period.
OTHER_PAYMENTS = {
    **dict.fromkeys(("endowment", "pure-endowment"), ("lapses", "expiries")),
    "whole-life": ("lapses",),
    **dict.fromkeys(("fixed-term", "annuity", "multistate"), ("opening", "new")),
}
IDS_NAMED = 6


def name_omissions(
    cessions: Cessions,
    treaties: Mapping[int, Proportional],
    moved: pl.DataFrame,
    policies: pl.DataFrame,
    notes: Notes,
) -> None:
    if others := [each.name for each in cessions.programme.treaties if not isinstance(each, Proportional)]:
        notes.assume(f"These accounts are for the proportional treaties, and leave out {', '.join(others)}.")
    for order, treaty in treaties.items():
        earlier = [
            each.name
            for each in cessions.programme.treaties[:order]
            if each.risk_loading is not None and each.products & treaty.products
        ]
        if earlier:
            notes.warn(
                f"{treaty.name} also shares the premium of {', '.join(earlier)}, and what is recovered "
                "on totals. Add those by hand."
            )
        if treaty.profit_share:
            notes.assume(
                f"The profit share of {treaty.name} is settled on a year's result, and is not in its account."
            )
        if not treaty.risk_premium and (paying := _paying_otherwise(cessions, order, moved, policies)):
            notes.warn(
                f"{treaty.name} also owes its share of the period's maturities, surrender values or annuity "
                f"payments of {', '.join(paying)}. Only the payments listed under --claims while a policy is "
                "in force are in its account."
            )
    if cessions.shares_lives and any(isinstance(each, Surplus) for each in treaties.values()):
        notes.assume(
            "Where a life has several policies, each is ceded on its anniversary for that policy year. A "
            "policy that starts or ends changes the others' premiums and recoveries only from their next one."
        )


def _paying_otherwise(
    cessions: Cessions, order: int, moved: pl.DataFrame, policies: pl.DataFrame
) -> list[str]:
    due = pl.DataFrame(
        [
            (name, movement)
            for name, each in cessions.products.items()
            for movement in OTHER_PAYMENTS.get(each.kind, ())
        ],
        {"product": pl.String, "movement": moved["movement"].dtype},
        orient="row",
    )
    rows = moved.filter(pl.col("movement").is_in(due["movement"].implode()))
    rows = rows.with_columns(policies["product"].gather(rows["policy"])).join(due, on=due.columns, how="semi")
    return sorted(_ceded(rows, cessions.sums.filter(order=order))["product"].unique())


def warn_of_missing_claims(
    cessions: Cessions,
    moved: pl.DataFrame,
    policies: pl.DataFrame,
    claims: pl.DataFrame,
    period: Period,
    notes: Notes,
) -> None:
    """A ceded policy that ended by a claim, and is not among the claims, is a recovery that is forgone."""
    ended = _ceded(moved.filter(movement="claims"), cessions.sums.filter(pl.col("recovery") > 0))
    missing = policies[ended.join(claims, on="policy", how="anti")["policy"].sort()]
    if len(ids := missing.filter(period.holds(BOOKED))["id"]):
        notes.warn(
            f"The policy file shows claims in the period on {listed(ids, IDS_NAMED)}, which are ceded, but "
            "nothing is recovered. Once they are settled, list them in the file under --claims."
        )


def _ceded(moved: pl.DataFrame, sums: pl.DataFrame) -> pl.DataFrame:
    return moved.join(sums.filter(pl.col("ceded_sum") > 0), on="version", how="semi")
