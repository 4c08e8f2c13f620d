"""The one-year measure, by whichever engine applies, with each policy's part in its tail."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.capital.accidents import block_paths
from actuary_cli.capital.estimates import Estimate, Settings, simulated
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.capital.one_year.exact import total_of
from actuary_cli.capital.one_year.exposure import Holders
from actuary_cli.capital.one_year.year import Year, year_of
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.errors import InputError
from actuary_cli.reinsurance.party import Party
from actuary_cli.reinsurance.settlement import lines_read
from actuary_cli.stochastic.blocks import blocks

BLOCK_PATHS = 50_000
# Splitting a simulated tail draws its paths again, so it stops at this many paths or deaths.
CONTRIBUTION_PATHS, CONTRIBUTION_DEATHS = 200_000, 2e8


def one_year(
    expected: ExpectedCashFlows, parties: Sequence[Party], settings: Settings, split: int
) -> list[Estimate]:
    """The tails of the first `split` parties are shared among the policies."""
    portfolio = expected.portfolio
    year, holders = year_of(expected, parties, split > 0)
    _name_approximations(year, portfolio)
    obstacle = None if settings.method == "simulation" else _obstacle(year)
    if obstacle and settings.method == "exact":
        raise InputError(
            f"the exact engine cannot be used, as {obstacle}; use auto or simulation", key="capital.method"
        )
    engine = _simulate if obstacle or settings.method == "simulation" else _solve
    estimates, tails = engine(year, portfolio, settings, split)
    for row, (taken, mix) in enumerate(tails):
        shares = _contributions(year, holders, row, taken, mix, estimates[row].tail.tvar, portfolio)
        estimates[row] = replace(estimates[row], contributions=shares)
    return estimates


def _obstacle(year: Year) -> str | None:
    if year.risks.accidents or year.risks.trend:
        return f"it does not cover the risk of {'accidents' if year.risks.accidents else 'a trend'}"
    if any(account.worth and total_of(year, row) is None for row, account in enumerate(year.accounts)):
        return "under these treaties the loss is not a function of the year's total claims"
    return None


def _solve(
    year: Year, portfolio: Portfolio, settings: Settings, split: int
) -> tuple[list[Estimate], list[tuple[Floats, Floats]]]:
    def solve(row: int) -> tuple[Estimate, tuple[Floats, Floats] | None, bool]:
        total = total_of(year, row)
        assert total
        law, tail = total.solve(settings.confidence, row < split)
        return Estimate.of(law, settings, "exact"), tail, total.member is not None

    found = list(portfolio.workers.map(solve, range(len(year.accounts)), "Adding up"))
    if year.risks.level:
        merged = ", with lives within 2% in amount and 10% in rate merged" if found[0][2] else ""
        portfolio.notes.assume(f"The exact engine mixes over a fine grid of level factors{merged}.")
    return [estimate for estimate, _, _ in found], [tail for _, tail, _ in found if tail]


def _simulate(
    year: Year, portfolio: Portfolio, settings: Settings, split: int
) -> tuple[list[Estimate], list[tuple[Floats, Floats]]]:
    # Imported here since SciPy is slow to load.
    from actuary_cli.capital.one_year.simulation import in_tail, losses_on

    size = block_paths(year.risks, 1, BLOCK_PATHS)
    estimates, losses = simulated(losses_on, year, settings, size, portfolio, "simulation")
    if not split:
        return estimates, []
    wanted = min(CONTRIBUTION_PATHS, CONTRIBUTION_DEATHS / max(year.exposure.steps.probability.sum(), 1))
    paths = blocks(settings.seed, settings.simulations, size)[: math.ceil(wanted / size)]
    used = losses[:split, : paths[-1].first + paths[-1].paths]
    weights = np.column_stack(
        [estimate.tail.weights(row) for estimate, row in zip(estimates, used, strict=False)]
    )
    weights = ratio(weights, weights.sum(axis=0))
    taken, mix = np.zeros(1), np.zeros(1)
    for more_taken, more_mix in portfolio.workers.simulate(
        in_tail, (year, weights), paths, "Splitting the tail"
    ):
        taken, mix = taken + more_taken, mix + more_mix
    portfolio.notes.assume(
        f"Contributions come from the tail of {used.shape[1]:,} paths, so those of small policies are rough."
    )
    heads = year.exposure.heads[year.exposure.stakes.life]
    return estimates, [(taken[:, row] / heads, mix[:, row]) for row in range(split)]


def _contributions(
    year: Year,
    holders: Sequence[Holders],
    row: int,
    taken: Floats,
    mix: Floats,
    tvar: float,
    portfolio: Portfolio,
) -> Floats:
    """Each policy's mean loss in the tail. What acts on totals is shared by the policies' claims there."""
    book, account, slots = portfolio.book, year.accounts[row], year.exposure.slots
    coefficients = np.einsum("n,ns->s", mix, year.coefficients(account))
    read = [slots.of(line) for line in lines_read(account.pooled, account.years)]
    found, claims = np.zeros((2, len(book.count)))
    for own in holders:
        probability, in_tail = year.exposure.steps.probability[own.step], taken[own.step]
        np.add.at(found, own.row, np.einsum("ts,s->t", own.weights, coefficients) * (in_tail - probability))
        if slots.nodes:
            np.add.at(found, own.row, np.einsum("ts,s->t", own.shifts, coefficients))
        np.add.at(claims, own.row, np.abs(own.weights[:, read]).max(axis=1, initial=0) * in_tail.clip(0))
    key = next(key for key in (claims, np.abs(found), np.ones(len(found))) if key.any())
    return np.asarray((found + key * (tvar - book.total(found)) / book.total(key)) * book.count)


def _name_approximations(year: Year, portfolio: Portfolio) -> None:
    if year.exposure.slots.nodes:
        portfolio.notes.assume(
            "The closing best estimate is revalued in full at a few sizes of each lasting shock, and "
            "interpolated between them; the effects of different shocks are added."
        )
    treaties = (treaty for programme in portfolio.programmes for treaty in programme.treaties)
    if portfolio.book.years > 1 and any(
        (t.clauses or t.risk_loading is not None) and t.years != 1 for t in treaties
    ):
        portfolio.notes.assume(
            "In the one-year measure, the later years of a stop-loss, excess of loss or profit share are "
            "revalued for lasting shocks, but not for which lives happened to die."
        )
