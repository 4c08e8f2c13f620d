"""A basis to value a book on: how its lives move, and what each payment is worth today."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.events import Event, Kind, Timing
from actuary_cli.contracts.projection import Product


@dataclass(frozen=True, eq=False)
class View:
    """A chain for some of a part's policies. Their amounts count times `weight`, which is 0 for the rest."""

    chain: Chain
    weight: Floats | float = 1.0


Scenario: TypeAlias = Callable[[PolicyBlock], Sequence[View]]


def on_pricing(block: PolicyBlock) -> Sequence[View]:
    return [View(block.projection.pricing)]


def on_best_estimate(block: PolicyBlock) -> Sequence[View]:
    return [View(block.expected)]


class Discounting:
    """Turns a payment in each year into its part of a loss. Premiums count against it."""

    def __init__(self, factors: Mapping[str, Floats]) -> None:
        self.factors = factors
        """v(0), v(1) ... for each product."""
        self._known: dict[tuple[str, Kind, Timing], Floats] = {}

    @classmethod
    def pricing(cls, products: Mapping[str, Product], years: int) -> "Discounting":
        return cls({name: product.basis.curve.discount(years) for name, product in products.items()})

    @classmethod
    def best_estimate(cls, products: Mapping[str, Product], years: int) -> "Discounting":
        return cls({name: product.best_estimate.curve.discount(years) for name, product in products.items()})

    def of(self, product: str, event: Event) -> Floats:
        key = (product, event.kind, event.timing)
        if key not in self._known:
            self._known[key] = self._worth(self.factors[product], event.kind, event.timing)
        return self._known[key]

    def column(self, block: PolicyBlock, event: Event) -> Floats:
        """As `of`, shaped to multiply a table of the part's years."""
        return self.of(block.product.name, event)[: block.years, None]

    def value(
        self,
        block: PolicyBlock,
        flows: Flows,
        probability: Callable[[Event], Floats],
        years: int | None = None,
    ) -> Floats:
        """Each policy's outgo in its first `years` or in all, given each event's chances by year and cell."""
        total = np.zeros(len(block.point))
        for event, amounts in flows.items():
            total += amounts.value(probability(event)[:years] * self.column(block, event)[:years])
        return total

    def _worth(self, factors: Floats, kind: Kind, timing: Timing) -> Floats:
        return kind.sign * timing.discount(factors)


class PonsSarrasi(Discounting):
    """Premiums less benefits valued today, less those after the first year valued a year from now."""

    def _worth(self, factors: Floats, kind: Kind, timing: Timing) -> Floats:
        worth = np.zeros(len(factors) - 1)
        if kind is Kind.EXPENSE:
            return worth
        for time, share in zip(timing.times, timing.shares, strict=True):
            due = np.arange(len(worth)) + time
            later = due >= 1 if kind in (Kind.PREMIUM, Kind.COMMISSION) else due > 1
            worth += share * Timing((time,), (1.0,)).discount(factors) * (1 - later / factors[1])
        return -kind.sign * worth


@dataclass(frozen=True, eq=False)
class YearlyTotals:
    """Expected amounts in each year, by product and event."""

    years: int
    amounts: Mapping[tuple[str, Event], Floats] = field(default_factory=dict)

    def __add__(self, other: "YearlyTotals") -> "YearlyTotals":
        merged = dict(self.amounts)
        for key, amounts in other.amounts.items():
            merged[key] = merged[key] + amounts if key in merged else amounts
        return YearlyTotals(self.years, merged)

    def __sub__(self, other: "YearlyTotals") -> "YearlyTotals":
        return self + other.scaled(-1)

    def scaled(self, factor: Floats | float) -> "YearlyTotals":
        return YearlyTotals(self.years, {key: amounts * factor for key, amounts in self.amounts.items()})

    def only(self, kinds: Iterable[Kind]) -> "YearlyTotals":
        return YearlyTotals(
            self.years, {key: due for key, due in self.amounts.items() if key[1].kind in kinds}
        )

    def outgo(self) -> Floats:
        return sum((event.kind.sign * due for (_, event), due in self.amounts.items()), np.zeros(self.years))

    def by_year(self, discounting: Discounting) -> Floats:
        """The present value of each year's outgo."""
        return sum((discounting.of(*key) * due for key, due in self.amounts.items()), np.zeros(self.years))

    def value(self, discounting: Discounting) -> float:
        return float(self.by_year(discounting).sum())

    def per_unit(self) -> "YearlyTotals":
        """An outgo of 1 in each year, spread over products and events as this one is."""
        return self.scaled(ratio(1.0, self.outgo()))


def padded(by_year: Floats, years: int) -> Floats:
    return np.append(by_year, np.zeros(years - len(by_year)))
