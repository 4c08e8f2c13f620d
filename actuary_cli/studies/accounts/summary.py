"""What `accounts` shows."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from actuary_cli.outputs.summary import Block, Facts, Table, Text, Waterfall, WaterfallStep, counted
from actuary_cli.studies.accounts.period import Period
from actuary_cli.studies.accounts.statements import ITEMS

CLAIMS_SHOWN = 10


def headline_of(tables: Mapping[str, pl.DataFrame], period: Period) -> dict[str, Any]:
    totals = {name: round(float(tables["accounts"][name].sum()), 2) + 0.0 for name in ITEMS}
    return {
        "from": str(period.first),
        "to": str(period.last),
        **totals,
        "accounts": tables["accounts"].to_dicts(),
    }


def summary_of(
    tables: Mapping[str, pl.DataFrame], headline: Mapping[str, Any], facts: Sequence[tuple[str, str]]
) -> list[Block]:
    balance, accounts, claims = headline["balance"], tables["accounts"], tables["claims"]
    owed = f"{abs(balance):,.2f} is due {'to' if balance >= 0 else 'from'} the reinsurers"
    lines = (
        f"{counted(tables['bordereau'].height, 'premium line')} and "
        f"{counted(claims['id'].n_unique(), 'policy', 'policies')} with a claim"
    )
    rows = [
        [treaty, name, *(f"{each:z,.2f}" for each in amounts)] for treaty, name, *amounts in accounts.rows()
    ]
    total = [["Total", "", *(f"{headline[name]:z,.2f}" for name in ITEMS)]] * (len(rows) > 1)
    blocks: list[Block] = [
        Text(f"For {headline['from']} to {headline['to']}, {owed}.", "strong"),
        Facts([*facts, ("Bordereaux", lines)]),
        Table("Accounts", ["Treaty", "Reinsurer", *map(str.capitalize, ITEMS)], rows + total, labels=2),
        Text(
            "The balance is premiums less refunds, commission and claims. The cedent pays it if it is "
            "positive.",
            "quiet",
        ),
    ]
    for (treaty,), moved in (
        tables["in_force"].partition_by("treaty", as_dict=True, include_key=False).items()
    ):
        cells = [
            [name.capitalize(), f"{policies:,}", f"{ceded:z,.0f}"] for name, policies, ceded in moved.rows()
        ]
        steps = [
            WaterfallStep(name.capitalize(), ceded, name in ("opening", "closing"))
            for name, _, ceded in moved.rows()
        ]
        blocks += [
            Table(f"Business ceded to {treaty}", ["Movement", "Policies", "Ceded sum"], cells),
            Waterfall(f"Sum ceded to {treaty}", "Ceded sum", steps),
        ]
    refused = claims.filter(
        pl.col("reason").is_not_null(), ~pl.col("reason").str.starts_with("not ceded")
    ).unique(["id", "date", "cover"], maintain_order=True)
    if refused.height:
        cells = [
            [name, str(day), why, f"{amount:,.2f}"]
            for name, day, why, amount in refused.head(CLAIMS_SHOWN)
            .select("id", "date", "reason", "amount")
            .rows()
        ]
        blocks.append(
            Table("Claims that were not in cover", ["Policy", "Date", "Reason", "Amount"], cells, labels=3)
        )
    return blocks
