"""The tables of `price` that add up the whole book."""

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats
from actuary_cli.capital.assessment import Assessment
from actuary_cli.capital.valuation import YearlyTotals
from actuary_cli.contracts.events import BENEFITS, END, START, Kind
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
)


def cashflow_table(assessment: Assessment) -> pl.DataFrame:
    frames = []
    for name, party in parties_of(assessment.priced_programmes[0]).items():
        flows = assessment.expected.party(party)
        columns = {column: _by_anniversary(flows.only(kinds)) for column, kinds in FLOWS.items()}
        frames.append(pl.DataFrame({"year": np.arange(flows.years + 1), "party": name, **columns}))
    return pl.concat(frames)


def _by_anniversary(flows: YearlyTotals) -> Floats:
    """Of what is spread over a year, benefits are shown at its end and the rest at its start."""
    total = np.zeros(flows.years + 1)
    for (_, event), amounts in flows.amounts.items():
        late = event.timing == END or (event.timing != START and event.kind in BENEFITS)
        total[late : late + flows.years] += amounts
    return total


def treaty_table(assessment: Assessment) -> pl.DataFrame:
    priced, discounting = assessment.priced_programmes[0], assessment.portfolio.pricing
    rows = []
    for order, treaty in enumerate(priced.programme.treaties):
        flows = assessment.pricing.treaty(priced, order)
        premiums, commissions, recoveries = (
            flows.only(FLOWS[name]).value(discounting) for name in ("premiums", "commissions", "benefits")
        )
        share, cost = assessment.premium_share(Party(False, priced, (order,))), assessment.cost(priced, order)
        rows.append(
            (treaty.name, 0 - premiums, commissions, recoveries, share, cost, priced.prices[order].at_once)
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
            "pv_difference": (exact - billed).by_year(assessment.portfolio.pricing),
        }
        frames.append(pl.DataFrame(columns))
    return pl.concat(frames) if frames else None
