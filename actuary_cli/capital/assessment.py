"""A book's treaties priced, and its capital measured, for one programme or several."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from actuary_cli.arrays import Floats
from actuary_cli.capital.estimates import Estimate, Settings
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.capital.pricing import price_programme
from actuary_cli.capital.valuation import on_best_estimate, on_pricing
from actuary_cli.contracts.events import Kind
from actuary_cli.reinsurance.counterparties import Counterparties, by_reinsurer, from_each_year
from actuary_cli.reinsurance.party import Party
from actuary_cli.reinsurance.settlement import PricedProgramme

# The most simulated losses held at once. More parties than fit take turns on the same paths.
LOSSES_HELD = 60_000_000


@dataclass(frozen=True, eq=False)
class Assessment:
    """The expected cash flows, prices and capital of a portfolio, each worked out when first needed."""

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
        """What the cedent expects to give away: what it hands over today, less what it expects to collect."""
        collected = self.recoverable(priced, order) - self.default_adjustment(priced, order)
        return self.expected.handed_over(priced, order) - collected

    def counterparties(self, priced: PricedProgramme) -> Counterparties | None:
        return self._counterparties.get(priced)

    @cached_property
    def _counterparties(self) -> dict[PricedProgramme, Counterparties | None]:
        return dict(zip(self.priced_programmes, self.portfolio.counterparties, strict=False))

    def owed(self, priced: PricedProgramme, treaties: int) -> dict[str, Floats]:
        """By name and year t, today's value of its net payments from t on, under the first few treaties."""
        by_treaty = [from_each_year(self.expected.treaty(priced, k).by_year()) for k in range(treaties)]
        return by_reinsurer(priced.programme.treaties[:treaties], by_treaty)

    def default_adjustment(self, priced: PricedProgramme, order: int) -> float:
        """The expected loss from default that a treaty adds to those before it.

        What a reinsurer owes under one treaty is set off against what it is owed under another.
        """
        counterparties = self.counterparties(priced)
        if counterparties is None:
            return 0.0
        before, after = (
            sum(counterparties.expected_loss(*each) for each in self.owed(priced, treaties).items())
            for treaties in (order, order + 1)
        )
        return float(after - before)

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
        # Imported here, since `price` measures nothing.
        if name == "one-year":
            from actuary_cli.capital.one_year.measure import one_year

            return one_year(self.expected, parties, settings, split)
        from actuary_cli.capital.run_off.measure import run_off

        return run_off(self.expected, parties, settings, pons_sarrasi=name == "pons-sarrasi")

    def _name_assumptions(self, name: str) -> None:
        notes, risks, book = self.portfolio.notes, self.portfolio.risks, self.portfolio.book
        if any(product.best_estimate.has_lapses for product in book.products.values()):
            notes.assume("Lapses are taken at their expected value.")
        for product in (each for each in book.products.values() if each.kind == "multistate"):
            from actuary_cli.contracts.multistate.deviation import warn_of_unseen_spread

            warn_of_unseen_spread(product, book, notes)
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
