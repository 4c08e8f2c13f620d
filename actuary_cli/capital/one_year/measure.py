"""The one-year measure, by whichever engine applies, with each policy's part in its tail."""

from collections.abc import Sequence
from dataclasses import replace

from actuary_cli.capital.accidents import block_paths
from actuary_cli.capital.estimates import Estimate, Settings, simulated
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.capital.one_year.approximations import name_approximations
from actuary_cli.capital.one_year.bands import Banding
from actuary_cli.capital.one_year.contributions import InTail, contributions
from actuary_cli.capital.one_year.exact import ExactLoss, has_one_total
from actuary_cli.capital.one_year.model import OneYearModel
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.errors import InputError
from actuary_cli.reinsurance.party import Party
from actuary_cli.stochastic.blocks import blocks

BLOCK_PATHS, TOTALS_A_BLOCK = 50_000, 4_000_000


def one_year(
    expected: ExpectedCashFlows, parties: Sequence[Party], settings: Settings, split: int
) -> list[Estimate]:
    """The tails of the first `split` parties are shared among the policies."""
    portfolio = expected.portfolio
    model, policies = OneYearModel.of(expected, parties, by_policy=split > 0)
    name_approximations(model, portfolio)
    obstacle = None if settings.method == "simulation" else _obstacle(model)
    if obstacle and settings.method == "exact":
        raise InputError(
            f"the exact engine cannot be used, as {obstacle}; use auto or simulation", key="capital.method"
        )
    engine = _simulate if obstacle or settings.method == "simulation" else _solve
    estimates, tails = engine(model, portfolio, settings, split)

    def with_contributions(row: int) -> Estimate:
        shares = contributions(model, policies, row, tails[row], estimates[row].tail.tvar, portfolio.book)
        return replace(estimates[row], contributions=shares)

    return [*portfolio.workers.map(with_contributions, range(split), "Sharing the tail"), *estimates[split:]]


def _obstacle(model: OneYearModel) -> str | None:
    if model.risks.accidents or model.risks.trend:
        return f"it does not cover the risk of {'accidents' if model.risks.accidents else 'a trend'}"
    if any(account.worth and not has_one_total(model, row) for row, account in enumerate(model.accounts)):
        return "under these treaties the loss is not a function of the year's total claims"
    return None


def _solve(
    model: OneYearModel, portfolio: Portfolio, settings: Settings, split: int
) -> tuple[list[Estimate], list[InTail]]:
    banding = Banding(model.sums, model.risks)

    def solve(row: int) -> tuple[Estimate, InTail | None]:
        distribution, tail = ExactLoss.of(model, row, banding).solve(settings.confidence, row < split)
        return Estimate.of(distribution, settings, "exact"), tail

    found = list(portfolio.workers.map(solve, range(len(model.accounts)), "Adding up"))
    if model.risks.level:
        portfolio.notes.assume("The exact engine mixes over a fine grid of level factors.")
    if banding.needed:
        portfolio.notes.assume(
            "The exact engine first merges outcomes that are within 2% in amount, keeping their mean. This "
            "moves the capital either way, by 0.1% or so, and by up to 0.4% on a few hundred old couples. "
            "The bounds allow for it."
        )
    return [estimate for estimate, _ in found], [tail for _, tail in found if tail]


def _simulate(
    model: OneYearModel, portfolio: Portfolio, settings: Settings, split: int
) -> tuple[list[Estimate], list[InTail]]:
    # Imported here since SciPy is slow to load.
    from actuary_cli.capital.one_year.simulated_tails import simulated_tails
    from actuary_cli.capital.one_year.simulation import OneYearSimulation, losses_on

    simulation, method = OneYearSimulation.of(model, settings.approximate, portfolio.workers), "simulation"
    if simulation.attritional:
        method = "simulation+normal"
        portfolio.notes.assume(
            "The one-year simulation draws one by one the lives that are large for any party. The rest are "
            "drawn together, keeping each party's mean, variance and skewness. The interval leaves out that "
            "error, which overstates the capital by about 0.2% at most; capital.approximation: none draws "
            "every death."
        )
    # Which lives are drawn depends on the parties anyway, so with many totals the blocks may be smaller too.
    fitting = TOTALS_A_BLOCK // len(model.index) if simulation.attritional else BLOCK_PATHS
    size = block_paths(model.risks, 1, min(max(fitting, 2000), BLOCK_PATHS))
    estimates, losses = simulated(losses_on, simulation, settings, size, portfolio, method)
    paths = blocks(settings.seed, settings.simulations, size)
    return estimates, simulated_tails(
        simulation, estimates[:split], losses[:split], paths, portfolio
    ) if split else []
