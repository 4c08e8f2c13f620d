"""What people see of a run of `pool`."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from actuary_cli.applications.pool.closed import PoolPricing
from actuary_cli.outputs.summary import Block, Chart, Facts, Series, Table, Text, counted, money, percent
from actuary_cli.studies.pool.plan import PoolPlan

ROWS_SHOWN = 8
POINTS_SHOWN = 40
PREMIUMS = ("loaded_premium", "basic_premium", "reinsurance_premium", "total_premium")


def headline(plan: PoolPlan, pricing: PoolPricing, tables: Mapping[str, pl.DataFrame]) -> dict[str, Any]:
    cost, book = pricing.cheapest, plan.books[0]
    members = float(book.count.sum())
    figures = {
        "lives": book.lives,
        "simulations": plan.setting.simulations,
        "safety_loading": cost.loading,
        "coefficient": pricing.coefficient.value,
        "coefficient_std_error": pricing.coefficient.std_error,
        **{f"mean_{name}": book.total(tables["pool"][name].to_numpy()) / members for name in PREMIUMS},
        "internal_cost": cost.internal,
        "external_cost": cost.external.value,
        "total_cost": cost.total,
        "shortfall_probability": cost.shortfall_probability,
    }
    return figures | ({"ruin_cover_premium": pricing.ruin.premium.value} if pricing.ruin else {})


def summary(plan: PoolPlan, pricing: PoolPricing, tables: Mapping[str, pl.DataFrame]) -> list[Block]:
    blocks = [_verdict(pricing), _terms(plan, pricing), _premiums(pricing, tables["pool"])]
    blocks += _costs(tables["costs"])
    if len(plan.books) > 1:
        blocks.append(_entries(plan, tables["entries"]))
    if "ruin_cover" in tables:
        blocks.append(_ruin_cover(tables["ruin_cover"].row(0, named=True)))
    return blocks + _fund(tables["fund"])


def sweep_summary(points: pl.DataFrame, keys: Sequence[str], entries: pl.DataFrame) -> list[Block]:
    """`points` has the varied `keys` and the `headline` of each run."""
    rows = [
        [
            *(_shown(point[key]) for key in keys),
            _rate(point["safety_loading"]),
            f"{point['coefficient']:.4f}",
            money(point["mean_reinsurance_premium"]),
            money(point["mean_total_premium"]),
        ]
        for point in points.head(POINTS_SHOWN).iter_rows(named=True)
    ]
    header = [*keys, "Loading", "Coeff.", "Reinsurance", "Total"]
    blocks: list[Block] = [Table("Premiums per life, on average", header, rows, len(keys))]
    if entries["year"].max():
        title = "Terms after each entry"
        blocks.append(_entry_table(title, entries.filter(pl.col("year") > 0).head(POINTS_SHOWN), keys))
    if points.height > POINTS_SHOWN:
        blocks.append(
            Text(f"The first {POINTS_SHOWN} of {points.height:,} points; the tables have all.", "quiet")
        )
    return [*blocks, _sweep_chart(points, keys)]


def _sweep_chart(points: pl.DataFrame, keys: Sequence[str]) -> Chart:
    along, others = keys[0], keys[1:]
    lines = points.partition_by(others) if others else [points]
    numeric = points[along].dtype.is_numeric()
    series = [
        Series(
            ", ".join(f"{key} = {_shown(line[key][0])}" for key in others) or "Reinsurance premium",
            line[along].to_list() if numeric else [_shown(value) for value in line[along]],
            line["mean_reinsurance_premium"].to_list(),
            "line" if numeric else "points",
        )
        for line in (line.sort(along) if numeric else line for line in lines[:ROWS_SHOWN])
    ]
    return Chart("Reinsurance premium per life", along, "Premium", series)


def _verdict(pricing: PoolPricing) -> Block:
    cost = pricing.cheapest
    share = f", {percent(cost.external.value / cost.total)} of all that members pay" if cost.internal else ""
    return Text(
        f"Guaranteeing the fund costs {money(cost.external.value)} in today's money{share}. Without "
        f"reinsurance, it falls below its minimum with probability {percent(cost.shortfall_probability)}.",
        "strong",
    )


def _terms(plan: PoolPlan, pricing: PoolPricing) -> Block:
    cover, book, tried = plan.cover, plan.books[0], len(pricing.costs)
    chosen = f", the cheapest of {tried}" if tried > 1 else ""
    return Facts(
        [
            ("Collective", f"{counted(book.lives, 'life', 'lives')} over {counted(book.years, 'year')}"),
            ("Safety loading", _rate(pricing.cheapest.loading) + chosen),
            ("Solvency margin", _rate(cover.solvency_margin)),
            ("Fund's interest", _rate(cover.fund_interest)),
            (
                "Reinsurer",
                f"{_rate(cover.reinsurer_interest)} interest, {_rate(cover.reinsurer_loading)} loading",
            ),
            (
                "Coefficient",
                f"{pricing.coefficient.value:.4f}, standard error {pricing.coefficient.std_error:.2g}",
            ),
            ("Paths", f"{plan.setting.simulations:,}, seed {plan.setting.seed}"),
        ]
    )


def _premiums(pricing: PoolPricing, pool: pl.DataFrame) -> Block:
    """A row for each policy if they are few, and otherwise the mean of each product."""
    label, lives = "id" if pool.height <= ROWS_SHOWN else "product", pl.col("count")
    means = pool.sort(label, *PREMIUMS, "count") if label == "product" else pool
    means = means.group_by(label, maintain_order=True).agg(
        lives.sum(), (pl.col(*PREMIUMS, "std_error") * lives).sum() / lives.sum()
    )
    rows = [[name, f"{count:,}", *map(money, amounts)] for name, count, *amounts in means.iter_rows()]
    kind = "Single premiums" if pricing.intake.pays_at_once else "Premiums"
    title = f"{kind} per life" + (", on average" if label == "product" else "")
    first = "Policy" if label == "id" else "Product"
    return Table(title, [first, "Lives", "Loaded", "Basic", "Reinsurance", "Total", "Std error"], rows)


def _costs(costs: pl.DataFrame) -> list[Block]:
    place, stride = pl.int_range(pl.len()), -(-max(costs.height - 1, 1) // (ROWS_SHOWN - 2))
    shown = costs.filter((place % stride == 0) | (place == pl.len() - 1) | pl.col("optimal"))
    rows = [
        [
            _rate(row["safety_loading"]) + (" (cheapest)" if row["optimal"] and costs.height > 1 else ""),
            *(money(row[f"{name}_cost"]) for name in ("internal", "external", "total")),
            percent(row["shortfall_probability"]),
        ]
        for row in shown.iter_rows(named=True)
    ]
    table = Table(
        "Present value of premiums", ["Loading", "Internal", "External", "Total", "Shortfall"], rows
    )
    if costs.height == 1:
        return [table]
    best = costs.filter("optimal")
    series = [
        Series("Total cost", (costs["safety_loading"] * 100).to_list(), costs["total_cost"].to_list()),
        Series("Cheapest", (best["safety_loading"] * 100).to_list(), best["total_cost"].to_list(), "points"),
    ]
    return [table, Chart("Cost against safety loading", "Safety loading, %", "Present value", series)]


def _entries(plan: PoolPlan, entries: pl.DataFrame) -> Block:
    """The founders and the newcomers of each year. The table has every intake."""
    shown = entries.filter((pl.col("cohort") == 0) | (pl.col("cohort") == pl.col("year")))
    return _entry_table(f"Terms after each entry, under the rule {plan.setting.entry_rule}", shown)


def _entry_table(title: str, entries: pl.DataFrame, keys: Sequence[str] = ()) -> Table:
    rises = bool(entries["benefit_increase"].max())
    rows = [
        [
            *(_shown(row[key]) for key in keys),
            str(row["year"]),
            f"Year {row['cohort']}" if row["cohort"] else "Founders",
            f"{row['coefficient']:.4f}",
            f"{row['coefficient_std_error']:.2g}",
            *[f"{row['benefit_increase']:+.2%}" if row["benefit_increase"] else ""] * rises,
        ]
        for row in entries.iter_rows(named=True)
    ]
    return Table(
        title, [*keys, "Year", "Intake", "Coeff.", "Std error", *["Benefits"] * rises], rows, len(keys) + 2
    )


def _ruin_cover(cover: Mapping[str, Any]) -> Block:
    return Facts(
        [
            ("Single premium", f"{money(cover['premium'])}, standard error {money(cover['std_error'])}"),
            (f"For loans at {_rate(cover['loan_interest'])}", money(cover["loan_cost"])),
            ("For the final top-up", money(cover["restoration_cost"])),
            ("Probability of ruin", percent(cover["ruin_probability"])),
        ],
        f"Ruin cover instead: a reserve of {money(cover['reserve'])} for {counted(cover['years'], 'year')}",
    )


def _fund(fund: pl.DataFrame) -> list[Block]:
    years, column = fund["year"].to_list(), fund.to_dict(as_series=False)
    fan = [
        Series("99% of paths", years, column["p0_5"], "band", column["p99_5"]),
        Series("90% of paths", years, column["p5"], "band", column["p95"]),
        Series("Median", years, column["p50"]),
        Series("Expected minimum", years, column["expected_minimum"]),
    ]
    shortfalls = [
        Series("In that year", years, (fund["shortfall_probability"] * 100).to_list()),
        Series("By that year", years, (fund["cumulative_shortfall_probability"] * 100).to_list()),
    ]
    return [
        Chart("The reinsured fund", "Year", "Fund", fan),
        Chart("Probability of a shortfall without reinsurance", "Year", "Probability, %", shortfalls),
    ]


def _rate(rate: float) -> str:
    return f"{rate * 100:g}%"


def _shown(value: object) -> str:
    return f"{value:,.10g}" if isinstance(value, float) else str(value)
