"""A book's treaties priced, and its capital measured, for one programme or several."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from actuary_cli.capital.estimates import Estimate, Settings
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.capital.one_year.measure import one_year
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.capital.pricing import price_programme
from actuary_cli.capital.run_off.measure import run_off
from actuary_cli.capital.valuation import on_best_estimate, on_pricing
from actuary_cli.contracts.events import Kind
from actuary_cli.reinsurance.party import Party
from actuary_cli.reinsurance.settlement import PricedProgramme

# The most simulated losses held at once. More parties than fit take turns on the same paths.
LOSSES_HELD = 60_000_000


@dataclass(frozen=True, eq=False)
class Assessment:
    portfolio: Portfolio

    @cached_property
    def pricing(self) -> ExpectedCashFlows:
        return ExpectedCashFlows(self.portfolio, on_pricing, self.portfolio.pricing)

    @cached_property
    def expected(self) -> ExpectedCashFlows:
        return ExpectedCashFlows(self.portfolio, on_best_estimate, self.portfolio.market)

    @cached_property
    def priced_programmes(self) -> list[PricedProgramme]:
        return [
            price_programme(programme, self.pricing, self.expected) for programme in self.portfolio.programmes
        ]

    def premium_share(self, party: Party) -> float | None:
        """Of the gross premiums' value on the pricing basis. None if there are none left to share."""
        whole, own = (self.pricing.party(each).only([Kind.PREMIUM]).value() for each in (Party(True), party))
        if whole:
            return own / whole + 0.0
        return None if own else float(party.gross)

    def recoverable(self, priced: PricedProgramme, order: int) -> float:
        """The best estimate of what the reinsurer will pay, less what it will receive."""
        return self.expected.treaty(priced, order).value()

    def cost(self, priced: PricedProgramme, order: int) -> float:
        """What the cedent expects to give away: what it hands over today, less the recoverable."""
        return self.expected.handed_over(priced, order) - self.recoverable(priced, order)

    def measure(
        self, name: str, parties: Sequence[Party], settings: Settings, split: int = 0
    ) -> dict[Party, Estimate]:
        """The first `split` parties also get their contributions, if the measure has them."""
        distinct = list(dict.fromkeys(parties))
        split, size = len(set(parties[:split])), max(LOSSES_HELD // settings.simulations, 3)
        self._name_assumptions(name)
        found: list[Estimate] = []
        for first in range(0, len(distinct), size):
            found += self._estimates(name, distinct[first : first + size], settings, 0 if first else split)
        return dict(zip(distinct, found, strict=True))

    def _estimates(
        self, name: str, parties: Sequence[Party], settings: Settings, split: int
    ) -> list[Estimate]:
        if name == "one-year":
            return one_year(self.expected, parties, settings, split)
        return run_off(self.expected, parties, settings, pons_sarrasi=name == "pons-sarrasi")

    def _name_assumptions(self, name: str) -> None:
        notes, risks, book = self.portfolio.notes, self.portfolio.risks, self.portfolio.book
        if any(product.best_estimate.has_lapses for product in book.products.values()):
            notes.assume("Lapses are taken at their expected value.")
        for assumption in risks.trend.assumptions if risks.trend else ():
            notes.assume(assumption)
        if name == "pons-sarrasi":
            notes.warn(
                "pons-sarrasi reproduces a published study: it is largest when few people die, and is not "
                "a solvency requirement."
            )
        elif len(risks.names) == 1:
            notes.warn(
                "This capital covers random fluctuation only. Add capital.risks for level, pandemic, "
                "accident and trend risk."
            )
