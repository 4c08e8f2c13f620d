"""What all treaties have in common: a scope, and one way to split the policies in it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import CashFlows
from actuary_cli.contracts.events import END, Event
from actuary_cli.reinsurance.clauses import Clause
from actuary_cli.reinsurance.position import Cession, NetPosition


@dataclass(frozen=True, kw_only=True)
class Treaty(ABC):
    name: str
    products: frozenset[str]
    from_age: int | Literal["life-expectancy"] | None = None
    years: int | None = None

    @abstractmethod
    def cede(self, positions: Sequence[NetPosition], order: int) -> list[Cession]:
        """Split what is left of the covered policies. `place` is the treaty's own in the programme."""

    @abstractmethod
    def describe(self) -> str:
        """The main terms in a few words."""

    @property
    def clauses(self) -> tuple[Clause, ...]:
        """The terms that act on a year's totals."""
        return ()

    @property
    def risk_loading(self) -> float | None:
        """The loading, if the premium is set from the expected recoveries."""
        return None

    @property
    def shape(self) -> Self:
        """The treaty less all that `cede` does not read, so that variants of it can share that work."""
        return self

    def window(self, block: PolicyBlock) -> "Window":
        if self.from_age is None:
            return Window(block, None, self.years)
        ages = (
            _expected_ages(block)
            if self.from_age == "life-expectancy"
            else np.full(len(block.points), self.from_age)
        )
        return Window(block, ages, self.years)


@dataclass(frozen=True)
class Window:
    """The years and attained ages that a treaty covers."""

    block: PolicyBlock
    ages: Ints | None
    """The first, by cell."""
    years: int | None

    @property
    def from_age(self) -> Ints | None:
        return None if self.ages is None else self.ages[self.block.point]

    def running(self, amounts: CashFlows) -> CashFlows:
        if self.years is None or self.years >= amounts.years:
            return amounts
        return amounts.shaped(1.0 * (np.arange(amounts.years)[:, None] < self.years))

    def reached(self, event: Event) -> Floats:
        """By year and cell, 1 where a payment falls at a covered age."""
        attained = self.block.points.age + np.arange(self.block.years)[:, None] + (event.timing == END)
        return np.asarray(attained >= (0 if self.ages is None else self.ages), float)

    def covered(self, event: Event, amounts: CashFlows) -> CashFlows:
        return self.running(amounts if self.ages is None else amounts.shaped(self.reached(event)))


def _expected_ages(block: PolicyBlock) -> Ints:
    """The first whole age above today's age plus the curtate expectation of life, on the pricing basis."""
    mortality, points = block.product.basis.mortality, block.points
    assert mortality is not None
    span = mortality.omega + 1 - int(points.entrants.age.min())
    rates = points.from_now(mortality.decrement(points.entrants, span), span, fill=1.0)
    expectation = np.cumprod(1 - rates, axis=0).sum(axis=0)
    return np.asarray(points.age + np.floor(expectation + 1e-9) + 1, np.intp)
