"""Cover at risk premium, or yearly renewable term: only the sum at risk is ceded."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.basis.mortality import Mortality
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import CashFlows, added
from actuary_cli.contracts.events import START, Event, Kind
from actuary_cli.reinsurance.position import Cession, Entries, NetPosition, joined
from actuary_cli.reinsurance.schedules import Schedule
from actuary_cli.reinsurance.treaty import Window


@dataclass(frozen=True, eq=False)
class Sharing:
    """The reinsurer's share of each policy that is left, and the sum that its lines cannot take."""

    share: Floats
    facultative: Floats | float = 0.0
    yearly: Mapping[int, CashFlows] | None = None
    """The ceded sums at risk by state, where the share changes from year to year."""
    layer: tuple[Floats, Floats] | None = None
    """With `yearly`: each policy's part of its life's retention and capacity."""


@dataclass(frozen=True)
class RiskPremium:
    """The premium, at the start of each year, is the ceded sum at risk times the reinsurer's rate."""

    rates: Mortality | None = None
    """None for the pricing table."""
    half_year_discount: bool = False
    schedule: Schedule | None = None

    def cede(self, position: NetPosition, sharing: Sharing, window: Window) -> Cession:
        block = position.block
        sums = sharing.yearly
        if sums is None:
            sums = {state: amounts.scaled(sharing.share) for state, amounts in position.at_risk.items()}
        sums = added(
            (state, window.covered(position.death(state), amounts)) for state, amounts in sums.items()
        )
        claims: Entries = {((), position.death(state)): amounts for state, amounts in sums.items()}
        exact: Entries = added(
            (((), _premium(state)), amounts.shaped(self._rates(block, state)))
            for state, amounts in sums.items()
        )
        entries = joined(claims, exact)
        if self.schedule:
            extra = window.covered(position.death(0), self._billed_extra(self.schedule, position, sharing))
            entries = joined(entries, {((), _premium(0)): extra})

        start, ceded_sum = block.projection.pricing.start[block.point], np.zeros(len(block.point))
        for state, amounts in sums.items():
            ceded_sum += amounts.first() * (start == state)
        ceded = position.sum_insured * sharing.share * window.reached(position.death(0))[0, block.point]
        at_risk = added(
            [*position.at_risk.items(), *((state, amounts.scaled(-1)) for state, amounts in sums.items())]
        )
        left = replace(position.without(entries), at_risk=at_risk, sum_insured=position.sum_insured - ceded)
        cession = Cession(entries, left, ratio(ceded, block.sum_insured), ceded_sum)
        return replace(cession, memos={"exact premiums": exact}) if self.schedule else cession

    def _rates(self, block: PolicyBlock, state: int) -> Floats:
        if self.rates is None:
            return block.projection.pricing.death_rates(state) * self._discount(block)
        return block.points.from_now(self._rates_since_issue(block), block.years)

    def _rates_since_issue(self, block: PolicyBlock) -> Floats:
        table, points = self.rates or block.product.basis.mortality, block.points
        assert table is not None
        term = points.duration + block.projection.years
        rates = table.decrement(points.entrants, int(term.max())) * self._discount(block)
        return np.where(np.arange(len(rates))[:, None] < term, rates, 0)

    def _discount(self, block: PolicyBlock) -> float:
        return float((1 + block.product.basis.interest) ** -0.5) if self.half_year_discount else 1.0

    def _billed_extra(self, schedule: Schedule, position: NetPosition, sharing: Sharing) -> CashFlows:
        """The schedule's premiums less the exact ones. Past years are taken as shared like the coming one."""
        block = position.block
        left = position.sum_insured
        scale = left if sharing.layer else left * sharing.share
        lower, width = sharing.layer or (np.zeros(len(left)), np.full(len(left), np.inf))
        rows = np.flatnonzero(scale * block.projection.since_issue.max(axis=0)[block.point] > lower)
        point = block.point[rows]
        rates = self._rates_since_issue(block)[:, point]

        def premiums(at_risk: Floats) -> Floats:
            return np.clip(at_risk[1:, point] * scale[rows] - lower[rows], 0, width[rows]) * rates

        exact = premiums(block.projection.since_issue)
        duration = block.points.duration[point]
        billed = schedule.billed(premiums(schedule.at_risk(block)), duration + block.projection.years[point])
        extra = np.vstack([billed - exact, np.zeros(len(rows))])
        since_issue = np.minimum(duration + np.arange(block.years)[:, None], len(exact))
        return block.nothing.only(rows, np.take_along_axis(extra, since_issue, axis=0))


def _premium(state: int) -> Event:
    return Event(Kind.PREMIUM, state, None, START)
