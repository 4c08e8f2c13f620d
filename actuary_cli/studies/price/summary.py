"""What `price` shows."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from actuary_cli.capital.assessment import Assessment
from actuary_cli.contracts.book import Book
from actuary_cli.outputs.summary import Block, Chart, Facts, Series, Table, Text, counted, money, percent
from actuary_cli.reinsurance.party import parties_of
from actuary_cli.studies.case import Case

LAYOUTS = {
    "Values today": {"reserve": "Reserve", "sum_at_risk": "Sum at risk", "best_estimate": "Best estimate"},
    "Premiums": {
        "single_premium": "Single",
        "net_premium": "Net",
        "gross_premium": "Gross",
        "premium_due": "Due now",
        "unearned_premium": "Unearned",
    },
}
FIGURES = [name for columns in LAYOUTS.values() for name in columns]
PRODUCTS_SHOWN = 12
SEGMENTS_SHOWN = 24


def headline_of(assessment: Assessment, tables: Mapping[str, pl.DataFrame]) -> dict[str, Any]:
    book, policies = assessment.portfolio.book, tables["policies"]
    cedent = assessment.expected.party(parties_of(assessment.priced_programmes[0])["cedent"])
    return {
        "policies": round(float(book.count.sum())),
        "lives": book.lives,
        **{name: book.total(policies[name].to_numpy()) for name in FIGURES},
        "cedent_best_estimate": cedent.value(),
        "treaties": tables["treaties"].rows_by_key("treaty", named=True, unique=True),
    }


def summary_of(case: Case, tables: Mapping[str, pl.DataFrame], headline: Mapping[str, Any]) -> list[Block]:
    show = partial(money, beside=max(abs(headline[name]) for name in FIGURES))
    net = (
        f", or {show(headline['cedent_best_estimate'])} net of reinsurance" if case.programme.treaties else ""
    )
    reserve, best = show(headline["reserve"]), show(headline["best_estimate"])
    lead = f"The reserve is {reserve}. The best estimate is {best}{net}."
    blocks: list[Block] = [Text(lead, "strong"), Facts(case.facts()), *_by_product(tables["policies"])]
    if "segments" in tables:
        blocks += _segments(tables["segments"], show)
    if case.programme.treaties:
        blocks += _treaties(tables)
    return [*blocks, _bases(case.book), *_charts(tables)]


def _by_product(policies: pl.DataFrame) -> list[Block]:
    totals = policies.group_by("product").agg(
        (pl.col(FIGURES) * pl.col("count")).sum(), pl.col("count").sum()
    )
    totals = totals.sort("count", "product", descending=[True, False])
    shown = [totals.head(PRODUCTS_SHOWN)]
    for label, rest in (("others", totals.slice(PRODUCTS_SHOWN)), ("Total", totals)):
        if rest.height and totals.height > 1:
            shown.append(rest.drop("product").sum().with_columns(product=pl.lit(label)))
    rows = pl.concat(shown, how="diagonal")
    # A single policy's premium keeps its cents beside its sum at risk.
    largest = np.abs(rows.select(FIGURES).to_numpy()).max() / 1000
    return [
        Table(
            title,
            ["Product", *columns.values()],
            [
                [name, *(money(amount, largest) for amount in amounts)]
                for name, *amounts in rows.select("product", *columns).rows()
            ],
        )
        for title, columns in LAYOUTS.items()
    ]


def _segments(segments: pl.DataFrame, show: Callable[[float], str]) -> list[Block]:
    rows = [
        [*(value or "(empty)" for value in values), f"{policies:,.0f}", show(reserve), show(best_estimate)]
        for *values, policies, reserve, best_estimate in segments.head(SEGMENTS_SHOWN).rows()
    ]
    header = [*segments.columns[:-3], "Policies", "Reserve", "Best estimate"]
    more = Text(f"The table `segments` has all {segments.height:,}.", "quiet")
    return [
        Table("Segments", header, rows, labels=len(header) - 3),
        *[more] * (segments.height > SEGMENTS_SHOWN),
    ]


def _bases(book: Book) -> Facts:
    users: dict[tuple[str, str], list[str]] = {}
    for label in ("Pricing", "Best estimate"):
        for name, product in book.products.items():
            basis = product.basis if label == "Pricing" else product.best_estimate
            rates = (
                basis.mortality.described(lambda table: table.name)
                if basis.mortality
                else "the model's rates"
            )
            users.setdefault((label, f"{rates}, {basis.curve.name}"), []).append(name)
    facts = [
        (label, basis if len(names) == len(book.products) else f"{basis} ({', '.join(names)})")
        for (label, basis), names in users.items()
    ]
    return Facts(facts, "Bases")


def _treaties(tables: Mapping[str, pl.DataFrame]) -> list[Block]:
    treaties = tables["treaties"].to_dicts()
    largest = max(row["pv_premiums"] for row in treaties)
    rows = [
        [
            row["treaty"],
            *(money(row[name], largest) for name in ("pv_premiums", "pv_commissions", "pv_recoveries")),
            "-" if row["premium_share"] is None else percent(row["premium_share"]),
        ]
        for row in treaties
    ]
    header = ["Treaty", "Premiums", "Commissions", "Recoveries", "Of premiums"]
    costs = [
        [row["treaty"], *(money(row[name], largest) for name in ("recoverable", "expected_cost"))]
        for row in treaties
    ]
    return [
        Table("Treaties: present values on the pricing basis", header, rows),
        Table("Treaties: best estimate", ["Treaty", "Recoverable", "Expected cost"], costs),
        *_remarks(tables),
    ]


def _remarks(tables: Mapping[str, pl.DataFrame]) -> Iterator[Text]:
    for name, amount in tables["treaties"].select("treaty", "premium_at_once").rows():
        if amount:
            yield Text(f"The premiums still due cannot carry {name}, so {money(amount)} is paid now.")
    ages = tables["cessions"].drop_nulls("from_age").group_by("treaty", maintain_order=True)
    for name, low, high in ages.agg(low=pl.col("from_age").min(), high=pl.col("from_age").max()).rows():
        yield Text(f"{name} pays from age {low}{'' if low == high else f' to {high}, by policy'}.")
    if "facultative" in tables:
        listed = tables["facultative"].group_by("treaty", maintain_order=True)
        totals = listed.agg((pl.col("facultative_sum") * pl.col("count")).sum(), pl.col("count").sum())
        for name, amount, policies in totals.rows():
            beyond = (
                f"{money(amount)} on {counted(policies, 'policy', 'policies')} is beyond the lines of {name}"
            )
            yield Text(f"{beyond}. The table `facultative` lists it.", "alert")
    if "schedules" in tables:
        schedules = tables["schedules"].group_by("treaty", "schedule", maintain_order=True)
        for name, rule, gap in schedules.agg(pl.col("pv_difference").sum()).rows():
            difference = f"{money(abs(gap))} {'less' if gap < 0 else 'more'} than the exact premiums"
            yield Text(f"The {rule} schedule of {name} bills {difference}, in present value.")


def _charts(tables: Mapping[str, pl.DataFrame]) -> list[Block]:
    flows, reserves = tables["cashflows"].filter(pl.col("party") == "gross"), tables["reserves"]
    names = [name for name in ("premiums", "benefits", "expenses") if flows[name].sum()]
    series = [Series(name.capitalize(), flows["year"].to_list(), flows[name].to_list()) for name in names]
    run_off = Series("Reserve", reserves["year"].to_list(), reserves["reserve"].to_list())
    return [
        Chart("Expected cash flows of the gross book", "Years from the valuation", "Amount", series),
        Chart("Run-off of the reserve", "Years from the valuation", "Expected reserve", [run_off]),
    ]
