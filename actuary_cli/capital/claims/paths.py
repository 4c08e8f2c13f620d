"""Simulated yearly totals, for the terms whose expected value no single total settles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.accidents import block_paths
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.capital.risk_units import LinesWanted
from actuary_cli.capital.risks import Risks
from actuary_cli.capital.run_off.book import prepared
from actuary_cli.capital.run_off.selection import Budget
from actuary_cli.capital.valuation import Scenario
from actuary_cli.reinsurance.programme import GROSS, LedgerLine
from actuary_cli.reinsurance.settlement import Accidents
from actuary_cli.stochastic.blocks import PathBlock, blocks

# These paths price a treaty, so they depend on none of the settings of a capital run.
PATHS, BLOCK_PATHS, TREND_PATHS, SEED = 40_000, 10_000, 2500, 0
BUDGET = Budget(whole=150, leaders=60)


@dataclass(frozen=True, eq=False)
class PricingPaths:
    totals: Mapping[LedgerLine, Floats]
    """By year and path."""
    accidents: Accidents | None

    @classmethod
    def of(
        cls, portfolio: Portfolio, scenario: Scenario, lines: Sequence[LedgerLine], risks: Risks
    ) -> "PricingPaths":
        layout = LinesWanted([GROSS], lines, portfolio.pooled_years, portfolio.market)
        book = prepared(portfolio, scenario, layout, risks, BUDGET)

        def draw(block: PathBlock) -> list[np.ndarray]:
            events = book.strikes(block)
            totals = book.simulate(block, events)
            if events is None:
                return [totals.yearly]
            return [totals.yearly, events.year, events.path + block.first, events.size, totals.events]

        size = block_paths(risks, portfolio.book.years, TREND_PATHS if risks.trend else BLOCK_PATHS)
        drawn = portfolio.workers.map(draw, blocks(SEED, PATHS, size), "Pricing treaties")
        yearly, *events = (np.concatenate(each, axis=-1) for each in zip(*drawn, strict=True))
        totals = dict(zip(lines, yearly, strict=True))
        if not events:
            return cls(totals, None)
        year, path, victims, claims = events
        return cls(totals, Accidents(year, path, victims, dict(zip(lines, claims, strict=True))))
