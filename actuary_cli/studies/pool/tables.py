"""The result tables of one run of `pool`."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from actuary_cli.applications.pool.closed import PoolPricing
from actuary_cli.applications.pool.entries import EntryTerms
from actuary_cli.applications.pool.fund_simulation import FundPath
from actuary_cli.applications.pool.ruin import RuinCover, RuinPrice
from actuary_cli.contracts.book import Book
from actuary_cli.studies.pool.plan import PoolPlan

QUANTILES = {"p0_5": 0.005, "p5": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95, "p99_5": 0.995}


def pool_tables(
    plan: PoolPlan, pricing: PoolPricing, entries: Sequence[EntryTerms]
) -> dict[str, pl.DataFrame]:
    founders, *entrants = (
        _premiums(plan.books[each.year], each, pricing.cheapest.loading) for each in entries
    )
    tables = {
        "pool": founders.drop("cohort"),
        "costs": _costs(pricing),
        "fund": _fund(pricing.fund),
        "entries": _entries(entries),
    }
    if entrants:
        tables["entrants"] = pl.concat(entrants)
    if plan.ruin and pricing.ruin:
        tables["ruin_cover"] = _ruin_cover(plan.ruin, pricing.ruin)
    return tables


def _premiums(book: Book, entry: EntryTerms, loading: float) -> pl.DataFrame:
    """An intake's premiums on the day that it joins, per life and in input order."""
    intake, coefficient = entry.intake, entry.coefficients[entry.year]
    net, basic, alone = np.zeros((3, book.policies.height))
    for members, own_basic, own_alone in zip(intake.members, intake.basic, intake.alone, strict=True):
        flows = members.flows
        still_due = flows.net_premium * (members.annuity(members.interest) > 0)
        for column, by_point in ((net, still_due), (basic, own_basic), (alone, own_alone)):
            column[flows.block.rows] = by_point[flows.point] * flows.size
    loaded, per_coefficient = net * (1 + loading), basic * (1 + intake.cover.reinsurer_loading)
    return book.policies.select(
        pl.lit(entry.year, pl.Int64).alias("cohort"),
        "id",
        "product",
        "count",
        net_premium=net,
        loaded_premium=loaded,
        basic_premium=basic,
        coefficient=coefficient.value,
        reinsurance_premium=per_coefficient * coefficient.value,
        total_premium=loaded + per_coefficient * coefficient.value,
        std_error=per_coefficient * coefficient.std_error,
        coefficient_std_error=coefficient.std_error,
        pv_recoveries_alone=alone,
    )


def _costs(pricing: PoolPricing) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "safety_loading": cost.loading,
            "internal_cost": cost.internal,
            "external_cost": cost.external.value,
            "total_cost": cost.total,
            "optimal": cost is pricing.cheapest,
            "std_error": cost.external.std_error,
            "pv_recoveries": cost.recoveries.value,
            "shortfall_probability": cost.shortfall_probability,
        }
        for cost in pricing.costs
    )


def _fund(fund: FundPath) -> pl.DataFrame:
    quantiles = np.quantile(fund.sample, list(QUANTILES.values()), axis=1)
    return pl.DataFrame(
        {
            "year": np.arange(len(fund.mean)),
            "expected_minimum": fund.minimum,
            "mean": fund.mean,
            **dict(zip(QUANTILES, quantiles, strict=True)),
            "expected_recovery": fund.recovery,
            "shortfall_probability": fund.shortfall,
            "cumulative_shortfall_probability": fund.shortfall_so_far,
        }
    )


def _entries(entries: Sequence[EntryTerms]) -> pl.DataFrame:
    rows = pl.DataFrame(
        {
            "year": entry.year,
            "cohort": intake,
            "coefficient": coefficient.value,
            "benefit_increase": entry.increase.value * (intake < entry.year),
            "coefficient_std_error": coefficient.std_error,
            "benefit_increase_std_error": entry.increase.std_error * (intake < entry.year),
            "reinsurer_loss": entry.expected_loss,
        }
        for entry in entries
        for intake, coefficient in entry.coefficients.items()
    )
    return rows.with_columns(benefit_factor=(1 + pl.col("benefit_increase")).cum_prod().over("cohort"))


def _ruin_cover(terms: RuinCover, price: RuinPrice) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "reserve": terms.reserve,
            "years": terms.years,
            "loan_interest": terms.loan_interest,
            "loan_cost": price.loan_cost,
            "restoration_cost": price.restoration_cost,
            "premium": price.premium.value,
            "std_error": price.premium.std_error,
            "ruin_probability": price.ruin_probability,
        }
    )
