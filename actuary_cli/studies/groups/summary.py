"""What `groups` shows: the design, the cessions beside an exact treaty's, and the accounts."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from actuary_cli.applications.groups.accounts import ITEMS
from actuary_cli.applications.groups.terms import Terms
from actuary_cli.outputs.summary import Block, Chart, Facts, Series, Table, Text, counted, money, percent
from actuary_cli.reinsurance.group_design import GroupDesign

MOST_GROUPS_SHOWN = 30
RETENTIONS_ACROSS = 4


def headline(terms: Terms, before: Terms | None, tables: Mapping[str, pl.DataFrame]) -> dict[str, Any]:
    """The main figures. `before` is the treaty whose retentions were raised, if they were."""
    design = terms.design
    figures: dict[str, Any] = {
        "groups": design.count,
        "lines": design.lines,
        "tolerance": design.tolerance,
        "ratio": design.ratio,
        "max_deviation": design.max_deviation,
    }
    if before:
        figures["retention_rise"] = _rise(before, terms)
    if "comparison" in tables:
        groups = tables["comparison"]
        totals = (
            "risks",
            "sum_insured",
            "ceded_sum",
            "facultative_sum",
            "ceded_premium",
            "exact_ceded_premium",
        )
        figures |= groups.select(pl.col(totals).sum(), pl.col("largest_deviation").max()).row(0, named=True)
        figures["ceded_risks"] = groups["risks"][1:].sum()
        figures["balances"] = dict(_by_reinsurer(tables["accounts"]).select("reinsurer", "balance").rows())
    return figures


def summary(terms: Terms, before: Terms | None, tables: Mapping[str, pl.DataFrame]) -> list[Block]:
    design = terms.design
    blocks: list[Block] = [
        Text(
            f"With {counted(design.count, 'group')}, what the cedent keeps of a ceded risk is within "
            f"{percent(design.max_deviation, 2)} of its retention.",
            "strong",
        ),
        _design_facts(terms),
    ]
    if before:
        blocks += _raising(before, terms, tables.get("migration"))
    if "comparison" in tables:
        blocks += _cessions(design, tables["comparison"], headline(terms, before, tables))
        blocks += _accounts(tables["accounts"])
    else:
        blocks += _limits(design, tables["limits"])
    return [*blocks, _deviation_curve(design)]


def _rise(before: Terms, after: Terms) -> float:
    return after.retention.amounts[0] / before.retention.amounts[0] - 1


def _design_facts(terms: Terms) -> Facts:
    design, retention = terms.design, terms.retention
    span = " to ".join(money(amount) for amount in sorted({min(retention.amounts), max(retention.amounts)}))
    return Facts(
        [
            ("Retention", f"{span}, by {retention.by.replace('_', ' ')}" if retention.by else span),
            ("Lines", f"{design.lines:g}"),
            ("Tolerance", percent(design.tolerance, 2)),
            ("Ratio between limits", f"{design.ratio:.7f}"),
        ]
    )


def _raising(before: Terms, after: Terms, migration: pl.DataFrame | None) -> Iterator[Block]:
    how = (
        "The shares stay and the limits move up one place"
        if before.design == after.design and before != after
        else "The limits stay"
    )
    yield Text(f"These are the new terms, with retentions {percent(_rise(before, after), 2)} higher. {how}.")
    if migration is None:
        return
    moved = migration.filter(pl.col("old_group") != pl.col("new_group"))
    yield Facts(
        [
            ("Risks that change group", f"{moved.height:,}"),
            ("Risks no longer ceded", f"{(moved['new_group'] == 0).sum():,}"),
            ("Change in ceded premium", money(float(migration["ceded_premium_change"].sum()))),
            ("Change in facultative sums", money(float(migration["facultative_sum_change"].sum()))),
        ],
        "Migration",
    )


def _limits(design: GroupDesign, limits: pl.DataFrame) -> Iterator[Block]:
    """The clerk's table, a few retentions at a time so that it fits a terminal."""
    columns = {
        money(table["retention"][0]): [table["lower"][0], *table["upper"]]
        for table in limits.partition_by("retention", maintain_order=True)
    }
    names = list(columns)
    for start in range(0, len(names), RETENTIONS_ACROSS):
        shown = names[start : start + RETENTIONS_ACROSS]
        rows = [
            [str(group), percent(share, 3), *(money(columns[name][group]) for name in shown)]
            for group, share in enumerate(design.ceded_shares)
        ]
        yield Table("Largest sum in each group, by retention", ["Group", "Ceded", *shown], _shortened(rows))


