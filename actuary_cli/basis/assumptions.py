"""The two sets of assumptions that a product is valued on."""

from dataclasses import dataclass
from typing import TypeAlias

from actuary_cli.basis.curves import Curve
from actuary_cli.basis.lookup import Lookup, for_all
from actuary_cli.basis.mortality import Mortality

ByPolicyYear: TypeAlias = Lookup[tuple[float, ...]]
"""A value for each policy year from the first. The last one repeats, and none at all means 0."""

NIL: Lookup[float] = for_all(0.0)
NIL_EACH_YEAR: ByPolicyYear = for_all(())


@dataclass(frozen=True)
class Expenses:
    initial: Lookup[float] = NIL
    """A share of the sum insured, at issue."""
    acquisition: Lookup[float] = NIL
    """An amount per policy, at issue."""
    premium: Lookup[float] = NIL
    """A share of each gross premium."""
    policy: Lookup[float] = NIL
    """The maintenance expense: an amount for each year in force."""
    inflation: Lookup[float] = NIL
    commission: ByPolicyYear = NIL_EACH_YEAR
    """Shares of the gross premium."""


@dataclass(frozen=True)
class Basis:
    """For premiums and reserves. A multi-state product takes its death rates from its model."""

    mortality: Lookup[Mortality] | None
    interest: float
    expenses: Expenses = Expenses()
    zillmer: bool = False

    @property
    def curve(self) -> Curve:
        return Curve.flat(self.interest)


@dataclass(frozen=True)
class BestEstimate:
    """For market-consistent values and capital."""

    mortality: Lookup[Mortality] | None
    curve: Curve
    expenses: Expenses = Expenses()
    lapses: ByPolicyYear = NIL_EACH_YEAR
    surrender_share: Lookup[float] | None = None
    periods: int = 1
    """The steps of the projection in a policy year: 1, or 12 under the monthly convention."""

    @property
    def has_lapses(self) -> bool:
        return any(map(any, self.lapses.values))
