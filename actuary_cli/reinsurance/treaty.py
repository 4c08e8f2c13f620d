"""What all treaties have in common: a scope, and one way to split the policies in it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from actuary_cli.arrays import Ints
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.reinsurance.clauses import Clause
from actuary_cli.reinsurance.position import Cession, NetPosition
from actuary_cli.reinsurance.scope import Scope, Window


@dataclass(frozen=True, kw_only=True)
class Treaty(ABC):
    name: str
    products: frozenset[str]
    scope: Scope = field(default_factory=Scope)
    from_age: int | Literal["life-expectancy"] | None = None
    years: int | None = None
    """Its term, from the valuation. None for as long as the business runs."""
    reinsurers: tuple[tuple[str, float], ...] = ()
    """Each name with its share."""

    @abstractmethod
    def cede(self, positions: Sequence[NetPosition], order: int) -> list[Cession]:
        """Split what is left of the covered policies. `order` is the treaty's place in the inuring order."""

    @abstractmethod
    def main_terms(self) -> str: ...

    def describe(self) -> str:
        term = (
            "as long as the business runs"
            if self.years is None
            else f"{self.years} year{'s' * (self.years > 1)}"
        )
        return f"{self.main_terms()}{f', on {self.scope}' * bool(self.scope)}, for {term}"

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
        return replace(self, name="", reinsurers=())

    def window(self, block: PolicyBlock) -> Window:
        if self.from_age is None:
            return Window(block, None, self.years)
        fixed = self.from_age != "life-expectancy"
        return Window(
            block, np.full(len(block.points), self.from_age) if fixed else _expected_ages(block), self.years
        )


def _expected_ages(block: PolicyBlock) -> Ints:
    """The first whole age above today's age plus the curtate expectation of life, on the pricing basis."""
    mortality, points = block.product.basis.mortality, block.points
    assert mortality is not None
    span = max(table.omega for table in mortality.values) + 1 - int(points.entrants.age.min())
    rates = points.from_now(points.rates(mortality, points.entrants, span), span, fill=1.0)
    expectation = np.cumprod(1 - rates, axis=0).sum(axis=0)
    return np.asarray(points.age + np.floor(expectation + 1e-9) + 1, np.intp)
