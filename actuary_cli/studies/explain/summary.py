"""What `explain` shows."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar

import polars as pl

from actuary_cli.basis.assumptions import Expenses
from actuary_cli.basis.lookup import Lookup
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.products import LifeProduct
from actuary_cli.outputs.summary import Block, Chart, Facts, Series, Table, Text, money, percent
from actuary_cli.studies.case import Case

Value = TypeVar("Value")

PAYMENTS_SHOWN = 12
# What the reader fills in for a policy that does not give the column.
USUAL = {"last_year": 1, "rating": 1, "rating_2": 1, "count": 1}
NOT_SHOWN = ("line", "year_fraction", "duration")
FIGURES = {
    "gross_premium": "Yearly gross premium",
    "premium_due": "Premium due today",
    "unearned_premium": "Unearned premium",
    "sum_at_risk": "Sum at risk",
    "reserve": "Reserve",
    "best_estimate": "Best estimate",
}
cents = partial(money, beside=1)


def summary_of(case: Case, block: PolicyBlock, own: int, tables: Mapping[str, pl.DataFrame]) -> list[Block]:
    policy, figures = block.book.row(int(block.rows[own]), named=True), tables["policy"].row(0, named=True)
    gross = tables["trace"].filter(party="gross")
    lead = (
        f"Policy {policy['id']} has a best estimate of {_amount(figures['best_estimate'])} and a "
        f"reserve of {_amount(figures['reserve'])}, per life."
    )
    by_kind = (
        gross.group_by(_label(), maintain_order=True).agg(pl.len(), pl.col("present_value").sum()).rows()
    )
    values = [[kind, f"{number:,}", _amount(value)] for kind, number, value in by_kind]
    blocks: list[Block] = [
        Text(lead, "strong"),
        Facts(list(_as_read(case, policy)), "The policy, as it was read"),
        Facts(
            list(_assumptions(block, block.points.frame[int(block.point[own])])),
            "The assumptions that it takes",
        ),
        Facts([(label, _amount(figures[name])) for name, label in FIGURES.items()], "Its figures"),
        Table(
            "Best estimate, with outgo positive",
            ["Payment", "Rows", "Present value"],
            [*values, ["Total", f"{gross.height:,}", _amount(figures["best_estimate"])]],
        ),
        *_first_payments(gross),
    ]
    if case.programme.treaties:
        blocks += _treaties(case, tables["cessions"])
    yearly = gross.group_by(_label(), year=pl.col("time").floor(), maintain_order=True).agg(
        pl.col("present_value").sum()
    )
    series = [
        Series(str(kind), rows["year"].to_list(), rows["present_value"].to_list())
        for (kind,), rows in yearly.group_by("kind", maintain_order=True)
    ]
    blocks.append(Facts(case.book.facts, "The policy file"))
    return [*blocks, Chart("Present value by year", "Years from the valuation", "Present value", series)]


def _amount(amount: float) -> str:
    return f"{amount:z,.2f}" if abs(amount) >= 1 or not amount else cents(amount)


def _label() -> pl.Expr:
    return pl.coalesce(pl.format("rider {}", "rider"), "kind").alias("kind")


def _as_read(case: Case, policy: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Source", case.book.source.replace("{line}", str(policy["line"]))
    yield (
        "Time in force",
        f"{policy['duration'] + policy['year_fraction']:.4f} years, in policy year {policy['duration'] + 1}",
    )
    for name, value in policy.items():
        if name.startswith("female") and value is not None:
            yield name.replace("female", "sex"), "female" if value else "male"
        elif value and value != USUAL.get(name) and name not in NOT_SHOWN:
            shown = f"{value:,.12g}" if isinstance(value, float) else str(value)
            yield name.removeprefix("column:").replace("rider:", "sum of "), shown


def _assumptions(block: PolicyBlock, point: pl.DataFrame) -> Iterator[tuple[str, str]]:
    product = block.product

    def taken(assumption: Lookup[Value] | None, describe: Callable[[Value], str]) -> str:
        cases = [case for case in (assumption.cases if assumption else ()) if case[0].of(point)[0]]
        return Lookup(tuple(cases)).described(describe) if any(value for _, value in cases) else ""

    def by_year(shares: tuple[float, ...]) -> str:
        return ", ".join(map(_share, shares)) + " by policy year" * (len(shares) > 1)

    def expenses(rates: Expenses) -> str:
        found = [
            taken(rates.initial, lambda share: f"{_share(share)} of the sum at issue"),
            taken(rates.acquisition, lambda amount: f"{amount:,.12g} at issue"),
            taken(rates.premium, lambda share: f"{_share(share)} of each premium"),
            taken(
                rates.policy,
                lambda amount: f"{amount:,.12g} a year",
            ),
            taken(rates.inflation, lambda rate: f"inflation of {_share(rate)}"),
            taken(rates.commission, lambda shares: f"commission of {by_year(shares)}"),
        ]
        return "; ".join(filter(None, found))

    basis, best = product.basis, product.best_estimate
    facts = {
        "Product": f"{product.name} ({product.kind})",
        "Pricing mortality": taken(basis.mortality, lambda table: table.name),
        "Technical interest": _share(basis.interest),
        "Pricing expenses": expenses(basis.expenses),
        "Tariff": taken(product.tariff, lambda table: table.name) if isinstance(product, LifeProduct) else "",
        "Expected mortality": taken(best.mortality, lambda table: table.name),
        **{
            f"Rates of {rider.name}": taken(rider.best_estimate, lambda table: table.name)
            for rider in product.riders
        },
        "Curve": best.curve.name,
        "Lapses": taken(best.lapses, by_year),
        "Surrender value": taken(best.surrender_share, lambda share: f"{_share(share)} of the reserve"),
        "Expected expenses": expenses(best.expenses),
        "Step": "a month" if best.periods > 1 else "a year",
    }
    return (pair for pair in facts.items() if pair[1])


def _share(share: float) -> str:
    return f"{share * 100:.10g}%"


def _first_payments(gross: pl.DataFrame) -> list[Block]:
    columns = gross.head(PAYMENTS_SHOWN).select(
        "date", _label(), "time", "amount", "probability", "discount", "present_value"
    )
    rows = [
        [
            str(day or f"t = {time:.4f}"),
            kind,
            _amount(amount),
            f"{probability:.6f}",
            f"{discount:.6f}",
            _amount(value),
        ]
        for day, kind, time, amount, probability, discount, value in columns.rows()
    ]
    header = ["Date", "Payment", "Amount", "Probability", "Discount", "Value"]
    rest = (
        "Each value is amount × probability × discount. The table `trace` has every payment, for each party."
    )
    return [Table("The first payments", header, rows, labels=2), Text(rest, "quiet")]


def _treaties(case: Case, cessions: pl.DataFrame) -> list[Block]:
    rows = [[name, percent(share), *map(_amount, amounts)] for name, share, *amounts in cessions.rows()]
    header = ["Treaty", "Share", "Ceded sum", "Premium", "Handed over", "Recoverable"]
    outside = [each.name for each in case.programme.treaties if each.name not in cessions["treaty"]]
    blocks: list[Block] = [Table("Treaties, in the current policy year", header, rows)] if rows else []
    return [*blocks, *[Text(f"It is outside the scope of {', '.join(outside)}.")] * bool(outside)]
