"""Cover at risk premium, or yearly renewable term: only the sum at risk is ceded."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.basis.mortality import Mortality
from actuary_cli.contracts.block import Part
from actuary_cli.contracts.cash_flows import Amounts, added
from actuary_cli.contracts.events import START, Event, Kind
from actuary_cli.reinsurance.position import Cession, Entries, Holding, joined
from actuary_cli.reinsurance.schedules import Schedule
from actuary_cli.reinsurance.treaty import Window


@dataclass(frozen=True, eq=False)
class Sharing:
    """The reinsurer's share of each policy that is left, and the sum that its lines cannot take."""

    share: Floats
    facultative: Floats | float = 0.0
    yearly: Mapping[int, Amounts] | None = None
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

    def cede(self, holding: Holding, sharing: Sharing, window: Window) -> Cession:
        part = holding.part
        sums = sharing.yearly
        if sums is None:
            sums = {state: amounts.scaled(sharing.share) for state, amounts in holding.at_risk.items()}
        sums = added(
            (state, window.covered(holding.death(state), amounts)) for state, amounts in sums.items()
        )
        claims: Entries = {((), holding.death(state)): amounts for state, amounts in sums.items()}
        exact: Entries = added(
            (((), _premium(state)), amounts.shaped(self._rates(part, state)))
            for state, amounts in sums.items()
        )
        entries = joined(claims, exact)
        if self.schedule:
            extra = window.covered(holding.death(0), self._billed_extra(self.schedule, holding, sharing))
            entries = joined(entries, {((), _premium(0)): extra})

        start, ceded_sum = part.projection.pricing.start[part.cell], np.zeros(len(part.cell))
        for state, amounts in sums.items():
            ceded_sum += amounts.first() * (start == state)
        ceded = holding.sum_insured * sharing.share * window.reached(holding.death(0))[0, part.cell]
        at_risk = added(
            [*holding.at_risk.items(), *((state, amounts.scaled(-1)) for state, amounts in sums.items())]
        )
        left = replace(holding.without(entries), at_risk=at_risk, sum_insured=holding.sum_insured - ceded)
        cession = Cession(entries, left, ratio(ceded, part.sum_insured), ceded_sum)
        return replace(cession, memos={"exact premiums": exact}) if self.schedule else cession

    def _rates(self, part: Part, state: int) -> Floats:
        if self.rates is None:
            return part.projection.pricing.death_rates(state) * self._discount(part)
        return part.cells.from_now(self._rates_since_issue(part), part.years)

    def _rates_since_issue(self, part: Part) -> Floats:
        table, cells = self.rates or part.product.basis.mortality, part.cells
        assert table is not None
        term = cells.duration + part.projection.years
        rates = table.decrement(cells.entrants, int(term.max())) * self._discount(part)
        return np.where(np.arange(len(rates))[:, None] < term, rates, 0)

    def _discount(self, part: Part) -> float:
        return float((1 + part.product.basis.interest) ** -0.5) if self.half_year_discount else 1.0

    def _billed_extra(self, schedule: Schedule, holding: Holding, sharing: Sharing) -> Amounts:
        """The schedule's premiums less the exact ones. Past years are taken as shared like the coming one."""
        part = holding.part
        left = holding.sum_insured
        scale = left if sharing.layer else left * sharing.share
        lower, width = sharing.layer or (np.zeros(len(left)), np.full(len(left), np.inf))
        rows = np.flatnonzero(scale * part.projection.since_issue.max(axis=0)[part.cell] > lower)
        cell = part.cell[rows]
        rates = self._rates_since_issue(part)[:, cell]

        def premiums(at_risk: Floats) -> Floats:
            return np.clip(at_risk[1:, cell] * scale[rows] - lower[rows], 0, width[rows]) * rates

        exact = premiums(part.projection.since_issue)
        duration = part.cells.duration[cell]
        billed = schedule.billed(premiums(schedule.at_risk(part)), duration + part.projection.years[cell])
        extra = np.vstack([billed - exact, np.zeros(len(rows))])
        since_issue = np.minimum(duration + np.arange(part.years)[:, None], len(exact))
        return part.nothing.only(rows, np.take_along_axis(extra, since_issue, axis=0))


def _premium(state: int) -> Event:
    return Event(Kind.PREMIUM, state, None, START)
