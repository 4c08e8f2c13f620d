"""The two sets of assumptions that a product is valued on."""

from dataclasses import dataclass

from actuary_cli.basis.curves import Curve
from actuary_cli.basis.mortality import Mortality


@dataclass(frozen=True)
class Expenses:
    initial: float = 0.0
    """A share of the sum insured, at issue."""
    premium: float = 0.0
    """A share of each gross premium."""
    policy: float = 0.0
    """An amount at the start of each year in force."""
    inflation: float = 0.0


@dataclass(frozen=True)
class Basis:
    """For premiums and reserves. A multi-state product takes its death rates from its model."""

    mortality: Mortality | None
    interest: float
    expenses: Expenses = Expenses()
    zillmer: bool = False

    @property
    def curve(self) -> Curve:
        return Curve.flat(self.interest)


@dataclass(frozen=True)
class BestEstimate:
    """For market-consistent values and capital."""

    mortality: Mortality | None
    curve: Curve
    expenses: Expenses = Expenses()
    lapses: tuple[float, ...] = ()
    """By policy year; the last value repeats."""
    surrender_share: float | None = None
