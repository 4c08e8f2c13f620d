"""Cover at risk premium, or yearly renewable term: only the sum at risk is ceded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.basis.lookup import Lookup
from actuary_cli.basis.mortality import Mortality
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import CashFlows, added
from actuary_cli.contracts.events import Condition, Event, Kind, Peril
from actuary_cli.contracts.timing import START
from actuary_cli.reinsurance.position import Cession, Entries, NetPosition, joined
from actuary_cli.reinsurance.schedules import Schedule
from actuary_cli.reinsurance.scope import Window


@dataclass(frozen=True, eq=False)
class Sharing:
    """The reinsurer's share of each policy that is left, and the sum that its lines cannot take."""

    share: Floats
    facultative: Floats | float = 0.0
    yearly: Mapping[Peril, CashFlows] | None = None
    """The ceded sums at risk, where the share changes from year to year."""
    layer: tuple[Floats, Floats] | None = None
    """With `yearly`: each policy's part of its life's retention and capacity."""


@dataclass(frozen=True)
class RiskPremium:
    """premium = ceded sum at risk × the reinsurer's rate, billed on each anniversary for that policy year.

    A year of which only a part is covered, because the policy or the treaty ends in it, is billed pro rata.
    """

    rates: Lookup[Mortality] | None = None
    """None for the pricing table."""
    half_year_discount: bool = False
    schedule: Schedule | None = None
    rider_rates: tuple[tuple[str, Lookup[Mortality]], ...] = ()
    """A rider that is not listed takes its own pricing rates."""

    def cede(
        self, position: NetPosition, sharing: Sharing, window: Window, covers: Sequence[str | None]
    ) -> Cession:
        block, sums = position.block, sharing.yearly
        if sums is None:
            sums = {peril: amounts.scaled(sharing.share) for peril, amounts in position.at_risk.items()}
        sums = window.at_risk({peril: amounts for peril, amounts in sums.items() if peril.rider in covers})
        exact = _billed(
            block, {peril: amounts.shaped(self._rates(block, peril)) for peril, amounts in sums.items()}
        )
        premiums = exact
        if self.schedule:
            extra = window.at_risk({Peril(0): self._billed_extra(self.schedule, position, sharing)})
            premiums = joined(exact, _billed(block, extra))
        entries = joined(position.claims_of(sums), premiums)

        start, ceded_sum = block.projection.pricing.start[block.point], np.zeros(len(block.point))
        for peril, amounts in sums.items():
            ceded_sum += 0 if peril.rider else amounts.in_year() * (start == peril.state)
        ceded = position.sum_insured * sharing.share * window.on_death()[0, block.point]
        left = replace(position.without(entries, sums), sum_insured=position.sum_insured - ceded)
        cession = Cession(entries, left, ratio(ceded, block.sum_insured), ceded_sum)
        return replace(cession, memos={"exact premiums": exact}) if self.schedule else cession

    def _rates(self, block: PolicyBlock, peril: Peril) -> Floats:
        """By policy year from the current one, and model point."""
        chain = block.projection.pricing
        if self.rates is None and block.product.basis.mortality is None:
            return chain.death_rate(peril.state) * self._discount(block)
        rates = block.points.from_now(self.rates_since_issue(block, peril), block.years)
        return rates * chain.left(range(block.years), None) if chain.ends_mid_year else rates

    def rates_since_issue(self, block: PolicyBlock, peril: Peril) -> Floats:
        points = block.points
        term = points.duration + block.projection.years
        years = int(term.max())
        if peril.rider:
            rider = next(each for each in block.product.riders if each.name == peril.rider)
            rates = rider.read(dict(self.rider_rates).get(rider.name, rider.rates), points, years)
        else:
            table = self.rates or block.product.basis.mortality
            assert table is not None
            by_life = [points.rates(table, life, years) for life in points.lives]
            rates = block.projection.pricing.claim_rate(peril.state, by_life)
        # The loader has shown that no rate is missing for a policy and a year that the treaty covers.
        return np.where(
            (np.arange(years)[:, None] < term) & ~np.isnan(rates), rates * self._discount(block), 0
        )

    def _discount(self, block: PolicyBlock) -> float:
        return float((1 + block.product.basis.interest) ** -0.5) if self.half_year_discount else 1.0

    def _billed_extra(self, schedule: Schedule, position: NetPosition, sharing: Sharing) -> CashFlows:
        """The schedule's premiums less the exact ones. Past years are taken as shared like the coming one."""
        block = position.block
        left = block.sums[None] * ratio(position.sum_insured, block.sum_insured)
        scale = left if sharing.layer else left * sharing.share
        lower, width = sharing.layer or (np.zeros(len(left)), np.full(len(left), np.inf))
        rows = np.flatnonzero(scale * block.projection.since_issue.max(axis=0)[block.point] > lower)
        point = block.point[rows]
        rates = self.rates_since_issue(block, Peril(0))[:, point]

        def premiums(at_risk: Floats) -> Floats:
            return (
                np.clip(at_risk[1 : 1 + len(rates), point] * scale[rows] - lower[rows], 0, width[rows])
                * rates
            )

        exact = premiums(block.projection.since_issue)
        duration = block.points.duration[point]
        billed = schedule.billed(premiums(schedule.at_risk(block)), duration + block.projection.years[point])
        extra = np.vstack([billed - exact, np.zeros(len(rows))])
        since_issue = np.minimum(duration + np.arange(block.years)[:, None], len(exact))
        return block.nothing.only(rows, np.take_along_axis(extra, since_issue, axis=0))


def _billed(block: PolicyBlock, premiums: Mapping[Peril, CashFlows]) -> Entries:
    """A treaty that ends on an anniversary of the valuation covers only the start of that policy year."""
    found = []
    for peril, amounts in premiums.items():
        if peril.until is not None and peril.until < block.years and block.fraction.any():
            last = amounts.shaped(1.0 * (np.arange(block.years)[:, None] == peril.until))
            covered = block.projection.pricing.left(range(peril.until, peril.until + 1), block.point)[0]
            amounts += last.scaled(np.minimum(ratio(block.fraction, covered), 1) - 1)
        found.append((((), Event(Kind.PREMIUM, Condition(peril.state), START, until=peril.until)), amounts))
    return added(found)


def unexpired(cession: Cession) -> Floats:
    """The part of this policy year's risk premium, less its commission, that pays for cover to come."""
    block = cession.left.block
    chain, net = block.projection.pricing, np.zeros(len(block.point))
    if not block.fraction.any():
        return net
    for (_, event), amounts in cession.entries.items():
        if event.kind in (Kind.PREMIUM, Kind.COMMISSION):
            net -= event.kind.sign * amounts.in_year() * (chain.start[block.point] == event.condition.origin)
    return np.asarray(
        net * (block.fraction > 0) * (1 - block.fraction / chain.left(range(1), block.point)[0])
    )
