"""The measures that run to extinction: `run-off` and `pons-sarrasi`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.accidents import block_paths
from actuary_cli.capital.accounts import Account
from actuary_cli.capital.estimates import Estimate, Settings, simulated
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.capital.risk_units import LinesWanted
from actuary_cli.capital.run_off.book import RunOffBook, prepared
from actuary_cli.capital.run_off.selection import Budget
from actuary_cli.capital.valuation import PonsSarrasi, on_best_estimate
from actuary_cli.reinsurance.party import Party, lines_of
from actuary_cli.reinsurance.programme import LedgerLine
from actuary_cli.reinsurance.settlement import Accidents
from actuary_cli.stochastic.blocks import BLOCK_PATHS, PathBlock

BUDGET = Budget(whole=600, leaders=200)
# A death costs several times as much when every path has its own rates.
SHOCKED_BUDGET = Budget(whole=200, leaders=80)
UNBOUNDED = Budget(math.inf, math.inf)
# A trend's factors by year, age and path are held for a whole block.
TREND_PATHS = 2500


@dataclass(frozen=True, eq=False)
class RunOffJob:
    book: RunOffBook
    yearly: Sequence[LedgerLine]
    accounts: Sequence[Account]
    rows: Sequence[int]
    """By account: which of the book's values is its loss on the valued ledger lines."""


def losses_on(job: RunOffJob, block: PathBlock) -> Floats:
    """By account and path."""
    strikes = job.book.strikes(block)
    found = job.book.simulate(block, strikes)
    totals = dict(zip(job.yearly, found.yearly, strict=True))
    claims = dict(zip(job.yearly, found.events, strict=True))
    accidents = Accidents(strikes.year, strikes.path, strikes.size, claims) if strikes else None
    pairs = zip(job.accounts, job.rows, strict=True)
    return np.stack(
        [found.values[row] + account.pooled(totals.__getitem__, accidents) for account, row in pairs]
    )


def run_off_job(
    expected: ExpectedCashFlows, parties: Sequence[Party], settings: Settings, pons_sarrasi: bool
) -> RunOffJob:
    portfolio = expected.portfolio
    if pons_sarrasi:
        expected = replace(expected, discounting=PonsSarrasi(portfolio.market.curves))
    discounting = expected.discounting
    valued, yearly = lines_of(parties)
    layout = LinesWanted(valued, yearly, portfolio.pooled_years, discounting)
    budget = (
        UNBOUNDED if not settings.approximate else SHOCKED_BUDGET if portfolio.risks.move_rates else BUDGET
    )
    accounts = [Account.of(party, expected, layout.years, not pons_sarrasi) for party in parties]
    # Each party's loss is a total of its own, so that the attritional lives keep its skewness.
    losses = [tuple(account.linear.get(line, 0.0) for line in valued) for account in accounts]
    weights = list(dict.fromkeys(losses))
    book = prepared(portfolio, on_best_estimate, layout, portfolio.risks, budget, np.array(weights))
    return RunOffJob(book, yearly, accounts, list(map(weights.index, losses)))


def run_off(
    expected: ExpectedCashFlows, parties: Sequence[Party], settings: Settings, pons_sarrasi: bool
) -> list[Estimate]:
    portfolio, job = expected.portfolio, run_off_job(expected, parties, settings, pons_sarrasi)
    method = "simulation"
    if job.book.attritional:
        method = "simulation+normal"
        portfolio.notes.assume(
            f"The run-off follows one by one the {job.book.lives_followed:,.0f} lives that matter most to "
            "any party. The rest are drawn together by the normal-power approximation, which keeps each "
            "party's mean, variance and skewness. The interval leaves out that error, which can go either "
            "way and is usually below 1%; capital.approximation: none follows every life."
        )
    book = portfolio.book
    if book.dated:
        portfolio.notes.assume(
            "The run-off averages the cost of a death over the two policy years that a year from the "
            "valuation spans. This understates the capital where sums change on the anniversary: for a "
            "single life by up to that change, and for a book of many by far less."
        )
    if len(book.heads) < len(book.life) and any(each.kind == "multistate" for each in book.products.values()):
        portfolio.notes.assume(
            "In a run-off, a person's policies share the random numbers that time the death and the first "
            "other change of state. Where their rates differ, they can still end in different years."
        )
    size = block_paths(
        portfolio.risks, portfolio.book.years, TREND_PATHS if portfolio.risks.trend else BLOCK_PATHS
    )
    return simulated(losses_on, job, settings, size, portfolio, method)[0]