def _cessions(design: GroupDesign, groups: pl.DataFrame, figures: Mapping[str, Any]) -> Iterator[Block]:
    yield Facts(
        [
            ("Risks ceded", f"{figures['ceded_risks']:,} of {figures['risks']:,}"),
            ("Sums insured", money(figures["sum_insured"])),
            ("Ceded", money(figures["ceded_sum"])),
            ("Needing facultative cover", money(figures["facultative_sum"])),
            ("Largest deviation found", percent(figures["largest_deviation"], 2)),
        ],
        "Bordereau",
    )
    yield _comparison(design, groups, figures)
    numbers = groups["group"].to_list()
    yield Chart(
        "Largest deviation in each group",
        "Group",
        "% of the retention",
        [
            Series("Found", numbers, (groups["largest_deviation"] * 100).to_list(), "bars"),
            Series("Bound of the design", [0.5, design.count + 0.5], [design.max_deviation * 100] * 2),
        ],
    )
    yield Chart(
        "Ceded premiums in each group",
        "Group",
        "Premium",
        [
            Series("By groups", numbers, groups["ceded_premium"].to_list(), "bars"),
            Series("Exact surplus", numbers, groups["exact_ceded_premium"].to_list(), "bars"),
        ],
    )


def _comparison(design: GroupDesign, groups: pl.DataFrame, figures: Mapping[str, Any]) -> Table:
    decimals = 2 if figures["ceded_premium"] < 1e6 else 0

    def cells(row: Mapping[str, Any]) -> list[str]:
        ceded, exact = row["ceded_premium"], row["exact_ceded_premium"]
        amounts = (f"{amount:z,.{decimals}f}" for amount in (ceded, exact, ceded - exact))
        return [f"{row['risks']:,}", *amounts, percent(row["largest_deviation"], 2)]

    rows = [
        [str(row["group"]), percent(share, 3), *cells(row)]
        for share, row in zip(design.ceded_shares, groups.to_dicts(), strict=True)
        if row["risks"]
    ]
    return Table(
        "Ceded premiums, beside an exact surplus treaty",
        ["Group", "Share", "Risks", "By groups", "Exact", "Difference", "Deviation"],
        [*_shortened(rows), ["All", "", *cells(figures)]],
    )


def _accounts(accounts: pl.DataFrame) -> Iterator[Block]:
    totals = _by_reinsurer(accounts)
    if totals.height > 1:
        totals = totals.vstack(totals.sum().with_columns(reinsurer=pl.lit("All")))
    rows = [[name, *(f"{amount:z,.2f}" for amount in amounts)] for name, *amounts in totals.rows()]
    yield Table("Accounts", ["Reinsurer", "Premiums", "Cancelled", "Commission", "Claims", "Balance"], rows)
    yield Text("A positive balance is due to the reinsurer, and a negative one to the cedent.", "quiet")


def _by_reinsurer(accounts: pl.DataFrame) -> pl.DataFrame:
    return accounts.group_by("reinsurer", maintain_order=True).agg(pl.col(*ITEMS, "balance").sum().round(2))


def _shortened(rows: Sequence[list[str]]) -> list[list[str]]:
    if len(rows) <= MOST_GROUPS_SHOWN:
        return list(rows)
    half = MOST_GROUPS_SHOWN // 2
    return [*rows[:half], ["..."] * len(rows[0]), *rows[-half:]]


def _deviation_curve(design: GroupDesign) -> Chart:
    """Within a group the sum kept grows with the sum insured, and it drops back at each limit."""
    sums = design.multiples.repeat(2)[1:-1]
    shares = design.retained_shares[1:].repeat(2)
    return Chart(
        "What the cedent keeps, against its retention",
        "Sum insured, in retentions",
        "Deviation, % of the retention",
        [Series("By groups", sums.tolist(), ((sums * shares - 1) * 100).tolist())],
    )
