"""The tables of `price` that add up the whole book."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from actuary_cli.basis.lookup import stored_as
from actuary_cli.capital.assessment import Assessment
from actuary_cli.contracts.book import Book
from actuary_cli.contracts.events import BENEFITS, Kind
from actuary_cli.errors import InputError
from actuary_cli.inputs.loaders.policies.used import one_spelling
from actuary_cli.reinsurance.party import Party, parties_of
from actuary_cli.reinsurance.proportional import Proportional

FLOWS = {
    "premiums": {Kind.PREMIUM},
    "benefits": BENEFITS,
    "expenses": {Kind.EXPENSE},
    "commissions": {Kind.COMMISSION},
}
TREATY_FIGURES = (
    "pv_premiums",
    "pv_commissions",
    "pv_recoveries",
    "premium_share",
    "expected_cost",
    "premium_at_once",
    "recoverable",
)


def cashflow_tables(assessment: Assessment) -> dict[str, pl.DataFrame]:
    yearly, monthly = [], []
    for name, party in parties_of(assessment.priced_programmes[0]).items():
        flows = assessment.expected.party(party)
        by_year = {column: flows.only(kinds).paid_by_year() for column, kinds in FLOWS.items()}
        by_month = {column: flows.only(kinds).paid_by_month() for column, kinds in FLOWS.items()}
        yearly.append(pl.DataFrame({"year": np.arange(flows.years + 1), "party": name, **by_year}))
        monthly.append(pl.DataFrame({"month": np.arange(12 * flows.years + 1), "party": name, **by_month}))
    return {"cashflows": pl.concat(yearly), "monthly_cashflows": pl.concat(monthly)}


def segment_table(book: Book, policies: pl.DataFrame, headers: Sequence[str]) -> pl.DataFrame:
    figures = {"policies": "count", "reserve": "total_reserve", "best_estimate": "total_best_estimate"}
    for header in figures.keys() & headers:
        raise InputError(
            f"the segments have a figure called {header}; rename that column of the policies", key="--by"
        )
    rows = pl.DataFrame(
        {header: one_spelling(book.policies[stored_as(header)], header) for header in headers}
    ).hstack(policies.select(**figures))
    # In the book's own order, so that the order of the rows cannot change the last digit.
    totals = rows[book.people.order].group_by(headers).agg(pl.col(*figures).cum_sum().last())
    return totals.sort(
        *(key for header in headers for key in (pl.col(header).cast(pl.Float64, strict=False), header)),
        nulls_last=True,
    )


def treaty_table(assessment: Assessment) -> pl.DataFrame:
    priced = assessment.priced_programmes[0]
    rows = []
    for order, treaty in enumerate(priced.programme.treaties):
        flows = assessment.pricing.treaty(priced, order)
        premiums, commissions, recoveries = (
            flows.only(FLOWS[name]).value() for name in ("premiums", "commissions", "benefits")
        )
        share, cost = assessment.premium_share(Party(False, priced, (order,))), assessment.cost(priced, order)
        rows.append(
            (
                treaty.name,
                0 - premiums,
                commissions,
                recoveries,
                share,
                cost,
                priced.prices[order].at_once,
                assessment.recoverable(priced, order),
            )
        )
    return pl.DataFrame(
        rows, {"treaty": pl.String, **dict.fromkeys(TREATY_FIGURES, pl.Float64)}, orient="row"
    )


def schedule_table(assessment: Assessment) -> pl.DataFrame | None:
    """The expected premiums under each simplified schedule, beside the exact ones."""
    priced, frames = assessment.priced_programmes[0], []
    for order, treaty in enumerate(priced.programme.treaties):
        if not (isinstance(treaty, Proportional) and treaty.risk_premium and treaty.risk_premium.schedule):
            continue
        billed = assessment.pricing.treaty(priced, order).only([Kind.PREMIUM])
        exact = assessment.pricing.total(
            [c for c in priced.ledger_lines[order] if c.role == "exact premiums"]
        )
        columns = {
            "treaty": treaty.name,
            "schedule": treaty.risk_premium.schedule.rule,
            "year": np.arange(billed.years),
            "premium": 0 - billed.outgo(),
            "exact_premium": 0 - exact.outgo(),
            "pv_difference": (exact - billed).by_year(),
        }
        frames.append(pl.DataFrame(columns))
    return pl.concat(frames) if frames else None
