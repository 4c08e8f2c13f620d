"""Price the reinsurance of a collective that takes no new members."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from actuary_cli.applications.pool.alone import recoveries_alone
from actuary_cli.applications.pool.fund import FundTerms, SimulatedMean
from actuary_cli.applications.pool.fund_simulation import FundPath, simulate_fund
from actuary_cli.applications.pool.members import MemberBlock, headcount
from actuary_cli.applications.pool.paths import SimulationPlan
from actuary_cli.applications.pool.ruin import RuinCover, RuinPrice
from actuary_cli.arrays import Floats, ratio
from actuary_cli.stochastic.blocks import Workers


@dataclass(frozen=True, eq=False)
class Intake:
    """Members who join together, with their basic premiums."""

    members: Sequence[MemberBlock]
    cover: FundTerms
    alone: Sequence[Floats]
    """For each of `members`, by model point and per unit sum: the value of a lone member's recoveries."""

    @classmethod
    def of(
        cls, members: Sequence[MemberBlock], cover: FundTerms, loading: float, workers: Workers
    ) -> "Intake":
        return cls(members, cover, [recoveries_alone(each, cover, loading, workers) for each in members])

    @cached_property
    def pays_at_once(self) -> bool:
        """Whether all pay one single premium now, since nobody at risk has a premium left to add it to."""
        annuities = (each.annuity(self.cover.reinsurer_interest) for each in self.members)
        carried = any((alone * annuity).any() for alone, annuity in zip(self.alone, annuities, strict=True))
        return not carried and any(alone.any() for alone in self.alone)

    @cached_property
    def basic(self) -> list[Floats]:
        """The basic premiums, laid out as `alone`. They are 0 for those with no premium left to pay."""
        return [
            ratio(alone, self._annuity(each, self.cover.reinsurer_interest))
            for each, alone in zip(self.members, self.alone, strict=True)
        ]

    def basic_value(self, interest: float | None) -> float:
        """The expected present value of all the basic premiums, by default at each product's interest."""
        return sum(
            each.groups.total(basic * self._annuity(each, each.interest if interest is None else interest))
            for each, basic in zip(self.members, self.basic, strict=True)
        )

    def _annuity(self, members: MemberBlock, interest: float) -> Floats | float:
        return 1.0 if self.pays_at_once else members.annuity(interest)

    def coefficient(self, recoveries: SimulatedMean) -> SimulatedMean:
        """δ: the value of the intake's recoveries over that of its basic premiums."""
        value = self.basic_value(self.cover.reinsurer_interest)
        return recoveries.times(1 / value) if value and headcount(self.members) > 1 else SimulatedMean(1.0)


@dataclass(frozen=True)
class LoadingCost:
    """Expected present values at one safety loading. Premiums are valued at their product's interest."""

    loading: float
    internal: float
    external: SimulatedMean
    recoveries: SimulatedMean
    shortfall_probability: float

    @property
    def total(self) -> float:
        return self.internal + self.external.value


@dataclass(frozen=True)
class PoolPricing:
    """Every loading's cost, and the rest at the cheapest."""

    costs: Sequence[LoadingCost]
    cheapest: LoadingCost
    intake: Intake
    coefficient: SimulatedMean
    fund: FundPath
    ruin: RuinPrice | None


def price_closed(
    members: Sequence[MemberBlock],
    cover: FundTerms,
    loadings: Sequence[float],
    simulation: SimulationPlan,
    ruin: RuinCover | None = None,
) -> PoolPricing:
    trial = simulate_fund(members, cover, loadings, simulation, ruin=ruin, keep_fund=True)
    net_value = sum(each.groups.total(each.at_start(each.premium_values)) for each in members)

    @lru_cache(maxsize=1)
    def intake(loading: float) -> Intake:
        return Intake.of(members, cover, loading, simulation.workers)

    def cost(number: int, loading: float) -> LoadingCost:
        recoveries, markup = trial.recoveries(number), 1 + cover.reinsurer_loading
        if headcount(members) == 1:
            recoveries = SimulatedMean(intake(loading).basic_value(cover.reinsurer_interest))
        # At the reinsurer's own rate the premiums are worth just what they pay for, whoever pays them.
        if any(each.interest != cover.reinsurer_interest for each in members):
            values = (intake(loading).basic_value(interest) for interest in (None, cover.reinsurer_interest))
            markup *= float(ratio(*values))
        shortfall = trial.shortfall_probability(number)
        return LoadingCost(
            loading, (1 + loading) * net_value, recoveries.times(markup), recoveries, shortfall
        )

    costs = [cost(number, loading) for number, loading in enumerate(loadings)]
    best = int(np.argmin([each.total for each in costs]))
    founders = intake(loadings[best])
    coefficient = founders.coefficient(costs[best].recoveries)
    return PoolPricing(costs, costs[best], founders, coefficient, trial.fund(best), trial.ruin_price(best))
