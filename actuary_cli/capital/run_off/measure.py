"""The measures that run to extinction: `run-off` and `pons-sarrasi`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.accidents import block_paths
from actuary_cli.capital.accounts import Account
from actuary_cli.capital.estimates import Estimate, Settings, simulated
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.capital.risk_units import Layout
from actuary_cli.capital.run_off.population import Budget, Population, populate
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
class Job:
    population: Population
    valued: Sequence[LedgerLine]
    yearly: Sequence[LedgerLine]
    accounts: Sequence[Account]


def losses_on(job: Job, block: PathBlock) -> Floats:
    """By account and path."""
    strikes = job.population.strikes(block)
    tally = job.population.simulate(block, strikes)
    values, totals = (
        dict(zip(job.valued, tally.values, strict=True)),
        dict(zip(job.yearly, tally.yearly, strict=True)),
    )
    claims = dict(zip(job.yearly, tally.events, strict=True))
    accidents = Accidents(strikes.year, strikes.path, strikes.size, claims) if strikes else None
    losses = (account.loss(values.__getitem__, totals.__getitem__, accidents) for account in job.accounts)
    return np.stack([np.broadcast_to(loss, block.paths) for loss in losses])


def run_off_job(
    expected: ExpectedCashFlows, parties: Sequence[Party], settings: Settings, pons_sarrasi: bool
) -> Job:
    portfolio = expected.portfolio
    discounting = PonsSarrasi(portfolio.market.factors) if pons_sarrasi else portfolio.market
    valued, yearly = lines_of(parties)
    layout = Layout(valued, yearly, portfolio.pooled_years, discounting)
    budget = (
        UNBOUNDED if not settings.approximate else SHOCKED_BUDGET if portfolio.risks.move_rates else BUDGET
    )
    population = populate(portfolio, on_best_estimate, layout, portfolio.risks, budget)
    accounts = [Account.of(party, expected, discounting, layout.years, not pons_sarrasi) for party in parties]
    return Job(population, valued, yearly, accounts)


def run_off(
    expected: ExpectedCashFlows, parties: Sequence[Party], settings: Settings, pons_sarrasi: bool
) -> list[Estimate]:
    portfolio, job = expected.portfolio, run_off_job(expected, parties, settings, pons_sarrasi)
    population, method = job.population, "simulation"
    if population.crowd:
        method = "simulation+normal"
        portfolio.notes.assume(
            f"The run-off follows the {population.heads[population.followed].sum():,.0f} lives that matter "
            "most one by one. The rest are drawn from a normal law with their exact mean, covariance and "
            "skewness"
            + (", whose mean alone moves with the systematic risks. " if portfolio.risks.move_rates else ". ")
            + "The interval leaves out that error; capital.approximation: none follows every life."
        )
    lives = [life for follower in population.followers for life in np.unique(follower.units.life).tolist()]
    if len(set(lives)) < len(lives):
        portfolio.notes.assume(
            "In a run-off, a life's multistate and ordinary policies share the number that times their "
            "first move."
        )
    size = block_paths(
        portfolio.risks, portfolio.book.years, TREND_PATHS if portfolio.risks.trend else BLOCK_PATHS
    )
    return simulated(losses_on, job, settings, size, portfolio, method)[0]
