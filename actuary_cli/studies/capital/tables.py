"""The result tables of the capital commands."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from actuary_cli.capital.assessment import Assessment
from actuary_cli.capital.estimates import Estimate, Settings
from actuary_cli.capital.yearly_cost import ROUND_OFF
from actuary_cli.contracts.events import Kind
from actuary_cli.reinsurance.party import Party, parties_of
from actuary_cli.reinsurance.settlement import PricedProgramme

Estimates: TypeAlias = Mapping[str, Mapping[Party, Estimate]]
"""By measure and party."""

SCR_SCHEMA = pl.Schema(
    {
        **dict.fromkeys(("measure", "risks", "party"), pl.String()),
        **dict.fromkeys(
            ("scr", "value_at_risk", "tvar", "ci_low", "ci_high", "per_life", "premium_share"), pl.Float64()
        ),
        "method": pl.String(),
        "simulations": pl.Int64(),
    }
)
RELIEF_SCHEMA = pl.Schema(
    {
        **dict.fromkeys(("measure", "treaty"), pl.String()),
        **dict.fromkeys(
            ("premium_next_year", "expected_cost", "capital_released", "cost_per_unit_released"), pl.Float64()
        ),
        "yearly_cost": pl.Float64(),
    }
)


def scr_table(assessment: Assessment, priced: PricedProgramme, estimates: Estimates) -> pl.DataFrame:
    portfolio, rows = assessment.portfolio, []
    for measure, found in estimates.items():
        for name, party in parties_of(priced).items():
            estimate, tail = found[party], found[party].tail
            figures = (
                estimate.scr,
                tail.value_at_risk,
                tail.tvar,
                tail.low,
                tail.high,
                estimate.scr / portfolio.book.lives,
            )
            labels = (measure, "+".join(portfolio.risks.names), name)
            # Adding 0 turns −0 into 0.
            rows.append(
                (
                    *labels,
                    *(figure + 0.0 for figure in figures),
                    assessment.premium_share(party),
                    estimate.method,
                    estimate.simulations,
                )
            )
    return pl.DataFrame(rows, SCR_SCHEMA, orient="row")


def distribution_table(priced: PricedProgramme, estimates: Estimates, settings: Settings) -> pl.DataFrame:
    return pl.concat(
        pl.DataFrame(
            {
                "measure": measure,
                "party": name,
                "probability": settings.levels,
                "loss": found[party].quantiles + 0.0,
            }
        )
        for measure, found in estimates.items()
        for name, party in parties_of(priced).items()
    )


def relief_table(
    assessment: Assessment,
    priced: PricedProgramme,
    measure: str,
    capital: Sequence[float],
    yearly: Sequence[float],
) -> pl.DataFrame:
    """What each treaty releases on top of those before it, so that the amounts add up to the whole.

    `capital` is the cedent's with no treaty and after each one, and `yearly` has each one's yearly cost.
    """
    rows: list[tuple[Any, ...]] = []
    for order, treaty in enumerate(priced.programme.treaties):
        premium = 0 - float(assessment.expected.treaty(priced, order).only([Kind.PREMIUM]).outgo()[0])
        cost, released = assessment.cost(priced, order), capital[order] - capital[order + 1]
        # The capital may itself be round-off, and then gives no scale.
        rent = yearly[order] / released if released > ROUND_OFF * max(capital[0], abs(cost), 1) else None
        rows.append((measure, treaty.name, premium, cost, released, rent, yearly[order]))
    return pl.DataFrame(rows, RELIEF_SCHEMA, orient="row")


def contribution_table(
    ids: pl.Series, priced: PricedProgramme, found: Mapping[Party, Estimate]
) -> pl.DataFrame:
    return pl.concat(
        pl.DataFrame({"id": ids, "party": name, "contribution": np.asarray(found[party].contributions) + 0.0})
        for name, party in parties_of(priced).items()
    )
